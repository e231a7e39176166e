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
	// isDirect says that to hold values back does not pay: the array is small, or the lists are very short.
	isDirect bool
	count    int
	// lists holds that of each value, and later its place.
	lists  [2 * MostAtOnce]uint32
	values [2 * MostAtOnce]T
}

// MostAtOnce is the most lists that Room looks at.
const MostAtOnce = 256

// mostCached is about how many elements the last cache holds. Such an array needs no prefetching,
// and nor do counters that fit the cache before it. Tests lower it.
var mostCached = 1 << 21

// NewScatter returns a Scatter for one thread. It moves the next places on as it fills them.
func NewScatter[T any](array []T, next []uint32) *Scatter[T] {
	return &Scatter[T]{array: array, next: next, isDirect: len(array) <= mostCached || len(array) < 6*len(next)}
}

// Room returns where to put a value for each of some lists. They are appended at the latest by Flush.
func (s *Scatter[T]) Room(lists []uint32) []T {
	if s.count >= MostAtOnce {
		s.Flush()
	}
	first := s.count
	s.count += copy(s.lists[first:first+MostAtOnce], lists)
	return s.values[first:s.count]
}

// AppendToAll appends one value to any number of lists.
func (s *Scatter[T]) AppendToAll(lists []uint32, value T) {
	if array, next := s.array, s.next; s.isDirect && s.count == 0 {
		for _, list := range lists {
			array[next[list]] = value
			next[list]++
		}
		return
	}
	for len(lists) > 0 {
		values := s.Room(lists)
		for i := range values {
			values[i] = value
		}
		lists = lists[len(values):]
	}
}

// Flush writes what is held back.
func (s *Scatter[T]) Flush() {
	array, next, places, values := s.array, s.next, s.lists[:s.count], s.values[:s.count]
	s.count = 0
	if !s.isDirect && len(next) > mostCached/8 {
		kernel.Prefetch(next, places)
	}
	for i, list := range places {
		places[i] = next[list]
		next[list]++
	}
	if !s.isDirect {
		kernel.Prefetch(array, places)
	}
	for i, place := range places {
		array[place] = values[i]
	}
}

// CountLists adds one to the count of each of some lists.
func CountLists(counts, lists []uint32) {
	for some := range slices.Chunk(lists, MostAtOnce) {
		if len(counts) > mostCached/8 {
			kernel.Prefetch(counts, some)
		}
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
