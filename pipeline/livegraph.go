package pipeline

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/engine"
)

// liveGraph is the current edges of one key. It numbers vertices as they come,
// and uses a number again once its vertex has gone.
type liveGraph struct {
	key      []string
	graph    engine.Live
	numbers  map[string]uint32
	vertices []vertex
	free     []uint32
	// rows holds the weight of each edge, or of each direction. It is nil for a
	// job that needs no more than the graph.
	rows map[engine.Edge]float64
	// former holds the rows that the current epoch has changed, as they were. They
	// are sorted by their edges.
	former []edgeRow
	// text counts the bytes of the ids, and bytes is the last estimate of all its memory.
	text  int
	bytes int64
}

type edgeRow struct {
	edge engine.Edge
	row
}

func compareEdges(a, b engine.Edge) int { return cmp.Or(cmp.Compare(a.U, b.U), cmp.Compare(a.V, b.V)) }

type vertex struct {
	text  string
	value int64 // 0 if ids are strings
	rows  int
}

func compareIDs(a, b *vertex) int {
	return cmp.Or(cmp.Compare(a.value, b.value), strings.Compare(a.text, b.text))
}

func (g *liveGraph) sortByID(clique []uint32) {
	slices.SortFunc(clique, func(u, v uint32) int { return compareIDs(&g.vertices[u], &g.vertices[v]) })
}

type row struct {
	present bool
	weight  float64
}

func (g *liveGraph) number(id string, text bool) (uint32, error) {
	if number, known := g.numbers[id]; known {
		return number, nil
	}
	v := vertex{text: id}
	if !text {
		var err error
		if v.value, err = strconv.ParseInt(id, 10, 64); err != nil || strconv.FormatInt(v.value, 10) != id {
			return 0, badBatch("the ids are integers, and %q is none", id)
		}
	}
	if len(g.free) == 0 {
		g.free, g.vertices = append(g.free, uint32(len(g.vertices))), append(g.vertices, vertex{})
	}
	g.text += len(id)
	number := g.free[len(g.free)-1]
	g.free, g.vertices[number], g.numbers[id] = g.free[:len(g.free)-1], v, number
	return number, nil
}

func (g *liveGraph) now(e engine.Edge) row {
	if g.rows == nil {
		return row{present: g.graph.Has(e)}
	}
	weight, present := g.rows[e]
	return row{present, weight}
}

func (g *liveGraph) before(e engine.Edge) row {
	if at, changed := slices.BinarySearchFunc(g.former, e, func(r edgeRow, e engine.Edge) int { return compareEdges(r.edge, e) }); changed {
		return g.former[at].row
	}
	return g.now(e)
}

// linkOf joins what the rows say about the two directions of an edge.
func linkOf(u, v uint32, rows func(engine.Edge) row) link {
	l := link{weight: math.Inf(-1)}
	for i, e := range []engine.Edge{{U: u, V: v}, {U: v, V: u}} {
		if r := rows(e); r.present {
			l.directions, l.weight = l.directions|1<<i, max(l.weight, r.weight)
		}
	}
	return l
}

// lastRows returns what the last event of each edge makes its row, sorted by the edges.
func (g *liveGraph) lastRows(job Job, events []*Event, text bool) ([]edgeRow, error) {
	type numbered struct {
		edge  engine.Edge
		event int
	}
	all, directed := make([]numbered, len(events)), job.directed()
	for i, event := range events {
		u, badSrc := g.number(event.Src, text)
		v, badDst := g.number(event.Dst, text)
		if err := cmp.Or(badSrc, badDst); err != nil {
			return nil, err
		}
		all[i] = numbered{identity(u, v, directed), i}
	}
	// The last event of an edge comes first, and is the one that stays.
	slices.SortFunc(all, func(a, b numbered) int { return cmp.Or(compareEdges(a.edge, b.edge), b.event-a.event) })
	all = slices.CompactFunc(all, func(a, b numbered) bool { return a.edge == b.edge })
	rows := make([]edgeRow, len(all))
	for i, n := range all {
		rows[i] = edgeRow{n.edge, row{job.gives(events[n.event]), events[n.event].Weight}}
	}
	return rows, nil
}

// change sets some rows, which are sorted by their edges, and updates the graph.
func (g *liveGraph) change(job Job, rows []edgeRow) *engine.Difference {
	g.former = make([]edgeRow, len(rows))
	for i, now := range rows {
		e := now.edge
		was := g.now(e)
		g.former[i] = edgeRow{e, was}
		if was.present != now.present {
			step := 1
			if was.present {
				step = -1
			}
			g.vertices[e.U].rows += step
			g.vertices[e.V].rows += step
		}
		delete(g.rows, e)
		if g.rows != nil && now.present {
			g.rows[e] = now.weight
		}
	}
	updates := make([]engine.Update, len(rows))
	for i, now := range rows {
		e := now.edge
		updates[i] = engine.Update{Edge: e, Delete: !now.present}
		if g.rows != nil {
			l := linkOf(e.U, e.V, g.now)
			updates[i].Delete = l.directions == 0 || job.Mutual && l.directions != 3
			updates[i].Touch = len(job.Keep) > 0 && l != linkOf(e.U, e.V, g.before)
		}
	}
	return g.graph.Change(updates)
}

// settle ends an epoch, and lets go of the vertices that have no row left.
func (g *liveGraph) settle() {
	for _, r := range g.former {
		for _, number := range []uint32{r.edge.U, r.edge.V} {
			if v := &g.vertices[number]; v.rows == 0 {
				delete(g.numbers, v.text)
				g.text -= len(v.text)
				*v, g.free = vertex{rows: -1}, append(g.free, number)
			}
		}
	}
	g.former = nil
}

// meets tests the conditions on a clique, whose members ascend by id.
func (c conditions) meets(clique []uint32, rows func(engine.Edge) row) bool {
	var excess float64
	for i, u := range clique {
		for _, v := range clique[i+1:] {
			if !c.admits(linkOf(u, v, rows), &excess) {
				return false
			}
		}
	}
	return excess >= 0
}

// eachRow calls visit with the rows that would make the graph again.
func (g *liveGraph) eachRow(visit func(e engine.Edge, weight float64)) {
	for e, weight := range g.rows {
		visit(e, weight)
	}
	for u := uint32(0); g.rows == nil && int(u) < len(g.vertices); u++ {
		if loop := (engine.Edge{U: u, V: u}); g.graph.Has(loop) {
			visit(loop, 0)
		}
		for _, v := range g.graph.Neighbours(u) {
			if u < v {
				visit(engine.Edge{U: u, V: v}, 0)
			}
		}
	}
}
