package search

import (
	"cmp"
	"context"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
)

// This file divides the roots that are too heavy for one share. A root gives way to
// its first branches, and those to theirs while they are still too heavy.

// portion is a root, or one of the branches below it.
type portion struct {
	root rootID
	// path holds the column that is taken at each step down. It is empty for a whole root.
	path []int
	cost uint64
	// isFinal says that it has no branches to be divided into.
	isFinal bool
}

func comparePortions(a, b portion) int {
	return cmp.Or(cmp.Compare(a.root, b.root), slices.Compare(a.path, b.path))
}

const (
	// A share gets at least about so many portions, which evens out the errors of their estimates.
	portionsPerShare = 32
	// These bound the time and the memory that dividing takes.
	mostSteps    = 16
	mostPortions = 1 << 18
)

// A portion that costs less is not worth dividing. Tests lower it.
var lightestDividedPortion uint64 = 1 << 12

// divideHeavy replaces the portions that would take too much of one of so many shares.
func (p *Plan) divideHeavy(ctx context.Context, portions []portion, shares int, run Run) ([]portion, error) {
	var total uint64
	for _, each := range portions {
		total = capped(total, each.cost, 1)
	}
	limit := max(total/uint64(shares*portionsPerShare), lightestDividedPortion)

	c := newCrew(run.Threads)
	defer context.AfterFunc(ctx, func() { c.fail(ctx.Err()) })()
	probers := make([]*searcher, run.Threads)
	for step := 0; step < mostSteps && len(portions) < mostPortions && ctx.Err() == nil; step++ {
		var light, heavy []portion
		for _, each := range portions {
			if each.cost > limit && !each.isFinal {
				heavy = append(heavy, each)
			} else {
				light = append(light, each)
			}
		}
		if len(heavy) == 0 {
			break
		}
		order.Report(ctx, 1-0.4/float64(step+1))
		branches := make([][]portion, len(heavy))
		dealer := order.Dealer{End: len(heavy), Step: 1}
		order.Each(run.Threads, func(thread int) {
			for i := range dealer.All {
				if probers[thread] == nil {
					probers[thread] = newProber(p, run.Kernels, c, true)
				}
				branches[i] = probers[thread].weighBranches(p, heavy[i])
			}
		})
		portions = append(light, slices.Concat(branches...)...)
	}
	return portions, ctx.Err()
}

// weighBranches returns the branches of a portion, or the portion itself if it has none.
func (s *searcher) weighBranches(p *Plan, whole portion) (branches []portion) {
	s.withRoot(p, whole.root, func(open func() *wideBranch) {
		s.follow(open(), whole.path, func(b *wideBranch) {
			if s.fork(b) {
				for column := range b.branches.all() {
					branches = append(branches, portion{root: whole.root, path: append(slices.Clone(whole.path), column)})
				}
			}
		})
		for i, branch := range branches {
			size := s.estimate(branch.seed(), mostWalks, func() { s.follow(open(), branch.path, s.searchWide) })
			branches[i].cost = size.cost()
		}
	})
	if len(branches) == 0 {
		whole.isFinal = true
		return []portion{whole}
	}
	return branches
}

// seed gives each portion random walks of its own.
func (p portion) seed() rootID {
	seed := p.root
	for _, column := range p.path {
		seed = seed*0x9e3779b97f4a7c15 + rootID(column+1)
	}
	return seed
}

// withRoot calls use with a function that opens a root anew each time.
func (s *searcher) withRoot(p *Plan, root rootID, use func(open func() *wideBranch)) {
	owner, end := uint32(root>>32), uint32(root)
	if owner == end {
		use(func() *wideBranch { return s.openVertexRoot(owner) })
		return
	}
	s.eachEdgeRoot(p.Truss, owner, func(column int) {
		if s.frame.columns[column] == end {
			use(func() *wideBranch { return s.openEdgeRoot(owner, column) })
		}
	})
}

// openVertexRoot returns the branch of a root with candidates, or nil if it is covered.
func (s *searcher) openVertexRoot(v uint32) *wideBranch {
	s.clique = append(s.clique[:0], v)
	return s.loadWide(s.graph.LaterOf(v), s.graph.EarlierOf(v))
}

// fork sets the sub-branches of b, whatever its size, and leaves none of them
// pending. It returns false if b has none. It depends on the branch alone.
func (s *searcher) fork(b *wideBranch) bool {
	if s.frame.covered(b) {
		return false
	}
	scan := s.scanWide(b)
	if scan.size == 0 {
		return false
	}
	s.branchOffPivot(b, scan.pivot)
	b.pending = b.pending[:0]
	return true
}

// follow calls visit with the branch that a path leads to from b, which may be nil.
func (s *searcher) follow(b *wideBranch, path []int, visit func(*wideBranch)) {
	switch {
	case b == nil:
	case len(path) == 0:
		visit(b)
	case s.fork(b):
		s.wide.depth++
		sub := s.wide.open(s.frame.words)
		s.frame.subBranch(b, path[0], sub)
		s.clique = append(s.clique[:b.members], s.frame.columns[path[0]])
		s.follow(sub, path[1:], visit)
		s.wide.depth--
	}
}

// searchPaths searches the branches that a share has of a divided root.
func (s *searcher) searchPaths(paths [][]int, open func() *wideBranch) {
	for i := 0; i < len(paths) && !s.stopped; i++ {
		s.Calls++
		s.follow(open(), paths[i], s.searchWide)
		s.attend()
	}
}
