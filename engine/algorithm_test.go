package engine

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/engine/internal/oracle"
)

func TestEveryAlgorithmWithEveryPlexAndDepth(t *testing.T) {
	for seed := range 120 {
		r := seeded(seed)
		matrix := oracle.Random(r, r.IntN(22), 0.85*r.Float64())
		g, want := graphOf(t, matrix), matrix.Cliques()
		for _, recipe := range recipes {
			options := Options{Algorithm: recipe.name, Threads: 1 + r.IntN(3)}
			if seed%3 > 0 {
				options.Plex = new(r.IntN(4))
				if recipe.hybrid() {
					options.EdgeDepth = 1 + r.IntN(3)
				}
			}
			checkPlan(t, fmt.Sprintf("seed %d %+v", seed, options), must(NewPlan(t.Context(), g, options)), want)
		}
	}
}

func TestEveryAlgorithmWithRowsOfSeveralWords(t *testing.T) {
	// Two hubs give every order a root with more than 128 candidates or neighbours.
	sparse := oracle.Random(seeded(1), 150, 0.12)
	for v := range sparse {
		sparse.Set(0, v, true)
		sparse.Set(1, v, v%7 > 0)
	}
	dense := oracle.BlownUp(seeded(2), oracle.Random(seeded(3), 8, 0.85), 14, 4)
	for i, matrix := range []oracle.Graph{sparse, dense} {
		g, want := graphOf(t, matrix), matrix.Cliques()
		for _, recipe := range recipes {
			// These visit exponentially many subsets of a large clique.
			if i == 1 && !recipe.reduce && recipe.pivot != recipes[0].pivot {
				continue
			}
			checkPlan(t, string(recipe.name), must(NewPlan(t.Context(), g, Options{Algorithm: recipe.name, Threads: 2})), want)
		}
	}
}

func fromPairs(vertices int, ends ...int) oracle.Graph {
	g := oracle.Empty(vertices)
	for pair := range slices.Chunk(ends, 2) {
		g.Set(pair[0], pair[1], true)
	}
	return g
}

