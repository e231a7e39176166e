package percolate

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// Rows of several words, and the dividing of a problem, need more cliques than the definition can be asked about.
func TestJoiningAgreesWithComparingAllPairs(t *testing.T) {
	defer func(steps int) { stepsPerRow = steps }(stepsPerRow)
	for seed := range uint64(120) {
		r := rand.New(rand.NewPCG(seed, 1))
		stepsPerRow = r.IntN(3) * r.IntN(40)
		rows, columns, needed := 2+r.IntN(500), 20+r.IntN(180), 1+r.IntN(5)
		j := &joiner{Cliques: &Cliques{joined: newSets(rows)}, isStopped: func() bool { return false }}
		j.width, j.columns = 1+(columns+63)/64, make([]uint32, columns)
		want, extra := newSets(rows), 1+r.IntN(8)
		for row := range rows {
			words := make([]uint64, j.width)
			for _, column := range r.Perm(columns)[:needed+r.IntN(extra)] {
				words[1+column/64] |= 1 << (column % 64)
			}
			words[0] = uint64(row)
			for other := range row {
				count := 0
				for i, word := range j.rowAt(other * j.width)[1:] {
					count += bits.OnesCount64(word & words[1+i])
				}
				if count >= needed {
					want.join(uint32(row), uint32(other))
				}
			}
			j.stack = append(j.stack, words...)
			if seed%2 == 0 && r.IntN(3) > 0 {
				want.join(0, uint32(row))
				j.joined.join(0, uint32(row))
			}
		}
		j.joinRows(0, needed)
		rootsOf := func(s sets) (roots []uint32) {
			for row := range s {
				roots = append(roots, s.find(uint32(row)))
			}
			return roots
		}
		if !slices.Equal(rootsOf(j.joined), rootsOf(want)) {
			t.Fatalf("seed %d: got %v, want %v", seed, rootsOf(j.joined), rootsOf(want))
		}
	}
}
