package edges

// This file reads weights. One like 1,200 or 1.200 has two readings, and the job's
// other weights show which is meant.

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
)

// The marks that may stand before a fraction.
const (
	point = iota
	comma
	noMark
)

// spelledWeight is a weight in text.
type spelledWeight struct {
	value float64
	// mark is the decimal mark that the text has, or that its separators of thousands imply.
	mark int
	// isAmbiguous says that the mark may as well separate thousands.
	isAmbiguous bool
}

func parseWeight(text []byte) (w spelledWeight, err error) {
	text = bytes.TrimPrefix(text, []byte("+"))
	last := max(bytes.LastIndexByte(text, '.'), bytes.LastIndexByte(text, ','))
	if w.mark = noMark; last >= 0 && text[last] == '.' {
		w.mark = point
	} else if last >= 0 {
		w.mark = comma
	}
	if w.value, err = ParseNumber(text); err == nil {
		w.isAmbiguous = last >= 0 && couldBeGroups(text[:last], text[last+1:])
		return w, nil
	}
	digits, _ := ungrouped(text)
	switch {
	case digits != nil && w.mark != noMark: // 1,200,000
		w.mark = point + comma - w.mark
	case digits == nil && last >= 0: // 1,200.50
		if whole, separator := ungrouped(text[:last]); whole != nil && separator != rune(text[last]) {
			digits = append(whole, text[last:]...)
		}
	}
	w.value, err = ParseNumber(digits)
	return w, err
}

// couldBeGroups reports whether the two parts of a number have the digits of 1,200 or -120,000.
func couldBeGroups(whole, fraction []byte) bool {
	whole = bytes.TrimPrefix(whole, []byte("-"))
	return len(fraction) == 3 && len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0' &&
		!slices.ContainsFunc(fraction, func(c byte) bool { return c-'0' > 9 })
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
			if x, err = a.textWeight(v, row); err != nil {
				a.reject(row, slot, "holds %s, which is not a number", Quote(v.At(row)))
			}
		}
		if weights.Floats[row] = x; err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			a.reject(row, slot, "holds %v, which is not a finite number", x)
		}
	}
	return weights
}

// textWeight takes an ambiguous mark as a decimal mark for now, and notes its row.
func (a *assembly) textWeight(v *Vector, row int) (float64, error) {
	text := v.At(row)
	if isTyped := v.Kind == Decimal && !v.isName(row); isTyped || !a.layout.isFile {
		return ParseNumber(text)
	}
	w, err := parseWeight(text)
	switch notes := &a.marks; {
	case err != nil || w.mark == noMark:
	case w.isAmbiguous:
		notes.ambiguous[w.mark] = append(notes.ambiguous[w.mark], row)
	case !notes.shown[w.mark].found():
		notes.shown[w.mark] = a.markAt(row, text)
	}
	return w.value, err
}

// markSighting is a weight, and the number of rows before it.
type markSighting struct {
	sighting
	row int64
}

func (a *assembly) markAt(row int, text []byte) markSighting {
	return markSighting{sighting{a.Place(row), string(text)}, int64(row)}
}

// weightNotes is what the weights of a batch show of each mark.
type weightNotes struct {
	// shown is the first weight that proves the mark to be the decimal one, and doubted
	// the first of an edge in which it is ambiguous.
	shown, doubted [2]markSighting
	// ambiguous lists all such rows, and values is the memory of the record's weights.
	ambiguous [2][]int
	values    []float64
}

// placeAmbiguous turns the ambiguous rows of the input into rows of the record.
func (a *assembly) placeAmbiguous(slot int, kept Vector) {
	notes := &a.marks
	notes.values = kept.Floats
	for mark, rows := range notes.ambiguous {
		notes.ambiguous[mark] = rows[:0]
		counted, dropped := 0, 0
		for _, row := range rows {
			for ; counted < row; counted++ {
				if a.isDropped(counted) {
					dropped++
				}
			}
			if a.isDropped(row) {
				continue
			}
			if !notes.doubted[mark].found() {
				notes.doubted[mark] = a.markAt(row, a.Vectors[slot].At(row))
			}
			notes.ambiguous[mark] = append(notes.ambiguous[mark], row-dropped)
		}
	}
}

