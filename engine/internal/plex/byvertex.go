package plex

// This file counts the cliques of a plex that each vertex is in. To take a vertex is to remove
// it and the two that it misses from its chain. That leaves two paths of a path, and one of a cycle.

// rests returns the lengths of the paths that are left when the vertex at a position is taken.
func (c chain) rests(at int) (before, after int) {
	if c.cycle {
		return c.to - c.from - 3, 0
	}
	return max(at-c.from-1, 0), max(c.to-at-2, 0)
}

// summary is the number of some sets, and the size of the largest.
type summary struct {
	count   uint64
	largest int
}

var pathSummaries, cycleSummaries = summarize(paths), summarize(cycles)

func summarize(table []polynomial) []summary {
	summaries := make([]summary, len(table))
	for n, p := range table {
		summaries[n].largest = p.smallest + len(p.counts) - 1
		for _, count := range p.counts {
			summaries[n].count += count
		}
	}
	return summaries
}

func (c chain) summary() summary {
	if c.cycle {
		return cycleSummaries[c.to-c.from]
	}
	return pathSummaries[c.to-c.from]
}

// Tally holds, for each vertex below 64, a number of cliques and the size of the largest.
type Tally struct {
	Counts  [64]uint64
	Largest [64]int32
}

// AddByVertex adds the cliques of a plex whose vertices are below 64. Each has so many
// members besides. It returns their number, and the size of the largest.
func (s *Shape) AddByVertex(to *Tally, besides int) (count uint64, largest int) {
	s.split()
	var before [64]uint64 // by chain: the product of the counts of those before it
	count, largest = 1, besides
	for i, c := range s.chains {
		own := c.summary()
		before[i], count, largest = count, count*own.count, largest+own.largest
	}
	after := uint64(1)
	for i := len(s.chains) - 1; i >= 0; i-- {
		c := s.chains[i]
		own := c.summary()
		others := summary{before[i] * after, largest - own.largest}
		for at := c.from; at < c.to; at++ {
			v := s.walked[at] & 63
			a, b := c.rests(at)
			to.Counts[v] += others.count * pathSummaries[a].count * pathSummaries[b].count
			to.Largest[v] = max(to.Largest[v], int32(others.largest+1+pathSummaries[a].largest+pathSummaries[b].largest))
		}
		after *= own.count
	}
	return count, largest
}
