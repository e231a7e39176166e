package check

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func storedOf(g Graph) *Stored {
	var entries []uint64
	s := &Stored{Start: []int64{0}, Later: make([]uint32, len(g)), Words: 1}
	for u, neighbours := range g {
		for _, v := range neighbours {
			isLater := Precedes(uint32(u), v, int64(len(neighbours)), int64(len(g[v])))
			entries = append(entries, Entry(uint32(u), v, !isLater, v%2 == 0))
			if isLater {
				s.Later[u]++
			}
		}
		s.Start = append(s.Start, int64(len(entries)))
	}
	slices.Sort(entries)
	s.Read = func(first int64, into []uint64) { copy(into, entries[first:]) }
	return s
}

func TestAStoredGraphGivesWhatOneInMemoryDoes(t *testing.T) {
	defer func(most int) { mostExcluded = most }(mostExcluded)
	for seed := range uint64(120) {
		random := rand.New(rand.NewPCG(seed, 1))
		size, density := 1+random.IntN(24), random.Float64()
		if seed%30 == 0 {
			size, density = 160, 0.3
		}
		g := NewGraph(size, func(add func(u, v uint32)) {
			for range int(density * float64(size*size)) {
				add(uint32(random.IntN(size)), uint32(random.IntN(size)))
			}
		})
		mostExcluded = 1 << random.IntN(8)
		stored := storedOf(g)
		var found [2][][]uint32
		for root := range uint32(size) {
			(&Search{Graph: g, Visit: func(c []uint32) { found[0] = append(found[0], slices.Clone(c)) }}).From(t.Context(), root)
			(&Search{Visit: func(c []uint32) { found[1] = append(found[1], slices.Clone(c)) }}).FromStored(t.Context(), stored, root)
		}
		slices.SortFunc(found[0], slices.Compare)
		slices.SortFunc(found[1], slices.Compare)
		if !slices.EqualFunc(found[0], found[1], slices.Equal) {
			t.Fatalf("seed %d: %d cliques, want %d", seed, len(found[1]), len(found[0]))
		}
		for range 30 {
			members := slices.Compact(slices.Sorted(slices.Values([]uint32{random.Uint32N(uint32(size)), random.Uint32N(uint32(size)), random.Uint32N(uint32(size))})))
			_, _, hasGap := stored.Gap(members)
			_, _, wantGap := g.Gap(members)
			_, extends := stored.Extension(members)
			if _, wantExtends := g.Extension(members); hasGap != wantGap || extends != wantExtends {
				t.Fatalf("seed %d: %v has a gap: %v, and an extension: %v", seed, members, hasGap, extends)
			}
		}
	}
}
