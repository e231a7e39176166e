package edges

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
)

// Vertex is an id as a file spells it.
type Vertex struct {
	ID string
	// IsName says that the id is no number, even if it has only digits.
	IsName bool
}

// Spelled returns the vertex that some text stands for in a format without types:
// a number if it is written as a plain integer, and otherwise a name.
func Spelled(id string) Vertex {
	_, isInteger := ParseInt([]byte(id))
	return Vertex{ID: id, IsName: !isInteger}
}

// Attribute is a value of an edge that --weight, --key or --where may ask for.
type Attribute struct{ Name, Value string }

// Edge is an edge of a format that has no columns.
type Edge struct {
	Ends       [2]Vertex
	Attributes []Attribute
	Line       int
	// IsUndirected says that the file declares it so.
	IsUndirected bool
}

// Collector takes edges and vertices one at a time, and delivers them in batches.
type Collector struct {
	reading *Reading
	layout  *Layout
	stopped func() error
	// idKind is Untyped for ids in the fields of text, and Decimal for exact ones.
	idKind Kind

	// asked holds the attributes that the options name, and unseen those of
	// them that no edge has had yet.
	asked, unseen []string
	// offered holds some attributes of the input, for a message.
	offered  []string
	hasEdges bool
	markers  MarkerNames

	edges, vertices gathered
}

// gathered is the rows of the next batch.
type gathered struct {
	vectors []Vector
	lines   []int
	bad     []BadRow
	// marked holds only the markers.
	marked Rows
}

// NewCollector returns a collector of ids that are Untyped or Decimal. ends names
// the two ends as the format does.
func NewCollector(ctx context.Context, r *Reading, ends [2]string, idKind Kind) (*Collector, error) {
	c := &Collector{reading: r, stopped: ctx.Err, idKind: idKind, asked: r.Asked(), unseen: r.Asked()}
	var err error
	if c.layout, err = r.Choose(slices.Concat(ends[:], c.asked), nil); err != nil {
		return nil, err
	}
	c.markers.Layout = c.layout
	c.edges, c.vertices = c.noEdges(), c.noVertices()
	return c, nil
}

// UsualEnds is what most formats call the ends of an edge.
var UsualEnds = [2]string{"source", "target"}

func (c *Collector) noEdges() gathered {
	vectors := make([]Vector, len(c.layout.Columns))
	for slot, column := range c.layout.Columns {
		vectors[slot].Kind = Untyped
		if column < 2 {
			vectors[slot].Kind = c.idKind
		}
	}
	return gathered{vectors: vectors}
}

func (c *Collector) noVertices() gathered { return gathered{vectors: []Vector{{Kind: c.idKind}}} }

// Wants reports whether an attribute is asked for. A reader may leave out the others.
func (c *Collector) Wants(name string) bool {
	const mostOffered = 40
	if len(c.asked) > 0 && len(c.offered) < mostOffered && !slices.Contains(c.offered, name) {
		c.offered = append(c.offered, name)
	}
	return Named(c.asked, name) >= 0 || c.markers.Has(name)
}

// AddEdge takes an edge. Of two attributes with one name, the first counts.
func (c *Collector) AddEdge(edge Edge) error {
	for _, attribute := range edge.Attributes {
		if len(c.unseen) > 0 && c.Wants(attribute.Name) {
			c.unseen = slices.DeleteFunc(c.unseen, func(name string) bool { return strings.EqualFold(name, attribute.Name) })
		}
	}
	c.gather(edge)
	if edge.IsUndirected && c.reading.IsDirected {
		slices.Reverse(edge.Ends[:])
		c.gather(edge)
	}
	return c.flushIfFull()
}

