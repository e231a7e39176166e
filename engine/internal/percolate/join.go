package percolate

// This file joins the rows that share enough columns, and compares as few pairs as it can.
// Most rows are in one set already, so it mainly asks which of the few others belong there too.

import (
	"math/bits"
	"slices"
)

// stepsPerRow is how many comparisons for each row come before it tries to divide a problem. Tests lower it.
var stepsPerRow = 64

// joinRows takes the rows from a place of the stack on, and removes them. Each has at least the needed columns.
func (j *joiner) joinRows(from, needed int) {
	defer func() { j.stack = j.stack[:from] }()
	if needed == 0 {
		for at := from; at < len(j.stack); at += j.width {
			j.joined.join(uint32(j.stack[from]), uint32(j.stack[at]))
		}
		return
	}
	others := j.narrow(from, needed)
	if others == len(j.stack) || j.walk(from, others, needed, stepsPerRow*(len(j.stack)-from)/j.width) {
		return
	}
	others = j.narrow(from, needed)
	if j.paysToDivide(from, others) {
		j.divide(from, others, needed)
	} else {
		j.walk(from, others, needed, -1)
	}
}

// narrow moves the rows of the most common set to the front, and returns where the others begin.
// It drops those at the front that share too little with all others together.
func (j *joiner) narrow(from, needed int) (others int) {
	common, lead := uint64(0), 0 // as in the majority vote of Boyer and Moore
	for at := from; at < len(j.stack); at += j.width {
		root := uint64(j.joined.find(uint32(j.stack[at])))
		if j.stack[at] = root; lead == 0 {
			common = root
		}
		if lead--; root == common {
			lead += 2
		}
	}
	reach := j.emptyRow()
	others = len(j.stack)
	for at := len(j.stack) - j.width; at >= from; at -= j.width {
		if j.stack[at] != common {
			addColumns(reach, j.rowAt(at))
			others -= j.width
			j.swapRows(at, others)
		}
	}
	kept := from
	for at := from; at < others; at += j.width {
		if shared(j.rowAt(at), reach) >= needed {
			kept += copy(j.rowAt(kept), j.rowAt(at))
		}
	}
	j.stack = append(j.stack[:kept], j.stack[others:]...)
	return kept
}

func (j *joiner) emptyRow() []uint64 {
	j.masks = append(j.masks[:0], make([]uint64, j.width)...)
	return j.masks
}

func addColumns(to, row []uint64) {
	for i, word := range row {
		to[i] |= word
	}
}

// walk is a breadth-first search, which starts with the rows before unreached. It compares each row
// that it has reached only with those that it has not. It gives up after so many steps, unless that is -1.
func (j *joiner) walk(from, unreached, needed, steps int) (isFinished bool) {
	width, end := j.width, len(j.stack)
	for at, left := from, steps; at < end; at += width {
		if unreached = max(unreached, at+width); unreached == end {
			break
		}
		if left -= (end - unreached) / width; steps >= 0 && left < 0 {
			return false
		}
		if steps < 0 && j.isStopped() {
			break
		}
		row := j.rowAt(at)
		for other := j.nextMatch(row, unreached, needed); other < end; other = j.nextMatch(row, other+width, needed) {
			j.joined.join(uint32(row[0]), uint32(j.stack[other]))
			j.swapRows(other, unreached)
			unreached += width
		}
	}
	return true
}

// nextMatch returns the place of the next row that shares the needed columns with one, or else the end.
func (j *joiner) nextMatch(row []uint64, at, needed int) int {
	stack := j.stack
	if len(row) == 2 { // Nearly all graphs have this case alone.
		for word := row[1]; at+1 < len(stack) && bits.OnesCount64(word&stack[at+1]) < needed; {
			at += 2
		}
		return at
	}
	for at < len(stack) && shared(row, stack[at:]) < needed {
		at += len(row)
	}
	return at
}

// paysToDivide reports whether the problems of all columns have at most half the pairs of the whole.
func (j *joiner) paysToDivide(from, others int) bool {
	all, ofOthers := make([]int, len(j.columns)), make([]int, len(j.columns))
	for at := from; at < len(j.stack); at += j.width {
		for column := range columnsOf(j.rowAt(at)) {
			if all[column]++; at >= others {
				ofOthers[column]++
			}
		}
	}
	rows, pairs := float64(len(j.stack)-from)/float64(j.width), 0.0
	for column := range all {
		pairs += float64(all[column])*float64(ofOthers[column]) + rows
	}
	return pairs < rows*float64(len(j.stack)-others)/float64(j.width)/2
}

// divide takes each column as the first that two rows share. They then need one less among the columns after it.
func (j *joiner) divide(from, others, needed int) {
	end, reach := len(j.stack), j.emptyRow()
	for at := others; at < end; at += j.width {
		addColumns(reach, j.rowAt(at))
	}
	after := slices.Clone(reach)
	for column := range columnsOf(slices.Clone(reach)) {
		word, bit := 1+column/64, uint64(1)<<(column%64)
		after[word] &^= bit
		for at := from; at < end; at += j.width {
			if row := j.rowAt(at); row[word]&bit != 0 && shared(row, after) >= needed-1 {
				j.stack = append(j.stack, row[0])
				for i := 1; i < len(row); i++ {
					j.stack = append(j.stack, row[i]&after[i])
				}
			}
		}
		if j.joinRows(end, needed-1); j.isStopped() {
			return
		}
	}
}

func columnsOf(row []uint64) func(yield func(column int) bool) {
	return func(yield func(int) bool) {
		for i, word := range row[1:] {
			for ; word != 0; word &= word - 1 {
				if !yield(64*i + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}