// markLookAhead is how many rows after an ambiguous weight may show the decimal mark.
// They wait in memory.
const markLookAhead = 100_000

// decimalMark finds the decimal mark of a job's weights, and holds batches back until it has.
type decimalMark struct {
	rows           int64
	shown, doubted [2]markSighting
	isChosen       bool
	chosen         int
	waiting        []waitingBatch
}

type waitingBatch struct {
	record arrow.Record
	weightNotes
}

// pass emits the record of a batch, now or later.
func (d *decimalMark) pass(r *Reading, b Batch) error {
	for mark := range 2 {
		b.marks.shown[mark].row += d.rows
		b.marks.doubted[mark].row += d.rows
		if !d.shown[mark].found() {
			d.shown[mark] = b.marks.shown[mark]
		}
		if !d.doubted[mark].found() {
			d.doubted[mark] = b.marks.doubted[mark]
		}
	}
	d.rows += int64(b.rows)
	if b.Record != nil {
		if b.rows == 0 { // It declares vertices.
			d.rows += b.Record.NumRows()
		}
		d.waiting = append(d.waiting, waitingBatch{b.Record, b.marks})
	}
	return d.release(r, false)
}

// release emits the batches that wait, unless later rows may still change their weights.
func (d *decimalMark) release(r *Reading, hasEnded bool) error {
	if doubt := earlier(d.doubted); doubt.found() {
		proof, last := earlier(d.shown), doubt.row+markLookAhead
		isShown := proof.found() && proof.row <= last
		if !isShown && !hasEnded && d.rows <= last {
			return nil
		}
		if !d.isChosen && isShown && proof == d.shown[comma] {
			d.chosen = comma
		}
		if d.isChosen = true; r.Before == nil {
			if err := d.check(isShown); err != nil {
				return err
			}
		} else if !isShown {
			d.chosen = noMark // The job that is being checked took any mark as a decimal one.
		}
	}
	waiting := d.waiting
	d.waiting = nil
	for _, b := range waiting {
		if d.chosen != noMark {
			for _, row := range b.ambiguous[point+comma-d.chosen] {
				b.values[row] = math.Round(1000 * b.values[row])
			}
		}
		if err := r.Emit(b.record); err != nil {
			return err
		}
	}
	return nil
}

// check refuses ambiguous weights, unless the others agree on the chosen mark. Where no weight
// shows a mark, 1.200 is taken as every program writes it, and 1,200 is refused.
func (d *decimalMark) check(isShown bool) error {
	const remedy = "export the weights with a decimal point and no separators of thousands"
	doubt, against := earlier(d.doubted), d.shown[point+comma-d.chosen]
	switch {
	case against.found() && isShown:
		return Errorf(doubt.place, "weight %s may be a fraction or thousands, as the other weights disagree: %s has %s, and %s has %s; %s",
			Quote(doubt.text), d.shown[d.chosen].place, Quote(d.shown[d.chosen].text), against.place, Quote(against.text), remedy)
	case !isShown && (against.found() || d.doubted[comma].found()):
		doubt.sighting = cmp.Or(d.doubted[comma].sighting, doubt.sighting)
		return Errorf(doubt.place, "weight %s may be a fraction or thousands, and no weight near it shows which; %s", Quote(doubt.text), remedy)
	}
	return nil
}

// earlier returns the first of the sightings that were made.
func earlier(both [2]markSighting) markSighting {
	if !both[point].found() || both[comma].found() && both[comma].row < both[point].row {
		return both[comma]
	}
	return both[point]
}
