package text

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// The keys under which an object may list its nodes and its edges.
var (
	nodeLists = []string{"nodes", "vertices"}
	edgeLists = []string{"edges", "links"}
)

// nodeLink reads one JSON object with a list of nodes and a list of edges, as
// NetworkX, D3 and Cytoscape write it.
type nodeLink struct {
	reading *edges.Reading
	stream  *jsonStream
	graph   *edges.Document
	asked   []string
	// ends holds the fields that are the ends, from the first edge on.
	ends []string
	// hasElements says that the file is Cytoscape's, or lists nodes and edges together. Such files
	// write ids as strings even if they are numbers.
	hasElements bool
	hasEdgeList bool
	// unkeyed holds the nodes without an id. Edges refer to them by name if
	// refersByName, and otherwise by position.
	unkeyed      []edges.Node
	refersByName bool
}

func newNodeLink(ctx context.Context, f *File) (*nodeLink, error) {
	r := f.reading
	graph, err := f.NewDocument(ctx, [2]string{cmp.Or(r.Src, "source"), cmp.Or(r.Dst, "target")})
	return &nodeLink{reading: r, graph: graph, asked: r.Asked()}, err
}

func readNodeLink(ctx context.Context, f *File) error {
	n, err := newNodeLink(ctx, f)
	if err != nil {
		return err
	}
	r, graph := n.reading, n.graph
	n.stream = newJSONStream(r, f.Stream())
	if err := n.stream.fields(n.readField); err != nil {
		return err
	}
	if hasMore, err := n.stream.hasMore(); hasMore {
		return cmp.Or(err, n.stream.errorf("more follows the graph; give each graph a file of its own"))
	}
	if !n.hasEdgeList && !n.hasElements {
		return edges.Errorf(r.Name, `this looks like node-link JSON, but has no list "edges" or "links"`)
	}
	if err := n.addUnkeyed(); err != nil {
		return err
	}
	return graph.Close()
}

func (n *nodeLink) readField(key string, first byte) error {
	switch {
	case key == "adjacency" && first == '[':
		return n.stream.errorf("this is NetworkX's adjacency data; write it with node_link_data")
	case key == "directed":
		return errors.Join(n.graph.SetUndirected(first == 'f', n.stream.line), n.stream.skip())
	case key == "options" && first == '{': // Graphology says the direction here.
		options, err := n.stream.value()
		if string(options.GetStringBytes("type")) == "undirected" {
			err = n.graph.SetUndirected(true, n.stream.line)
		}
		return err
	case key == "elements" && first == '{' && !n.hasElements:
		n.hasElements = true
		return n.stream.fields(n.readField)
	case key == "elements" && first == '[':
		n.hasElements = true
		return n.stream.elements(n.addElement)
	case slices.Contains(nodeLists, key) && first == '[':
		return n.stream.elements(n.addNode)
	case slices.Contains(edgeLists, key) && first == '[':
		n.hasEdgeList = true
		return n.stream.elements(n.addEdge)
	case (slices.Contains(nodeLists, key) || slices.Contains(edgeLists, key)) && first == '{':
		return n.stream.errorf("this looks like node-link JSON, but %q is no list", key)
	default:
		return n.stream.skip()
	}
}

// addElement takes a node or an edge of a list that holds both.
func (n *nodeLink) addElement(element *fastjson.Value, line int) error {
	if string(element.GetStringBytes("group")) == "edges" || element.Exists("data", "source") && element.Exists("data", "target") {
		return n.addEdge(element, line)
	}
	return n.addNode(element, line)
}

// dataOf returns the object that holds the fields of a node or an edge.
func (n *nodeLink) dataOf(value *fastjson.Value) *fastjson.Value {
	if data := value.Get("data"); data != nil && data.Type() == fastjson.TypeObject && (n.hasElements || value.GetObject().Len() == 1) {
		return data
	}
	return value
}

var errNoID = errors.New("is missing or null")

func (n *nodeLink) vertexOf(value *fastjson.Value) (edges.Vertex, error) {
	switch {
	case value == nil || value.Type() == fastjson.TypeNull:
		return edges.Vertex{}, errNoID
	case value.Type() == fastjson.TypeString && n.hasElements:
		return edges.Spelled(string(value.GetStringBytes())), nil
	case value.Type() == fastjson.TypeString:
		return edges.Vertex{ID: string(value.GetStringBytes()), IsName: true}, nil
	case value.Type() != fastjson.TypeNumber:
		return edges.Vertex{}, fmt.Errorf("holds %s, which is no number or string", edges.Quote(value.String()))
	}
	digits := value.MarshalTo(nil)
	if mayBeRounded(digits) {
		return edges.Vertex{}, fmt.Errorf("holds %s, which may have lost digits as a floating-point number", edges.Quote(digits))
	}
	return edges.Vertex{ID: string(edges.WithoutPoint(digits))}, nil
}

