// Package markup reads the graph formats whose nodes and edges are nested elements:
// GraphML, GEXF and GML.
package markup

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// deepest is how far elements may be nested.
const deepest = 200

// judgeRoot returns the judge of the XML format whose root element has a name.
func judgeRoot(name string) func(*text.File) edges.Confidence {
	start := regexp.MustCompile(`(?s)\A(\s*(<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(\[.*?\])?\s*>))*\s*<(\w+:)?` + name + `[\s>/]`)
	return func(f *text.File) edges.Confidence { return edges.Certain.If(start.Match(f.Sample())) }
}

// xmlStream reads elements one at a time. encoding/xml knows only the five entities
// of XML itself and opens nothing, so a document cannot grow, or reach for another.
type xmlStream struct {
	reading *edges.Reading
	decoder *xml.Decoder
	source  *tokenLimit
	depth   int
}

// element is a start tag.
type element struct {
	name       string
	attributes []xml.Attr
	line       int
}

func (e element) attribute(name string) string {
	for _, attribute := range e.attributes {
		if attribute.Name == (xml.Name{Local: name}) {
			return attribute.Value
		}
	}
	return ""
}

// tokenLimit fails if one token takes too many bytes. It keeps the error of its
// source, which is no fault of the XML.
type tokenLimit struct {
	source io.Reader
	taken  int
	failed error
}

var errLongToken = fmt.Errorf("a tag or a text is longer than the limit of %d MiB", text.MaxLine>>20)

func (l *tokenLimit) Read(p []byte) (int, error) {
	if l.taken > text.MaxLine {
		return 0, errLongToken
	}
	n, err := l.source.Read(p)
	if l.taken += n; err != nil && !errors.Is(err, io.EOF) {
		l.failed = err
	}
	return n, err
}

// readXML calls visit with each child of the root, which must have the given name.
func readXML(f *text.File, root string, visit func(*xmlStream, element) error) error {
	x := &xmlStream{reading: f.Reading(), source: &tokenLimit{source: f.Stream()}}
	x.decoder = xml.NewDecoder(x.source)
	x.decoder.CharsetReader = f.AsDeclared
	roots := 0
	err := x.children(func(e element) error {
		if roots++; e.name != root || roots > 1 {
			return x.errorf("expected one element <%s> around all else, found %s", root, edges.Quote(e.name))
		}
		return x.children(func(child element) error { return visit(x, child) })
	})
	if err == nil && roots == 0 {
		return x.errorf("found no element <%s>", root)
	}
	return err
}

func (x *xmlStream) line() int {
	line, _ := x.decoder.InputPos()
	return line
}

func (x *xmlStream) errorf(format string, args ...any) error {
	return edges.Errorf(x.reading.Line(x.line()), format, args...)
}

// next returns the next token, or nil at the end of a whole document.
func (x *xmlStream) next() (xml.Token, error) {
	x.source.taken = 0
	token, err := x.decoder.Token()
	syntax, isSyntax := errors.AsType[*xml.SyntaxError](err)
	switch {
	case x.source.failed != nil:
		return nil, x.source.failed
	case errors.Is(err, io.EOF):
		return nil, nil
	case isSyntax && strings.Contains(syntax.Msg, "unexpected EOF"):
		return nil, x.errorf("the XML is cut short")
	case isSyntax:
		return nil, x.errorf("not valid XML: %s", edges.Quote(syntax.Msg))
	case err != nil:
		return nil, x.errorf("%w", err)
	}
	switch token := token.(type) {
	case xml.StartElement:
		if x.depth++; x.depth > deepest {
			return nil, x.errorf("the XML is nested deeper than the limit of %d", deepest)
		}
	case xml.EndElement:
		x.depth--
	case xml.Directive:
		if bytes.Contains(token, []byte("ENTITY")) {
			return nil, x.errorf("the XML declares entities, which are never expanded")
		}
	case xml.CharData:
		if x.depth == 0 && len(bytes.TrimSpace(token)) > 0 {
			return nil, x.errorf("not valid XML: %s stands outside all elements", edges.Quote([]byte(token)))
		}
	}
	return token, nil
}

// children calls visit with each child of the element that was opened last, and
// passes over whatever visit leaves unread of it.
func (x *xmlStream) children(visit func(element) error) error {
	for depth := x.depth; x.depth >= depth; {
		line := x.line()
		token, err := x.next()
		if token == nil {
			return err
		}
		if start, isStart := token.(xml.StartElement); isStart && x.depth == depth+1 {
			if err := visit(element{name: start.Name.Local, attributes: start.Attr, line: line}); err != nil {
				return err
			}
		}
	}
	return nil
}

// childrenNamed is children for those with one name.
func (x *xmlStream) childrenNamed(name string, visit func(element) error) error {
	return x.children(func(e element) error {
		if e.name != name {
			return nil
		}
		return visit(e)
	})
}

// text returns what the element that was opened last holds outside its children.
// Of a long text it keeps just enough to be refused later.
func (x *xmlStream) text() (string, error) {
	var content []byte
	for depth := x.depth; x.depth >= depth; {
		token, err := x.next()
		if token == nil {
			return "", err
		}
		if piece, isText := token.(xml.CharData); isText && x.depth == depth {
			content = append(content, piece[:min(len(piece), edges.MaxID+1-len(content))]...)
		}
	}
	return string(content), nil
}
