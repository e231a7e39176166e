package order

import "github.com/cliqueflow/cliqueflow/engine/internal/kernel"

// Scatter writes to places all over a large array. It holds some values back, and
// asks for all their places first, so that the cache misses overlap.
type Scatter[T any] struct {
	array  []T
	count  int
	places [256]uint32
	values [256]T
}

// NewScatter returns a Scatter for one thread.
func NewScatter[T any](array []T) *Scatter[T] { return &Scatter[T]{array: array} }

// Put sets an element, at the latest by Flush.
func (s *Scatter[T]) Put(place uint32, value T) {
	s.places[uint8(s.count)], s.values[uint8(s.count)] = place, value
	s.count++
	if s.count == len(s.places) {
		s.Flush()
	}
}

// Flush writes what is held back.
func (s *Scatter[T]) Flush() {
	kernel.Prefetch(s.array, s.places[:s.count])
	for i, place := range s.places[:s.count] {
		s.array[place] = s.values[i]
	}
	s.count = 0
}
