package search

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// probe estimates a search by Knuth's method: it follows one random sub-branch
// of each branch, and lets it stand for all. It is seeded by the root and uses
// integers only, so every machine gets the same estimate.
type probe struct {
	searcher *searcher

	random rand.PCG
	weight uint64 // how many branches the current one stands for
	sums   Size   // over all walks, in units of 1/narrowWalks
	// isGuided makes it follow a sub-branch the more often the more candidates
	// that has. The estimates then scatter far less.
	isGuided bool
	sizes    []int
}

// Size is how large a search is.
type Size struct{ Calls, Cliques, Members uint64 }

const (
	// Loading a root costs more than walking down it, so each narrow branch
	// that a walk reaches is walked this many times.
	narrowWalks = 8
	// Sums stop here, far beyond any search that will end.
	ceiling = 1 << 56
)

func capped(sum, a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	if high != 0 {
		return ceiling
	}
	return min(sum+min(low, ceiling), ceiling)
}

// choose returns which of n sub-branches to follow.
func (p *probe) choose(n int) int {
	p.weight = capped(0, p.weight, uint64(n))
	p.sums.Calls = capped(p.sums.Calls, p.weight, 1)
	return int((p.random.Uint64() >> 32) * uint64(n) >> 32)
}

// odds grows with a branch's candidates about as its search does.
var odds = func() (odds [65]uint64) {
	odds[0] = 64
	for size := 1; size < len(odds); size++ {
		odds[size] = odds[size-1] * 115 / 100
	}
	return odds
}()

// chooseBySize returns which sub-branch to follow, of some with so many candidates.
func (p *probe) chooseBySize(sizes []int) int {
	if !p.isGuided || len(sizes) == 0 {
		return p.choose(len(sizes))
	}
	excess := max(slices.Max(sizes)-(len(odds)-1), 0)
	oddsOf := func(i int) uint64 { return odds[max(sizes[i]-excess, 0)] }
	var total uint64
	for i := range sizes {
		total += oddsOf(i)
	}
	chosen := 0
	for draw, _ := bits.Mul64(p.random.Uint64(), total); draw >= oddsOf(chosen); chosen++ {
		draw -= oddsOf(chosen)
	}
	p.sums.Calls = capped(p.sums.Calls, p.weight, uint64(len(sizes)))
	// The sub-branch stands for total/odds of its kind, which is taken in 256ths.
	p.weight = (capped(0, p.weight, total<<8/oddsOf(chosen)) + 128) >> 8
	return chosen
}

// narrow returns one bit of a branch's set of sub-branches.
func (p *probe) narrow(b *narrowBranch, matrix *kernel.Matrix) uint64 {
	p.sizes = p.sizes[:0]
	candidates := b.candidates
	for set := b.branches; set != 0; set &= set - 1 {
		v := bits.TrailingZeros64(set)
		p.sizes = append(p.sizes, bits.OnesCount64(candidates&matrix.Full[v]&^matrix.Early[v]))
		candidates &^= set & -set
	}
	branches := b.branches
	for range p.chooseBySize(p.sizes) {
		branches &= branches - 1
	}
	return branches & -branches
}

// wide leaves one of a branch's sub-branches pending.
func (p *probe) wide(b *wideBranch, f *frame) {
	p.sizes = p.sizes[:0]
	for v := range b.branches.all() {
		size := 0
		for w, neighbours := range f.row(v) {
			size += bits.OnesCount64(neighbours & b.candidates[w] &^ f.barred(b, v, w))
		}
		p.sizes = append(p.sizes, size)
	}
	keep := p.chooseBySize(p.sizes)
	for v := range b.branches.all() {
		if keep != 0 {
			b.pending.remove(v)
		}
		keep--
	}
}

func (s *searcher) probeNarrow(columns, excluded int) {
	weight := s.probe.weight / narrowWalks
	for range narrowWalks {
		s.probe.weight = weight
		s.searchNarrow(0, lowBits(columns), 0, 0, excluded)
	}
}

// newProber returns a searcher that estimates a listing of the plan.
func newProber(p *Plan, kernels kernel.Set, c *crew, isGuided bool) *searcher {
	rules := p.Rules
	if !rules.tuned() || rules.EdgeDepth > 1 {
		rules = Rules{Reduce: true, Plex: 3, Sizes: rules.Sizes}
	}
	rules.Subsets = rules.TrialSubsets
	s := newSearcher(p.Graph, rules, kernels, c)
	s.probe = &probe{searcher: s, isGuided: isGuided}
	s.taker, s.narrow.found.limit = s.probe, 1
	return s
}

func (*probe) rebase(uint64) {}

// take lets each clique stand for as many as its branch does.
func (p *probe) take(cliques []uint64) error {
	members := len(cliques) * len(p.searcher.clique)
	for _, taken := range cliques {
		members += bits.OnesCount64(taken)
	}
	p.sums.Cliques = capped(p.sums.Cliques, p.weight, uint64(len(cliques)))
	p.sums.Members = capped(p.sums.Members, p.weight, uint64(members))
	return nil
}

// estimate walks down a root until more walks would cost a noticeable share of
// its search, or at most so many times.
func (s *searcher) estimate(root rootID, mostWalks uint64, search func()) Size {
	const callsPerWalk = 4096
	p := s.probe
	p.random.Seed(uint64(root), 0x9e3779b97f4a7c15)
	p.sums = Size{}
	for walks := uint64(1); ; walks++ {
		p.weight = narrowWalks
		search()
		units := narrowWalks * walks
		mean := Size{1 + p.sums.Calls/units, (p.sums.Cliques + units/2) / units, (p.sums.Members + units/2) / units}
		if walks >= mostWalks || walks > 1 && walks*callsPerWalk > mean.Calls || s.stopped {
			return mean
		}
	}
}
