package text

import (
	"bytes"
	"errors"
	"regexp"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// outline is the top of a file that is one JSON object, as far as the sample shows it.
type outline struct {
	keys []string
	// starts holds the first bytes of each key's value.
	starts [][]byte
	isCut  bool
}

// asOutline returns nil unless the file may be a single object.
func (f *File) asOutline() *outline {
	o, s := new(outline), newJSONStream(f.reading, bytes.NewReader(f.chunks.rest))
	err := s.fields(func(key string, _ byte) error {
		start, _ := s.source.Peek(200) // Less will do.
		o.keys, o.starts = append(o.keys, key), append(o.starts, slices.Clone(start))
		return s.skip()
	})
	o.isCut = errors.Is(err, errCutShort)
	if len(o.keys) == 0 {
		return nil
	}
	if err == nil {
		if hasMore, _ := s.hasMore(); hasMore { // The sample is in memory, and cannot fail.
			return nil
		}
	}
	return o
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

// isEdge reports whether the object has the usual fields of an edge, or those that the options name.
func (o *outline) isEdge(src, dst string) bool {
	var plain []string
	for i, key := range o.keys {
		if o.starts[i][0] != '[' && o.starts[i][0] != '{' {
			plain = append(plain, key)
		}
	}
	_, _, isUsual := guess.UsualPair(plain)
	return isUsual || slices.Contains(plain, src) || slices.Contains(plain, dst)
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
