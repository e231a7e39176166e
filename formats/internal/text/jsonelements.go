package text

// This file reads JSON records of which each is a node or an edge, such as a list of
// Cytoscape's elements or an export of Neo4j.

import (
	"context"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// isNode reports whether a record says that it is a node.
func isNode(record *fastjson.Value) bool {
	kind, group := string(record.GetStringBytes("type")), string(record.GetStringBytes("group"))
	switch data := record.Get("data"); {
	case strings.EqualFold(kind, "node") || strings.EqualFold(kind, "vertex"):
		return (record.Exists("id") || data.Exists("id")) && !hasUsualEnds(plainFields(record))
	case !data.Exists("id") || data.Exists("source") && data.Exists("target"):
		return false
	default: // Cytoscape.js needs no group.
		return group == "nodes" || group == "" && (record.GetObject().Len() == 1 || record.Exists("position") || record.Exists("classes")) && !hasUsualEnds(FieldNames(record))
	}
}

func readElements(ctx context.Context, f *File) error {
	n, err := newNodeLink(ctx, f)
	if err != nil {
		return err
	}
	n.hasElements = true
	var parser fastjson.Parser
	add := func(text []byte, line int) error {
		switch element, err := parseFileJSON(&parser, text); {
		case err != nil:
			return n.graph.AddBadRow(line, err)
		case isNode(element):
			return n.addNode(element, line)
		default:
			return n.addEdge(element, line)
		}
	}
	err = f.eachJSONChunk(func(texts [][]byte, lines []int) (err error) {
		for i := 0; i < len(texts) && err == nil; i++ {
			err = add(texts[i], lines[i])
		}
		return err
	})
	if err != nil {
		return err
	}
	if n.ends == nil {
		return edges.Errorf(f.reading.Name, "each record is a node, and none is an edge; if each is an edge after all, --src and --dst choose its ends")
	}
	return n.graph.Close()
}
