package edges

import (
	"cmp"
	"context"
	"fmt"
	"strings"
)

// Node is a vertex as a document declares it.
type Node struct {
	// Key is how the edges refer to the node.
	Key Vertex
	// Label, if it has an ID, is the name that the writer's user knew the node by.
	Label Vertex
	Line  int
}

// Document collects a graph that declares its nodes, and whose edges refer to them.
// The labels are the ids if each node has one of its own, and otherwise the keys are.
// It keeps the nodes in memory, and the edges that come before their nodes.
type Document struct {
	*Collector
	// EndsAreNumbers says that the format tells numbers from names, and that the edges have numbers
	// for ends. If no node has a number for its key, an end is then the position of a node, from 0.
	EndsAreNumbers bool

	isPart         bool
	nodes          []Node
	byKey          map[string]int
	hasNumberedKey bool
	// isSettled says that it is decided whether labels are the ids. If they are,
	// labels holds them all.
	isSettled    bool
	labels       map[string]bool
	early        []Edge
	isUndirected bool
	// held is about the bytes of the nodes and the early edges.
	held int64
}

// NewDocument returns a document without nodes. ends is as for NewCollector, and
// isPart says that the job has further files.
func NewDocument(ctx context.Context, r *Reading, ends [2]string, isPart bool) (*Document, error) {
	collector, err := NewCollector(ctx, r, ends, Decimal)
	return &Document{Collector: collector, isPart: isPart, byKey: map[string]int{}}, err
}

// Nodes returns how many nodes there are so far.
func (d *Document) Nodes() int { return len(d.nodes) }

// AddNode declares a node.
func (d *Document) AddNode(node Node) error {
	place := func() string { return d.reading.Line(node.Line) }
	if node.Key.ID == "" {
		return Errorf(place(), "a node has no id")
	}
	if len(node.Key.ID) > MaxID || len(node.Label.ID) > MaxID {
		return Errorf(place(), "the id or label of a node is longer than the limit of %d bytes", MaxID)
	}
	if at, isKnown := d.byKey[node.Key.ID]; isKnown {
		return Errorf(place(), "node %s is declared a second time, after line %d", Quote(node.Key.ID), d.nodes[at].Line)
	}
	// The ids may be pieces of far longer text, which must not stay in memory.
	node.Key.ID, node.Label.ID = strings.Clone(node.Key.ID), strings.Clone(node.Label.ID)
	if d.labels != nil && !d.takeLabel(node) {
		return Errorf(place(), "node %s has no label of its own, though the nodes before it go by theirs", Quote(node.Key.ID))
	}
	d.hasNumberedKey = d.hasNumberedKey || !node.Key.IsName || !Spelled(node.Key.ID).IsName
	d.byKey[node.Key.ID] = len(d.nodes)
	d.nodes = append(d.nodes, node)
	return d.hold(node.Line, len(node.Key.ID)+len(node.Label.ID))
}

// hold counts a node or an edge that stays in memory, with so much text.
func (d *Document) hold(line, text int) error {
	const bytesOfEach = 256
	d.held += int64(bytesOfEach + text)
	if d.reading.Memory == 0 || d.held <= d.reading.Memory {
		return nil
	}
	return Errorf(d.reading.Line(line), "this format keeps its nodes in memory, and any edges before them, and the first %d fill --memory; "+
		"allow %d bytes for each, or convert the file to an edge list", len(d.nodes)+len(d.early), d.held/int64(len(d.nodes)+len(d.early)))
}

// takeLabel reports whether the node has a label that no other has taken.
func (d *Document) takeLabel(node Node) bool {
	isOwn := node.Label.ID != "" && !d.labels[node.Label.ID]
	d.labels[node.Label.ID] = true
	return isOwn
}

