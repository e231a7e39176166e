package edges

import (
	"bytes"
	"fmt"
	"math"
	"unicode/utf8"
)

// rejectMissing rejects the rows that have no id in a column.
func (a *assembly) rejectMissing(slot int) {
	v := &a.Vectors[slot]
	for _, row := range v.Nulls {
		a.rejectAs(missingEnd, row, slot, "is null")
	}
	switch v.Kind {
	case Untyped:
		a.rejectTextIDs(slot)
	case Text, Binary:
		for row := range v.Len() {
			if len(v.At(row)) == 0 {
				a.rejectAs(missingEnd, row, slot, "is empty")
			}
		}
	default:
	}
}

// ids turns a column into vertex ids, of kind Int or Text.
func (a *assembly) ids(slot int) Vector {
	v := &a.Vectors[slot]
	a.noteTypedIDs(slot)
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
			return a.textIDs(slot)
		}
	}
	return a.text(slot, *v)
}

// onlyIntegers turns ids into kind Int, and rejects the rows where that fails.
func (a *assembly) onlyIntegers(slot int, ids Vector) Vector {
	if ids.Kind == Int {
		return ids
	}
	integers := Vector{Ints: make([]int64, ids.Len())}
	for row := range integers.Ints {
		var isInteger bool
		integers.Ints[row], isInteger = ParseInt(WithoutPoint(ids.At(row)))
		if !isInteger {
			a.reject(row, slot, notInteger, Quote(ids.At(row)))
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

// labels turns a column into the values of a key or a filter.
func (a *assembly) labels(f field) Vector {
	if f.slot < 0 {
		return a.spelled(f)
	}
	return a.text(f.slot, a.spelled(f))
}

// spelled returns a column or a folder as bytes. Null is empty.
func (a *assembly) spelled(f field) Vector {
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
		return text
	}
	for row := range a.rows {
		if v.isNull(row) {
			labels.seal()
		} else {
			labels.AddBytes(text.At(row))
		}
	}
	return labels
}
