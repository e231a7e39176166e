package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// graph is the rows of one key, ready for a search. Its vertices are numbered
// from 0, in the order of their ids.
type graph struct {
	key   []string
	edges []engine.Edge
	size  int
	// global gives each vertex its number in the dataset. It is nil if they are
	// the same.
	global []uint32
	// keep is nil unless the job has conditions.
	keep   func(clique []uint32) bool
	oneWay int64 // the rows that Job.Mutual dropped
	rows   int

	// isSmall says that it is searched at the same time as others.
	isSmall bool
	// held is about the bytes that it takes in memory, where the dataset does not count them.
	held int64
	// stored lists the vertices of one that is searched in partitions, which go by the numbers
	// of the dataset. searchMemory is what those partitions may take.
	stored       []uint32
	searchMemory int64
}

// prepare takes over a group's rows.
func (d *dataset) prepare(job Job, g *group) *graph {
	prepared := &graph{key: g.key, edges: g.edges, size: d.ids.Len(), rows: g.rows}
	weights := g.weights
	declared := g.declared
	g.edges, g.weights, g.declared = nil, nil, nil
	if job.Mutual {
		prepared.edges, weights = onlyMutual(prepared.edges, weights)
		prepared.oneWay = int64(g.rows - len(prepared.edges))
	}
	if job.Mutual || len(job.Keys) > 0 || d.deleted > 0 {
		prepared.renumber(d.ids.Len(), slices.Concat(declared, d.everywhere))
	}
	if len(job.Keep) > 0 {
		c, _ := parseConditions(job.Keep) // Validate has checked them
		prepared.keep = c.over(newLinks(prepared.size, prepared.edges, weights))
	}
	return prepared
}

// renumber leaves out the numbers that are not the graph's own.
func (g *graph) renumber(all int, declared []uint32) {
	var local func(v uint32) uint32
	if len(g.edges)+len(declared) > all/256 {
		var set ids.Set
		set.Grow(all)
		set.Add(declared)
		for _, e := range g.edges {
			set.Add([]uint32{e.U, e.V})
		}
		g.global, local = set.Seal(), set.RankOf
	} else { // too few to pay for a bitmap of all
		g.global = append([]uint32{}, declared...)
		for _, e := range g.edges {
			g.global = append(g.global, e.U, e.V)
		}
		slices.Sort(g.global)
		g.global = slices.Compact(g.global)
		local = func(v uint32) uint32 { at, _ := g.local(v); return at }
	}
	for i, e := range g.edges {
		g.edges[i] = engine.Edge{U: local(e.U), V: local(e.V)}
	}
	g.size = len(g.global)
}

// local returns the graph's own number for a vertex of the dataset.
func (g *graph) local(v uint32) (uint32, bool) {
	if g.global == nil {
		return v, true
	}
	at, found := slices.BinarySearch(g.global, v)
	return uint32(at), found
}

// toGlobal gives some of the graph's vertices their numbers in the dataset.
func (g *graph) toGlobal(vertices []uint32) {
	if g.global == nil {
		return
	}
	for i, v := range vertices {
		vertices[i] = g.global[v]
	}
}

// locals is local for several vertices. It returns false if one is missing.
func (g *graph) locals(vertices []uint32) ([]uint32, bool) {
	own := make([]uint32, len(vertices))
	for i, v := range vertices {
		var found bool
		if own[i], found = g.local(v); !found {
			return nil, false
		}
	}
	return own, true
}

// build makes the engine's graph, and lets go of the rows.
func (g *graph) build(ctx context.Context) (*engine.Graph, *Summary, error) {
	built, err := engine.NewGraph(ctx, g.size, g.edges)
	if g.edges = nil; err != nil {
		return nil, nil, err
	}
	loops, duplicates := built.Dropped()
	return built, &Summary{
		Keys: 1, Vertices: int64(built.Vertices()), Edges: int64(built.Edges()),
		Dropped: Dropped{SelfLoops: int64(loops), Duplicates: int64(duplicates), Filtered: g.oneWay},
	}, nil
}

// find returns the numbers of the vertices that a job's cliques must contain.
func (d *dataset) find(containing []string) (vertices []uint32, err error) {
	for _, id := range containing {
		number, found := d.ids.Find(id)
		if !found {
			if err = fmt.Errorf("the input has no vertex %q", id); d.light > 0 {
				err = fmt.Errorf("%w in the rows that reach --min-weight", err)
			}
			return nil, &formats.InputError{Place: "--containing", Err: err}
		}
		vertices = append(vertices, number)
	}
	return vertices, nil
}

func onlyMutual(edges []engine.Edge, weights []float64) ([]engine.Edge, []float64) {
	arcs := make([]uint64, len(edges))
	for i, e := range edges {
		arcs[i] = uint64(e.U)<<32 | uint64(e.V)
	}
	slices.Sort(arcs)
	kept := 0
	for i, e := range edges {
		if _, found := slices.BinarySearch(arcs, uint64(e.V)<<32|uint64(e.U)); found {
			if edges[kept] = e; weights != nil {
				weights[kept] = weights[i]
			}
			kept++
		}
	}
	return edges[:kept], weights[:min(kept, len(weights))]
}

// link is what the rows say about one edge.
type link struct {
	higher     uint32
	directions uint8 // 3 if both
	weight     float64
}

// newLinks lists the edges at their lower ends, by their higher ones.
func newLinks(vertices int, edges []engine.Edge, weights []float64) [][]link {
	links := make([][]link, vertices)
	for i, e := range edges {
		l := link{higher: max(e.U, e.V), directions: 1}
		if e.U > e.V {
			l.directions = 2
		}
		if weights != nil {
			l.weight = weights[i]
		}
		links[min(e.U, e.V)] = append(links[min(e.U, e.V)], l)
	}
	for v, own := range links {
		slices.SortFunc(own, func(a, b link) int { return cmp.Compare(a.higher, b.higher) })
		links[v] = own[:0]
		for _, l := range own {
			if last := len(links[v]) - 1; last >= 0 && own[last].higher == l.higher {
				own[last].directions |= l.directions
				own[last].weight = max(own[last].weight, l.weight)
			} else {
				links[v] = append(links[v], l)
			}
		}
	}
	return links
}

// admits tests one edge of a clique, and adds to the sum by which its weights
// exceed the mean. The allowance for rounding keeps 0.1, 0.2 and 0.3 at 0.2.
func (c conditions) admits(l link, excess *float64) bool {
	*excess += l.weight - c.mean + math.Abs(l.weight)/(1<<48)
	return l.weight >= c.least && (!c.mutual || l.directions == 3)
}

// over returns the test of the conditions, for ascending cliques.
func (c conditions) over(links [][]link) func(clique []uint32) bool {
	return func(clique []uint32) bool {
		var excess float64
		for i, u := range clique {
			own := links[u]
			for _, v := range clique[i+1:] {
				at, _ := slices.BinarySearchFunc(own, v, func(l link, v uint32) int { return cmp.Compare(l.higher, v) })
				if own = own[at:]; !c.admits(own[0], &excess) {
					return false
				}
			}
		}
		return excess >= 0
	}
}
