package store

import (
	"fmt"
	"strconv"
	"strings"
)

// hiveNull is the folder value for a key that is null or empty.
const hiveNull = "__HIVE_DEFAULT_PARTITION__"

// HiveFolders returns the path for the values of some keys.
func HiveFolders(keys, values []string) string {
	folders := make([]string, len(values))
	for i, value := range values {
		if folders[i] = escape(keys[i]) + "=" + escape(value); value == "" {
			folders[i] += hiveNull
		}
	}
	return strings.Join(folders, "/")
}

// escape writes the characters that Hive does as %XX. So it does an underscore
// or a dot where a reader or a store would take it for something special.
func escape(text string) string {
	var escaped []byte
	for i, c := range []byte(text) {
		special := (c == '_' || c == '.') && i == 0 || c == '.' && i == len(text)-1 || strings.HasPrefix(text[i:], "__0x")
		if special || c < ' ' || c == 0x7f || strings.IndexByte(`"#%'*/:=?\{[]^`, c) >= 0 {
			escaped = fmt.Appendf(escaped, "%%%02X", c)
		} else {
			escaped = append(escaped, c)
		}
	}
	return string(escaped)
}

func unescape(text string) string {
	var plain []byte
	for i := 0; i < len(text); i++ {
		if text[i] == '%' && i+2 < len(text) {
			if c, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				plain, i = append(plain, byte(c)), i+2
				continue
			}
		}
		plain = append(plain, text[i])
	}
	return string(plain)
}

// HiveValues returns the keys that the folders of a file's name give.
func HiveValues(name string) map[string]string {
	values := map[string]string{}
	folders := strings.Split(name, "/")
	for _, folder := range folders[:len(folders)-1] {
		if key, value, found := strings.Cut(folder, "="); found && value == hiveNull {
			values[unescape(key)] = ""
		} else if found {
			values[unescape(key)] = unescape(value)
		}
	}
	return values
}
