package text

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// SIF is Cytoscape's simple interaction format. A line has a vertex alone, or a
// vertex, a kind of interaction, and any number of neighbours.
var SIF = Format{Judge: judgeSIF, Read: readSIF}

// usualInteractions holds the kinds that Cytoscape's manual lists, and its default.
var usualInteractions = []string{"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts with"}

// sifDialect splits at tabs if there are any, as Cytoscape does.
func (f *File) sifDialect() splitter {
	delimiter := byte(' ')
	if f.reading.Delimiter != "" {
		delimiter = f.reading.Delimiter[0]
	} else if bytes.IndexByte(f.sample, '\t') >= 0 {
		delimiter = '\t'
	}
	return fileSplitter(delimiter, commentMarks(f.reading))
}

func judgeSIF(f *File) edges.Confidence {
	isNamed := f.hasExtension(".sif")
	// Options that choose columns by position say that the file is a table.
	if f.choosesEnds() || f.reading.Header == "yes" || slices.ContainsFunc(f.reading.Asked(), isInteger) {
		return edges.Impossible
	}
	records, _ := sampleRows(f.sifDialect(), f.sample)
	if !slices.ContainsFunc(records, func(r row) bool { return len(r.fields) > 2 }) {
		return edges.Impossible
	}
	ids, kinds, widths := map[string]bool{}, map[string]bool{}, map[int]int{}
	for _, r := range records {
		widths[len(r.fields)]++
		for i, field := range r.fields {
			switch {
			case i != 1 && isNumber(field) && (!isInteger(field) || !isNumber(r.fields[0])):
				return edges.Impossible // a weight
			case i != 1:
				ids[field] = true
			case len(r.fields) > 2:
				kinds[field] = true
			}
		}
	}
	for kind := range kinds {
		if ids[kind] && !isNumber(kind) || !isNamed && !slices.Contains(usualInteractions, kind) {
			return edges.Impossible
		}
	}
	// Lines of one width beyond three may as well have further columns.
	hasShape := isNamed || len(widths) > 1 || widths[3] > 0
	// "gene A pp gene B" is no header.
	unusual := slices.DeleteFunc(slices.Clone(records), func(r row) bool { return len(r.fields) > 2 && slices.Contains(usualInteractions, r.fields[1]) })
	return f.byShape(hasShape && 2*widths[2] < len(records) && !hasUsualHeader(unusual))
}

func readSIF(ctx context.Context, f *File) error {
	r, dialect := f.reading, f.sifDialect()
	records, _ := sampleRows(dialect, f.sample)
	if r.Header == "yes" && len(records) > 0 {
		f.chunks.skip(records[0].end)
		records = records[1:]
	}
	if r.Format == "" && r.Before == nil && !slices.ContainsFunc(records, hasOtherThanIntegers) {
		return edges.Errorf(r.Name, "the second column holds integers, as the others do; "+
			"pass --input-format sif if it is the kind of interaction, or --src 1 --dst 2 if it is an end of the edge")
	}
	hasNames := !numeric(records, 0)
	graph, err := edges.NewCollector(ctx, r, edges.UsualEnds, edges.Untyped)
	if err != nil {
		return err
	}
	err = f.eachRecord(dialect, hasNames, func(s *splitter) error {
		if s.delimiter == ' ' && r.Delimiter == "" && bytes.IndexByte(s.raw, '\t') >= 0 {
			return edges.Errorf(r.Line(s.firstLine), "this line has a tab and the first lines have none; --delimiter says what separates the fields")
		}
		return addInteractions(graph, s)
	})
	if err != nil {
		return err
	}
	return graph.Close()
}

func hasOtherThanIntegers(r row) bool {
	return slices.ContainsFunc(r.fields, func(field string) bool { return !isInteger(field) })
}

func addInteractions(graph *edges.Collector, s *splitter) error {
	fields := s.fields[:s.filled()]
	switch {
	case s.err != nil:
		return graph.AddBadRow(s.firstLine, s.fault())
	case len(fields) == 1 && holdsInteraction(fields[0]):
		return graph.AddBadRow(s.firstLine, fmt.Errorf("the fields have another separator than in other lines (%s)", edges.Quote(s.raw)))
	case len(fields) == 1:
		return graph.AddVertex(edges.Vertex{ID: string(fields[0])}, s.firstLine)
	case len(fields) == 2:
		return graph.AddBadRow(s.firstLine, fmt.Errorf("expected a vertex, an interaction and a neighbour (%s)", edges.Quote(s.raw)))
	}
	edge := edges.Edge{Line: s.firstLine, Attributes: []edges.Attribute{{Name: "interaction", Value: string(fields[1])}}}
	edge.Ends[0].ID = string(fields[0])
	for _, neighbour := range fields[2:] {
		edge.Ends[1].ID = string(neighbour)
		if err := graph.AddEdge(edge); err != nil {
			return err
		}
	}
	return nil
}

// holdsInteraction reports whether one field would be a whole line if any blank were a separator.
func holdsInteraction(field []byte) bool {
	words := firstFields(field)
	return len(words) >= 3 && slices.Contains(usualInteractions, string(words[1]))
}
