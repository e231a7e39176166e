package engine

// This file makes the rows of a partition, in one pass over all lists. The list of a
// vertex x gives a row to each root that x is adjacent to: the root's candidates that
// are in the list. If x comes after the root, it is a candidate, and an index of the
// partition tells so. If it comes before, it is excluded, and its list names the root.

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/rows"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

var errPartitionFull = errors.New("the excluded rows of a partition do not fit")

// meeting is a vertex and a root that is adjacent to it.
type meeting struct{ vertex, root uint32 }

// pass is what the threads of one pass share.
type pass struct {
	*partitioner
	to *partition
	// index holds each candidate with its root, by the piece that has the candidate's list.
	index      []meeting
	indexStart []int
	// locks guard the excluded rows of the roots.
	locks [256]sync.Mutex
	// used counts the bytes of the excluded rows and the notes, which may come to room.
	used atomic.Int64
	room int64
	// mostForRoot bounds the excluded rows of one root, in bytes.
	mostForRoot int64
	isFull      atomic.Bool
	// noted holds the notes that each piece has given.
	noted []notes
}

// gather fills a partition that takes so many bytes already. It returns how many more it took.
func (p *partitioner) gather(ctx context.Context, to *partition, bytes int64) (used int64, err error) {
	if len(to.Later) == 0 {
		return 0, nil
	}
	s := &pass{
		partitioner: p, to: to, noted: make([]notes, len(p.pieces)),
		room: max(p.memory-bytes, smallRoot), mostForRoot: max(p.memory/copiesOfRoot, smallRoot),
	}
	s.makeIndex()
	readers := make([]passReader, p.settings.run.Threads)
	end := to.Vertex(to.Roots())
	err = p.eachPiece(ctx, 0, len(p.pieces), func(ctx context.Context, thread, at int) error {
		readers[thread].pass = s
		if err := readers[thread].readPiece(ctx, at); err != nil {
			return err
		}
		p.advance(&p.gathered, p.between(to.First, end, float64(at+1)/float64(len(p.pieces))))
		// A single root goes on to the end, to learn what it needs.
		if s.isFull.Load() && to.Roots() > 1 {
			return errPartitionFull
		}
		return nil
	})
	switch {
	case err != nil:
		return 0, err
	case s.isFull.Load():
		return 0, p.tooLarge(bytes + 2*s.used.Load())
	}
	s.index = nil
	roots := order.Dealer{End: to.Roots(), Step: 1024}
	order.Each(len(readers), func(int) {
		for root := range roots.All {
			if len(to.Excluded[root]) > 0 { // Their order must not depend on the threads.
				to.Excluded[root] = rows.Distinct(to.Excluded[root], wordsFor(len(to.LaterOf(root))))
			}
		}
	})
	to.notes = slices.Concat(s.noted...)
	to.notes.sort()
	return s.used.Load(), nil
}

// makeIndex sorts the candidates of all roots by their pieces.
func (s *pass) makeIndex() {
	// A table gives the piece of the first of each so many ranks.
	shift := max(bits.Len(uint(len(s.g.Lengths)))-14, 0)
	near, ends := make([]uint32, len(s.g.Lengths)>>shift+1), make([]uint32, len(s.pieces))
	for i := range near {
		near[i] = uint32(pieceAt(s.pieces, uint32(i<<shift)))
	}
	for i, p := range s.pieces {
		ends[i] = p.end
	}
	pieceOf := func(v uint32) uint32 {
		at := near[v>>shift]
		for ends[at] <= v {
			at++
		}
		return at
	}
	threads, roots := s.settings.run.Threads, s.to.Roots()
	places := make([][]int, threads)
	order.Each(threads, func(t int) {
		places[t] = make([]int, len(s.pieces))
		for _, v := range s.to.Later[s.to.Start[roots*t/threads]:s.to.Start[roots*(t+1)/threads]] {
			places[t][pieceOf(v)]++
		}
	})
	s.indexStart = make([]int, len(s.pieces)+1)
	for at := range s.pieces {
		place := s.indexStart[at]
		for _, own := range places {
			own[at], place = place, place+own[at]
		}
		s.indexStart[at+1] = place
	}
	s.index = large.Make[meeting](len(s.to.Later))
	order.Each(threads, func(t int) {
		for root := roots * t / threads; root < roots*(t+1)/threads; root++ {
			for _, v := range s.to.LaterOf(root) {
				place := &places[t][pieceOf(v)]
				s.index[*place] = meeting{v, uint32(root)}
				*place++
			}
		}
	})
}

