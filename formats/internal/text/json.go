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
	r, records := f.reading, f.firstRecords()
	object := f.asOutline()
	switch {
	case envelopeOf(records) != nil:
		return readJSONEdges(ctx, f)
	case object != nil && !f.isOneEdge(object):
		if object.isNodeLink() {
			return readNodeLink(ctx, f)
		}
		return edges.Errorf(r.Name, "this looks like %s", object.describe())
	case slices.ContainsFunc(records, func(record *fastjson.Value) bool { return isNode(record) && !hasGivenEnds(r, FieldNames(record)) }):
		return readElements(ctx, f)
	case len(records) > 0 && holdsGraph(records[0]) && !hasGivenEnds(r, FieldNames(records[0])):
		return edges.Errorf(r.Name, "this looks like a list of whole graphs; give each graph a file of its own, or pass --src and --dst if each is an edge")
	default:
		return readJSONEdges(ctx, f)
	}
}

// asDocument returns nil if the file has a record on each line.
func (f *File) asDocument() *jsonDocument {
	first, _ := cutLine(bytes.TrimSpace(f.sample))
	if inArray := arrayOfEdges.Match(f.sample); inArray || len(bytes.TrimSpace(first)) == 1 {
		return &jsonDocument{inArrays: inArray}
	}
	return nil
}

// splitRecords returns the records of a chunk with their lines. With an error, it returns those before it.
func (f *File) splitRecords(document *jsonDocument, text chunk) (texts [][]byte, lines []int, err error) {
	note := func(line int, value []byte) { lines, texts = append(lines, line), append(texts, value) }
	if document != nil {
		if line, err := document.split(text, note); err != nil {
			return texts, lines, &edges.Error{Place: f.chunks.place(line), Err: err}
		}
		return texts, lines, nil
	}
	for line, value := range text.lines() {
		if value = bytes.TrimPrefix(value, byteOrderMark); len(value) > 0 {
			note(line, value)
		}
	}
	return texts, lines, nil
}

func (f *File) firstRecords() []*fastjson.Value {
	texts, _, _ := f.splitRecords(f.asDocument(), chunk{data: f.sample}) // The sample may end within a record.
	return parseSample(texts, sampledRows)
}

// eachJSONChunk calls visit with the records of each chunk that has some. They may be one on each
// line, or laid out in any way: in an array, or one after the other.
func (f *File) eachJSONChunk(visit func(texts [][]byte, lines []int) error) error {
	document := f.asDocument()
	if document != nil {
		f.chunks.boundary = document.wholeValues
	}
	err := f.chunks.each(func(text chunk) error {
		texts, lines, err := f.splitRecords(document, text)
		if err != nil || len(texts) == 0 {
			return err
		}
		return visit(texts, lines)
	})
	if err == nil && document != nil && document.open {
		return edges.Errorf(f.reading.Name, "the array of edges is never closed: the file is cut short")
	}
	return err
}

// readJSONEdges reads records that are each an edge.
func readJSONEdges(ctx context.Context, f *File) error {
	var fields *jsonFields
	return f.reading.Parallel(ctx, func(start func(edges.Task) error) error {
		return f.eachJSONChunk(func(texts [][]byte, lines []int) (err error) {
			if fields == nil {
				if fields, err = chooseFields(f.reading, texts, f.chunks.place(lines[0])); err != nil {
					return err
				}
			}
			return start(func(send func(edges.Batch) error) error { return fields.parse(texts, lines, send) })
		})
	})
}

func (j *jsonFields) parse(texts [][]byte, lines []int, send func(edges.Batch) error) error {
	var parser fastjson.Parser
	rows, place := NewJSONRows(j.layout, j.names, len(texts)), j.reading.Line
	kept := make([]int, 0, len(lines))
	for i, text := range texts {
		value, err := parseFileJSON(&parser, text)
		if err == nil {
			if err := j.check(value, rows.names); err != nil {
				return &edges.Error{Place: place(lines[i]), Err: err}
			}
			err = rows.Add(value)
		}
		if err != nil {
			rows.Reject(&edges.Error{Place: place(lines[i]), Err: err})
		} else {
			kept = append(kept, lines[i])
		}
	}
	return send(rows.Assemble(func(row int) string { return place(kept[row]) }))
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
