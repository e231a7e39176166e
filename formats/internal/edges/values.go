package edges

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"unicode/utf8"
)

const roundedCause = "has lost digits as a floating-point number; export the column as text, " +
	"or take the ids as they stand with --id-type string"

// ids turns a column into vertex ids, of kind Int or Text.
func (a *assembly) ids(slot int) Vector {
	v := &a.Vectors[slot]
	for _, row := range v.Nulls {
		a.rejectAs(missingEnd, row, slot, "is null")
	}
	switch v.Kind {
	case Int:
		return *v
	case Float, Float32:
		ids := Vector{Ints: make([]int64, len(v.Floats))}
		for row, x := range v.Floats {
			if ids.Ints[row] = int64(x); x != math.Trunc(x) {
				a.reject(row, slot, "holds %v, which is no whole number", x)
			} else if math.Abs(x) >= v.exactLimit() {
				a.rejectAs(lostEdge, row, slot, "holds %v, which is too large to be exact as a floating-point number", x)
			}
		}
		return ids
	case Decimal:
		return a.decimalIDs(slot)
	case Untyped:
		if !a.layout.textIDs {
			if ids, ok := a.integers(slot); ok {
				return ids
			}
		}
	}
	for row := range v.Len() {
		switch id := v.At(row); {
		case len(id) == 0:
			a.rejectAs(missingEnd, row, slot, "is empty")
		case v.Kind != Untyped || a.layout.textIDs:
		case id[0] <= '9' && bytes.IndexByte(id, '+') > 0 && rounded.Match(id):
			a.rejectAs(lostEdge, row, slot, "holds %s, which %s", id, roundedCause)
		case a.null.text == "" && MeansNull(string(id)) && !a.isDropped(row):
			a.null = sighting{a.Place(row), string(id)}
			a.name = cmp.Or(a.name, a.null)
		case a.name.text == "":
			if _, isInt := ParseInt(WithoutPoint(id)); !isInt && !a.isDropped(row) {
				a.name = sighting{a.Place(row), string(id)}
			}
		}
	}
	return a.text(slot, *v)
}

// integers reads a column of text whose ids are all whole numbers.
func (a *assembly) integers(slot int) (Vector, bool) {
	v := &a.Vectors[slot]
	ids := Vector{Ints: make([]int64, v.Len())}
	var odd, grouped []int
	var folded sighting
	plain := false
	showsDigits := sync.OnceValue(a.hasLongInteger)
	for row := range ids.Ints {
		id, ok := v.At(row), false
		if ids.Ints[row], ok = ParseInt(id); ok || a.isDropped(row) {
			plain = plain || ok
			continue
		}
		if n, digits := shortestForm(id); digits == 1 || digits > 1 && showsDigits() {
			ids.Ints[row] = n
			folded = cmp.Or(folded, sighting{a.Place(row), string(id)})
		} else if n, ok := wholeNumber(id); ok && n < 1<<53 && n > -1<<53 {
			if bytes.HasSuffix(id, []byte(".000")) && n < 1000 {
				grouped = append(grouped, row)
			}
			if ids.Ints[row] = n; folded.text == "" {
				folded = sighting{a.Place(row), string(id)}
			}
		} else if ok || len(id) == 0 || rounded.Match(id) || MeansNull(string(id)) && !a.Names {
			odd = append(odd, row)
		} else {
			return ids, false
		}
	}
	for _, row := range grouped {
		if plain {
			a.rejectAs(lostEdge, row, slot, "holds %s among plain integers, so its point may separate thousands; export the ids unformatted", v.At(row))
		}
	}
	for _, row := range odd {
		switch id := v.At(row); {
		case len(id) == 0:
			a.rejectAs(missingEnd, row, slot, "is empty")
		case !MeansNull(string(id)):
			a.rejectAs(lostEdge, row, slot, "holds %s, which %s", id, roundedCause)
		default:
			a.rejectAs(missingEnd, row, slot, "holds %s among numbers, which means no value; --id-type string takes it as a name", id)
		}
	}
	if folded.text != "" {
		a.folded = folded
	}
	return ids, true
}

// hasLongInteger reports whether some end is written with six digits or more. Then
// the writer does not round all large numbers, as the format %.2e does.
func (a *assembly) hasLongInteger() bool {
	for _, v := range a.Vectors[:2] {
		for row := 0; row < v.Len() && v.Kind == Untyped; row++ {
			if n, isInteger := ParseInt(v.At(row)); isInteger && n >= 1e5 {
				return true
			}
		}
	}
	return false
}

// onlyIntegers turns ids into kind Int, and rejects the rows where that fails.
func (a *assembly) onlyIntegers(slot int, ids Vector) Vector {
	if ids.Kind == Int {
		return ids
	}
	a.name, a.null = sighting{}, sighting{} // They would warn of ids that turn to strings.
	integers := Vector{Ints: make([]int64, ids.Len())}
	for row := range integers.Ints {
		var isInteger bool
		integers.Ints[row], isInteger = ParseInt(WithoutPoint(ids.At(row)))
		if !isInteger {
			a.reject(row, slot, "holds %s, which is no 64-bit integer (--id-type int64)", Quote(ids.At(row)))
		}
	}
	return integers
}

