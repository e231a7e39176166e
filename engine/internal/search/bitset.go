package search

import (
	"iter"
	"math/bits"
)

// bitset is a set of columns. Sets that meet in one operation have one length.
type bitset []uint64

func wordsFor(columns int) int { return (columns + 63) / 64 }

func (b bitset) has(i int) bool { return b[i>>6]>>(i&63)&1 != 0 }
func (b bitset) add(i int)      { b[i>>6] |= 1 << (i & 63) }
func (b bitset) remove(i int)   { b[i>>6] &^= 1 << (i & 63) }

// fill makes b the set of the first n columns.
func (b bitset) fill(n int) {
	for w := range b {
		b[w] = lowBits(n - 64*w)
	}
}

// lowBits returns a word with its lowest n bits set, for any n.
func lowBits(n int) uint64 { return 1<<max(n, 0) - 1 }

func (b bitset) count() (n int) {
	for _, word := range b {
		n += bits.OnesCount64(word)
	}
	return n
}

func (b bitset) countCommon(other bitset) (n int) {
	other = other[:len(b)]
	for w, word := range b {
		n += bits.OnesCount64(word & other[w])
	}
	return n
}

func (b bitset) meets(other bitset) bool {
	for w, word := range b {
		if word&other[w] != 0 {
			return true
		}
	}
	return false
}

func (b bitset) within(other bitset) bool {
	for w, word := range b {
		if word&^other[w] != 0 {
			return false
		}
	}
	return true
}

// first returns the lowest member, or -1.
func (b bitset) first() int {
	for i := range b.all() {
		return i
	}
	return -1
}

// firstCommon returns the lowest member of both sets, or -1.
func (b bitset) firstCommon(other bitset) int {
	for w, word := range b {
		if word &= other[w]; word != 0 {
			return w<<6 | bits.TrailingZeros64(word)
		}
	}
	return -1
}

func (b bitset) subtract(other bitset) {
	for w := range b {
		b[w] &^= other[w]
	}
}

func (b bitset) appendTo(list []uint32) []uint32 {
	for w, word := range b {
		list = appendColumns(list, w, word)
	}
	return list
}

func (b bitset) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for w, word := range b {
			for ; word != 0; word &= word - 1 {
				if !yield(w<<6 | bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// appendColumns appends the members of word w of some set.
func appendColumns(list []uint32, w int, word uint64) []uint32 {
	for ; word != 0; word &= word - 1 {
		list = append(list, uint32(w<<6|bits.TrailingZeros64(word)))
	}
	return list
}
