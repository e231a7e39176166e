package kernel

import "math/bits"

// SettleLimit is the most candidates that Settle takes: their subsets are the
// 512 bits of one AVX-512 register.
const SettleLimit = 9

// Family is a set of subsets of up to SettleLimit candidates. Bit s stands for
// the subset that holds the ith lowest candidate if s has bit i.
type Family [8]uint64

// Tally counts subsets by size, in the shape that vector code finds cheap:
// Tally[k][w] counts those in word w of a Family with k of the six lowest
// candidates. Their size is k plus the number of bits in w.
type Tally [7][8]uint64

// tables is laid out for the assembly, which addresses it by offset.
var tables = newTables()

type subsetTables struct {
	within  [1 << SettleLimit]Family // the subsets of each set
	holding [SettleLimit]Family      // the subsets that hold each candidate
	sized   [7]Family                // the subsets with k of the six lowest candidates
}

func newTables() *subsetTables {
	t := new(subsetTables)
	for s := range 1 << SettleLimit {
		word, bit := s/64, uint64(1)<<(s%64)
		t.within[s][word] = bit
		t.sized[bits.OnesCount(uint(s%64))][word] |= bit
		for i := range SettleLimit {
			if s>>i&1 != 0 {
				t.holding[i][word] |= bit
				for w, subsets := range t.within[s&^(1<<i)] {
					t.within[s][w] |= subsets
				}
			}
		}
	}
	return t
}

// settlePortable is Set.Settle: it finds all maximal cliques of a small branch
// at once, by testing every subset of its candidates in parallel. A subset is
// out if one of its members misses another, or if it lies within the row of any
// vertex, which could then join it. There must be 1 to SettleLimit candidates,
// and only excluded rows with all bits of need count. The cliques go to found,
// and are added to tally.
func settlePortable(m *Matrix, candidates, need uint64, excluded []uint64, found *Family, tally *Tally) {
	var columns [SettleLimit]uint8
	size := 0
	for set := candidates; set != 0; set &= set - 1 {
		columns[size] = uint8(bits.TrailingZeros64(set))
		size++
	}
	all := uint(1)<<size - 1

	// Rows are entered in their own word only; the words below follow later.
	var extensible Family
	for _, row := range excluded {
		if need&^row == 0 {
			if candidates&^row == 0 {
				*found = Family{}
				return
			}
			set := extract(row, &columns) & all
			extensible[set/64%8] |= tables.within[set%64][0]
		}
	}
	// The cliques among the first i+1 candidates are those among the first i,
	// and again, with candidate i added, those within its row.
	cliques := Family{1}
	for i, v := range columns[:size] {
		set := extract(m.Full[v], &columns) & all
		extensible[set/64%8] |= tables.within[set%64][0]
		if m.Early[v]&candidates != 0 {
			set &^= extract(m.Early[v], &columns)
		}
		if i < 6 {
			cliques[0] |= cliques[0] & tables.within[set%64][0] << (1 << i)
			continue
		}
		words := 1 << (i - 6)
		for w := range words {
			cliques[words+w] = cliques[w] & tables.within[set][w]
		}
	}
	*found = Family{}
	for w := all / 64; w < 8; w-- {
		for _, below := range [...]uint{w &^ 1, w &^ 2, w &^ 4} {
			extensible[below] |= extensible[w]
		}
		found[w] = cliques[w] &^ extensible[w]
		for set := found[w]; set != 0; set &= set - 1 {
			tally[bits.OnesCount(uint(bits.TrailingZeros64(set)))][w]++
		}
	}
}

// extract packs the given columns of a row into the lowest bits.
func extract(row uint64, c *[SettleLimit]uint8) uint {
	return uint(row>>(c[0]&63)&1 | row>>(c[1]&63)&1<<1 | row>>(c[2]&63)&1<<2 |
		row>>(c[3]&63)&1<<3 | row>>(c[4]&63)&1<<4 | row>>(c[5]&63)&1<<5 |
		row>>(c[6]&63)&1<<6 | row>>(c[7]&63)&1<<7 | row>>(c[8]&63)&1<<8)
}
