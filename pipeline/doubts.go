package pipeline

import (
	"bytes"
	"strings"
)

// warnOfTwoSides warns if no id is both a source and a target. Such a graph has no
// triangle, so the columns are likely not what their user takes them for.
func (d *dataset) warnOfTwoSides() {
	const isSource, isTarget = 1, 2
	roles, edges := make([]uint8, d.ids.Len()), 0
	for _, g := range d.groups {
		edges += len(g.edges)
		for _, edge := range g.edges {
			roles[edge.U] |= isSource
			roles[edge.V] |= isTarget
			if roles[edge.U]&isTarget != 0 || roles[edge.V]&isSource != 0 {
				return
			}
		}
	}
	if edges >= 2 {
		d.report.Warn("the two ends share no id, so every clique will be a single edge; check that they are the right columns, and hold one kind of thing")
	}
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