func (c *Collector) gather(edge Edge) {
	for slot, column := range c.layout.Columns {
		values := &c.edges.vectors[slot]
		if column < 2 {
			values.addVertex(edge.Ends[column])
		} else if value, found := valueOf(edge.Attributes, c.asked[column-2]); !found {
			values.AddNull()
		} else if value == "" {
			values.AddName(nil) // It is empty text, and no null.
		} else {
			values.AddString(value)
		}
	}
	for _, attribute := range edge.Attributes {
		if c.markers.Has(attribute.Name) {
			c.edges.marked.AddMarker(len(c.edges.lines), attribute.Name, []byte(attribute.Value))
		}
	}
	c.hasEdges = true
	c.edges.lines = append(c.edges.lines, edge.Line)
}

// valueOf returns the attribute with a name, in any case if none has it exactly.
func valueOf(attributes []Attribute, name string) (value string, found bool) {
	at := slices.IndexFunc(attributes, func(a Attribute) bool { return a.Name == name })
	if at < 0 {
		at = slices.IndexFunc(attributes, func(a Attribute) bool { return strings.EqualFold(a.Name, name) })
	}
	if at < 0 {
		return "", false
	}
	return attributes[at].Value, true
}

func (v *Vector) addVertex(vertex Vertex) {
	if vertex.IsName && v.Kind == Decimal {
		v.names = append(v.names, v.Len())
	}
	v.AddString(vertex.ID)
}

// AddVertex takes a vertex, which may have no edge.
func (c *Collector) AddVertex(vertex Vertex, line int) error {
	c.vertices.vectors[0].addVertex(vertex)
	c.vertices.lines = append(c.vertices.lines, line)
	return c.flushIfFull()
}

// AddBadRow takes what should have been an edge.
func (c *Collector) AddBadRow(line int, cause error) error {
	return c.addBadRow(line, cause, malformed)
}

// AddLostRow is AddBadRow for a row that holds real edges, so that skipping it is not advised.
func (c *Collector) AddLostRow(line int, cause error) error {
	return c.addBadRow(line, cause, lostEdge)
}

func (c *Collector) addBadRow(line int, cause error, fault fault) error {
	err := &Error{Place: c.reading.Line(line), Err: cause}
	c.edges.bad = append(c.edges.bad, BadRow{Row: len(c.edges.lines), Err: err, fault: fault})
	return c.flushIfFull()
}

func (c *Collector) flushIfFull() error {
	switch {
	case len(c.edges.lines)+len(c.edges.bad) >= BatchRows:
		return c.flushEdges()
	case len(c.vertices.lines) >= BatchRows:
		return c.flushVertices()
	default:
		return nil
	}
}

// deliver passes on what assemble makes of some rows.
func (c *Collector) deliver(g gathered, assemble func(Rows) Batch) error {
	place := func(row int) string { return c.reading.Line(g.lines[row]) }
	batch := assemble(Rows{Vectors: g.vectors, Bad: g.bad, Place: place, markers: g.marked.markers})
	return errors.Join(c.stopped(), c.reading.Deliver(batch))
}

func (c *Collector) flushEdges() error {
	if c.hasEdges && slices.Contains(c.unseen, c.reading.Weight) && !c.reading.SkipBadRows {
		return c.lacks(c.reading.Weight)
	}
	full := c.edges
	c.edges = c.noEdges()
	return c.deliver(full, c.layout.Assemble)
}

func (c *Collector) flushVertices() error {
	full := c.vertices
	c.vertices = c.noVertices()
	return c.deliver(full, c.layout.assembleVertices)
}

// Close delivers the rest, after the input has ended.
func (c *Collector) Close() error {
	if c.hasEdges && len(c.unseen) > 0 {
		return c.lacks(c.unseen[0])
	}
	if err := c.flushEdges(); err != nil {
		return err
	}
	return c.flushVertices()
}

func (c *Collector) lacks(attribute string) error {
	err := Errorf(c.reading.Name, "the edges have no attribute %s; they have %s", Quote(attribute), cmp.Or(Listed(c.offered), "none"))
	if attribute == c.reading.Weight {
		return noWeights{err}
	}
	return err
}
