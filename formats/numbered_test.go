package formats

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestDIMACSThatCountsEachEdgeTwice(t *testing.T) {
	// These are the 66 edges among 12 vertices, sorted by either end.
	var bySmaller, byLarger []string
	for u := 1; u <= 12; u++ {
		for v := 1; v <= 12; v++ {
			if line := fmt.Sprintf("e %d %d\n", u, v); u < v {
				bySmaller = append(bySmaller, line)
			} else if u > v {
				byLarger = append(byLarger, line)
			}
		}
	}
	file := func(declared int, lines []string) []byte {
		return fmt.Appendf(nil, "p edge 12 %d\n%s", declared, strings.Join(lines, ""))
	}
	wantEdges := func(content []byte, edges int) {
		t.Helper()
		if _, report, err := readRows("in", content, ReadOptions{}); err != nil || report.Inputs[0].Rows != int64(edges) || report.Warnings != nil {
			t.Errorf("%.30q: got %+v (%v), want %d edges", content, report, err, edges)
		}
	}
	for _, lines := range [][]string{bySmaller, byLarger} {
		wantEdges(file(132, lines), 66)
		wantRefusal(t, "cut in half", file(66, lines[:33]), ReadOptions{SkipBadRows: true}, "cut short", "put 33 in its header")
		wantEdges(file(33, lines[:33]), 33)
		wantRefusal(t, "too many", file(33, lines), ReadOptions{}, "declares 33")
		wantRefusal(t, "out of order", file(132, slices.Concat(lines[1:40], lines[:1], lines[40:])), ReadOptions{}, "cut short")
	}
	wantEdges(file(66, slices.Concat(bySmaller, byLarger)), 132)
}

func TestBinaryDIMACS(t *testing.T) {
	const preamble = "c ten vertices\np edge 10 3\n"
	whole := fmt.Appendf(nil, "%d\n%s%s", len(preamble), preamble, "\x00\x80\x00\x00\x00\x00\x00\x00"+"\x01\x00"+"\x00\x80")
	const want = "2 1; 9 8; 10 9; 1; 2; 3; 4; 5; 6; 7; 8; 9; 10"
	wantRows(t, "whole", whole, ReadOptions{}, want)
	wantRows(t, "in gzip", gzipped(whole), ReadOptions{Format: "dimacs"}, want)
	for lost := 1; lost <= 12; lost++ {
		wantRefusal(t, fmt.Sprint("less ", lost), whole[:len(whole)-lost], ReadOptions{}, "cut short")
	}
	wantRefusal(t, "longer", append(whole, 0), ReadOptions{}, "damaged")
}

func TestMatrixMarketVariants(t *testing.T) {
	const banner = "%%MatrixMarket matrix coordinate "
	wantRows(t, "size in a comment", []byte(banner+"pattern general\n% 3 3 2\n1 2\n2 3\n"), ReadOptions{}, path123+"; 1; 2; 3")
	wantRows(t, "and a weight", []byte(banner+"integer general\n%3 3 1\n1 2 7\n"), ReadOptions{Weight: "weight"}, "1 2 7; 1; 2; 3")
	wantRows(t, "the size wins", []byte(banner+"pattern general\n% 9 9 9\n2 2 1\n1 2\n"), ReadOptions{}, "1 2; 1; 2")
	wantRefusal(t, "cut short", []byte(banner+"pattern general\n% 3 3 2\n1 2\n"), ReadOptions{}, "declares 2")
	wantRows(t, "skew", []byte(banner+"real skew-symmetric\n3 3 2\n2 1 -4\n3 2 5\n"), ReadOptions{Weight: "weight"}, "2 1 -4; 1 2 4; 3 2 5; 2 3 -5; 1; 2; 3")
}

func TestGraphsThatAreKnownByTheirName(t *testing.T) {
	for _, c := range []struct {
		name, content string
		options       ReadOptions
		want          string
	}{
		{"g.graph", "2 1 1\n2 0.5\n1 0.5\n\n\n", ReadOptions{Weight: "weight"}, "1 2 0.5; 2 1 0.5; 1; 2"},
		{"g.graph", "2 1 11\n1.5 2 1e-1\n2.5 1 1e-1\n", ReadOptions{}, "1 2; 2 1; 1; 2"},
		{"edges.graph", "5 4 1\n4 3 0.5\n3 5 0.5\n", ReadOptions{}, "5 4; 4 3; 3 5"},
		{"g.sif", "a\t-1\tb\nb\t0.5\tc\nd\t\t\n", ReadOptions{}, `"a" "b"; "b" "c"; "d"`},
		{"g.sif", "1 0.5 2\n2 1 3\n", ReadOptions{}, path123},
		{"g.sif", "1 1 2\n2 -1 3\n", ReadOptions{}, "pass --input-format sif if it is the kind of interaction, or --src 1 --dst 2"},
		{"g.sif", "1 1 2\n2 -1 3\n", ReadOptions{Format: "sif"}, path123},
		{"g.sif", "1 2 7\n2 3 9\n", ReadOptions{Src: "1", Dst: "2"}, path123},
	} {
		rows, _, err := readRows(c.name, []byte(c.content), c.options)
		if got := strings.Join(rows, "; "); got != c.want && !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s, %q: got %s (%v), want %s", c.name, c.content, got, err, c.want)
		}
	}
}
