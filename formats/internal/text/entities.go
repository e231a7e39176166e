package text

import (
	"cmp"
	"encoding/xml"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

var (
	entity      = regexp.MustCompile(`&#?\w+;`)
	xmlEntities = map[string]string{"amp": "&", "lt": "<", "gt": ">", "quot": `"`, "apos": "'"}
)

// Unescape turns &amp; and &#233; into the characters that GML and Pajek mean by them.
// Package html would also change "R&D&notes", and make one of several numbers.
func Unescape(text string) string {
	if !strings.Contains(text, "&") {
		return text
	}
	return entity.ReplaceAllStringFunc(text, func(match string) string {
		name := match[1 : len(match)-1]
		digits, isNumbered := strings.CutPrefix(name, "#")
		if !isNumbered {
			return cmp.Or(xmlEntities[name], xml.HTMLEntity[name], match)
		}
		base := 10
		if hex, isHex := strings.CutPrefix(strings.ToLower(digits), "x"); isHex {
			digits, base = hex, 16
		}
		if code, err := strconv.ParseInt(digits, base, 32); err == nil && code > 0 && utf8.ValidRune(rune(code)) {
			return string(rune(code))
		}
		return match
	})
}
