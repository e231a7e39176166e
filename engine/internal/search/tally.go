package search

import "math/big"

// tally is one thread's exact histogram of clique sizes, spread over two
// stores. Single cliques cannot fill a word in any real time; plexes can, and
// move a count to the big integers while half of its range is still free.
type tally struct {
	counts []uint64 // with room for all narrow columns beyond the largest size
	large  []big.Int
}

func newTally(largest int) tally {
	return tally{counts: make([]uint64, largest+1+64), large: make([]big.Int, largest+1)}
}

// addCounts adds counts, each below 2^62, for the sizes from smallest on.
func (t *tally) addCounts(smallest int, counts []uint64) {
	for i, count := range counts {
		size := smallest + i
		if t.counts[size] += count; t.counts[size] >= 1<<63 {
			addWord(&t.large[size], t.counts[size])
			t.counts[size] = 0
		}
	}
}

func (t *tally) addBigCounts(smallest int, counts []big.Int) {
	for i := range counts {
		t.large[smallest+i].Add(&t.large[smallest+i], &counts[i])
	}
}

// addTo adds the tally to a histogram of the same largest size.
func (t *tally) addTo(histogram []big.Int) {
	for size, count := range t.counts[:len(t.large)] {
		addWord(&histogram[size], count)
		histogram[size].Add(&histogram[size], &t.large[size])
	}
}

func addWord(sum *big.Int, word uint64) {
	if word != 0 {
		sum.Add(sum, new(big.Int).SetUint64(word))
	}
}
