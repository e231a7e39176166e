// Package search is the branch-and-bound search below the roots.
//
// A branch is a clique, the candidates that may join it, and the excluded
// vertices that could join it but are dealt with elsewhere. Each root numbers
// its candidates as the columns of a bit matrix. Excluded vertices need no
// columns: each is a row over the candidates.
//
// A branch with more than 64 candidates is wide, and its rows span several
// words. Once it has at most 64 it is packed into single words and is narrow.
// Nearly all branches are.
package search

import (
	"math"
	"slices"
	"sync"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/internal/plex"
)

// Rules says how the search goes on below the roots.
type Rules struct {
	Pivot Pivot
	// EdgeDepth is how many levels branch on edges, from an edge root down.
	EdgeDepth int
	// Plex is the largest t for which a t-plex ends a branch early.
	Plex int
	// Reduce deals directly with candidates adjacent to all others or to at
	// most one, and drops excluded vertices that cannot matter.
	Reduce bool
	// Subsets is the most candidates of a branch that kernel.Settle ends, or 0.
	Subsets int
	// TrialSubsets takes its place in the trials and estimates that decide which part a
	// clique is in. So Subsets is free to change.
	TrialSubsets int
	Sizes        Sizes
}

// searcher is the state of one thread. Its buffers only ever grow, so a search
// soon stops allocating. Vertices are those of the ranked graph.
type searcher struct {
	graph   *order.Ranked
	rules   Rules
	kernels kernel.Set
	crew    *crew
	sizes   Sizes // those of the rules, or narrower if the crew has raised them
	bounded bool
	probe   *probe // nil unless estimating

	// clique holds the members chosen above the narrow branches, which carry
	// theirs in a word.
	clique []uint32
	frame  frame
	wide   wideStack
	narrow narrowStack
	shape  plex.Shape

	vertexRoots vertexScratch
	edgeRoots   edgeScratch

	tally   tally
	headway headway
	taker   taker // nil when counting
	sorter  memberSorter
	// byColumn is nil unless the cliques of each vertex are counted.
	byColumn *columnCounts
	Counters
	budget  uint64 // the number of calls past which it gives up
	stopped bool
	gift    chan gift
}

// spareSearchers keeps their larger buffers for the next search, as a job may have very many small graphs.
var spareSearchers = sync.Pool{New: func() any { return new(searcher) }}

func newSearcher(graph *order.Ranked, rules Rules, kernels kernel.Set, c *crew) *searcher {
	s := spareSearchers.Get().(*searcher) //nolint:forcetypeassert // the pool has nothing else
	s.graph, s.rules, s.kernels, s.crew = graph, rules, kernels, c
	s.vertexRoots.gatherer = kernel.NewGatherer(kernels, graph.Vertices(), graph.Later)
	s.sizes, s.bounded = rules.Sizes, rules.Sizes.Least > 2 || rules.Sizes.Most > 0
	s.narrow.found.limit, s.budget = mostWaiting, math.MaxUint64
	s.tally, s.gift = newTally(graph.Degeneracy()+1), make(chan gift, 1)
	return s
}

// release ends the use of a searcher.
func (s *searcher) release() {
	const mostKeptRows = 1 << 12
	excluded := s.narrow.excluded
	*s = searcher{}
	if len(excluded) <= mostKeptRows {
		s.narrow.excluded = excluded
	}
	spareSearchers.Put(s)
}

// resized returns a slice of length n with any content, reusing s if it can.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// zeroed is resized, with every element zero.
func zeroed[T any](s []T, n int) []T {
	s = resized(s, n)
	clear(s)
	return s
}

// extended returns s with more elements, of any content.
func extended[T any](s []T, more int) []T { return slices.Grow(s, more)[:len(s)+more] }
