package pipeline

import (
	"bytes"
	"strings"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
)

// sides finds out whether no id is both a source and a target. Such a graph has no
// triangle, which explains an answer of nothing but edges.
type sides struct {
	roles []uint8 // nil once an id has had both
	edges int
}

func newSides(vertices int) *sides { return &sides{roles: make([]uint8, vertices)} }

func (s *sides) see(edges []engine.Edge) {
	const isSource, isTarget = 1, 2
	s.edges += len(edges)
	for i := 0; i < len(edges) && s.roles != nil; i++ {
		edge := edges[i]
		s.roles[edge.U] |= isSource
		s.roles[edge.V] |= isTarget
		if s.roles[edge.U]&isTarget != 0 || s.roles[edge.V]&isSource != 0 {
			s.roles = nil
		}
	}
}

func (s *sides) warn(report *formats.Report) {
	if s.roles != nil && s.edges >= 2 {
		report.Warn("the two ends share no id, so every clique will be a single edge")
	}
}

func (d *dataset) warnOfTwoSides() {
	s := newSides(d.ids.Len())
	for _, g := range d.groups {
		s.see(g.edges)
	}
	s.warn(&d.report)
}

// warnOfTwins warns of the first two ids that look alike, as they differ only by a
// no-break space or by blanks around them.
func (d *dataset) warnOfTwins() {
	if !d.ids.IsText() {
		return
	}
	// Only the few ids with such blanks are kept, under how they look.
	odd := map[string]string{}
	var id []byte
	for number := range uint32(d.ids.Len()) {
		id = d.ids.Append(id[:0], number)
		if len(bytes.TrimSpace(id)) == len(id) && !bytes.Contains(id, []byte("\u00a0")) && !bytes.Contains(id, []byte("\u202f")) {
			continue
		}
		looks := strings.TrimSpace(noBreakSpaces.Replace(string(id)))
		twin, hasTwin := odd[looks]
		if _, isID := d.ids.Find(looks); isID {
			twin, hasTwin = looks, true
		}
		if hasTwin {
			d.report.Warn("ids %.60q and %.60q differ only by a no-break space or outer blanks, and are two vertices", twin, id)
			return
		}
		odd[looks] = string(id)
	}
}

var noBreakSpaces = strings.NewReplacer("\u00a0", " ", "\u202f", " ")
