package search

// This file counts the cliques of each vertex, without listing them. The cliques of one
// packing are summed by column, and go to their vertices when the packing is done.

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/cliqueflow/cliqueflow/engine/internal/plex"
)

// columnCounts sums the cliques of a packing. Those of 64 columns are fewer than 2^35.
type columnCounts struct {
	cache *TotalsCache

	// cliques counts them all, and largest is the most columns that one has.
	cliques uint64
	largest int
	// used holds the columns that are in any.
	used uint64
	// tally has those of plexes. The single cliques are in the fields below.
	tally plex.Tally
	// digits holds 64 counters side by side: digits[i] has bit i of each.
	digits [36]uint64
	// bySize[k] holds the columns of the cliques that have k columns.
	bySize [65]uint64
}

// addThree adds three bits in each of 64 places.
func addThree(a, b, c uint64) (sum, carry uint64) { return a ^ b ^ c, a&b | (a^b)&c }

// addAt adds 2^digit to the counter of each column of a set.
func (c *columnCounts) addAt(digit int, set uint64) {
	for ; set != 0; digit++ {
		c.digits[digit], set = c.digits[digit]^set, c.digits[digit]&set
	}
}

// add takes cliques as words. It sums eight at a time without a jump, as Harley and Seal count bits.
func (c *columnCounts) add(cliques []uint64) {
	used, largest := c.used, c.largest
	for _, clique := range cliques {
		size := bits.OnesCount64(clique)
		c.bySize[size] |= clique
		used, largest = used|clique, max(largest, size)
	}
	c.cliques, c.used, c.largest = c.cliques+uint64(len(cliques)), used, largest

	ones, twos, fours := c.digits[0], c.digits[1], c.digits[2]
	for ; len(cliques) >= 8; cliques = cliques[8:] {
		var two, otherTwo, four, otherFour, eight uint64
		ones, two = addThree(ones, cliques[0], cliques[1])
		ones, otherTwo = addThree(ones, cliques[2], cliques[3])
		twos, four = addThree(twos, two, otherTwo)
		ones, two = addThree(ones, cliques[4], cliques[5])
		ones, otherTwo = addThree(ones, cliques[6], cliques[7])
		twos, otherFour = addThree(twos, two, otherTwo)
		fours, eight = addThree(fours, four, otherFour)
		c.addAt(3, eight)
	}
	c.digits[0], c.digits[1], c.digits[2] = ones, twos, fours
	for _, clique := range cliques {
		c.addAt(0, clique)
	}
}

// addToColumns adds some cliques that all have these columns.
func (c *columnCounts) addToColumns(columns, count uint64, largest int) {
	c.bySize[largest] |= columns
	c.used |= columns
	for ; columns != 0; columns &= columns - 1 {
		c.tally.Counts[bits.TrailingZeros64(columns)] += count
	}
}

// moveColumnCounts gives the counts of a packing that is done to its vertices.
func (s *searcher) moveColumnCounts() {
	c := s.byColumn
	if c == nil || c.cliques == 0 {
		return
	}
	for digit := range bits.Len64(c.cliques) {
		for set := c.digits[digit]; set != 0; set &= set - 1 {
			c.tally.Counts[bits.TrailingZeros64(set)] += 1 << digit
		}
		c.digits[digit] = 0
	}
	for size, left := c.largest, c.used; size >= 0; size-- {
		for set := c.bySize[size] & left; set != 0; set &= set - 1 {
			column := bits.TrailingZeros64(set)
			c.tally.Largest[column] = max(c.tally.Largest[column], int32(size))
		}
		left, c.bySize[size] = left&^c.bySize[size], 0
	}
	original := s.graph.Original
	for set := c.used; set != 0; set &= set - 1 {
		column := bits.TrailingZeros64(set)
		c.cache.Add(original[s.narrow.columns[column]], c.tally.Counts[column], uint32(len(s.clique))+uint32(c.tally.Largest[column]))
		c.tally.Counts[column], c.tally.Largest[column] = 0, 0
	}
	for _, v := range s.clique {
		c.cache.Add(original[v], c.cliques, uint32(len(s.clique)+c.largest))
	}
	c.cliques, c.largest, c.used = 0, 0, 0
}

// wantedOfPlex returns the sizes that a plex's own cliques may have, beside so many members.
func (s *searcher) wantedOfPlex(members int) (least, most int) {
	if s.sizes.Most == 0 {
		return s.sizes.Least - members, math.MaxInt
	}
	return s.sizes.Least - members, s.sizes.Most - members
}

// countPlexByVertex takes the narrow plex in s.shape, with its counts by size.
func (s *searcher) countPlexByVertex(taken, candidates uint64, smallest int, counts []uint64) {
	c, besides := s.byColumn, bits.OnesCount64(taken)
	least, most := s.wantedOfPlex(len(s.clique) + besides)
	switch largest := smallest + len(counts) - 1; {
	case largest < least || most < smallest:
	case least <= smallest && largest <= most:
		count, largest := s.shape.AddByVertex(&c.tally, besides)
		c.cliques, c.largest, c.used = c.cliques+count, max(c.largest, largest), c.used|candidates
		c.addToColumns(taken, count, largest)
	default:
		s.shape.EachVertexBig(smallest, bigCounts(counts), least, most, func(v int, count *big.Int, largest int) bool {
			if v == plex.None {
				c.cliques, c.largest = c.cliques+count.Uint64(), max(c.largest, besides+largest)
				c.addToColumns(taken, count.Uint64(), besides+largest)
			} else {
				c.addToColumns(1<<v, count.Uint64(), besides+largest)
			}
			return true
		})
	}
}

// countWidePlexByVertex takes the wide plex in s.shape, with its counts by size.
func (s *searcher) countWidePlexByVertex(smallest int, counts []big.Int) {
	totals, original := s.byColumn.cache.totals, s.graph.Original
	least, most := s.wantedOfPlex(len(s.clique))
	s.shape.EachVertexBig(smallest, counts, least, most, func(column int, count *big.Int, largest int) bool {
		vertices := s.clique
		if column != plex.None {
			vertices = s.frame.columns[column:][:1]
		}
		for _, v := range vertices {
			totals.addBig(original[v], count, uint32(len(s.clique)+largest))
		}
		return !s.crew.stop.Load()
	})
}

func bigCounts(counts []uint64) []big.Int {
	all := make([]big.Int, len(counts))
	for i, count := range counts {
		all[i].SetUint64(count)
	}
	return all
}