// settle decides whether the labels are the ids.
func (d *Document) settle() error {
	if d.isSettled {
		return nil
	}
	d.isSettled, d.labels = true, map[string]bool{}
	var unlabelled *Node
	hasLabels := false
	for i, node := range d.nodes {
		hasLabels = hasLabels || node.Label.ID != ""
		if !d.takeLabel(node) {
			unlabelled = cmp.Or(unlabelled, &d.nodes[i])
		}
	}
	if unlabelled == nil {
		return nil
	}
	if d.labels = nil; !hasLabels {
		return nil
	}
	return d.reading.DropLabels(d.isPart, d.reading.Line(unlabelled.Line), "node "+Quote(unlabelled.Key.ID)+" has no label of its own")
}

// DropLabels is for a file whose labels cannot be the ids, for some cause. The ids by which the
// file's edges refer to the nodes give the same graph, but other files do not share those ids.
func (r *Reading) DropLabels(isPart bool, place, cause string) error {
	if isPart && r.Before == nil {
		return Errorf(place, "%s, so the nodes cannot be matched with those of the job's other files; "+
			"give each node a label of its own, or take the labels out if all files share their ids", cause)
	}
	r.Report.Warn("%s: %s, so all nodes go by their ids", place, cause)
	return nil
}

// find returns the place among the nodes of an edge's end.
func (d *Document) find(end Vertex) (at int, isKnown bool) {
	if !d.EndsAreNumbers || d.hasNumberedKey {
		at, isKnown = d.byKey[end.ID]
		return at, isKnown
	}
	position, isInteger := ParseInt([]byte(end.ID))
	return int(position), isInteger && position >= 0 && position < int64(len(d.nodes))
}

func (d *Document) idOf(node Node) Vertex {
	if d.labels != nil {
		return node.Label
	}
	return node.Key
}

// AddEdge takes an edge whose ends are the keys of nodes.
func (d *Document) AddEdge(edge Edge) error {
	src, hasSrc := d.find(edge.Ends[0])
	dst, hasDst := d.find(edge.Ends[1])
	if !hasSrc || !hasDst {
		edge.Attributes = append([]Attribute(nil), edge.Attributes...) // The reader may use them again.
		d.early = append(d.early, edge)
		return cmp.Or(d.hold(edge.Line, len(edge.Ends[0].ID)+len(edge.Ends[1].ID)), d.stopped())
	}
	if err := d.settle(); err != nil {
		return err
	}
	edge.Ends = [2]Vertex{d.idOf(d.nodes[src]), d.idOf(d.nodes[dst])}
	return d.Collector.AddEdge(edge)
}

// addEarly takes an edge that had to wait for the last node.
func (d *Document) addEarly(edge Edge) error {
	if len(d.nodes) == 0 {
		return d.Collector.AddEdge(edge)
	}
	for _, end := range edge.Ends {
		if _, isKnown := d.find(end); !isKnown {
			return d.AddLostRow(edge.Line, fmt.Errorf("an edge ends at %s, which is the id of no node", Quote(end.ID)))
		}
	}
	return d.AddEdge(edge)
}

// Close delivers the rest, after the input has ended.
func (d *Document) Close() error {
	if err := d.settle(); err != nil {
		return err
	}
	for _, edge := range d.early {
		if err := d.addEarly(edge); err != nil {
			return err
		}
	}
	for _, node := range d.nodes {
		if err := d.AddVertex(d.idOf(node), node.Line); err != nil {
			return err
		}
	}
	return d.Collector.Close()
}

// SetUndirected says what the graph's edges are unless they say otherwise.
func (d *Document) SetUndirected(isUndirected bool, line int) error {
	hasEdges := d.hasEdges || len(d.early) > 0
	if hasEdges && d.reading.IsDirected && isUndirected != d.isUndirected {
		return Errorf(d.reading.Line(line), "the graph must say whether it is directed before its first edge")
	}
	d.isUndirected = isUndirected
	return nil
}

// IsUndirected returns what SetUndirected was told last.
func (d *Document) IsUndirected() bool { return d.isUndirected }
