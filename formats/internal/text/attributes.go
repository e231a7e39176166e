package text

// This file reads the attributes that NetworkX writes after an edge, as a dict of
// Python: {'weight': 3, 'colour': 'dark red'}.

import (
	"bytes"
	"regexp"
	"slices"
)

// eachAttribute calls visit with the keys and values of the dict that some text
// starts with, as they are written. It returns the dict's size, or 0 if there is none.
func eachAttribute(text []byte, visit func(key, value []byte)) (size int) {
	if !bytes.HasPrefix(text, []byte("{'")) && !bytes.HasPrefix(text, []byte("{}")) {
		return 0
	}
	depth, start := 0, 1
	var key []byte
	for at := 0; at < len(text); at++ {
		switch c := text[at]; c {
		case '\'', '"':
			for at++; at < len(text) && text[at] != c; at++ {
				if text[at] == '\\' {
					at++
				}
			}
		case '{', '[', '(':
			depth++
		case ']', ')':
			depth--
		case ':':
			if depth == 1 && key == nil {
				key, start = bytes.TrimSpace(text[start:at]), at+1
			}
		case ',', '}':
			if depth == 1 && key != nil {
				visit(key, bytes.TrimSpace(text[start:at]))
				key, start = nil, at+1
			}
			if c == '}' {
				depth--
			}
		}
		if depth == 0 {
			return at + 1
		}
	}
	return 0
}

// isAttributes reports whether some text is one dict, and nothing more.
func isAttributes(text []byte) bool {
	size := eachAttribute(text, func(_, _ []byte) {})
	return size > 0 && len(bytes.TrimSpace(text[size:])) == 0
}

// numpyValue matches how NumPy 2 prints a scalar: np.float64(0.5).
var numpyValue = regexp.MustCompile(`^np\.\w+\((.*)\)$`)

// plainValue takes off the quotes of a string, and NumPy's type.
func plainValue(value []byte) []byte {
	if bytes.HasPrefix(value, []byte("np.")) {
		value = numpyValue.ReplaceAll(value, []byte("$1"))
	}
	if len(value) >= 2 && (value[0] == '\'' || value[0] == '"') {
		return value[1 : len(value)-1]
	}
	return value
}

// attribute returns the value under a name, if a dict has one other than None.
func attribute(dict []byte, name string) (found []byte) {
	eachAttribute(dict, func(key, value []byte) {
		if string(plainValue(key)) == name && string(value) != "None" {
			found = plainValue(value)
		}
	})
	return found
}

// attributes returns what may be the dict of the last record.
func (s *splitter) attributes() []byte {
	if s.trailer != nil || s.filled() < 3 {
		return s.trailer
	}
	return s.fields[s.filled()-1]
}

// attributesAmong returns those of some names that a dict of the rows has.
func attributesAmong(names []string, rows []row) []string {
	return slices.DeleteFunc(names, func(name string) bool {
		return !slices.ContainsFunc(rows, func(r row) bool { return attribute([]byte(r.attributes), name) != nil })
	})
}

// withoutAttributes drops the dicts from the first lines of a sample, as their
// commas and blanks say nothing of the delimiter.
func withoutAttributes(sample []byte) []byte {
	if !bytes.Contains(sample, []byte("{'")) {
		return sample
	}
	var bare []byte
	for lines := 0; len(sample) > 0 && lines < 2*sampledRows; lines++ {
		var line []byte
		line, sample = cutLine(sample)
		if at := bytes.Index(line, []byte("{'")); at > 0 && isAttributes(line[at:]) {
			line = append(slices.Clip(line[:at]), "{}"...)
		}
		bare = append(append(bare, line...), '\n')
	}
	return bare
}
