package markup

import (
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// edgeOf returns an edge with the ends that its tag names.
func edgeOf(e element) edges.Edge {
	return edges.Edge{Ends: [2]edges.Vertex{edges.Spelled(e.attribute("source")), edges.Spelled(e.attribute("target"))}, Line: e.line}
}

// declarations holds the attributes of edges that a document declares, and that are asked for.
type declarations struct {
	// names holds the name for each id by which the edges refer to one.
	names    map[string]string
	defaults []edges.Attribute
}

// declare reads the element that declares an attribute.
func (d *declarations) declare(x *xmlStream, id, name string) error {
	const most = 1000
	if len(d.names)+len(d.defaults) > most {
		return x.errorf("attribute %s is declared more than %d times", edges.Quote(name), most)
	}
	if d.names == nil {
		d.names = map[string]string{}
	}
	d.names[id] = name
	return x.childrenNamed("default", func(element) error {
		value, err := x.text()
		d.defaults = withAttribute(d.defaults, name, strings.TrimSpace(value))
		return err
	})
}

// withAttribute adds an attribute, unless there is one of that name.
func withAttribute(attributes []edges.Attribute, name, value string) []edges.Attribute {
	for _, attribute := range attributes {
		if attribute.Name == name {
			return attributes
		}
	}
	return append(attributes, edges.Attribute{Name: name, Value: value})
}

// oneGraph counts the graphs of a document.
type oneGraph struct{ graphs int }

func (g *oneGraph) open(place string) error {
	if g.graphs++; g.graphs > 1 {
		return edges.Errorf(place, "a second graph begins here; give each graph a file of its own")
	}
	return nil
}

func (g *oneGraph) close(r *edges.Reading, document *edges.Document) error {
	if g.graphs == 0 {
		return edges.Errorf(r.Name, "the file holds no graph")
	}
	return document.Close()
}
