package edges

// This file reads the ids of text, which has no types, so that only its spelling says
// whether a cell is a number, a name or no value.

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// spelling is how an id is written.
type spelling int

const (
	asWord    spelling = iota
	asInteger          // 12
	asDigits           // 007, or too many digits for 64 bits: a name, but no stray word
	asWhole            // 12.0 or 1e+05
	asShort            // 1.2e+07, which is exact only if its writer does not round
	asRounded          // 1.2E+17
	asGrouped          // 1,001 or 1 001, or 12,0 with a decimal comma
	asDotted           // 1.001, which may be grouped or a fraction
)

// spellingOf also returns the integer that an id stands for, if it has one.
func spellingOf(id []byte) (int64, spelling) {
	if id[0] > '9' {
		return 0, asWord
	}
	if n, isInteger := ParseInt(id); isInteger {
		return n, asInteger
	}
	switch at := slices.IndexFunc(id, func(c byte) bool { return c-'0' > 9 }); {
	case at < 0:
		return 0, asDigits
	case !followsDigits(id[at:]) && (at > 0 || id[0] != '-'): // as in a hash, a UUID or a date
		return 0, asWord
	}
	hasExponent := bytes.IndexByte(id, '+') > 0 && rounded.Match(id)
	if hasExponent {
		if n, digits := shortestForm(id); digits == 1 {
			return n, asWhole
		} else if digits > 1 {
			return n, asShort
		}
	}
	switch n, isWhole := wholeNumber(id); {
	case isWhole && n < 1<<53 && n > -1<<53:
		return n, asWhole
	case isWhole || hasExponent:
		return 0, asRounded
	}
	digits, separator := ungrouped(id)
	if whole, hasZero := bytes.CutSuffix(id, []byte(",0")); hasZero {
		digits = whole
	}
	switch n, isInteger := ParseInt(digits); {
	case !isInteger || separator == '.' && bytes.Count(id, []byte(".")) > 2: // 192.168.100.200 is an address.
		return 0, asWord
	case separator == '.':
		return 0, asDotted
	default:
		return n, asGrouped
	}
}

// followsDigits reports whether a number may go on with some text, after its first digits.
func followsDigits(rest []byte) bool {
	isExponent := len(rest) > 1 && rest[1] == '+'
	return isExponent || rest[0] >= utf8.RuneSelf || strings.IndexByte(".,' ", rest[0]) >= 0
}

const roundedCause = "has lost digits as a floating-point number; export the column as text, " +
	"or take the ids as they stand with --id-type string"

// rejectTextIDs rejects the cells that are neither a number nor a name.
func (a *assembly) rejectTextIDs(slot int) {
	v := &a.Vectors[slot]
	mayBeRounded := func(text []byte) bool { return bytes.IndexByte(text, '+') >= 0 || bytes.Contains(text, []byte(".0")) }
	hasSuspects := mayBeRounded(v.Bytes)
	for row := range v.Len() {
		switch id := v.At(row); {
		case len(id) == 0:
			a.rejectAs(missingEnd, row, slot, "is empty")
		case id[0] == '\'' && IsFormula(string(id[1:])):
			a.note(&a.notes.ids.apostrophe, row, id)
		case a.layout.textIDs:
		case MeansNull(string(id)):
			if !v.isName(row) && !a.layout.nullsAreNames && !a.isDropped(row) {
				a.note(&a.notes.ids.null, row, id)
				a.rejectAs(nullWord, row, slot, "holds %s, which may mean no value", id)
			}
		case hasSuspects && id[0] <= '9' && mayBeRounded(id) && !v.isName(row):
			if _, spelled := spellingOf(id); spelled == asRounded {
				a.rejectAs(lostEdge, row, slot, "holds %s, which %s", id, roundedCause)
			}
		}
	}
}

// textIDs returns integers if all the ids that are left are whole numbers, and else text.
func (a *assembly) textIDs(slot int) Vector {
	v, seen := &a.Vectors[slot], &a.notes.ids
	integers, hasNames := Vector{Ints: make([]int64, v.Len())}, false
	for row := range integers.Ints {
		if a.isDropped(row) {
			continue
		}
		id := v.At(row)
		n, spelled := spellingOf(id)
		if spelled != asWord && v.isName(row) && (spelled != asInteger || !a.layout.integerIDs) {
			spelled = asDigits
		}
		integers.Ints[row] = n
		seen.all++
		switch {
		case spelled == asInteger:
			seen.integers++
			seen.hasPlain[slot], seen.hasLong = true, seen.hasLong || n >= longInteger
		case spelled == asWhole || spelled == asShort:
			seen.integers++
			a.note(&seen.whole, row, id)
			if spelled == asShort {
				a.note(&seen.short, row, id)
			} else if bytes.HasSuffix(id, []byte(".000")) && n < 1000 {
				a.note(&seen.threeZeros[slot], row, id)
			}
		case !a.layout.integerIDs:
			hasNames = true
			a.noteName(row, id, spelled)
		case spelled == asDotted:
			a.rejectAs(lostEdge, row, slot, "holds %s, %s", id, dottedCause)
		case spelled != asGrouped:
			a.reject(row, slot, notInteger, Quote(id))
		}
	}
	if hasNames {
		return a.text(slot, *v)
	}
	return integers
}

