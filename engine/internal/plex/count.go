package plex

import (
	"math/big"
	"slices"
)

// WordLimit is the size up to which the counts of a plex fit 62 bits: no graph
// on n vertices has more than 3^(n/3) maximal cliques (Moon and Moser).
const WordLimit = 117

// A polynomial counts sets by size: counts[i] of them have smallest+i members.
type polynomial struct {
	smallest int
	counts   []uint64
}

// The maximal independent sets of paths and of cycles, by length. A member is
// followed by the vertex two or three steps on, so both obey
// p[n] = x*(p[n-2] + p[n-3]), from different first terms.
var (
	paths  = recurrence(polynomial{0, []uint64{1}}, polynomial{1, []uint64{1}}, polynomial{1, []uint64{2}})
	cycles = recurrence(polynomial{0, []uint64{3}}, polynomial{1, nil}, polynomial{1, []uint64{2}})
)

func recurrence(table ...polynomial) []polynomial {
	for n := len(table); n <= WordLimit; n++ {
		next := polynomial{smallest: (n + 2) / 3}
		next.counts = make([]uint64, (n+1)/2-next.smallest+1)
		for _, p := range table[n-3 : n-1] {
			for i, count := range p.counts {
				next.counts[p.smallest+i+1-next.smallest] += count
			}
		}
		if last := len(next.counts) - 1; next.counts[last] == 0 {
			next.counts = next.counts[:last]
		}
		table = append(table, next)
	}
	return table
}

// Count returns the histogram of a plex of at most WordLimit vertices:
// counts[i] cliques have smallest+i members. The shape owns the slice.
func (s *Shape) Count() (smallest int, counts []uint64) {
	s.split()
	s.product = append(s.product[:0], 1)
	scale := uint64(1)
	for _, c := range s.chains {
		factor := &paths[c.to-c.from]
		if c.cycle {
			factor = &cycles[c.to-c.from]
		}
		smallest += factor.smallest
		if len(factor.counts) == 1 {
			scale *= factor.counts[0]
			continue
		}
		terms := len(s.product) + len(factor.counts) - 1
		next := slices.Grow(s.scratch[:0], terms)[:terms]
		clear(next)
		for i, a := range s.product {
			for j, b := range factor.counts {
				next[i+j] += a * b
			}
		}
		s.product, s.scratch = next, s.product
	}
	for i := range s.product {
		s.product[i] *= scale
	}
	return smallest, s.product
}

// CountBig is Count for a plex of any size. It allocates, which is nothing
// beside the 2^39 cliques and more that such a plex holds. It gives up, with
// no counts, once stop returns true.
func (s *Shape) CountBig(stop func() bool) (smallest int, counts []big.Int) {
	s.split()
	counts = []big.Int{*big.NewInt(1)}
	var term big.Int
	for _, c := range s.chains {
		n := c.to - c.from
		least, most := (n+2)/3, (n+1)/2
		if c.cycle {
			most = n / 2
		}
		next := make([]big.Int, len(counts)+most-least)
		for k := least; k <= most; k++ {
			if stop() {
				return 0, nil
			}
			factor := independentSets(int64(n), int64(k), c.cycle)
			for i := range counts {
				next[i+k-least].Add(&next[i+k-least], term.Mul(&counts[i], factor))
			}
		}
		smallest, counts = smallest+least, next
	}
	return smallest, counts
}

// independentSets counts the maximal independent sets with k members in a
// chain of n vertices, by choosing which gaps between members are the long ones.
func independentSets(n, k int64, cycle bool) *big.Int {
	count := new(big.Int)
	if !cycle {
		return count.Binomial(k+1, n-2*k+1)
	}
	count.Binomial(k, n-2*k).Mul(count, big.NewInt(n))
	return count.Quo(count, big.NewInt(k))
}
