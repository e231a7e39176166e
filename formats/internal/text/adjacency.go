package text

import (
	"context"
	"fmt"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// Adjacency has on each line a vertex and then its neighbours.
var Adjacency = Format{Judge: judgeAdjacency, Read: readAdjacency}

func judgeAdjacency(f *File) edges.Confidence {
	if f.choosesEnds() || len(f.reading.Asked()) > 0 && !networkxRemarks.Match(f.sample) {
		return edges.Impossible
	}
	l := f.asLists()
	if networkxRemarks.Match(f.sample) && !isMultilineList(l.records) && !slices.ContainsFunc(l.records, hasAttributes) {
		return f.byShape(hasUniqueFirsts(l.records))
	}
	sample := guess.Lists{IsWhole: f.isWhole(l.records), IsAnnounced: l.isAnnounced}
	for _, r := range l.records {
		ids := l.ids(r)
		if ids == nil {
			return edges.Impossible
		}
		sample.Lines = append(sample.Lines, ids)
		if l.inner != "" {
			r.width = len(ids)
		}
		sample.Widths = append(sample.Widths, r.width)
	}
	return f.byShape(guess.AreLists(sample) && !hasUsualHeader(l.records))
}

func readAdjacency(ctx context.Context, f *File) error {
	r, l := f.reading, f.asLists()
	// NetworkX gives each vertex a line, so its files can be checked whatever their name.
	var proof *listProof
	if r.Format == "" && r.Before == nil && (!l.isAnnounced || networkxRemarks.Match(f.sample)) {
		proof = &listProof{reading: r, heads: map[string]bool{}, awaited: map[string]int{}}
	}
	hasNames := slices.ContainsFunc(l.records, func(r row) bool { ids := l.ids(r); return ids != nil && !isNumber(ids[0]) })
	graph, err := edges.NewCollector(ctx, r, edges.UsualEnds, edges.Untyped)
	if err != nil {
		return err
	}
	// A name alone on the first line may be a title, unless a list has it.
	var title *row
	if hasNames && proof != nil && l.start == 0 && r.Header == "" && len(l.records[0].fields) == 1 {
		title = &l.records[0]
	}
	f.chunks.skip(l.start)
	err = f.eachRecord(l.splitter, hasNames, func(s *splitter) error {
		ids := l.ids(s.row())
		if ids == nil {
			return graph.AddLostRow(s.firstLine, fmt.Errorf("expected a vertex and its neighbours, written as in the other lines (%s)", edges.Quote(s.raw)))
		}
		if title != nil && slices.Contains(ids[1:], title.fields[0]) {
			title = nil
		}
		if err := proof.note(ids, s.firstLine); err != nil {
			return err
		}
		return addList(graph, ids, s.firstLine)
	})
	if err != nil {
		return err
	}
	if err := proof.check(); err != nil {
		return err
	}
	if title != nil && !guess.IsLikeIDs(title.fields, fieldsOf(l.records[1:])) {
		return edges.Errorf(r.Line(title.line), "%s may be a title or a vertex; --header yes takes it as a title, and --header no as a vertex", edges.Quote(title.raw))
	}
	return graph.Close()
}

func addList(graph *edges.Collector, ids []string, line int) error {
	vertex := edges.Vertex{ID: ids[0]}
	if len(ids) == 1 {
		return graph.AddVertex(vertex, line)
	}
	for _, neighbour := range ids[1:] {
		if err := graph.AddEdge(edges.Edge{Ends: [2]edges.Vertex{vertex, {ID: neighbour}}, Line: line}); err != nil {
			return err
		}
	}
	return nil
}
