package plex

// This file is byvertex.go for a plex of any size, and for cliques of only some sizes.

import "math/big"

// series is a polynomial of big integers. Its first and last counts are not 0.
type series struct {
	smallest int
	counts   []big.Int
}

func term(size int, count int64) series { return series{size, []big.Int{*big.NewInt(count)}} }

func (a series) largest() int { return a.smallest + len(a.counts) - 1 }

func (a series) plus(b series) series {
	sum := series{smallest: min(a.smallest, b.smallest)}
	sum.counts = make([]big.Int, max(a.largest(), b.largest())-sum.smallest+1)
	for _, p := range []series{a, b} {
		for i := range p.counts {
			at := &sum.counts[p.smallest+i-sum.smallest]
			at.Add(at, &p.counts[i])
		}
	}
	return sum
}

func (a series) times(b series) series {
	product := series{a.smallest + b.smallest, make([]big.Int, len(a.counts)+len(b.counts)-1)}
	var scratch big.Int
	for i := range a.counts {
		for j := range b.counts {
			product.counts[i+j].Add(&product.counts[i+j], scratch.Mul(&a.counts[i], &b.counts[j]))
		}
	}
	return product
}

// over divides by a factor, which leaves no remainder.
func (a series) over(b series) series {
	quotient := series{a.smallest - b.smallest, make([]big.Int, len(a.counts)-len(b.counts)+1)}
	var scratch big.Int
	for i := range quotient.counts {
		q := quotient.counts[i].Set(&a.counts[i])
		for j := 1; j <= i && j < len(b.counts); j++ {
			q.Sub(q, scratch.Mul(&quotient.counts[i-j], &b.counts[j]))
		}
		q.Quo(q, &b.counts[0])
	}
	return quotient
}

// within returns the number of sets from one size to another, and the size of the largest.
func (a series) within(least, most int) (count *big.Int, largest int) {
	count = new(big.Int)
	for size := max(least, a.smallest); size <= min(most, a.largest()); size++ {
		count, largest = count.Add(count, &a.counts[size-a.smallest]), size
	}
	return count, largest
}

// folded counts all sets under the largest size. Products keep both figures right.
func (a series) folded() series {
	count, largest := a.within(a.smallest, a.largest())
	return series{largest, []big.Int{*count}}
}

// chainSeries continues the recurrence of paths and cycles up to a length.
func chainSeries(table []series, longest int, isFolded bool) []series {
	for n := len(table); n <= longest; n++ {
		next := table[n-2].plus(table[n-3])
		next.smallest++
		if isFolded {
			next = next.folded()
		}
		table = append(table, next)
	}
	return table
}

// EachVertexBig takes what CountBig has returned, and looks at the cliques with from least to most
// members. It calls visit with each vertex, and with None for all cliques together. visit gets
// their number, which it must not change, and the size of the largest. It may end the work.
func (s *Shape) EachVertexBig(smallest int, counts []big.Int, least, most int, visit func(v int, count *big.Int, largest int) bool) {
	all := series{smallest, counts}
	count, largest := all.within(least, most)
	if count.Sign() == 0 || !visit(None, count, largest) {
		return
	}
	isFolded := least <= all.smallest && all.largest() <= most
	if isFolded {
		all = all.folded()
	}
	longest := 0
	for _, c := range s.chains {
		longest = max(longest, c.to-c.from)
	}
	paths := chainSeries([]series{term(0, 1), term(1, 1), term(1, 2)}, longest, isFolded)
	cycles := chainSeries([]series{{}, {}, term(1, 2), term(1, 3), term(2, 2)}, longest, isFolded)

	// Most vertices stand in their chains just as some other does.
	type place struct {
		length, before, after int
		cycle                 bool
	}
	type figures struct {
		count   *big.Int
		largest int
	}
	known := map[place]figures{}
	for _, c := range s.chains {
		own := paths[c.to-c.from]
		if c.cycle {
			own = cycles[c.to-c.from]
		}
		for at := c.from; at < c.to; at++ {
			a, b := c.rests(at)
			p := place{c.to - c.from, min(a, b), max(a, b), c.cycle}
			f, isKnown := known[p]
			if !isKnown {
				holding := all.over(own).times(paths[a].times(paths[b]))
				holding.smallest++
				f.count, f.largest = holding.within(least, most)
				known[p] = f
			}
			if f.count.Sign() > 0 && !visit(int(s.walked[at]), f.count, f.largest) {
				return
			}
		}
	}
}
