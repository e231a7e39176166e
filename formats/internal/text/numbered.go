package text

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// numbered reads the formats that declare vertices 1 to n and a number of
// entries. Both are checked, so a file that was cut short is noticed.
type numbered struct {
	reading *edges.Reading
	layout  *edges.Layout
	place   func(line int) string
	line    int

	declared          bool
	vertices, entries int64
	found             int64
	listing           listing
	// mayCountTwice lets the file hold half or twice the entries that it declares, as
	// writers of DIMACS disagree on whether an edge counts once or twice.
	mayCountTwice bool
	// isUndirected says that an entry stands for both directions of its edge.
	isUndirected bool
	market       marketState
	metis        metisState

	rows  edges.Rows
	lines []int
}

// A header may declare this many vertices, and 16 more for each entry. So a few
// bytes cannot ask for all memory.
const freeVertices = 1 << 24

// fatal marks a fault that skipping the row cannot mend.
type fatal struct{ error }

func fatalf(format string, args ...any) error { return fatal{fmt.Errorf(format, args...)} }

// numberedReader returns the reader of a format whose lines parse takes.
func numberedReader(parse func(*numbered, []byte) error) func(context.Context, *File) error {
	return func(ctx context.Context, f *File) error { return readNumbered(ctx, f.reading, f.chunks, parse) }
}

func readNumbered(ctx context.Context, r *edges.Reading, c *chunker, parse func(*numbered, []byte) error) (err error) {
	n := &numbered{reading: r, place: c.place}
	if n.layout, err = r.Choose([]string{edges.SrcColumn, edges.DstColumn, edges.WeightColumn}, nil); err != nil {
		return err
	}
	n.reset()
	err = c.each(func(text chunk) error {
		for number, line := range text.lines() {
			n.line = number
			if err := parse(n, line); errors.As(err, new(fatal)) {
				return errors.Join(n.flush(), &edges.Error{Place: c.place(number), Err: err})
			} else if err != nil {
				n.rows.Bad = append(n.rows.Bad, edges.BadRow{Row: len(n.lines), Err: edges.Errorf(c.place(number), "%w (%s)", err, edges.Quote(line))})
			}
		}
		return errors.Join(ctx.Err(), n.flush())
	})
	if err != nil {
		return err
	}
	if err := n.check(); err != nil {
		return &edges.Error{Place: r.Name, Err: err}
	}
	for first := int64(1); first <= n.vertices && err == nil; first += edges.BatchRows {
		var ids edges.Vector
		for id := first; id < first+edges.BatchRows && id <= n.vertices; id++ {
			ids.Ints = append(ids.Ints, id)
		}
		err = errors.Join(ctx.Err(), r.Deliver(edges.Batch{Record: n.layout.Vertices(ids)}))
	}
	return err
}

func (n *numbered) check() error {
	switch {
	case !n.declared:
		return errors.New("no line gives the number of vertices and edges; --input-format text reads a plain list")
	case n.found == n.entries, n.countsTwice():
	case n.mayCountTwice && 2*n.found == n.entries:
		return fmt.Errorf("the header declares %d entries, but there are %d, so the file is cut short or its header counts each edge twice; "+
			"if the file is whole, put %[2]d in its header", n.entries, n.found)
	default:
		return fmt.Errorf("the header declares %d entries, but there are %d", n.entries, n.found)
	}
	if n.metis.active && !n.listing.isSymmetric() {
		return fmt.Errorf("some edge is listed at only one of its ends, in %d lines for %d vertices", n.metis.vertex, n.vertices)
	}
	return checkDeclared(n.vertices, n.found)
}

// countsTwice reports whether the entries show that the file is whole, though either they or the
// header count each edge twice.
func (n *numbered) countsTwice() bool {
	wasRead := n.reading.Before != nil
	switch {
	case !n.mayCountTwice:
		return false
	case n.found == 2*n.entries:
		return wasRead || n.listing.isSymmetric()
	case 2*n.found == n.entries: // A file that is cut in half has room for the other half.
		return wasRead || n.listing.room(n.vertices) < n.found
	default:
		return false
	}
}

