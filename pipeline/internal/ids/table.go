package ids

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"

	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/zeebo/xxh3"
)

// texts is a column of byte strings, laid out as Arrow does.
type texts struct {
	bytes   []byte
	offsets []int32
}

func textsOf(column *array.String) texts {
	return texts{column.Data().Buffers()[2].Bytes(), column.ValueOffsets()}
}

func (t texts) at(row int) []byte { return t.bytes[t.offsets[row]:t.offsets[row+1]] }

// table interns byte strings. It is split by hash into shards, and each thread
// goes through a whole column for the ids of its own shard. That takes no lock,
// and divides what matters, which is the cache misses.
type table struct {
	shards []shard
	shift  int // a number is the id's place in its shard, shifted, and the shard
}

type shard struct {
	slots   []slot
	bytes   []byte
	offsets []int
	touched uint32   // of no use, but that it makes loads happen
	_       [52]byte // keeps shards off each other's cache lines
}

// slot decides about an id of up to 16 bytes without a look at anything else.
type slot struct {
	head, tail uint64 // its first and last 8 bytes
	check      uint32 // 27 bits of its hash, and its length up to 17
	place      uint32 // from 1
}

const lengthBits = 5

func newTable(threads int) *table {
	t := &table{shift: bits.Len(uint(min(threads, 16))) - 1}
	t.shards = make([]shard, 1<<t.shift)
	for i := range t.shards {
		t.shards[i] = shard{slots: make([]slot, 1024), offsets: []int{0}}
	}
	return t
}

// head returns the first 8 bytes as a number that sorts like them.
func head(id []byte) uint64 {
	if cap(id) >= 8 {
		return binary.BigEndian.Uint64(id[:8]) &^ (1<<(8*(8-min(len(id), 8))) - 1)
	}
	var padded [8]byte
	copy(padded[:], id)
	return binary.BigEndian.Uint64(padded[:])
}

func (t *table) intern(column texts, numbers []uint32) {
	Parallel(len(t.shards), len(t.shards), func(own int) {
		s, mask := &t.shards[own], uint64(len(t.shards)-1)
		// Hashing a stretch first lets the processor overlap the misses of its
		// lookups, and spares it a branch that it cannot predict.
		var rows [256]int32
		var hashes [256]uint32
		for from := 0; from < len(numbers); from += len(rows) {
			count := 0
			for row := from; row < min(from+len(rows), len(numbers)); row++ {
				hash := xxh3.Hash(column.at(row))
				rows[count&255], hashes[count&255] = int32(row), uint32(hash>>32)
				if hash&mask == uint64(own) {
					count++
				}
			}
			touched := s.touched
			for _, hash := range hashes[:count] {
				touched += s.slots[slot{check: hash << lengthBits}.home(uint32(len(s.slots)-1))].place
			}
			s.touched = touched
			for i, row := range rows[:count] {
				numbers[row] = s.intern(column.at(int(row)), hashes[i])<<t.shift | uint32(own)
			}
		}
	})
}

func (s *shard) id(place uint32) []byte { return s.bytes[s.offsets[place]:s.offsets[place+1]] }

func (s *shard) intern(id []byte, hash uint32) (place uint32) {
	want := slot{head: head(id), tail: head(id[max(len(id)-8, 0):]), check: hash<<lengthBits | uint32(min(len(id), 17))}
	mask := uint32(len(s.slots) - 1)
	for at := want.home(mask); ; at = (at + 1) & mask {
		found := &s.slots[at]
		if found.head == want.head && found.tail == want.tail && found.check == want.check && found.place != 0 &&
			(len(id) <= 16 || bytes.Equal(s.id(found.place-1), id)) {
			return found.place - 1
		}
		if found.place == 0 {
			want.place = uint32(len(s.offsets))
			*found, s.bytes = want, append(s.bytes, id...)
			if s.offsets = append(s.offsets, len(s.bytes)); 2*len(s.offsets) > len(s.slots) {
				s.grow()
			}
			return want.place - 1
		}
	}
}

// home spreads the bits of the hash over a table of any size.
func (s slot) home(mask uint32) uint32 { return s.check >> lengthBits * 33 & mask }

func (s *shard) grow() {
	old := s.slots
	s.slots = make([]slot, 2*len(old))
	mask := uint32(len(s.slots) - 1)
	for _, entry := range old {
		if entry.place != 0 {
			at := entry.home(mask)
			for s.slots[at].place != 0 {
				at = (at + 1) & mask
			}
			s.slots[at] = entry
		}
	}
}

func (t *table) id(number uint32) []byte {
	return t.shards[int(number)&(len(t.shards)-1)].id(number >> t.shift)
}

// bound is above all numbers.
func (t *table) bound() (bound int) {
	for i := range t.shards {
		bound = max(bound, (len(t.shards[i].offsets)-1)<<t.shift)
	}
	return bound
}

type item struct {
	key    uint64 // the first 8 bytes in which any ids differ
	number uint32
}

// sharedPrefix returns the length of the start that all ids have in common.
func sharedPrefix(all iter.Seq[[]byte]) int {
	var prefix []byte
	for id := range all {
		if prefix == nil {
			prefix = append([]byte{}, id...)
		}
		for !bytes.HasPrefix(id, prefix) {
			prefix = prefix[:len(prefix)-1]
		}
	}
	return len(prefix)
}

func (t *table) all(yield func(id []byte) bool) {
	for i := range t.shards {
		for place := range uint32(len(t.shards[i].offsets) - 1) {
			if !yield(t.shards[i].id(place)) {
				return
			}
		}
	}
}

// sorted returns all numbers in the order of their ids.
func (t *table) sorted() []item {
	compare := func(a, b item) int {
		if a.key != b.key {
			return cmp.Compare(a.key, b.key)
		}
		return bytes.Compare(t.id(a.number), t.id(b.number))
	}
	skip, runs := sharedPrefix(t.all), make([][]item, len(t.shards))
	Parallel(len(runs), len(runs), func(own int) {
		s := &t.shards[own]
		s.slots, runs[own] = nil, make([]item, len(s.offsets)-1)
		for place := range uint32(len(runs[own])) {
			runs[own][place] = item{head(s.id(place)[skip:]), place<<t.shift | uint32(own)}
		}
		sortItems(runs[own], 56, compare)
	})
	for len(runs) > 1 {
		half := len(runs) / 2
		Parallel(half, half, func(i int) { runs[i] = merge(runs[i], runs[half+i], compare) })
		runs = runs[:half]
	}
	return runs[0]
}

// sortItems sorts by one byte of the key after another, while the pieces are large.
func sortItems(items []item, shift int, compare func(a, b item) int) {
	if len(items) < 48 || shift < 0 {
		slices.SortFunc(items, compare)
		return
	}
	var next, end [256]int
	for _, it := range items {
		end[byte(it.key>>shift)]++
	}
	for digit := 1; digit < 256; digit++ {
		next[digit] = end[digit-1]
		end[digit] += end[digit-1]
	}
	start := 0
	for digit := range next {
		for next[digit] < end[digit] {
			it := &items[next[digit]]
			home := byte(it.key >> shift)
			*it, items[next[home]] = items[next[home]], *it
			next[home]++
		}
		if end[digit]-start > 1 {
			sortItems(items[start:end[digit]], shift-8, compare)
		}
		start = end[digit]
	}
}

func merge(a, b []item, compare func(a, b item) int) []item {
	merged := make([]item, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if compare(b[0], a[0]) < 0 {
			a, b = b, a
		}
		merged, a = append(merged, a[0]), a[1:]
	}
	return append(append(merged, a...), b...)
}
