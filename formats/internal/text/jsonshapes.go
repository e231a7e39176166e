package text

import (
	"bytes"
	"errors"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// outline is the top of a file that is one JSON object, as far as the sample shows it.
type outline struct {
	keys []string
	// starts holds the first bytes of each key's value.
	starts [][]byte
	isCut  bool
	// isInvalid says that the fault is the file's, and not just the end of the sample.
	isInvalid bool
	// isOneLine says that the object is written as a record of JSON Lines would be.
	isOneLine bool
	// fields names the fields that hold neither an object nor a list, nested ones with dots.
	fields []string
	// hasRecords says that some field, at any depth, is a list of objects.
	hasRecords bool
	// edgeList holds the keys that lead to the first list of edges, if there is one.
	edgeList []string
}

// asOutline returns nil unless the file may be a single object.
func (f *File) asOutline() *outline {
	o, s := new(outline), newJSONStream(f.reading, bytes.NewReader(f.chunks.rest))
	err := o.walk(s, nil)
	o.isCut = errors.Is(err, errCutShort)
	o.isInvalid = err != nil && (!o.isCut || f.chunks.ended)
	if len(o.keys) == 0 {
		return nil
	}
	if err == nil {
		if hasMore, _ := s.hasMore(); hasMore { // The sample is in memory, and cannot fail.
			return nil
		}
	}
	o.isOneLine = countLines(bytes.TrimSpace(f.sample)) == 0
	return o
}

// walk takes the object to which some keys lead.
func (o *outline) walk(s *jsonStream, keys []string) error {
	const deepest = 8
	return s.fields(func(key string, first byte) error {
		if keys == nil {
			start, _ := s.source.Peek(200) // Less will do.
			o.keys, o.starts = append(o.keys, key), append(o.starts, slices.Clone(start))
		}
		switch inner := append(slices.Clip(keys), key); {
		case first == '{' && len(keys) < deepest:
			return o.walk(s, inner)
		case first == '[':
			isFirst := true
			return s.elements(func(element *fastjson.Value, _ int) error {
				if isFirst && o.edgeList == nil && isEdgeIn(key, element) {
					o.edgeList = inner
				}
				isFirst, o.hasRecords = false, o.hasRecords || element.Type() == fastjson.TypeObject
				return nil
			})
		default:
			o.fields = append(o.fields, strings.Join(inner, "."))
			return s.skip()
		}
	})
}

// isEdgeIn reports whether the first element of the list under some key is an edge.
func isEdgeIn(key string, element *fastjson.Value) bool {
	return hasUsualEnds(FieldNames(element)) || slices.Contains(edgeLists, key) && len(element.GetArray()) >= 2
}

// holdsGraph reports whether a record has a list of edges, and is no edge by its own names.
func holdsGraph(record *fastjson.Value) bool {
	return !hasUsualEnds(FieldNames(record)) && slices.ContainsFunc(edgeLists, func(key string) bool {
		first := record.Get(key, "0")
		return first != nil && isEdgeIn(key, first)
	})
}

// startOf returns the first bytes of a key's value, or nil.
func (o *outline) startOf(key string) []byte {
	if at := slices.Index(o.keys, key); at >= 0 {
		return o.starts[at]
	}
	return nil
}

func (o *outline) hasList(keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return bytes.HasPrefix(o.startOf(key), []byte("[")) })
}

func (o *outline) allBeginWith(bracket byte) bool {
	return !slices.ContainsFunc(o.starts, func(start []byte) bool { return start[0] != bracket })
}

// isOneEdge reports whether a file that is one object is a record, and no document. Any two
// fields of a document would pass for an edge, so a flag or a name must speak for that.
func (f *File) isOneEdge(o *outline) bool {
	r := f.reading
	var plain []string
	for i, key := range o.keys {
		if o.starts[i][0] != '[' && o.starts[i][0] != '{' {
			plain = append(plain, key)
		}
	}
	isNamedAsRecords := f.hasExtension(".jsonl") || f.hasExtension(".ndjson") || strings.HasPrefix(path.Base(r.Name), "part-")
	switch {
	case !o.isNodeLink() && (hasGivenEnds(r, o.fields) || isNamedAsRecords && hasUsualEnds(plain)):
		return true
	case o.edgeList != nil, o.isCut && o.isNodeLink():
		return false
	case hasUsualEnds(plain), hasGivenEnds(r, o.fields) && !slices.ContainsFunc(givenEnds(r), isInteger):
		return true
	case o.isNodeLink(), o.otherShape() != "":
		return false
	case o.isInvalid: // The reader of records will name the fault.
		return true
	}
	isLikeEarlier := slices.Contains(o.fields, r.Earlier.Src) && slices.Contains(o.fields, r.Earlier.Dst)
	return isNamedAsRecords || isLikeEarlier || o.isOneLine && !o.hasRecords && guess.HasNamedPair(o.fields)
}

