package ids

import (
	"iter"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

// Set is a bitmap of numbers that can tell the rank of each member.
type Set struct {
	words  []uint64
	before []uint32 // by word: the members in earlier words
}

// Grow makes room for the numbers below a limit.
func (s *Set) Grow(limit int) {
	if missing := (limit+63)/64 - len(s.words); missing > 0 {
		s.words = append(s.words, make([]uint64, missing)...)
	}
}

// Add adds numbers for which there is room.
func (s *Set) Add(numbers []uint32) {
	for _, v := range numbers {
		s.words[v/64] |= 1 << (v % 64)
	}
}

// room returns the limit below which numbers may be added.
func (s *Set) room() uint64 { return 64 * uint64(len(s.words)) }

// addShared is Add for several threads at once. Most numbers are there already, and cost only a look.
func (s *Set) addShared(numbers []uint32) {
	words := s.words
	for _, v := range numbers {
		if word, bit := &words[v/64], uint64(1)<<(v%64); atomic.LoadUint64(word)&bit == 0 {
			atomic.OrUint64(word, bit)
		}
	}
}

// Insert adds one number for which there is room.
func (s *Set) Insert(v uint32) { s.words[v/64] |= 1 << (v % 64) }

// Has reports whether a number for which there is room is a member.
func (s *Set) Has(v uint32) bool { return s.words[v/64]>>(v%64)&1 != 0 }

// Count readies the set for Rank, and returns the number of its members.
func (s *Set) Count() (total int) {
	s.before = make([]uint32, len(s.words))
	for w, word := range s.words {
		s.before[w] = uint32(total)
		total += bits.OnesCount64(word)
	}
	return total
}

// All yields the members in ascending order.
func (s *Set) All() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for w, word := range s.words {
			for ; word != 0; word &= word - 1 {
				if !yield(uint32(64*w + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// Seal readies the set for Rank, and returns its members in ascending order.
func (s *Set) Seal() []uint32 { return slices.AppendSeq(make([]uint32, 0, s.Count()), s.All()) }

// RankOf returns how many members are below v.
func (s *Set) RankOf(v uint32) uint32 {
	return s.before[v/64] + uint32(bits.OnesCount64(s.words[v/64]&(1<<(v%64)-1)))
}

// Rank replaces members by their ranks.
func (s *Set) Rank(numbers []uint32) {
	for i, v := range numbers {
		numbers[i] = s.RankOf(v)
	}
}

// Parallel calls work for each number below count, on up to so many threads.
func Parallel(threads, count int, work func(i int)) {
	var next atomic.Int64
	drain := func() {
		for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
			work(i)
		}
	}
	var others sync.WaitGroup
	for range min(threads, count) - 1 {
		others.Go(drain)
	}
	drain()
	others.Wait()
}
