package cliqueflow

import (
	"strconv"
	"testing"
)

func TestPairsFindsMutualEdgesBeyondWhatItHolds(t *testing.T) {
	const edges = 1 << 20
	var p pairs
	for v := range edges {
		if p.add("", "hub", strconv.Itoa(v)) || p.add("other key", strconv.Itoa(v), "hub") {
			t.Fatal("an edge with one direction was taken for mutual:", v)
		}
	}
	found := false
	for v := range 1000 {
		found = found || p.add("", strconv.Itoa(v), "hub")
	}
	if !found || len(p.isForward) > edges/4 {
		t.Errorf("found a mutual edge: %v, among %d", found, len(p.isForward))
	}
}
