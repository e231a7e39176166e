package markup

import (
	"cmp"
	"context"
	"regexp"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// GraphML is the XML format of NetworkX, igraph, yEd and others.
var GraphML = text.Format{Judge: judgeRoot("graphml"), Read: readGraphML, HasMark: true}

type graphML struct {
	*edges.Document
	declarations
	// nameKey is the id of the nodes' attribute "name". It holds what their user calls
	// them if the writer makes up ids of its own, as igraph and Cytoscape do.
	nameKey      string
	hasMadeUpIDs bool
	// drawingKey is the id of the attribute in which yEd draws a node, with its label.
	drawingKey string
}

// yEd makes up ids such as n4, and n4::n0 within a group.
var yEdID = regexp.MustCompile(`\An\d+(::n\d+)*\z`)

func readGraphML(ctx context.Context, f *text.File) error {
	r := f.Reading()
	document, err := f.NewDocument(ctx, edges.UsualEnds)
	if err != nil {
		return err
	}
	g := &graphML{Document: document}
	var graph oneGraph
	err = readXML(f, "graphml", func(x *xmlStream, e element) error {
		switch e.name {
		case "key":
			return g.readKey(x, e)
		case "graph":
			if err := graph.open(r.Line(e.line)); err != nil {
				return err
			}
			return g.readGraph(x, e, "")
		case "node", "edge":
			return x.errorf("found <%s> outside the graph", e.name)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return graph.close(r, document)
}

func (g *graphML) readKey(x *xmlStream, key element) error {
	id := key.attribute("id")
	name, owner := cmp.Or(key.attribute("attr.name"), id), cmp.Or(key.attribute("for"), "all")
	if (owner == "node" || owner == "all") && name == "name" {
		g.nameKey = id
	}
	if key.attribute("yfiles.type") == "nodegraphics" {
		g.drawingKey = id
	}
	g.hasMadeUpIDs = g.hasMadeUpIDs || id == "v_name" || name == "SUID"
	if (owner == "edge" || owner == "all") && g.Wants(name) {
		return g.declare(x, id, name)
	}
	return nil
}

// readGraph reads a graph, which may be one within a node or an edge. outerDefault is
// the edgedefault of the graph around it.
func (g *graphML) readGraph(x *xmlStream, graph element, outerDefault string) error {
	edgeDefault := cmp.Or(graph.attribute("edgedefault"), outerDefault)
	return x.children(func(e element) error {
		switch e.name {
		case "node":
			return g.readNode(x, e, edgeDefault)
		case "edge":
			return g.readEdge(x, e, edgeDefault)
		case "hyperedge":
			return x.errorf("the graph has a hyperedge; export it with plain edges")
		case "locator":
			return x.errorf("the graph is in another file, which is never fetched")
		}
		return nil
	})
}

func (g *graphML) readNode(x *xmlStream, e element, edgeDefault string) error {
	node := edges.Node{Key: edges.Spelled(e.attribute("id")), Line: e.line}
	err := x.children(func(child element) error {
		switch {
		case child.name == "graph":
			return g.readGraph(x, child, edgeDefault)
		case child.name == "locator":
			return x.errorf("a part of the graph is in another file, which is never fetched")
		case child.name == "data" && g.hasMadeUpIDs && child.attribute("key") == g.nameKey:
			name, err := x.text()
			node.Label = edges.Spelled(name)
			return err
		case child.name == "data" && g.drawingKey != "" && child.attribute("key") == g.drawingKey && yEdID.MatchString(node.Key.ID):
			return readDrawnLabel(x, &node.Label)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return g.AddNode(node)
}

// readDrawnLabel finds the first label of a node's drawing, at whatever depth.
func readDrawnLabel(x *xmlStream, label *edges.Vertex) error {
	return x.children(func(e element) error {
		if e.name != "NodeLabel" || label.ID != "" {
			return readDrawnLabel(x, label)
		}
		content, err := x.text()
		*label = edges.Spelled(strings.TrimSpace(content))
		return err
	})
}

func (g *graphML) readEdge(x *xmlStream, e element, edgeDefault string) error {
	edge := edgeOf(e)
	edge.IsUndirected = edgeDefault == "undirected"
	if isDirected, err := strconv.ParseBool(e.attribute("directed")); err == nil {
		edge.IsUndirected = !isDirected
	} else if edgeDefault == "" && x.reading.IsDirected && x.reading.Before == nil {
		return x.errorf(`the graph does not say whether its edges have a direction; give <graph> edgedefault="directed" or "undirected"`)
	}
	err := x.children(func(child element) error {
		if child.name == "graph" {
			return g.readGraph(x, child, edgeDefault)
		}
		name, isAsked := g.names[child.attribute("key")]
		if child.name != "data" || !isAsked {
			return nil
		}
		value, err := x.text()
		edge.Attributes = withAttribute(edge.Attributes, name, strings.TrimSpace(value))
		return err
	})
	if err != nil {
		return err
	}
	edge.Attributes = append(edge.Attributes, g.defaults...)
	return g.AddEdge(edge)
}