func (n *nodeLink) addNode(value *fastjson.Value, line int) error {
	data := n.dataOf(value)
	id := data
	if data.Type() == fastjson.TypeObject {
		id = cmp.Or(data.Get("id"), data.Get("key"))
	}
	node := edges.Node{Line: line}
	if id == nil || data.Exists("SUID") { // Cytoscape makes up the ids, and keeps the user's in name.
		node.Label, _ = n.vertexOf(data.Get("name")) // A node need not have one.
	}
	if id == nil {
		n.unkeyed = append(n.unkeyed, node)
		return nil
	}
	var err error
	if node.Key, err = n.vertexOf(id); err != nil {
		return edges.Errorf(n.reading.Line(line), "the id of a node %w", err)
	}
	return n.graph.AddNode(node)
}

// addUnkeyed declares the nodes without an id, once it is known how the edges refer to them.
func (n *nodeLink) addUnkeyed() error {
	if len(n.unkeyed) > 0 && n.graph.Nodes() > 0 {
		return edges.Errorf(n.reading.Line(n.unkeyed[0].Line), "a node has no id, though others have")
	}
	for position, node := range n.unkeyed {
		switch {
		case n.refersByName:
			node.Key = node.Label
		case node.Label.ID != "" && !node.Label.IsName && n.ends != nil:
			return edges.Errorf(n.reading.Line(node.Line), `the edges may refer to a node by its position or by its name; give each an "id"`)
		default:
			node.Key = edges.Vertex{ID: strconv.Itoa(position)}
		}
		if err := n.graph.AddNode(node); err != nil {
			return err
		}
	}
	n.unkeyed = nil
	return nil
}

// chooseEnds goes by the first edge.
func (n *nodeLink) chooseEnds(edge *fastjson.Value, line int) error {
	r, names := n.reading, FieldNames(edge)
	src, dst, isUsual := guess.UsualPair(names)
	switch {
	case r.Src != "" && r.Dst != "":
		n.ends = []string{r.Src, r.Dst}
	case isUsual:
		n.ends = []string{cmp.Or(r.Src, names[src]), cmp.Or(r.Dst, names[dst])}
	case len(edge.GetArray()) == 2:
		n.ends = names
	default:
		return edges.Errorf(r.Line(line), "%w; the first edge has %s, and --src and --dst choose among them", edges.ErrDoubt, cmp.Or(edges.Listed(names), "no fields"))
	}
	r.Input.Src, r.Input.Dst = n.ends[0], n.ends[1]
	if source := Lookup(edge, n.ends[0]); source != nil {
		n.refersByName = source.Type() == fastjson.TypeString
		n.graph.EndsAreNumbers = source.Type() == fastjson.TypeNumber && !n.hasElements
	}
	return n.addUnkeyed()
}

func (n *nodeLink) addEdge(value *fastjson.Value, line int) error {
	data := n.dataOf(value)
	if n.ends == nil {
		if err := n.chooseEnds(data, line); err != nil {
			return err
		}
		for _, name := range FieldNames(data) {
			n.graph.Wants(name) // A message may then list them.
		}
	}
	if len(data.GetArray()) > 2 && n.reading.Src == "" {
		return n.graph.AddBadRow(line, fmt.Errorf("expected a pair, found %s", edges.Quote(data.String())))
	}
	edge := edges.Edge{Line: line, IsUndirected: n.graph.IsUndirected() || data.GetBool("undirected")}
	for i, name := range n.ends {
		var err error
		if edge.Ends[i], err = n.vertexOf(Lookup(data, name)); err != nil {
			return n.graph.AddBadRow(line, fmt.Errorf("field %s %w", edges.Quote(name), err))
		}
	}
	for _, name := range n.asked {
		switch field := Lookup(data, name); {
		case field == nil || field.Type() == fastjson.TypeNull:
		case field.Type() == fastjson.TypeString:
			edge.Attributes = append(edge.Attributes, edges.Attribute{Name: name, Value: string(field.GetStringBytes())})
		default:
			edge.Attributes = append(edge.Attributes, edges.Attribute{Name: name, Value: field.String()})
		}
	}
	return n.graph.AddEdge(edge)
}
