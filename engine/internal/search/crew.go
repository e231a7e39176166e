package search

import (
	"math/bits"
	"sync/atomic"
)

// crew lets the threads of one search stop together and share heavy roots. A
// thread that runs out of roots offers itself on idle. A busy one then writes
// one of its pending branches into the idle thread's own buffers and wakes it.
type crew struct {
	idle chan *searcher
	busy atomic.Int64
	done chan struct{} // closed when no thread is busy

	// floor is the least size that is still wanted, in a search for the largest.
	floor atomic.Int64

	// stop is set after a failure, or without one when time is up.
	stop atomic.Bool
	err  atomic.Pointer[error]
}

// gift names the branch that a thread was handed.
type gift struct {
	wide *wideBranch // nil for a narrow branch, which the other fields describe

	taken, candidates, need uint64
	excluded                int
}

// smallestGift is the fewest candidates for which waking a thread pays.
const smallestGift = 16

func newCrew(threads int) *crew {
	c := &crew{idle: make(chan *searcher, threads), done: make(chan struct{})}
	c.busy.Store(int64(threads))
	return c
}

// fail stops the search. The first error is the one that counts.
func (c *crew) fail(err error) {
	c.err.CompareAndSwap(nil, &err)
	c.stop.Store(true)
}

func (c *crew) failure() error {
	if err := c.err.Load(); err != nil {
		return *err
	}
	return nil
}

// help searches what other threads hand over, until all are done.
func (s *searcher) help() {
	for {
		s.crew.idle <- s
		if s.crew.busy.Add(-1) == 0 {
			close(s.crew.done)
		}
		select {
		case <-s.crew.done:
			return
		case g := <-s.gift:
			s.Calls++
			if g.wide != nil {
				s.searchWide(g.wide)
			} else {
				s.searchNarrow(g.taken, g.candidates, g.need, 0, g.excluded)
				s.endPacking()
			}
		}
	}
}

// attend is a busy thread's look at the crew.
func (s *searcher) attend() {
	s.noteWork(workOfLook)
	if floor := int(s.crew.floor.Load()); floor > s.sizes.Least {
		s.sizes.Least, s.bounded = floor, true
	}
	switch {
	case s.crew.stop.Load() || s.Calls > s.budget:
		s.abandon()
	case len(s.crew.idle) > 0:
		s.share()
	}
}

// abandon drops all pending branches, so that the recursion unwinds.
func (s *searcher) abandon() {
	s.stopped = true
	s.narrow.patience = 0
	for _, b := range s.wide.levels[:s.wide.depth] {
		clear(b.pending)
	}
	for i := range s.narrow.depth {
		s.narrow.levels[i].pending = 0
	}
}

// share gives away the pending branch nearest the root, as likely the largest.
func (s *searcher) share() {
	for _, b := range s.wide.levels[:s.wide.depth] {
		if v := b.pending.first(); v >= 0 {
			if helper := s.crew.recruit(); helper != nil {
				helper.gift <- s.giveWide(b, v, helper)
			}
			return
		}
	}
	for i := range s.narrow.depth {
		b := &s.narrow.levels[i]
		v := bits.TrailingZeros64(b.pending) // 64, the empty row, if none is
		if bits.OnesCount64(b.candidates&s.narrow.matrix.Full[v]) >= smallestGift {
			if helper := s.crew.recruit(); helper != nil {
				helper.gift <- s.giveNarrow(b, v, helper)
			}
			return
		}
	}
}

// recruit returns an idle thread, or nil. It counts as busy from now on.
func (c *crew) recruit() *searcher {
	select {
	case helper := <-c.idle:
		c.busy.Add(1)
		return helper
	default:
		return nil
	}
}

func (s *searcher) giveWide(b *wideBranch, v int, helper *searcher) gift {
	b.pending.remove(v)
	from, to := &s.frame, &helper.frame
	helper.clique = append(append(helper.clique[:0], s.clique[:b.members]...), from.columns[v])
	to.reset(from.columns)
	copy(to.full, from.full)
	to.early = append(to.early, from.early...)
	sub := helper.wide.open(from.words)
	from.subBranch(b, v, sub)
	for i, x := range sub.excluded {
		if int(x) >= len(from.columns) {
			row := to.addOutsider()
			copy(to.row(row), from.row(int(x)))
			sub.excluded[i] = uint32(row)
		}
	}
	return gift{wide: sub}
}

// giveNarrow lays out the same excluded rows, in the same order, as the loop in
// searchPending would. So pivots and call counts do not depend on the threads.
func (s *searcher) giveNarrow(b *narrowBranch, v int, helper *searcher) gift {
	bit := uint64(1) << v
	b.pending &^= bit
	from, to := &s.narrow, &helper.narrow
	helper.clique = append(helper.clique[:0], s.clique...)
	helper.rebase(b.taken | b.candidates)
	to.matrix, to.columns, to.withEarly = from.matrix, from.columns, from.withEarly
	to.reserve(b.to - b.from)
	before := b.branches & (bit - 1)
	candidates, early := b.candidates&^before, from.matrix.Early[v]
	end := to.push(copy(to.excluded, from.excluded[b.from:b.to]), before)
	return gift{
		taken: b.taken | bit, candidates: candidates & from.matrix.Full[v] &^ early, need: bit,
		excluded: to.push(end, candidates&early),
	}
}
