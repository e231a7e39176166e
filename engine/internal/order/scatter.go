package order

import (
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// Scatter appends values to lists that lie all over a large array. Each would miss the cache
// twice: for where its list has got to, and for that place. So it holds some values back,
// and asks for all their memory first, which lets the misses overlap.
type Scatter[T any] struct {
	array []T
	next  []uint32 // by list: its next place
	count int
	// lists holds that of each value, and later its place.
	lists  [256]uint32
	values [256]T
}

// NewScatter returns a Scatter for one thread. It moves the next places on as it fills them.
func NewScatter[T any](array []T, next []uint32) *Scatter[T] {
	return &Scatter[T]{array: array, next: next}
}

// Append adds a value to a list, at the latest by Flush.
func (s *Scatter[T]) Append(list uint32, value T) {
	s.lists[uint8(s.count)], s.values[uint8(s.count)] = list, value
	s.count++
	if s.count == len(s.lists) {
		s.Flush()
	}
}

// Flush writes what is held back.
func (s *Scatter[T]) Flush() {
	array, next, places := s.array, s.next, s.lists[:s.count]
	kernel.Prefetch(next, places)
	for i, list := range places {
		places[i] = next[list]
		next[list]++
	}
	kernel.Prefetch(array, places)
	for i, place := range places {
		array[place] = s.values[i]
	}
	s.count = 0
}

// CountLists adds one to the count of each of some lists.
func CountLists(counts, lists []uint32) {
	for some := range slices.Chunk(lists, 256) {
		kernel.Prefetch(counts, some)
		for _, list := range some {
			counts[list]++
		}
	}
}

// PlaceLists turns each thread's counts into its first places in the lists, given where those start.
func PlaceLists(counts [][]uint32, start func(list int) uint32) {
	EachRange(len(counts), len(counts[0]), 1<<14, func(_, from, to int) {
		for list := from; list < to; list++ {
			place := start(list)
			for _, own := range counts {
				own[list], place = place, place+own[list]
			}
		}
	})
}

// NewCounts returns a counter for each thread and list.
func NewCounts(threads, lists int) [][]uint32 {
	counts, all := make([][]uint32, threads), large.Plain[uint32](threads*lists)
	for thread := range counts {
		counts[thread] = all[thread*lists:][:lists]
	}
	return counts
}