// The figures follow from the paper's listings, by the reasoning beside them.
// The call for the whole graph is not counted.
func TestHowEachAlgorithmBranches(t *testing.T) {
	k5 := oracle.Plex(1, 1, 1, 1, 1)
	octahedron := oracle.Plex(2, 2, 2) // 0-1, 2-3 and 4-5 are missing; 8 triangles
	star := fromPairs(5, 0, 1, 0, 2, 0, 3, 0, 4)
	for _, c := range []struct {
		why     string
		graph   oracle.Graph
		options Options
		// vertex roots, edge roots, calls, plex branches, terminated branches
		want string
	}{
		{"every one of the 31 cliques", k5, Options{Algorithm: BK}, "5 0 31 0 0"},
		{"one branch on each level", k5, Options{Algorithm: BKPivot}, "1 0 5 0 0"},
		{"the root takes in the other four", k5, Options{Algorithm: BKRef}, "1 0 1 0 0"},
		{"five levels, and four covered roots", k5, Options{Algorithm: BKDegen}, "5 0 9 0 0"},
		{"the graph is a clique at once", k5, Options{Algorithm: BKRcd}, "1 0 1 0 0"},
		{"a chain below each root, as no pivot is excluded: 5+4+3+2+1", k5, Options{Algorithm: BKFac}, "5 0 15 0 0"},
		{"reduction takes in or covers the candidates", k5, Options{Algorithm: RDegen}, "5 0 5 0 0"},
		{"the same for any pivot", k5, Options{Algorithm: RFac}, "5 0 5 0 0"},
		{"ten edges, and three levels below the first", k5, Options{Algorithm: HBBMC}, "0 10 13 0 0"},
		{"the first edge takes in the rest", k5, Options{Algorithm: HBBMCPlus}, "0 10 10 0 0"},
		{"the graph is a 1-plex", k5, Options{Algorithm: HBBMCPlusPlus}, "1 0 1 1 1"},
		{"a 1-plex ends any algorithm", k5, Options{Algorithm: BK, Plex: new(1)}, "1 0 1 1 1"},

		{"6 vertices, 12 edges and 8 triangles", octahedron, Options{Algorithm: BK}, "6 0 26 0 0"},
		{"two branches on each level: 2+4+8", octahedron, Options{Algorithm: BKPivot}, "2 0 14 0 0"},
		{"12 edges, and a zero-degree step for each triangle", octahedron, Options{Algorithm: EBBMC}, "0 12 20 0 0"},
		{"reduction settles the lone candidates", octahedron, Options{Algorithm: HBBMCPlus}, "0 12 12 0 0"},
		{"each root settles a 4-cycle by branching twice", octahedron, Options{Algorithm: RRef}, "2 0 6 0 0"},
		{"the graph is a 2-plex", octahedron, Options{Algorithm: HBBMC, Plex: new(2)}, "1 0 1 1 1"},

		{"the hub comes first, with four branches", star, Options{Algorithm: BK}, "5 0 9 0 0"},
		{"the hub is the pivot", star, Options{Algorithm: BKPivot}, "1 0 5 0 0"},
		{"each leaf branches on the hub", star, Options{Algorithm: BKDegree}, "5 0 9 0 0"},
		{"three leaves go, and an edge is left", star, Options{Algorithm: BKRcd}, "4 0 4 0 0"},
		{"four edges", star, Options{Algorithm: HBBMC}, "0 4 4 0 0"},
		{"reduction leaves no edge to branch on", star, Options{Algorithm: HBBMCPlus}, "5 0 5 0 0"},
	} {
		r := counted(t, graphOf(t, c.graph), c.options)
		if got := fmt.Sprint(r.VertexRoots, r.EdgeRoots, r.Calls, r.PlexBranches, r.TerminatedBranches); got != c.want {
			t.Errorf("%s on %d vertices: got %s, want %s (%s)", c.options.Algorithm, len(c.graph), got, c.want, c.why)
		}
	}
}

func TestNoAlgorithmIsAnAlias(t *testing.T) {
	matrix, core := oracle.Random(seeded(1), 120, 0.04), oracle.Random(seeded(2), 45, 0.7)
	for v, row := range core {
		copy(matrix[v], row)
	}
	g, seen := graphOf(t, matrix), map[uint64]Algorithm{}
	for _, algorithm := range Algorithms() {
		calls := counted(t, g, Options{Algorithm: algorithm}).Calls
		if other, found := seen[calls]; found {
			t.Errorf("%s and %s both make %d calls", algorithm, other, calls)
		}
		seen[calls] = algorithm
	}
	// The paper's trends: calls fall with t, and rise with d.
	var byPlex, byDepth []uint64
	for i := range 3 {
		byPlex = append(byPlex, counted(t, g, Options{Algorithm: HBBMC, Plex: new(3 - i)}).Calls)
		byDepth = append(byDepth, counted(t, g, Options{Algorithm: HBBMCPlusPlus, EdgeDepth: 1 + i}).Calls)
	}
	for _, calls := range [][]uint64{byPlex, byDepth} {
		if calls[0] >= calls[1] || calls[1] >= calls[2] {
			t.Errorf("calls for t = 3, 2, 1: %v, and for d = 1, 2, 3: %v", byPlex, byDepth)
		}
	}
}

func TestOptionsThatMakeNoSense(t *testing.T) {
	for _, options := range []Options{
		{Algorithm: "hbbmc+++"}, {Plex: new(4)}, {Plex: new(-1)}, {Threads: -1}, {MinSize: 5, MaxSize: 4}, {MinSize: -1},
		{Algorithm: HBBMC, EdgeDepth: 4}, {Algorithm: BKDegen, EdgeDepth: 1}, {Algorithm: EBBMC, EdgeDepth: 2}, {EdgeDepth: 2},
	} {
		if err := options.Validate(); !errors.Is(err, ErrOptions) {
			t.Errorf("%+v: got %v", options, err)
		}
	}
}
