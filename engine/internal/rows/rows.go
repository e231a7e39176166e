// Package rows makes and thins out bit rows without any table by vertex, so that it
// stays within the processor's cache however large the graph is.
package rows

import (
	"math/bits"
	"slices"
	"sort"
)

// Lookup tells which candidates of a root are in one list. The zero value is ready for Aim.
type Lookup struct {
	// A slot holds a vertex, under the stamp of the list that put it there. So nothing is cleared.
	slots []uint64
	stamp uint64
	// crowded holds the vertices of the list whose slot another has taken.
	crowded []uint32
}

const (
	fewestSlots   = 1 << 11
	slotsPerEntry = 16
	oneStamp      = 1 << 32
)

func slotOf(v uint32) int { return int(uint64(v) * 0x9e3779b97f4a7c15 >> 33) }

// Aim sets the list.
func (l *Lookup) Aim(list []uint32) {
	l.stamp += oneStamp
	if len(l.slots) <= slotsPerEntry*len(list) || l.stamp == 0 {
		l.slots, l.stamp = make([]uint64, max(1<<bits.Len(uint(slotsPerEntry*len(list))), fewestSlots)), oneStamp
	}
	slots, stamp := l.slots, l.stamp
	l.crowded = l.crowded[:0]
	for _, v := range list {
		if slot := &slots[slotOf(v)&(len(slots)-1)]; *slot >= stamp {
			l.crowded = append(l.crowded, v)
		} else {
			*slot = stamp | uint64(v)
		}
	}
}

// Row sets a bit for each of some ascending candidates that is in the list. It reports
// whether there is any.
func (l *Lookup) Row(row []uint64, candidates []uint32) bool {
	var all uint64
	for w := range row {
		row[w] = word(l.slots, l.stamp, candidates[64*w:min(64*w+64, len(candidates))])
		all |= row[w]
	}
	for _, v := range l.crowded {
		if column, found := slices.BinarySearch(candidates, v); found {
			row[column/64] |= 1 << (column % 64)
			all = 1
		}
	}
	return all != 0
}

// word is on its own so that its loop keeps all in registers.
//
//go:noinline
func word(slots []uint64, stamp uint64, candidates []uint32) (word uint64) {
	_ = slots[0]
	for i := len(candidates) - 1; i >= 0; i-- {
		v := candidates[i]
		_, isEqual := bits.Sub64(slots[slotOf(v)&(len(slots)-1)]^(stamp|uint64(v)), 1, 0)
		word, _ = bits.Add64(word, word, isEqual)
	}
	return word
}

// Count returns the number of bits in a row.
func Count(row []uint64) (count int) {
	for _, word := range row {
		count += bits.OnesCount64(word)
	}
	return count
}

// matrix is rows of so many words, back to back.
type matrix struct {
	all   []uint64
	words int
}

func (m matrix) row(i int) []uint64 { return m.all[i*m.words:][:m.words] }
func (m matrix) Len() int           { return len(m.all) / m.words }
func (m matrix) Less(i, j int) bool { return slices.Compare(m.row(i), m.row(j)) < 0 }

func (m matrix) Swap(i, j int) {
	a, b := m.row(i), m.row(j)
	for w := range a {
		a[w], b[w] = b[w], a[w]
	}
}

// keepIf moves the rows that pass a test to the front. The test also gets how many have so far.
func (m matrix) keepIf(test func(row []uint64, kept int) bool) []uint64 {
	kept := 0
	for i := range m.Len() {
		if test(m.row(i), kept) {
			copy(m.row(kept), m.row(i))
			kept++
		}
	}
	return m.all[:kept*m.words]
}

// Distinct sorts rows of so many words in place, and drops the repeats.
func Distinct(all []uint64, words int) []uint64 {
	if words == 1 {
		slices.Sort(all)
		return slices.Compact(all)
	}
	m := matrix{all, words}
	sort.Sort(m)
	return m.keepIf(func(row []uint64, kept int) bool { return kept == 0 || !slices.Equal(row, m.row(kept-1)) })
}

// DropDominated drops, from distinct rows, those that lie within one of the few widest.
func DropDominated(all []uint64, words int) []uint64 {
	const few = 32
	m := matrix{all, words}
	var widest [][]uint64
	for i := range m.Len() {
		count := Count(m.row(i))
		at := sort.Search(len(widest), func(j int) bool { return Count(widest[j]) < count })
		if at < few {
			widest = slices.Insert(widest[:min(len(widest), few-1)], at, slices.Clone(m.row(i)))
		}
	}
	return m.keepIf(func(row []uint64, _ int) bool {
		return !slices.ContainsFunc(widest, func(wide []uint64) bool { return isStrictlyWithin(row, wide) })
	})
}

func isStrictlyWithin(row, other []uint64) bool {
	for w, word := range row {
		if word&^other[w] != 0 {
			return false
		}
	}
	return !slices.Equal(row, other)
}