// describe says what an object is that is neither an edge nor node-link data, and what to do with it.
func (o *outline) describe() string {
	if shape := o.otherShape(); shape != "" {
		return shape
	}
	asEdge := "; if it is one edge, --src and --dst choose among " + edges.Listed(o.fields)
	if len(o.fields) < 2 {
		asEdge = ""
	}
	if o.edgeList == nil {
		return "a JSON document, and no list of edges" + asEdge
	}
	keys := o.edgeList
	if len(keys) > 1 && slices.Contains(edgeLists, keys[len(keys)-1]) {
		keys = keys[:len(keys)-1] // The nodes are beside the edges.
	}
	var filter string
	for _, key := range keys {
		filter += "." + edges.Quote(key)
	}
	return "a JSON document with a graph inside; take the graph out, as with jq '" + filter + "'" + asEdge
}

// isNodeLink reports whether the object has a list of nodes or of edges.
func (o *outline) isNodeLink() bool {
	// Beside other fields, an empty list of links may belong to a single edge.
	hasEdges := slices.ContainsFunc(edgeLists, func(key string) bool {
		return arrayOfEdges.Match(o.startOf(key)) && (len(o.keys) == 1 || !emptyList.Match(o.startOf(key)))
	})
	return o.hasList(nodeLists...) || hasEdges || o.hasList("elements") || innerList.Match(o.startOf("elements"))
}

var (
	innerKey  = regexp.MustCompile(`\A\{\s*(?:"([^"]*)"|\})`)
	emptyList = regexp.MustCompile(`\A\[\s*\]`)
	innerList = regexp.MustCompile(`(?s)\A\{.*"(nodes|edges)"\s*:\s*[\[{]`)
)

const asRecords = "; write it with orient=\"records\""

// otherShape says what the object looks like if it is a whole table or graph in a form
// that is not read, or is "".
func (o *outline) otherShape() string {
	const asNodeLink = "; write it as node-link data, or as an array of edges"
	_, _, namesEnds := guess.UsualPair(o.keys)
	var inner string
	match := innerKey.FindSubmatch(o.starts[0])
	if match != nil {
		inner = string(match[1])
	}
	switch {
	case o.startOf("format-version") != nil && (o.startOf("table-uuid") != nil || o.startOf("location") != nil):
		return "the metadata of an Iceberg table, which holds no rows; export a snapshot as plain Parquet"
	case o.hasList("columns") && o.hasList("index", "data"):
		return `a pandas table with orient="split"` + asRecords
	case o.startOf("schema") != nil && o.hasList("data"):
		return `a pandas table with orient="table"` + asRecords
	case o.hasList("children"):
		return "a tree of nested children" + asNodeLink
	case innerList.Match(o.startOf("graph")) || o.hasList("graphs"):
		return "the JSON Graph Format" + asNodeLink
	case o.allBeginWith('[') && namesEnds:
		return "a table with a list for each column" + asRecords
	case o.edgeList != nil:
		return ""
	case o.allBeginWith('['):
		return "a dictionary of lists" + asNodeLink
	case o.hasList("data"):
		return `an object around a list "data"; write that list alone`
	case !o.allBeginWith('{') || match == nil:
		return ""
	case inner == "" || slices.Contains(o.keys, inner):
		return "a dictionary of dictionaries" + asNodeLink
	case isInteger(inner) && !isInteger(o.keys[0]):
		return `a pandas table with orient="columns"` + asRecords
	case isInteger(o.keys[0]):
		return `a pandas table with orient="index", or a dictionary of dictionaries` + asRecords
	case o.isCut:
		return "a dictionary of dictionaries" + asNodeLink
	default:
		return ""
	}
}
