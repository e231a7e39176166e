package text

import (
	"context"
	"strconv"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// Matrix is an adjacency matrix, with or without labels above its columns and
// before its rows. Without any, the vertices are numbered from 0.
var Matrix = Format{Judge: judgeMatrix, Read: readMatrix}

// asGrid finds the labels and the cells of the sample. isSure says that it is likelier
// a matrix than anything else.
func (f *File) asGrid() (grid *guess.Grid, isSure bool) {
	records := f.asTable().records
	sample := guess.Table{IsWhole: f.isWhole(records), Header: f.reading.Header}
	for _, r := range records {
		if r.broken {
			return nil, false
		}
		sample.Rows = append(sample.Rows, append(r.fields[:len(r.fields):len(r.fields)], make([]string, r.width-len(r.fields))...))
	}
	return guess.FindGrid(sample)
}

func judgeMatrix(f *File) edges.Confidence {
	if f.choosesEnds() {
		return edges.Impossible
	}
	_, isSure := f.asGrid()
	return f.byShape(isSure)
}

// matrix reads the rows of one file.
type matrix struct {
	*guess.Grid
	reading *edges.Reading
	graph   *edges.Document
	// unread holds the column of each label whose row has not come yet. It is nil
	// unless rows and columns have the same labels.
	unread  map[string]int
	rows    int
	density density
}

func readMatrix(ctx context.Context, f *File) error {
	r, t := f.reading, f.asTable()
	if len(t.records) == 0 {
		return nil
	}
	grid, _ := f.asGrid()
	if grid == nil {
		return edges.Errorf(r.Line(t.records[0].line), "expected a matrix of numbers with as many rows as columns, and the same labels, if any, for both")
	}
	graph, err := edges.NewDocument(ctx, r, edges.UsualEnds)
	if err != nil {
		return err
	}
	m := &matrix{Grid: grid, reading: r, graph: graph, density: density{reading: r}}
	if r.Input.Header = new(grid.HasHeader); grid.HasHeader {
		f.chunks.skip(t.records[0].end)
	}
	if err := m.declareColumns(t.records[0].line); err != nil {
		return err
	}
	if err := f.eachRecord(t.splitter, grid.HasRowLabels, m.addRow); err != nil {
		return err
	}
	if m.rows != m.Size {
		return edges.Errorf(r.Name, "the matrix has %d columns but %d rows, so it is cut short or no adjacency matrix", m.Size, m.rows)
	}
	if err := m.density.check(); err != nil {
		return err
	}
	return graph.Close()
}

// keyOf returns the key of the vertex that has a row and a column.
func keyOf(index int) edges.Vertex { return edges.Vertex{ID: strconv.Itoa(index)} }

func (m *matrix) declareColumns(line int) error {
	if m.HasRowLabels && m.Labels == nil {
		return nil // Each row declares its vertex.
	}
	if m.HasRowLabels {
		m.unread = map[string]int{}
	}
	for column := range m.Size {
		node := edges.Node{Key: keyOf(column), Line: line}
		if m.Labels != nil {
			node.Label = edges.Spelled(m.Labels[column])
		}
		if m.unread != nil {
			m.unread[node.Label.ID] = column
		}
		if err := m.graph.AddNode(node); err != nil {
			return err
		}
	}
	return nil
}

// vertexOf returns the column of the vertex that the next row belongs to.
func (m *matrix) vertexOf(label string, line int) (int, error) {
	switch {
	case !m.HasRowLabels:
		return m.rows, nil
	case m.unread == nil:
		return m.rows, m.graph.AddNode(edges.Node{Key: keyOf(m.rows), Label: edges.Spelled(label), Line: line})
	}
	column, isUnread := m.unread[label]
	if !isUnread {
		return 0, edges.Errorf(m.reading.Line(line), "the row of %s is a repeat, or the matrix has no column of that name", edges.Quote(label))
	}
	delete(m.unread, label)
	return column, nil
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
	case m.rows == m.Size:
		return edges.Errorf(place, "this looks like a matrix, but has more rows than its %d columns, such as one of totals; --src and --dst choose the ends in a list of edges", m.Size)
	}
	vertex, err := m.vertexOf(string(s.fields[0]), s.firstLine)
	if err != nil {
		return err
	}
	m.rows++
	edge := edges.Edge{Line: s.firstLine, Attributes: []edges.Attribute{{Name: edges.WeightColumn}}}
	for column, cell := range s.fields[labels : labels+m.Size] {
		weight, isCell := guess.Cell(string(cell))
		if !isCell {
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
	return m.density.checkEarly()
}
