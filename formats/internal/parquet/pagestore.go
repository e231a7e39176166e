package parquet

import "sync"

// pageStore holds the finished pages of a column, until its row group is written. Its
// memory goes round, so that writing a table makes next to no garbage.
type pageStore struct {
	chunks []*chunk
	filled int // of the last chunk
}

type chunk [64 << 10]byte

var spareChunks = sync.Pool{New: func() any { return new(chunk) }}

func (s *pageStore) add(data []byte) {
	for len(data) > 0 {
		if len(s.chunks) == 0 || s.filled == len(chunk{}) {
			s.chunks, s.filled = append(s.chunks, spareChunks.Get().(*chunk)), 0 //nolint:forcetypeassert // the pool has nothing else
		}
		copied := copy(s.chunks[len(s.chunks)-1][s.filled:], data)
		s.filled, data = s.filled+copied, data[copied:]
	}
}

// drain passes on all that it holds, and empties it.
func (s *pageStore) drain(put func([]byte)) {
	for i, c := range s.chunks {
		if i == len(s.chunks)-1 {
			put(c[:s.filled])
		} else {
			put(c[:])
		}
		spareChunks.Put(c)
	}
	s.chunks = nil
}