func checkDeclared(vertices, entries int64) error {
	if limit := freeVertices + 16*entries; vertices > limit {
		return fmt.Errorf("the header declares %d vertices, beyond the limit of %d for %d entries", vertices, limit, entries)
	}
	return nil
}

func (n *numbered) reset() {
	n.lines = nil
	n.rows = edges.Rows{Vectors: make([]edges.Vector, len(n.layout.Columns))}
	n.rows.Place = func(row int) string { return n.place(n.lines[row]) }
	for i, column := range n.layout.Columns {
		if column == 2 {
			n.rows.Vectors[i].Kind = edges.Untyped
		}
	}
}

// lacksWeights reports whether weights are asked for, and none of the first entries has one.
func (n *numbered) lacksWeights() bool {
	r := n.reading
	if r.Weight == "" || r.SkipBadRows || r.Input.Rows > 0 || len(n.lines) == 0 {
		return false
	}
	weights := n.rows.Vectors[2]
	return weights.Kind == edges.Untyped && len(weights.Bytes) == 0
}

func (n *numbered) flush() error {
	defer n.reset()
	if n.lacksWeights() {
		return n.reading.NoWeights()
	}
	return n.reading.Deliver(n.layout.Assemble(n.rows))
}

func (n *numbered) declare(vertices, entries []byte) error {
	var bad [2]error
	n.vertices, bad[0] = strconv.ParseInt(string(vertices), 10, 64)
	n.entries, bad[1] = strconv.ParseInt(string(entries), 10, 64)
	switch {
	case n.declared:
		return fatalf("a second header")
	case errors.Join(bad[:]...) != nil || n.vertices < 0 || n.entries < 0:
		return fatalf("expected the numbers of vertices and entries, found %s and %s", edges.Quote(vertices), edges.Quote(entries))
	case n.vertices > math.MaxInt32:
		return fatalf("the header declares %d vertices, beyond the limit of %d", n.vertices, math.MaxInt32)
	}
	n.declared = true
	return nil
}

func (n *numbered) vertex(field []byte) (int64, error) { return numberUpTo(field, n.vertices) }

func numberUpTo(field []byte, vertices int64) (int64, error) {
	id, ok := edges.ParseInt(field)
	if !ok || id < 1 || id > vertices {
		return 0, fmt.Errorf("%s is not a vertex from 1 to %d", edges.Quote(field), vertices)
	}
	return id, nil
}

func (n *numbered) add(src, dst int64, weight []byte) {
	for i, column := range n.layout.Columns {
		if v := &n.rows.Vectors[i]; column == 2 {
			v.AddBytes(weight)
		} else {
			v.Ints = append(v.Ints, [2]int64{src, dst}[column])
		}
	}
	n.lines = append(n.lines, n.line)
}

// entry takes two vertices, and up to two values of which the first is a weight.
func (n *numbered) entry(fields [][]byte) error {
	if n.found++; len(fields) < 2 || len(fields) > 4 {
		return fmt.Errorf("expected two vertices, found %d fields", len(fields))
	}
	src, err := n.vertex(fields[0])
	if err != nil {
		return err
	}
	dst, err := n.vertex(fields[1])
	if err != nil {
		return err
	}
	weight := append(fields, nil)[2]
	n.listing.note(src, dst)
	n.add(src, dst, weight)
	switch r := n.reading; {
	case src == dst:
	case n.market.isSkew && r.Weight != "":
		n.add(dst, src, negated(weight))
	case n.isUndirected && r.IsDirected:
		n.add(dst, src, weight)
	}
	return nil
}

// firstFields splits a line at blanks, as far as any entry or header goes.
func firstFields(line []byte) (fields [][]byte) {
	for field := range bytes.FieldsSeq(line) {
		if fields = append(fields, field); len(fields) > 5 {
			break
		}
	}
	return fields
}
