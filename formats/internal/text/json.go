package text

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// JSON is edges as JSON objects or pairs, or one object with lists of nodes and edges.
var JSON = Format{Judge: judgeJSON, Read: readJSON}

var (
	jsonStart    = regexp.MustCompile(`\A(\s*(#|//|\x60{3}).*\n)*\s*(\{\s*["}]|\[\s*([\[\]{"]|-?\d[\d.]*\s*,))`)
	arrayOfEdges = regexp.MustCompile(`\A\s*\[\s*[\[\]{]`)
)

func judgeJSON(f *File) edges.Confidence { return edges.Certain.If(jsonStart.Match(f.head())) }

func readJSON(ctx context.Context, f *File) error {
	r, object := f.reading, f.asOutline()
	switch {
	case object == nil || object.isEdge(r.Src, r.Dst):
	case object.isNodeLink():
		return readNodeLink(ctx, f)
	case !f.choosesEnds() && object.otherShape() != "":
		return edges.Errorf(r.Name, "this looks like %s", object.otherShape())
	}
	return readJSONEdges(ctx, f)
}

// readJSONEdges reads an edge on each line, or else edges laid out in any way: in
// an array, or one after the other.
func readJSONEdges(ctx context.Context, f *File) error {
	r, c, sample := f.reading, f.chunks, f.sample
	values := func(text chunk, visit func(line int, value []byte)) {
		for line, value := range text.lines() {
			if value = bytes.TrimPrefix(value, byteOrderMark); len(value) > 0 {
				visit(line, value)
			}
		}
	}
	var document *jsonDocument
	first, _ := cutLine(bytes.TrimSpace(sample))
	if inArray := arrayOfEdges.Match(sample); inArray || len(bytes.TrimSpace(first)) == 1 {
		document = &jsonDocument{inArrays: inArray}
		c.boundary = document.wholeValues
	}
	var layout *edges.Layout
	var names []string
	err := r.Parallel(ctx, func(start func(edges.Task) error) error {
		return c.each(func(text chunk) (err error) {
			var lines []int
			var texts [][]byte
			note := func(line int, value []byte) { lines, texts = append(lines, line), append(texts, value) }
			if document == nil {
				values(text, note)
			} else if line, err := document.split(text, note); err != nil {
				return &edges.Error{Place: c.place(line), Err: err}
			}
			if len(texts) == 0 {
				return nil
			}
			if layout == nil {
				if layout, names, err = chooseFields(r, texts, c.place(lines[0])); err != nil {
					return err
				}
			}
			return start(func(send func(edges.Batch) error) error {
				return send(parseJSON(NewJSONRows(layout, names, len(texts)), texts, lines, c.place))
			})
		})
	})
	if err == nil && document != nil && document.open {
		return edges.Errorf(r.Name, "the array of edges is never closed: the file is cut short")
	}
	return err
}

// chooseFields lays out the input after its first edge that has what is asked.
func chooseFields(r *edges.Reading, texts [][]byte, place string) (*edges.Layout, []string, error) {
	var parser fastjson.Parser
	var first error
	var tried []string
	for _, text := range texts[:min(len(texts), sampledRows)] {
		value, err := parseFileJSON(&parser, text)
		if err != nil {
			err = &edges.Error{Place: place, Err: err}
		} else if names := FieldNames(value); tried == nil || !slices.Equal(names, tried) {
			var layout *edges.Layout
			if layout, err = r.Choose(names, sampleFields(texts, names)); err == nil || errors.Is(err, edges.ErrDoubt) {
				return layout, names, err
			}
			tried = names
		}
		if first == nil {
			first = err
		}
	}
	return nil, nil, first
}

