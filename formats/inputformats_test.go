package formats

import (
	"strings"
	"testing"
)

func TestEachFormatIsRecognisedAndCanBeNamed(t *testing.T) {
	samples := map[string][]byte{
		"parquet":   written(awkwardEdges(), WriteOptions{Format: "parquet"}),
		"arrow":     written(awkwardEdges(), WriteOptions{Format: "arrow"}),
		"avro":      avroFile(plainEdge, nil, object{"src": 1, "dst": 2}),
		"text":      []byte("1 2\n"),
		"mtx":       []byte("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n"),
		"dimacs":    []byte("c a comment\np edge 2 1\ne 1 2\n"),
		"jsonl":     []byte("[1,2]\n"),
		"matrix":    []byte(matrices["bare"][0]),
		"sif":       []byte(adjacencyLists["SIF"][0]),
		"adjacency": []byte(adjacencyLists["bare"][0]),
		"metis":     []byte("3 2\n2\n1 3\n2\n"),
	}
	for _, name := range []string{"graphml", "gexf", "gml", "pajek"} {
		samples[name] = []byte(documents[name])
	}
	for name := range InputFormats() {
		for _, options := range []ReadOptions{{}, {Format: name}} {
			rows, report, err := readRows("in", samples[name], options)
			if err != nil || len(rows) == 0 || report.Inputs[0].Format != name {
				t.Errorf("%s with %+v: %d rows from %+v (%v)", name, options, len(rows), report.Inputs, err)
			}
		}
		if err := (ReadOptions{Format: "typo"}).Validate(); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%v does not offer %s", err, name)
		}
	}
}
