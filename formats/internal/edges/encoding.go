package edges

import (
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// LegacyText lets values that are not UTF-8 be Windows-1252. It is nil for text
// whose encoding is known.
type LegacyText struct {
	Reading *Reading
	// Lines with either encoding are noted, as a file cannot have both.
	legacyLine, modernLine int
}

// FromWindows1252 converts text to UTF-8.
func FromWindows1252(value []byte) (text []byte) {
	for _, c := range value {
		r := charmap.Windows1252.DecodeByte(c)
		if r == utf8.RuneError { // unassigned; Windows keeps the number
			r = rune(c)
		}
		text = utf8.AppendRune(text, r)
	}
	return text
}

// Recode converts the values that are not UTF-8. It is safe for concurrent use. The
// check that it returns must be called in the order of the input.
func (t *LegacyText) Recode(vectors []Vector, lines []int) (check func() error) {
	var legacy, modern int
	for i, v := range vectors {
		if t == nil || isASCII(v.Bytes) {
			continue
		}
		vectors[i] = Vector{Kind: v.Kind, Nulls: v.Nulls, names: v.names}
		for row, line := range lines {
			value := v.At(row)
			switch {
			case len(value) > MaxID || isASCII(value):
			case utf8.Valid(value):
				modern = line
			default:
				value, legacy = FromWindows1252(value), line
			}
			vectors[i].AddBytes(value)
		}
	}
	return func() error { return t.note(legacy, modern) }
}

func isASCII(text []byte) bool {
	var all byte
	for _, c := range text {
		all |= c
	}
	return all < utf8.RuneSelf
}

func (t *LegacyText) note(legacy, modern int) error {
	if t == nil {
		return nil
	}
	if legacy > 0 && t.legacyLine == 0 {
		t.Reading.Report.Warn("%s: the text is not UTF-8, and was read as Windows-1252; --encoding names another", t.Reading.Line(legacy))
	}
	t.legacyLine, t.modernLine = max(t.legacyLine, legacy), max(t.modernLine, modern)
	if t.legacyLine > 0 && t.modernLine > 0 {
		return Errorf(t.Reading.Line(t.legacyLine), "this line is not UTF-8, but line %d is; --encoding names the file's encoding", t.modernLine)
	}
	return nil
}
