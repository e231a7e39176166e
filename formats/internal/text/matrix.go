package text

import (
	"context"
	"slices"
	"strconv"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// Matrix is an adjacency matrix, with or without labels above its columns and
// before its rows. Without any, the vertices are numbered from 0.
var Matrix = Format{Judge: judgeMatrix, Read: readMatrix}

// asGrid finds the labels and the cells of the sample, which begin at the record top. isSure
// says that it is likelier a matrix than anything else.
func (f *File) asGrid() (grid *guess.Grid, top int, isSure bool) {
	const mostTitles = 4
	records := f.asTable().records
	var rows [][]string
	for _, r := range records {
		if r.broken {
			return nil, 0, false
		}
		rows = append(rows, append(r.fields[:len(r.fields):len(r.fields)], make([]string, r.width-len(r.fields))...))
	}
	sample := guess.Table{Rows: rows, IsWhole: f.isWhole(records), Header: f.reading.Header}
	if grid, isSure = guess.FindGrid(sample); isSure {
		return grid, 0, true
	}
	if sample.Header == "yes" { // The header may be the title.
		sample.Header = ""
	}
	for at := 1; at <= mostTitles && at < len(records); at++ {
		sample.Rows = rows[at:]
		below, isSure := guess.FindGrid(sample)
		switch {
		case below == nil || slices.ContainsFunc(records[:at], func(r row) bool { return !isAboveMatrix(r, below) }):
		case isSure:
			return below, at, true
		case grid == nil:
			grid, top = below, at
		}
	}
	return grid, top, false
}

// isAboveMatrix reports whether a record is the size of a matrix, or a title that cannot be its labels.
func isAboveMatrix(r row, grid *guess.Grid) bool {
	if len(r.fields) == 0 || namesEnds(r) {
		return false
	}
	if _, isCell := guess.Cell(r.fields[0]); isCell {
		return r.fields[0] == strconv.Itoa(grid.Size) && len(r.fields) <= 2
	}
	return 2*len(r.fields) <= grid.Size+1 || grid.HasHeader && (r.width != grid.Size+1 || len(r.fields) < r.width)
}

func judgeMatrix(f *File) edges.Confidence {
	if f.choosesEnds() {
		return edges.Impossible
	}
	_, _, isSure := f.asGrid()
	return f.byShape(isSure)
}

// matrix reads the rows of one file.
type matrix struct {
	*guess.Grid
	reading *edges.Reading
	graph   *edges.Document
	// vertices numbers the labels that have come, and hasRow marks the vertices whose row has.
	vertices map[string]int
	hasRow   map[int]bool
	// sum adds up the cells of the rows so far.
	sum     float64
	density density
}

func readMatrix(ctx context.Context, f *File) error {
	r, t := f.reading, f.asTable()
	if len(t.records) == 0 {
		return nil
	}
	grid, top, _ := f.asGrid()
	if grid == nil {
		return edges.Errorf(r.Line(t.records[0].line), "expected a matrix of numbers with as many rows as columns, and the same labels, if any, for both")
	}
	if doubt := doubtAbout(grid, r); doubt != "" {
		return edges.Errorf(r.Line(t.records[top].line), "%s", doubt)
	}
	graph, err := f.NewDocument(ctx, edges.UsualEnds)
	if err != nil {
		return err
	}
	m := &matrix{Grid: grid, reading: r, graph: graph, vertices: map[string]int{}, hasRow: map[int]bool{}, density: density{reading: r}}
	if r.Input.Header = new(grid.HasHeader); grid.HasHeader {
		f.chunks.skip(t.records[top].end)
	} else if top > 0 {
		f.chunks.skip(t.records[top-1].end)
	}
	if err := m.declareColumns(t.records[top].line); err != nil {
		return err
	}
	if err := f.eachRecord(t.splitter, grid.HasRowLabels, m.addRow); err != nil {
		return err
	}
	if len(m.hasRow) != m.Size && !m.IsCrosstab {
		return edges.Errorf(r.Name, "the matrix has %d columns but %d rows, so it is cut short or no adjacency matrix", m.Size, len(m.hasRow))
	}
	if err := m.density.check(); err != nil {
		return err
	}
	return graph.Close()
}

// doubtAbout says why a grid is not read, or is "".
func doubtAbout(grid *guess.Grid, r *edges.Reading) string {
	switch {
	case r.Before != nil:
		return ""
	case grid.HasTotals:
		return "this looks like a matrix whose last column holds the sums of the rows; take out that column and any such row"
	case r.Format != "":
		return ""
	case grid.IsCrosstab:
		return "this looks like a matrix whose rows have other labels than its columns; --input-format matrix takes each label for a vertex, " +
			"and a row and a column with one label for the same vertex; if each row is an edge, --src and --dst choose its ends"
	case grid.MayBeEdges:
		return "pandas writes both a small matrix and a few edges like this; pass --input-format matrix, or --src 2 --dst 3"
	default:
		return ""
	}
}

// keyOf returns the key of the vertex that has a row and a column.
func keyOf(index int) edges.Vertex { return edges.Vertex{ID: strconv.Itoa(index)} }

// rowsDeclare reports whether only the rows have the labels of the vertices.
func (m *matrix) rowsDeclare() bool { return m.HasRowLabels && (m.Labels == nil || m.HasRNames) }

func (m *matrix) declareColumns(line int) (err error) {
	for column := 0; column < m.Size && err == nil && !m.rowsDeclare(); column++ {
		if m.Labels != nil {
			err = m.declare(m.Labels[column], line)
		} else {
			err = m.graph.AddNode(edges.Node{Key: keyOf(column), Line: line})
		}
	}
	return err
}

// declare adds the next vertex.
func (m *matrix) declare(label string, line int) error {
	vertex := len(m.vertices)
	if _, isRepeat := m.vertices[label]; isRepeat || label == "" {
		return edges.Errorf(m.reading.Line(line), "vertex %d of the matrix has the label %s; give each row and column a label of its own", vertex+1, edges.Quote(label))
	}
	m.vertices[label] = vertex
	return m.graph.AddNode(edges.Node{Key: keyOf(vertex), Label: edges.Spelled(label), Line: line})
}

// vertexOf returns the vertex that the next row belongs to, which is also its column if it has one.
func (m *matrix) vertexOf(label string, line int) (int, error) {
	next := len(m.hasRow)
	vertex, isKnown := m.vertices[label]
	switch {
	case !m.HasRowLabels:
		return next, nil
	case m.HasRNames && m.Labels[next] != guess.RName(label):
		return 0, edges.Errorf(m.reading.Line(line), "the row of %s stands where that of column %s should", edges.Quote(label), edges.Quote(m.Labels[next]))
	case m.rowsDeclare(), m.IsCrosstab && !isKnown:
		vertex = len(m.vertices)
		return vertex, m.declare(label, line)
	case !isKnown || m.hasRow[vertex]:
		return 0, edges.Errorf(m.reading.Line(line), "the row of %s is a repeat, or the matrix has no column of that name", edges.Quote(label))
	default:
		return vertex, nil
	}
}

// addRow takes a row. A bad one cannot be skipped, as its place says whose it is.
func (m *matrix) addRow(s *splitter) error {
	place := m.reading.Line(s.firstLine)
	labels := 0
	if m.HasRowLabels {
		labels = 1
	}
	switch {
	case s.err != nil:
		return &edges.Error{Place: place, Err: s.fault()}
	case len(s.fields) < labels+m.Size || s.filled() > labels+m.Size:
		return edges.Errorf(place, "expected the %d cells of a matrix, found %d", m.Size, len(s.fields)-labels)
	case len(m.hasRow) == m.Size && !m.IsCrosstab:
		return edges.Errorf(place, "this looks like a matrix, but has more rows than its %d columns, such as one of totals; --src and --dst choose the ends in a list of edges", m.Size)
	}
	vertex, err := m.vertexOf(string(s.fields[0]), s.firstLine)
	if err != nil {
		return err
	}
	m.hasRow[vertex] = true
	var sum float64
	edge := edges.Edge{Line: s.firstLine, Attributes: []edges.Attribute{{Name: edges.WeightColumn}}}
	for column, cell := range s.fields[labels : labels+m.Size] {
		weight, isCell := guess.Cell(string(cell))
		if !isCell && column == vertex && guess.IsDiagonalMark(string(cell)) {
			continue
		}
		if sum += weight; !isCell {
			return edges.Errorf(place, "cell %d of the matrix's row holds %s, which is not a number", column+1, edges.Quote(cell))
		}
		if m.density.note(vertex, column, weight); weight == 0 || column == vertex {
			continue
		}
		edge.Ends = [2]edges.Vertex{keyOf(vertex), keyOf(column)}
		if m.reading.Weight != "" {
			edge.Attributes[0].Value = strconv.FormatFloat(weight, 'g', -1, 64)
		}
		if err := m.graph.AddEdge(edge); err != nil {
			return err
		}
	}
	if label := string(s.fields[0]); m.HasRowLabels && m.isTotal(label, sum) {
		return edges.Errorf(place, "the row %s holds the sums of the rows above it, and is no vertex; take out that row and any such column", edges.Quote(label))
	}
	m.sum += sum
	return m.density.checkEarly()
}

// isTotal reports whether a row has the label and the sum of a row of totals.
func (m *matrix) isTotal(label string, sum float64) bool {
	return sum != 0 && guess.IsTotal(sum, m.sum) && guess.NamesTotal(label) && m.reading.Before == nil
}
