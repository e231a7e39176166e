package formats

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

// FuzzReadEdges wants every file read or refused as bad input, and the same
// outcome from any number of threads.
func FuzzReadEdges(f *testing.F) {
	for _, table := range []map[string][2]string{ordinary, adjacencyLists, matrices, documentVariants} {
		for _, c := range table {
			f.Add([]byte(c[0]), uint8(0))
		}
	}
	for _, content := range otherShapes {
		f.Add([]byte(content), uint8(1))
	}
	f.Add(tarOf("README", "words", "edges", "1 2\n"), uint8(0))
	for _, c := range refused {
		f.Add([]byte(c[0][:min(len(c[0]), 1000)]), uint8(1))
	}
	f.Add([]byte("3 1\n2\n1\n\n"), uint8(2))
	f.Add(gzipped([]byte("1 2 3\n")), uint8(3))
	f.Add(parquetOf([]pair[*int64]{{new(int64(1)), nil}}), uint8(1))
	for _, format := range []string{"parquet", "arrow", "arrow-stream"} {
		f.Add(written(awkwardEdges(), WriteOptions{Format: format}), uint8(0))
	}
	for _, content := range narrowDecimals() {
		f.Add(content, uint8(3))
	}
	f.Fuzz(func(t *testing.T, content []byte, choice uint8) {
		options := []ReadOptions{{}, {SkipBadRows: true}, {Format: "metis"}, {Weight: "3"}, {Keys: []string{"3"}, Header: "no"}}[choice%5]
		options.Threads = 1
		alone, _, err := readRows("in", content, options)
		if err != nil && !errors.As(err, new(*InputError)) {
			t.Fatalf("%v is no InputError", err)
		}
		options.Threads = 3
		if shared, _, other := readRows("in", content, options); (err == nil) != (other == nil) || err == nil && !slices.Equal(alone, shared) {
			t.Fatalf("one thread gives %v (%v), and three give %v (%v)", alone, err, shared, other)
		}
	})
}

// FuzzDecode wants a message to give events or a reject, and never both.
func FuzzDecode(f *testing.F) {
	for message := range messageForms() {
		f.Add(message)
	}
	f.Fuzz(func(t *testing.T, message string) {
		for _, options := range []ReadOptions{{}, {Identity: "key"}, {Where: map[string][]string{"op": {"r"}}, IntegerIDs: true}} {
			if events, rejects := decode(options, message); events != "" && rejects != nil {
				t.Fatal(events, rejects)
			}
		}
	})
}

// fuzzFormat wants a format to read every file or refuse it as bad input, and never
// to give an empty id.
func fuzzFormat(f *testing.F, format string, tables ...map[string][2]string) {
	f.Helper()
	f.Add([]byte(documents[format]), true)
	for _, table := range tables {
		for _, c := range table {
			f.Add([]byte(c[0]), false)
		}
	}
	f.Fuzz(func(t *testing.T, content []byte, isWeighted bool) {
		options := ReadOptions{Format: format}
		if isWeighted {
			options.Weight, options.SkipBadRows = "weight", true
		}
		rows, _, err := readRows("in", content, options)
		if err != nil && !errors.As(err, new(*InputError)) {
			t.Fatalf("%v is no InputError", err)
		}
		if slices.ContainsFunc(rows, func(row string) bool { return strings.HasPrefix(row, `""`) }) {
			t.Fatalf("an id is empty in %q", rows)
		}
	})
}

func FuzzGraphML(f *testing.F)   { fuzzFormat(f, "graphml", documentVariants) }
func FuzzGEXF(f *testing.F)      { fuzzFormat(f, "gexf") }
func FuzzGML(f *testing.F)       { fuzzFormat(f, "gml", documentVariants) }
func FuzzPajek(f *testing.F)     { fuzzFormat(f, "pajek", documentVariants) }
func FuzzNodeLink(f *testing.F)  { fuzzFormat(f, "jsonl", documentVariants) }
func FuzzMatrix(f *testing.F)    { fuzzFormat(f, "matrix", matrices) }
func FuzzAdjacency(f *testing.F) { fuzzFormat(f, "adjacency", adjacencyLists) }
func FuzzSIF(f *testing.F)       { fuzzFormat(f, "sif", adjacencyLists) }