// take counts bytes against the room, and reports whether they fit.
func (s *pass) take(bytes int64) bool {
	if s.used.Add(bytes) > s.room {
		s.isFull.Store(true)
	}
	return !s.isFull.Load()
}

// exclude gives a root an excluded row. Before the rows take more memory, the repeated
// ones go. So do the dominated ones if the root is on its own, unless a limit needs
// the cliques to come in one order.
func (s *pass) exclude(root int, row []uint64) {
	lock := &s.locks[root%len(s.locks)]
	lock.Lock()
	defer lock.Unlock()
	own := s.to.Excluded[root]
	switch {
	case s.to.IsCovered[root]:
		return
	case rows.Count(row) == len(s.to.LaterOf(root)):
		s.to.IsCovered[root], s.to.Excluded[root] = true, nil
		s.used.Add(-8 * int64(cap(own)))
		return
	case s.isFull.Load():
		s.used.Add(8 * int64(len(row)))
		return
	case len(own)+len(row) > cap(own):
		const manyRows = 64
		if len(own) >= manyRows*len(row) {
			own = rows.Distinct(own, len(row))
			if s.to.Roots() == 1 && s.settings.limit == 0 {
				own = rows.DropDominated(own, len(row))
			}
			s.to.Excluded[root] = own
		}
		if size := 2 * max(len(own), len(row)); size > cap(own) {
			if 8*int64(size) > s.mostForRoot {
				s.isFull.Store(true)
			}
			if !s.take(8 * int64(size-cap(own))) {
				return
			}
			own = append(make([]uint64, 0, size), own...)
		}
	}
	s.to.Excluded[root] = append(own, row...)
}

// passReader is one thread of a pass.
type passReader struct {
	*pass
	lists loadedPiece
	// roots holds some of a piece's index, sorted by vertex, and ends cuts it.
	roots, ends []uint32
	// waiting holds the meetings whose rows are still to be made.
	waiting []meeting
	lookup  rows.Lookup
	row     []uint64
	// isNeeded marks the entries of the piece whose notes a clique of the partition may need.
	isNeeded []bool
	touched  uint32 // of no use, but that it makes loads happen
}

func (r *passReader) readPiece(ctx context.Context, at int) error {
	p, index := r.pieces[at], r.index[r.indexStart[at]:r.indexStart[at+1]]
	last := r.to.Vertex(r.to.Roots() - 1)
	if len(index) == 0 && p.first > last {
		return nil
	}
	if err := r.lists.read(ctx, r.g, p, r.keep != nil); err != nil {
		return err
	}
	r.isNeeded = resized(r.isNeeded, len(r.lists.notes))
	clear(r.isNeeded)
	// The last pieces have few vertices, which are candidates of very many roots.
	for isFirst := true; (isFirst || len(index) > 0) && ctx.Err() == nil; isFirst = false {
		size := min(len(index), r.pieceSize)
		r.sortByVertex(index[:size])
		index = index[size:]
		begin := uint32(0)
		for v := p.first; v < p.end; v++ {
			end := r.ends[v-p.first]
			if isFirst && v < last {
				r.meetLaterRoots(v, last)
			}
			for _, root := range r.roots[begin:end] {
				r.waiting = append(r.waiting, meeting{v, root})
			}
			begin = end
			if len(r.waiting) >= meetingsAtOnce {
				r.makeRows()
			}
		}
		r.makeRows()
	}
	if r.keep != nil {
		r.keepNotes(at, last)
	}
	return ctx.Err()
}

