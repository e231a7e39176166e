package search

import (
	"math/bits"
	"sync"
	"sync/atomic"
)

// schedule deals out the vertices in chunks. The heavy roots lie together at
// the end of the order, so it deals the chunks in bit-reversed order: those done
// are then a fair sample, and their share a fair estimate of the work done.
type schedule struct {
	bounds []int
	turns  int // the binary logarithm of the number of turns
	next   atomic.Uint64

	mu       sync.Mutex
	finished int
	progress func(done float64)
}

const (
	// A search has about this many chunks,
	chunkCount = 4096
	// unless that makes one weigh less than this, a few microseconds.
	lightestChunk = 4096
)

func newSchedule(p *Plan, progress func(done float64)) *schedule {
	end, laterStart := p.End, p.Graph.LaterStart
	switch {
	case p.Gathered != nil:
		laterStart = p.Gathered.Start
	case p.Truss == nil:
		end = min(p.Graph.Vertices(), p.CoreStart+1)
	default:
		end = p.Graph.Vertices()
	}
	// What it costs to set up the roots of a vertex, roughly.
	weight := func(v int) uint64 {
		later := uint64(laterStart[v+1] - laterStart[v])
		return 16 + later*later
	}
	var total, filled uint64
	for v := p.First; v < end; v++ {
		total += weight(v)
	}
	s := &schedule{bounds: []int{p.First}, progress: progress}
	for v := p.First; v < end; v++ {
		filled += weight(v)
		if isFull := filled >= max(total/chunkCount, lightestChunk); isFull && !p.InOrder || v == end-1 {
			s.bounds, filled = append(s.bounds, v+1), 0
		}
	}
	s.turns = bits.Len(uint(s.chunks()))
	return s
}

func (s *schedule) chunks() int { return len(s.bounds) - 1 }

// take returns a range of vertices that no thread has had.
func (s *schedule) take() (from, to int, ok bool) {
	for {
		turn := s.next.Add(1) - 1
		if turn >= 1<<s.turns {
			return 0, 0, false
		}
		if chunk := int(bits.Reverse64(turn) >> (64 - s.turns)); chunk < s.chunks() {
			return s.bounds[chunk], s.bounds[chunk+1], true
		}
	}
}

// finish notes that a chunk is done.
func (s *schedule) finish() {
	if s.progress == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.finished++
	s.progress(float64(s.finished) / float64(s.chunks()))
}
