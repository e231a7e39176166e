package markup

import (
	"cmp"
	"context"
	"regexp"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// GML is the Graph Modelling Language: keys with values, and lists of them in brackets.
var GML = text.Format{Judge: judgeGML, Read: readGML, HasMark: true}

var gmlStart = regexp.MustCompile(`\A(\s*(#[^\r\n]*[\r\n]|[A-Za-z]\w*\s+("[^"]*"|[-+.\d]+\s)))*\s*graph\s*\[\s*([A-Za-z#\]]|\z)`)

func judgeGML(f *text.File) edges.Confidence { return edges.Certain.If(gmlStart.Match(f.Sample())) }

type gml struct {
	*edges.Document
	stream *gmlStream
	// isIgraph says that a node's name comes before its label, which is then a mere caption.
	isIgraph bool
}

func readGML(ctx context.Context, f *text.File) error {
	r := f.Reading()
	document, err := f.NewDocument(ctx, edges.UsualEnds)
	if err != nil {
		return err
	}
	g := &gml{Document: document, stream: newGMLStream(f)}
	var graph oneGraph
	err = g.stream.pairs(func(p gmlPair) error {
		switch {
		case p.key == "Creator":
			g.isIgraph = strings.HasPrefix(p.value, "igraph")
		case p.key == "graph" && p.isList:
			if err := graph.open(r.Line(p.line)); err != nil {
				return err
			}
			if err := g.SetUndirected(true, p.line); err != nil { // That is the default of GML.
				return err
			}
			return g.stream.pairs(g.readPart)
		case p.key == "node" || p.key == "edge":
			return edges.Errorf(r.Line(p.line), "found %s outside the graph", p.key)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return graph.close(r, document)
}

func (g *gml) readPart(p gmlPair) error {
	switch {
	case p.key == "directed":
		return g.SetUndirected(p.value == "0", p.line)
	case p.key != "node" && p.key != "edge":
		return nil
	case !p.isList:
		return g.stream.errorf("expected [ after %s, found %s", p.key, edges.Quote(p.value))
	case p.key == "node":
		return g.readNode(p.line)
	default:
		return g.readEdge(p.line)
	}
}

// setOnce keeps a value of which a list may have only one.
func (g *gml) setOnce(value *string, p gmlPair) error {
	if *value != "" {
		return g.stream.errorf("found a second %s in one list", p.key)
	}
	*value = p.value
	return nil
}

func (g *gml) readNode(line int) error {
	var id, label, name string
	err := g.stream.pairs(func(p gmlPair) error {
		switch p.key {
		case "id":
			return g.setOnce(&id, p)
		case "label":
			label = cmp.Or(label, p.value)
		case "name":
			name = cmp.Or(name, p.value)
		}
		return g.refuseNested(p)
	})
	if err != nil {
		return err
	}
	if g.isIgraph {
		label, name = name, label
	}
	return g.AddNode(edges.Node{Key: edges.Spelled(id), Label: edges.Spelled(cmp.Or(label, name)), Line: line})
}

func (g *gml) readEdge(line int) error {
	var source, target string
	edge := edges.Edge{Line: line, IsUndirected: g.IsUndirected()}
	err := g.stream.pairs(func(p gmlPair) error {
		switch {
		case p.key == "source":
			return g.setOnce(&source, p)
		case p.key == "target":
			return g.setOnce(&target, p)
		case !p.isList && g.Wants(p.key):
			edge.Attributes = withAttribute(edge.Attributes, p.key, p.value)
		}
		return g.refuseNested(p)
	})
	if err != nil {
		return err
	}
	edge.Ends = [2]edges.Vertex{edges.Spelled(source), edges.Spelled(target)}
	return g.AddEdge(edge)
}

// refuseNested keeps a misplaced bracket from hiding a node or an edge within another.
func (g *gml) refuseNested(p gmlPair) error {
	if p.isList && (p.key == "node" || p.key == "edge" || p.key == "graph") {
		return g.stream.errorf("found %s within a node or an edge", p.key)
	}
	return nil
}
