package main

import (
	"context"
	"encoding/json"
	"fmt"
	"hash/fnv"
	"log/slog"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// digest is a sink that identifies a set of cliques in any order.
type digest struct{ sum atomic.Uint64 }

func mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

func (*digest) Open(context.Context, *arrow.Schema) error { return nil }
func (*digest) Commit(context.Context) error              { return nil }
func (*digest) Abort()                                    {}

func (d *digest) Write(_ context.Context, batch arrow.Record) error {
	lists := batch.Column(batch.Schema().FieldIndices(formats.Members)[0]).(*array.List)
	integers, _ := lists.ListValues().(*array.Int64)
	var total uint64
	for row := range lists.Len() {
		var sum uint64
		for at, to := lists.ValueOffsets(row); at < to; at++ {
			if integers != nil {
				sum += mix(uint64(integers.Value(int(at))))
			} else {
				hash := fnv.New64a()
				hash.Write([]byte(lists.ListValues().ValueStr(int(at))))
				sum += mix(hash.Sum64())
			}
		}
		total += mix(sum)
	}
	d.sum.Add(total)
	return nil
}

func TestPublicGraphs(t *testing.T) {
	if testing.Short() {
		t.Skip("it lists 40 million cliques")
	}
	table := strings.Split(strings.TrimSpace(string(testkit.Must(os.ReadFile(testkit.Data(t, "graphs/expected.tsv"))))), "\n")[1:]
	for _, line := range table {
		name, want, _ := strings.Cut(line, "\t")
		t.Run(name, func(t *testing.T) {
			if (name == "facebook_combined.txt" || name == "p_hat300-2.clq") && os.Getenv("CLIQUEFLOW_LARGE") == "" {
				t.Skip("make test-large has it")
			}
			source := files.Source{Locations: []string{testkit.Data(t, "graphs/"+name)}}
			if twin := source.Locations[0] + ".parquet"; name == "p2p-31.e" {
				source.Locations = append(source.Locations, twin) // which adds no edge
			}
			stats := testkit.Must(pipeline.Measure(t.Context(), pipeline.Job{}, source))
			for _, algorithm := range []engine.Algorithm{engine.Auto, engine.HBBMCPlusPlus} {
				job, sink := pipeline.Job{Algorithm: algorithm}, new(digest)
				listed := testkit.Must(pipeline.Run(t.Context(), job, source, sink))
				for _, s := range []*pipeline.Summary{listed, testkit.Must(pipeline.Count(t.Context(), job, source))} {
					histogram := strings.NewReplacer(`"`, "", "{", "", "}", "").Replace(string(testkit.Must(json.Marshal(s.Histogram))))
					got := fmt.Sprintf("%d\t%d\t%d\t%d\t%v\t%016x\t%s", s.Vertices, s.Edges, s.Degeneracy, stats.Tau, s.Cliques, sink.sum.Load(), histogram)
					if got != want || s.Tau != nil && *s.Tau != stats.Tau {
						t.Errorf("%s:\ngot  %s\nwant %s", algorithm, got, want)
					}
				}
			}
			// These two are small graphs with very many cliques, so a third listing would tell little.
			if name != "brock200_4.clq" && name != "keller4.clq" || os.Getenv("CLIQUEFLOW_LARGE") != "" {
				checkPrepared(t, source.Locations, want)
			}
		})
	}
}

// checkPrepared prepares a graph, and lists it in two shards with little memory.
func checkPrepared(t *testing.T, inputs []string, want string) {
	graph, sink, cliques := t.TempDir(), new(digest), new(big.Int)
	quiet := slog.New(slog.DiscardHandler)
	testkit.Must(cliqueflow.Prepare(t.Context(), cliqueflow.Spec{Inputs: inputs, Output: graph, Log: quiet}))
	var s *pipeline.Summary
	for shard := range 2 {
		s = testkit.Must(cliqueflow.Run(t.Context(), cliqueflow.Spec{Inputs: []string{graph}, Sink: sink, Shard: shard, Shards: 2, Memory: 165 << 20, Log: quiet}))
		cliques.Add(cliques, s.Cliques)
	}
	columns := strings.Split(want, "\t")
	got := fmt.Sprintf("%d %d %d %v %016x", s.Vertices, s.Edges, s.Degeneracy, cliques, sink.sum.Load())
	if want := strings.Join(slices.Concat(columns[:3], columns[4:6]), " "); got != want {
		t.Errorf("prepared:\ngot  %s\nwant %s", got, want)
	}
}

func TestPublicCommunities(t *testing.T) {
	if testing.Short() {
		t.Skip("it joins millions of cliques")
	}
	table := strings.Split(strings.TrimSpace(string(testkit.Must(os.ReadFile(testkit.Data(t, "graphs/communities.tsv"))))), "\n")[1:]
	quiet, graphs := slog.New(slog.DiscardHandler), t.TempDir()
	for _, line := range table {
		columns := strings.Split(line, "\t")
		edges, graph := testkit.Data(t, "graphs/"+columns[0]), filepath.Join(graphs, columns[0]+".prepared")
		testkit.Must(cliqueflow.Prepare(t.Context(), cliqueflow.Spec{Inputs: []string{edges}, Output: graph, Log: quiet}))
		for _, input := range []string{edges, graph} {
			sink, members := new(digest), int64(0)
			spec := cliqueflow.Spec{Inputs: []string{input}, K: testkit.Must(strconv.Atoi(columns[1])), Sink: sink, Memory: 500e6, Log: quiet}
			found := testkit.Must(cliqueflow.Communities(t.Context(), spec)).Communities
			for size, count := range found.BySize {
				members += int64(size) * count.Int64()
			}
			if got, want := fmt.Sprintf("%d %d %016x", found.Count, members, sink.sum.Load()), strings.Join(columns[2:], " "); got != want {
				t.Errorf("%s with k = %d:\ngot  %s\nwant %s", input, spec.K, got, want)
			}
		}
	}
}

func TestShardBalance(t *testing.T) {
	if os.Getenv("CLIQUEFLOW_LARGE") == "" {
		t.Skip("make test-large has it")
	}
	var edges []engine.Edge
	source := files.Source{Locations: []string{testkit.Data(t, "graphs/facebook_combined.txt")}}
	testkit.Check(source.Read(t.Context(), new(formats.Report), func(batch arrow.Record) error {
		for row, src := range batch.Column(0).(*array.Int64).Int64Values() {
			edges = append(edges, engine.Edge{U: uint32(src), V: uint32(batch.Column(1).(*array.Int64).Value(row))})
		}
		return nil
	}))
	plan := testkit.Must(engine.NewPlan(t.Context(), testkit.Must(engine.NewGraph(t.Context(), 4039, edges)), engine.Options{}))
	for _, shards := range []int{8, 64, 512} {
		var most, all uint64
		var cliques, edgeRoots int64
		for _, share := range testkit.Must(plan.Split(t.Context(), shards)) {
			r := testkit.Must(share.Count(t.Context()))
			most, all, cliques, edgeRoots = max(most, r.Calls), all+r.Calls, cliques+r.Cliques().Int64(), edgeRoots+r.EdgeRoots
		}
		balance := float64(most) * float64(shards) / float64(all)
		if t.Logf("the busiest of %d shards makes %.2f times the mean calls", shards, balance); cliques != 869_325_383 || edgeRoots == 0 || balance > 1.3 {
			t.Errorf("%d cliques from %d edge roots", cliques, edgeRoots)
		}
	}
}