// sampleFields returns the Sampler of some edges, which it parses when first asked.
func sampleFields(texts [][]byte, names []string) edges.Sampler {
	var values []*fastjson.Value
	return func(column int) ([]edges.Vector, error) {
		if values == nil {
			for _, text := range texts[:min(len(texts), edges.SampleRows)] {
				if value, err := parseFileJSON(new(fastjson.Parser), text); err == nil {
					values = append(values, value)
				}
			}
		}
		sample := edges.Vector{Kind: edges.Decimal}
		for _, value := range values {
			switch field := Lookup(value, names[column]); {
			case field == nil || field.Type() == fastjson.TypeNull || isContainer(field):
				sample.AddNull()
			case field.Type() == fastjson.TypeString:
				sample.AddName(field.GetStringBytes())
			default:
				sample.AddBytes(field.MarshalTo(nil))
			}
		}
		return []edges.Vector{sample}, nil
	}
}

func isContainer(value *fastjson.Value) bool {
	return value.Type() == fastjson.TypeObject || value.Type() == fastjson.TypeArray
}

func parseJSON(rows *JSONRows, texts [][]byte, lines []int, place func(line int) string) edges.Batch {
	var parser fastjson.Parser
	kept := make([]int, 0, len(lines))
	for i, text := range texts {
		value, err := parseFileJSON(&parser, text)
		if err == nil {
			err = rows.Add(value)
		}
		if err != nil {
			rows.Reject(&edges.Error{Place: place(lines[i]), Err: err})
		} else {
			kept = append(kept, lines[i])
		}
	}
	return rows.Assemble(func(row int) string { return place(kept[row]) })
}

// jsonDocument finds the edges in JSON that is not one to a line.
type jsonDocument struct {
	inArrays bool // the edges are elements of top-level arrays
	open     bool // within such an array
}

var errCutShort = errors.New("the JSON is cut short")

// split calls visit with each edge of a chunk. With an error it returns its line.
func (d *jsonDocument) split(text chunk, visit func(line int, value []byte)) (int, error) {
	line, counted := text.line, 0
	lineAt := func(at int) int {
		line, counted = line+countLines(text.data[counted:at]), at
		return line
	}
	at, err := d.scan(text.data, func(from, to int) { visit(lineAt(from), text.data[from:to]) })
	return lineAt(at), err
}

func (d *jsonDocument) wholeValues(data []byte) (end int) {
	trial := *d
	if at, err := trial.scan(data, func(_, to int) { end = to }); err != nil && !errors.Is(err, errCutShort) {
		return at + 1 // for split to report
	}
	return end
}

func (d *jsonDocument) scan(data []byte, visit func(from, to int)) (int, error) {
	depth, start := 0, 0
	for at := 0; at < len(data); at++ {
		switch c := data[at]; {
		case c == '[' && depth == 0 && d.inArrays && !d.open, c == ']' && depth == 0 && d.open:
			d.open = !d.open
		case c == '{' || c == '[':
			if depth++; depth == 1 {
				start = at
			}
		case depth == 0:
			if c > ' ' && c != ',' {
				return at, fmt.Errorf("expected an edge as an object or an array, found %s", edges.Quote(data[at:]))
			}
		case c == '}' || c == ']':
			if depth--; depth == 0 {
				visit(start, at+1)
			}
		case c == '"':
			for at++; at < len(data) && data[at] != '"'; at++ {
				if data[at] == '\\' {
					at++
				}
			}
		}
	}
	if depth > 0 {
		return start, errCutShort
	}
	return len(data), nil
}

// notANumber matches a string, or one of the words that Python writes for a
// floating-point number that JSON does not have.
var notANumber = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// parseFileJSON is ParseJSON, but takes NaN and Infinity as null.
func parseFileJSON(parser *fastjson.Parser, text []byte) (*fastjson.Value, error) {
	value, err := ParseJSON(parser, text)
	if err == nil || !bytes.Contains(text, []byte("NaN")) && !bytes.Contains(text, []byte("Infinity")) {
		return value, err
	}
	mended := notANumber.ReplaceAllFunc(text, func(token []byte) []byte {
		if token[0] == '"' {
			return token
		}
		return []byte("null")
	})
	if value, mendedErr := ParseJSON(parser, mended); mendedErr == nil {
		return value, nil
	}
	return nil, err
}
