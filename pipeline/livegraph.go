package pipeline

import (
	"cmp"
	"math"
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
	// former holds the rows that the current epoch has changed, as they were.
	former map[engine.Edge]row
}

type vertex struct {
	text  string
	value int64 // 0 if ids are strings
	rows  int
}

func compareIDs(a, b *vertex) int {
	return cmp.Or(cmp.Compare(a.value, b.value), strings.Compare(a.text, b.text))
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
	if was, changed := g.former[e]; changed {
		return was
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

// stage records an epoch's events, and returns the updates that they mean for
// the graph.
func (g *liveGraph) stage(job Job, events []*Event, text bool) ([]engine.Update, error) {
	last, directed := make(map[engine.Edge]row, len(events)), job.directed()
	for _, event := range events {
		u, badSrc := g.number(event.Src, text)
		v, badDst := g.number(event.Dst, text)
		if err := cmp.Or(badSrc, badDst); err != nil {
			return nil, err
		}
		last[identity(u, v, directed)] = row{!event.Delete && (job.MinWeight == nil || event.Weight >= *job.MinWeight), event.Weight}
	}
	g.former = make(map[engine.Edge]row, len(last))
	for e, now := range last {
		was := g.now(e)
		if g.former[e] = was; was.present != now.present {
			step := 1
			if was.present {
				step = -1
			}
			g.vertices[e.U].rows += step
			g.vertices[e.V].rows += step
		}
		if delete(g.rows, e); g.rows != nil && now.present {
			g.rows[e] = now.weight
		}
	}
	updates := make([]engine.Update, 0, len(last))
	for e, now := range last {
		update := engine.Update{Edge: e, Delete: !now.present}
		if g.rows != nil {
			l := linkOf(e.U, e.V, g.now)
			update.Delete = l.directions == 0 || job.Mutual && l.directions != 3
			update.Touch = len(job.Keep) > 0 && l != linkOf(e.U, e.V, g.before)
		}
		updates = append(updates, update)
	}
	return updates, nil
}

// settle ends an epoch, and lets go of the vertices that have no row left.
func (g *liveGraph) settle() {
	for e := range g.former {
		for _, number := range []uint32{e.U, e.V} {
			if v := &g.vertices[number]; v.rows == 0 {
				delete(g.numbers, v.text)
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
