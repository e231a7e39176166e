package engine

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

// cliquesOf gives the right answer for some edges and self-loops.
func cliquesOf(vertices int, edges map[Edge]bool, o Options) map[string][]uint32 {
	matrix := make(oracle.Graph, vertices)
	for v := range matrix {
		matrix[v] = make([]bool, vertices)
	}
	for e := range edges {
		matrix[e.U][e.V], matrix[e.V][e.U] = e.U != e.V, e.U != e.V
	}
	cliques := map[string][]uint32{}
	for _, c := range matrix.Cliques() {
		if (len(c) > 1 || edges[Edge{c[0], c[0]}]) && len(c) >= o.MinSize && (o.MaxSize == 0 || len(c) <= o.MaxSize) {
			cliques[fmt.Sprint(c)] = c
		}
	}
	return cliques
}

func TestLiveReportsExactlyTheChanges(t *testing.T) {
	for seed := range 300 {
		random := seeded(seed)
		vertices, deletes := 2+random.IntN(16), random.Float64()*0.6
		options := []Options{{}, {}, {MinSize: 3}, {MinSize: 2, MaxSize: 4}}[seed%4]
		budget := []int{0, math.MaxInt, 2000}[seed%3] // whole searches, regions, and both
		var live Live
		edges := map[Edge]bool{}
		for epoch := range 25 {
			before, had, touched := cliquesOf(vertices, edges, options), maps.Clone(edges), map[Edge]bool{}
			var updates []Update
			for range 1 + random.IntN(1<<random.IntN(7)) {
				u := Update{Edge{random.Uint32N(uint32(vertices)), random.Uint32N(uint32(vertices))}, random.Float64() < deletes, random.IntN(4) == 0}
				e := Edge{min(u.U, u.V), max(u.U, u.V)}
				if updates, edges[e], touched[e] = append(updates, u), true, u.Touch && had[e] && e.U != e.V; u.Delete {
					delete(edges, e)
				}
			}
			var want, got []string
			for name, clique := range cliquesOf(vertices, edges, options) {
				holdsTouched := slices.ContainsFunc(clique, func(u uint32) bool {
					return slices.ContainsFunc(clique, func(v uint32) bool { return touched[Edge{u, v}] })
				})
				if before[name] == nil {
					want = append(want, fmt.Sprint(Added, clique))
				} else if delete(before, name); holdsTouched {
					want = append(want, fmt.Sprint(Touched, clique))
				}
			}
			for _, clique := range before {
				want = append(want, fmt.Sprint(Removed, clique))
			}
			d := live.Change(updates)
			note := func(change Change, clique []uint32) error {
				got = append(got, fmt.Sprint(change, clique))
				return nil
			}
			// Each side is searched apart, as SearchAfter does, or both are at once.
			var err error
			if epoch%2 == 0 {
				err = d.search(t.Context(), options, budget, note, &d.before, &d.after)
			} else {
				err = errors.Join(d.search(t.Context(), options, budget, note, &d.after), d.search(t.Context(), options, budget, note, &d.before))
			}
			slices.Sort(got)
			if slices.Sort(want); err != nil || !slices.Equal(got, want) {
				t.Fatalf("seed %d, epoch %d: got %v, want %v (%v)", seed, epoch, got, want, err)
			}
		}
	}
}

// One by one in this order, the edges would pass through 3^100 cliques.
func TestLiveSkipsTheGraphsInBetween(t *testing.T) {
	var updates []Update
	for _, withinGroups := range []bool{false, true} {
		for u := range uint32(300) {
			for v := range u {
				if (u/3 == v/3) == withinGroups {
					updates = append(updates, Update{Edge: Edge{u, v}})
				}
			}
		}
	}
	var sizes []int
	err := new(Live).Apply(t.Context(), updates, Options{}, func(_ Change, clique []uint32) error {
		sizes = append(sizes, len(clique))
		return nil
	})
	if err != nil || !slices.Equal(sizes, []int{300}) {
		t.Fatal(sizes, err)
	}
}

func TestLiveRefusesQueries(t *testing.T) {
	if err := new(Live).Apply(t.Context(), nil, Options{Largest: true}, nil); !errors.Is(err, ErrOptions) {
		t.Fatal(err)
	}
}