func (r *passReader) sortByVertex(index []meeting) {
	r.roots, r.ends = resized(r.roots, len(index)), resized(r.ends, int(r.lists.end-r.lists.first)+1)
	clear(r.ends)
	first, next := r.lists.first, r.ends
	for _, m := range index {
		next[m.vertex-first+1]++
	}
	for i := 1; i < len(next); i++ {
		next[i] += next[i-1]
	}
	for _, m := range index {
		r.roots[next[m.vertex-first]] = m.root
		next[m.vertex-first]++
	}
}

// meetLaterRoots finds the roots in a vertex's list. Most entries are none, and which
// cannot be predicted, so it writes each and counts only those.
func (r *passReader) meetLaterRoots(v, last uint32) {
	later := r.lists.laterOf(v)
	count := len(r.waiting)
	waiting := slices.Grow(r.waiting, len(later))[:count+len(later)]
	first, span, step := r.to.First, last-r.to.First, r.to.Step
	inverse := 1<<63/uint64(step) + 1 // To multiply by it divides by the step.
	for _, u := range later {
		distance := u - first
		root, _ := bits.Mul64(2*uint64(distance), inverse)
		waiting[count] = meeting{v, uint32(root)}
		if uint32(root)*step^distance|uint32((uint64(span)-uint64(distance))>>63) == 0 {
			count++
		}
	}
	r.waiting = waiting[:count]
}

const meetingsAtOnce = 256

func (r *passReader) makeRows() {
	aimedAt := ^uint32(0)
	for some := range slices.Chunk(r.waiting, 2*meetingsAtOnce) {
		// Each root's list starts with a cache miss. Touching them all first overlaps those.
		start, later, touched := r.to.Start, r.to.Later, r.touched
		for _, m := range some {
			touched += start[m.root+1]
		}
		for _, m := range some {
			touched += later[min(start[m.root], uint32(len(later)-1))] + later[max(start[m.root+1], 1)-1]
		}
		r.touched = touched
		for _, m := range some {
			if m.vertex != aimedAt {
				aimedAt = m.vertex
				r.lookup.Aim(r.lists.laterOf(m.vertex))
			}
			candidates := r.to.LaterOf(int(m.root))
			r.row = resized(r.row, wordsFor(len(candidates)))
			if r.lookup.Row(r.row, candidates) {
				r.addRow(m, candidates)
			}
		}
	}
	r.waiting = r.waiting[:0]
}

func (r *passReader) addRow(m meeting, candidates []uint32) {
	root := int(m.root)
	if m.vertex < r.to.Vertex(root) {
		r.exclude(root, r.row)
		return
	}
	column, _ := slices.BinarySearch(candidates, m.vertex)
	copy(r.to.RowsOf(root)[column*len(r.row):], r.row)
	if r.keep != nil {
		isNeeded := r.isNeeded[r.lists.start[m.vertex-r.lists.first]:]
		eachCommon(r.lists.laterOf(m.vertex), candidates, func(at int) { isNeeded[at] = true })
	}
}

// keepNotes keeps those of the roots' own edges, and of the edges among their candidates.
func (r *passReader) keepNotes(at int, last uint32) {
	l := &r.lists
	var own notes
	for v := l.first; v < l.end; v++ {
		isRoot := v >= r.to.First && v <= last && v%r.shards == r.shard
		for i := l.start[v-l.first]; i < l.start[v-l.first+1]; i++ {
			if isRoot || r.isNeeded[i] {
				own = append(own, r.g.noted(v, l.later[i], l.notes[i]))
			}
		}
	}
	// They are copied once more, when those of all pieces are put together.
	if r.take(notedEdgeSize * int64(len(own)+cap(own))) {
		r.noted[at] = own
	}
}
