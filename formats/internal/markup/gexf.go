package markup

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// GEXF is the XML format of Gephi.
var GEXF = text.Format{Judge: judgeRoot("gexf"), Read: readGEXF, HasMark: true}

type gexf struct {
	*edges.Document
	declarations
	// edgeType is that of the edges that name none.
	edgeType string
}

func readGEXF(ctx context.Context, f *text.File) error {
	r := f.Reading()
	document, err := f.NewDocument(ctx, edges.UsualEnds)
	if err != nil {
		return err
	}
	g := &gexf{Document: document}
	var graph oneGraph
	err = readXML(f, "gexf", func(x *xmlStream, e element) error {
		if e.name != "graph" {
			return nil
		}
		if err := graph.open(r.Line(e.line)); err != nil {
			return err
		}
		g.edgeType = e.attribute("defaultedgetype")
		return g.readLists(x)
	})
	if err != nil {
		return err
	}
	return graph.close(r, document)
}

// readLists reads the children of the graph or of a node, which may hold further nodes.
func (g *gexf) readLists(x *xmlStream) error {
	return x.children(func(list element) error {
		switch {
		case list.name == "attributes" && list.attribute("class") == "edge":
			return x.childrenNamed("attribute", func(e element) error { return g.readAttribute(x, e) })
		case list.name == "nodes":
			return x.childrenNamed("node", func(e element) error { return g.readNode(x, e) })
		case list.name == "edges":
			return x.childrenNamed("edge", func(e element) error { return g.readEdge(x, e) })
		case list.name == "node" || list.name == "edge":
			return x.errorf("found <%s> outside <%[1]ss>", list.name)
		}
		return nil
	})
}

func (g *gexf) readAttribute(x *xmlStream, e element) error {
	id := e.attribute("id")
	if name := cmp.Or(e.attribute("title"), id); g.Wants(name) {
		return g.declare(x, id, name)
	}
	return nil
}

func (g *gexf) readNode(x *xmlStream, e element) error {
	if err := g.AddNode(edges.Node{Key: edges.Spelled(e.attribute("id")), Line: e.line}); err != nil {
		return err
	}
	return g.readLists(x)
}

func (g *gexf) readEdge(x *xmlStream, e element) error {
	edge := edgeOf(e)
	edge.IsUndirected = cmp.Or(e.attribute("type"), g.edgeType) != "directed"
	for _, attribute := range e.attributes {
		if g.Wants(attribute.Name.Local) {
			edge.Attributes = withAttribute(edge.Attributes, attribute.Name.Local, attribute.Value)
		}
	}
	seen := map[string]bool{}
	err := x.childrenNamed("attvalues", func(element) error {
		return x.childrenNamed("attvalue", func(value element) error {
			id := cmp.Or(value.attribute("for"), value.attribute("id")) // The first versions say id.
			name, isAsked := g.names[id]
			if id == edges.WeightColumn && !isAsked { // Gephi does not declare a weight that changes over time.
				name, isAsked = id, g.Wants(id)
			}
			if isAsked && seen[name] {
				return x.errorf("the edge has several values of %s, as in a graph that changes over time; export one moment", edges.Quote(name))
			}
			if isAsked {
				seen[name] = true
				edge.Attributes = withAttribute(edge.Attributes, name, value.attribute("value"))
			}
			return nil
		})
	})
	if err != nil {
		return err
	}
	edge.Attributes = append(edge.Attributes, g.defaults...)
	if !slices.ContainsFunc(edge.Attributes, isWeight) {
		edge.Attributes = append(edge.Attributes, edges.Attribute{Name: edges.WeightColumn, Value: "1"}) // The format says so.
	}
	return g.AddEdge(edge)
}

func isWeight(a edges.Attribute) bool { return strings.EqualFold(a.Name, edges.WeightColumn) }