func (a *assembly) decimalIDs(slot int) Vector {
	v := &a.Vectors[slot]
	ints, text := Vector{Ints: make([]int64, v.Len())}, Vector{Kind: Decimal}
	allInts, names := len(v.names) == 0, v.names
	for row := 0; row < len(ints.Ints) && allInts; row++ { // by far the commonest case
		ints.Ints[row], allInts = ParseInt(v.At(row))
	}
	if allInts {
		return ints
	}
	allInts = true
	for row := range ints.Ints {
		id, isInt := v.At(row), false
		if len(names) > 0 && names[0] == row {
			if names = names[1:]; len(id) == 0 {
				a.rejectAs(missingEnd, row, slot, "is empty")
			}
		} else {
			id = WithoutPoint(id)
			if ints.Ints[row], isInt = ParseInt(id); !isInt && bytes.IndexByte(id, '.') >= 0 {
				a.reject(row, slot, "holds %s, which is no whole number", id)
			}
		}
		text.AddBytes(id)
		allInts = allInts && (isInt || a.isDropped(row))
	}
	if allInts {
		return ints
	}
	return a.text(slot, text)
}

// text checks a column of bytes, and returns it as valid UTF-8.
func (a *assembly) text(slot int, v Vector) Vector {
	clean := utf8.Valid(v.Bytes) && (v.Kind != Binary || !bytes.Contains(v.Bytes, []byte(`\x`)))
	for row := range v.Len() {
		value := v.At(row)
		if len(value) > MaxID {
			a.reject(row, slot, "is longer than the limit of %d bytes", MaxID)
		}
		clean = clean && (len(value) == 0 || utf8.RuneStart(value[0]))
	}
	if clean {
		v.Kind = Text
		return v
	}
	repaired := Vector{Kind: Text}
	for row := range v.Len() {
		value := v.At(row)
		switch {
		case v.Kind == Binary:
			repaired.Bytes = AppendEscaped(repaired.Bytes, value)
		case utf8.Valid(value):
			repaired.Bytes = append(repaired.Bytes, value...)
		case v.Kind == Text: // Its format has no other encoding.
			a.reject(row, slot, "holds %s, which is not UTF-8", Quote(value))
		default:
			a.rejectAs(otherEncoding, row, slot, "holds %s, which is not UTF-8", Quote(value))
		}
		if repaired.seal(); len(repaired.At(row)) > MaxID {
			a.reject(row, slot, "is longer than the limit of %d bytes", MaxID)
			repaired.Bytes = repaired.Bytes[:repaired.Offsets[row]]
			repaired.Offsets[row+1] = repaired.Offsets[row]
		}
	}
	return repaired
}

// AppendEscaped writes the bytes that are no UTF-8 as \xNN. So that no two
// values come out alike, it does the same to a backslash before an x.
func AppendEscaped(text, value []byte) []byte {
	for len(value) > 0 {
		r, size := utf8.DecodeRune(value)
		if r == utf8.RuneError && size == 1 || bytes.HasPrefix(value, []byte(`\x`)) {
			text = fmt.Appendf(text, `\x%02X`, value[0])
		} else {
			text = append(text, value[:size]...)
		}
		value = value[size:]
	}
	return text
}

// labels turns a column into the values of a key or a filter. Null is empty.
func (a *assembly) labels(f field) Vector {
	labels := Vector{Kind: Text}
	if f.slot < 0 {
		for range a.rows {
			labels.AddString(f.folder)
		}
		return labels
	}
	v := &a.Vectors[f.slot]
	text := v.AsText()
	if v.Kind >= Text || len(v.Nulls) == 0 {
		return a.text(f.slot, text)
	}
	for row := range a.rows {
		if _, null := slices.BinarySearch(v.Nulls, row); null {
			labels.seal()
		} else {
			labels.AddBytes(text.At(row))
		}
	}
	return labels
}

// weights turns a column into finite numbers.
func (a *assembly) weights(slot int) Vector {
	v := &a.Vectors[slot]
	for _, row := range v.Nulls {
		a.reject(row, slot, "is null")
	}
	weights := Vector{Kind: Float, Floats: make([]float64, a.rows)}
	for row := range weights.Floats {
		var x float64
		var err error
		switch v.Kind {
		case Int:
			x = float64(v.Ints[row])
		case Float:
			x = v.Floats[row]
		case Float32: // as its writer saw it, so that 0.7 is not below 0.7
			x, err = strconv.ParseFloat(strconv.FormatFloat(v.Floats[row], 'g', -1, 32), 64)
		default:
			if x, err = ParseNumber(v.At(row)); err != nil {
				a.reject(row, slot, "holds %s, which is not a number", Quote(v.At(row)))
			} else if a.comma.text == "" && thousands.Match(v.At(row)) {
				a.comma = sighting{a.Place(row), string(v.At(row))}
			}
		}
		if weights.Floats[row] = x; err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			a.reject(row, slot, "holds %v, which is not a finite number", x)
		}
	}
	return weights
}

// thousands matches a number whose comma may not be a decimal comma.
var thousands = regexp.MustCompile(`^-?[1-9]\d{0,2},\d{3}$`)
