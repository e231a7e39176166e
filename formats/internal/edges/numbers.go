package edges

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// ParseInt reads an integer that is written the one way in which it would be
// written back: "007", "+7" and "-0" are none.
func ParseInt(text []byte) (n int64, ok bool) {
	digits := bytes.TrimPrefix(text, []byte("-"))
	if len(digits) == 0 || len(digits) > 19 || digits[0] == '0' && len(text) > 1 {
		return 0, false
	}
	var magnitude uint64
	for _, c := range digits {
		if c-'0' > 9 {
			return 0, false
		}
		magnitude = 10*magnitude + uint64(c-'0')
	}
	if len(digits) < len(text) {
		return -int64(magnitude), magnitude <= 1<<63
	}
	return int64(magnitude), magnitude < 1<<63
}

// WithoutPoint returns "12" for "12.0" and "12.00", and any other text whole.
func WithoutPoint(text []byte) []byte {
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	if len(fraction) == 0 || len(bytes.Trim(fraction, "0")) > 0 {
		return text
	}
	return whole
}

// wholeNumber reads 12.0, and an exponent form that spells out every digit, as
// NumPy's 1.200000000000000000e+01 does.
func wholeNumber(text []byte) (int64, bool) {
	if n, ok := ParseInt(WithoutPoint(text)); ok || bytes.IndexByte(text, '+') < 0 || !rounded.Match(text) {
		return n, ok
	}
	unsigned := bytes.TrimPrefix(text, []byte("-"))
	exponent, _ := strconv.Atoi(string(text[len(text)-2:])) // the pattern ends in two digits
	x, err := ParseNumber(text)
	return int64(x), err == nil && len(unsigned)-len("1.e+00") >= exponent && x == math.Trunc(x) && math.Abs(x) < 1<<53
}

var (
	rounded    = regexp.MustCompile(`^-?\d([.,]\d+)?[eE]\+\d\d+$`)
	nullTokens = []string{
		"NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "None", `\N`, "-",
		"NaT", "[NULL]", "(null)", "(NULL)", "<null>", "<NULL>", "<nil>", "(blank)", "undefined", "#NV",
		"#N/A", "#DIV/0!", "#NAME?", "#NUM!", "#REF!", "#VALUE!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!",
	}
)

// MeansNull reports whether text is what some program writes for no value.
func MeansNull(text string) bool {
	// This is asked of every name, and most fail on their first letter, or on a digit at their end.
	mayBeToken := text != "" && strings.IndexByte(`Nn<\-#[(u`, text[0]) >= 0 && text[len(text)-1]-'0' > 9
	return mayBeToken && slices.Contains(nullTokens, text)
}

// ParseNumber reads a number with a decimal point or a decimal comma.
func ParseNumber(text []byte) (float64, error) {
	if bytes.IndexByte(text, ',') >= 0 {
		text = bytes.Replace(text, []byte(","), []byte("."), 1)
	}
	return strconv.ParseFloat(string(text), 64)
}

// ungrouped returns the sign and digits of a whole number as a spreadsheet shows it:
// 1,001 or 1 001, or in India 1,00,001. For any other text it returns nil.
func ungrouped(text []byte) (digits []byte, separator rune) {
	unsigned := bytes.TrimPrefix(text, []byte("-"))
	end := slices.IndexFunc(unsigned, func(c byte) bool { return c-'0' > 9 })
	if end < 1 || end > 3 || unsigned[0] == '0' {
		return nil, 0
	}
	separator, size := utf8.DecodeRune(unsigned[end:])
	if !strings.ContainsRune(",.'’ \u00a0\u202f\u2009", separator) {
		return nil, 0
	}
	between := unsigned[end : end+size]
	for rest, hasMore := unsigned[end+size:], true; hasMore; {
		var group []byte
		group, rest, hasMore = bytes.Cut(rest, between)
		isIndian := len(group) == 2 && hasMore && separator == ','
		if len(group) != 3 && !isIndian || slices.ContainsFunc(group, func(c byte) bool { return c-'0' > 9 }) {
			return nil, 0
		}
	}
	return bytes.ReplaceAll(text, between, nil), separator
}

var shortExponent = regexp.MustCompile(`^[1-9](?:\.(\d{0,2}[1-9]))?e\+(0[5-9]|1[0-4])$`)

// shortestForm reads R's 1e+05, and returns how many digits it spells out, or 0 for
// any other text. R writes so only if that is exact, and shorter than all the digits.
// A spreadsheet rounds, but writes a capital E. So does %g, but mostly to six digits.
func shortestForm(text []byte) (n int64, digits int) {
	match := shortExponent.FindSubmatch(text)
	if match == nil {
		return 0, 0
	}
	x, err := ParseNumber(text)
	if err != nil || len(text) >= len(strconv.FormatInt(int64(x), 10)) {
		return 0, 0
	}
	return int64(x), 1 + len(match[1])
}