func (a *assembly) noteName(row int, id []byte, spelled spelling) {
	seen := &a.notes.ids
	a.note(&seen.name, row, id)
	switch spelled {
	case asWord:
		a.note(&seen.word, row, id)
	case asGrouped, asDotted:
		seen.separated++
		a.note(&seen.grouped, row, id)
	default:
	}
}

// noteTypedIDs counts the ids that a file declares to be integers or strings. Text of
// nothing but plain integers comes as integers too.
func (a *assembly) noteTypedIDs(slot int) {
	v, seen := &a.Vectors[slot], &a.notes.ids
	if v.Kind != Int && v.Kind != Text {
		return
	}
	kept := int64(a.keptRows())
	if seen.all += kept; v.Kind == Int && kept > 0 {
		seen.integers += kept
		seen.hasPlain[slot] = true
		seen.hasLong = seen.hasLong || slices.ContainsFunc(v.Ints, func(n int64) bool { return n >= longInteger })
	}
}

// IsFormula reports whether a spreadsheet might evaluate a cell. It looks past
// apostrophes, so that taking one off always gives the text back.
func IsFormula(value string) bool {
	rest := strings.TrimLeft(value, "' ")
	if rest == "" || !strings.ContainsRune("=+-@\t\r\n", rune(rest[0])) {
		return false
	}
	_, isInt := ParseInt([]byte(value))
	return !isInt
}

// NoteGuarded notes that this file has an apostrophe before each formula.
func (r *Reading) NoteGuarded() {
	ids := &r.Report.values.ids
	ids.guardedFile = cmp.Or(ids.guardedFile, r.Name)
}

// A writer that spells out an integer as long as this does not round all large
// numbers, as the format %.2e does.
const longInteger = 100_000

// idNotes is how the ids of edges are written.
type idNotes struct {
	// Of all ids, so many are integers, and so many have what may be separators of thousands.
	all, integers, separated int64
	hasLong                  bool
	// For each end: whether it has an id like 12, and one like 12.000.
	hasPlain   [2]bool
	threeZeros [2]sighting
	// name is any id that is no integer, and null one like NULL that was rejected.
	name, null                  sighting
	word, whole, short, grouped sighting
	// apostrophe is an id like '@ann in text that has no header, and guardedFile names a file
	// whose header says that such an apostrophe is no part of the id.
	apostrophe  sighting
	guardedFile string
}

func (n *idNotes) add(later idNotes) {
	n.all, n.integers, n.separated = n.all+later.all, n.integers+later.integers, n.separated+later.separated
	n.hasLong = n.hasLong || later.hasLong
	for end := range 2 {
		n.hasPlain[end] = n.hasPlain[end] || later.hasPlain[end]
		n.threeZeros[end] = cmp.Or(n.threeZeros[end], later.threeZeros[end])
	}
	n.name, n.null, n.word = cmp.Or(n.name, later.name), cmp.Or(n.null, later.null), cmp.Or(n.word, later.word)
	n.apostrophe = cmp.Or(n.apostrophe, later.apostrophe)
	n.whole, n.short, n.grouped = cmp.Or(n.whole, later.whole), cmp.Or(n.short, later.short), cmp.Or(n.grouped, later.grouped)
}

const (
	notInteger  = "holds %s, which is no 64-bit integer (--id-type int64)"
	dottedCause = "whose point may separate thousands; export the ids unformatted"
)

// check refuses ids that have two readings, and ids that may have lost digits.
func (n *idNotes) check() error {
	asStrings := "--id-type string takes all ids as they stand"
	if n.null.found() {
		asStrings = fmt.Sprintf("after %s and the like are removed (%s), %s", n.null.text, n.null.place, asStrings)
	}
	for end, zeros := range n.threeZeros {
		if zeros.found() && n.hasPlain[end] {
			return Errorf(zeros.place, "among plain integers is the id %s, %s; or %s", zeros.text, dottedCause, asStrings)
		}
	}
	// Among many names, one like 10,000 is a name too.
	hasGroupedNumbers := n.grouped.found() && (n.integers > 0 && 4*(n.integers+n.separated) >= n.all || n.separated == n.all)
	switch {
	case n.apostrophe.found() && n.guardedFile != "":
		return Errorf(n.apostrophe.place, "the apostrophe of id %s is no part of it if this file was split off %s; "+
			"if so, give this file the first line of that one, and if not, a header of its own", Quote(n.apostrophe.text), n.guardedFile)
	case n.short.found() && !n.hasLong:
		return Errorf(n.short.place, "id %s %s", n.short.text, roundedCause)
	case hasGroupedNumbers && strings.Contains(n.grouped.text, "."):
		return Errorf(n.grouped.place, "here is the id %s, %s; or %s", n.grouped.text, dottedCause, asStrings)
	case hasGroupedNumbers:
		return Errorf(n.grouped.place, "id %s may be a name, or a number with separators of thousands or a decimal comma; --id-type int64 reads it as a number, and %s",
			Quote(n.grouped.text), asStrings)
	case n.word.found() && 4*n.integers >= 3*n.all:
		return Errorf(n.word.place, "id %s is no integer, though nearly all others are; --id-type int64 --on-bad-row skip drops the rows with such ids, and %s",
			Quote(n.word.text), asStrings)
	case n.whole.found() && n.name.found():
		return Errorf(n.whole.place, "id %s may be a number or a name, as %s has the name %s; %s", Quote(n.whole.text), n.name.place, Quote(n.name.text), asStrings)
	}
	return nil
}
