package cliqueflow

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// The edges do not fit in the least budget, which has room for their vertices.
const (
	tight, plenty = 152_000_000, 8 << 30
)

// largeJob has 2 million rows, which are ten times the same edges.
func largeJob(t *testing.T) (spec Spec, cliques int64) {
	if testing.Short() {
		t.Skip("it needs millions of rows")
	}
	folder := t.TempDir()
	edges := filepath.Join(folder, "edges.parquet")
	testkit.Must(Generate(t.Context(), Model{Name: "er", Vertices: 20_000, Density: 10, Seed: 1}, Spec{Output: edges}))
	cliques = testkit.Must(Count(t.Context(), Spec{Inputs: []string{edges}})).Cliques.Int64()
	spec = Spec{Output: filepath.Join(folder, "table"), Scratch: filepath.Join(folder, "scratch"), PartSize: 200_000, Threads: 2}
	for range 10 {
		spec.Inputs = append(spec.Inputs, edges)
	}
	return spec, cliques
}

// stopMidway runs a job until it has written two parts.
func stopMidway(t *testing.T, spec Spec) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	spec.Progress = func(p pipeline.Progress) {
		if parts, _ := filepath.Glob(spec.Output + "/_work/*/part-*.json"); p.Stage == "search" && len(parts) >= 2 {
			cancel()
		}
	}
	if _, err := Run(ctx, spec); !errors.Is(err, context.Canceled) {
		t.Fatalf("the job was to be stopped: %v", err)
	}
}

// stagesOf also returns the summary.
func stagesOf(t *testing.T, spec Spec) (map[string]bool, *pipeline.Summary) {
	var mu sync.Mutex
	stages := map[string]bool{}
	spec.Progress = func(p pipeline.Progress) {
		mu.Lock()
		defer mu.Unlock()
		stages[p.Stage] = stages[p.Stage] || p.Done > 0
	}
	return stages, testkit.Must(Run(t.Context(), spec))
}

func wantWholeTable(t *testing.T, spec Spec, cliques int64) {
	t.Helper()
	verdict, err := Verify(t.Context(), Spec{Inputs: spec.Inputs[:1], Output: spec.Output})
	if err != nil || verdict.Cliques != cliques {
		t.Fatalf("%v, %v; want %d cliques", verdict, err, cliques)
	}
	left, _ := os.ReadDir(spec.Scratch)
	if _, statErr := os.Stat(spec.Output + "/_work"); len(left) > 0 || statErr == nil {
		t.Errorf("the job has left its work, or %v in scratch", left)
	}
	testkit.Check(os.RemoveAll(spec.Output))
}

func TestARetryWithOtherMemory(t *testing.T) {
	spec, cliques := largeJob(t)
	spec.JobID = "one"
	for _, memory := range [][2]uint64{{tight, plenty}, {plenty, tight}} {
		spec.Memory, spec.Threads = memory[0], 2
		stopMidway(t, spec)
		spec.Memory, spec.Threads = memory[1], 1
		stages, summary := stagesOf(t, spec)
		if hasSpilledFirst := memory[0] == tight; hasSpilledFirst {
			if fmt.Sprint(stages) != "map[search:true]" || summary.Table.Resumed < 2 {
				t.Errorf("the retry went through %v, and kept %d parts", stages, summary.Table.Resumed)
			}
		} else if fmt.Sprint(stages) != "map[build:true order:true read:true save:true search:true]" || !summary.Spilled {
			t.Errorf("the retry told how far it was in %v", stages)
		}
		wantWholeTable(t, spec, cliques)
	}
}

func TestARetryPreparesAgainUnlessItCanTrustWhatWasKept(t *testing.T) {
	spec, cliques := largeJob(t)
	spec.Memory, spec.Overwrite = tight, true
	stopMidway(t, spec)
	piece := testkit.Must(filepath.Glob(spec.Output + "/_work/*/graph-*/piece-*"))[0]
	data := testkit.Must(os.ReadFile(piece))
	data[len(data)/3]++
	testkit.Check(os.WriteFile(piece, data, 0o600))
	if stages, summary := stagesOf(t, spec); !stages["read"] || summary.Table.Resumed < 2 {
		t.Errorf("after damage, the retry went through %v, and kept %d parts", stages, summary.Table.Resumed)
	}
	wantWholeTable(t, spec, cliques)

	stopMidway(t, spec)
	testkit.Must(Generate(t.Context(), Model{Name: "moon-moser", Vertices: 6}, Spec{Output: spec.Inputs[0], Overwrite: true}))
	testkit.Must(Run(t.Context(), spec))
	wantWholeTable(t, spec, 9)
}

func TestShardsWithOtherMemory(t *testing.T) {
	spec, cliques := largeJob(t)
	spec.Shards = 3
	for i, shard := range []int{0, 1, 1, 2} {
		spec.Shard, spec.Memory = shard, []uint64{plenty, tight}[i%2]
		testkit.Must(Run(t.Context(), spec))
	}
	wantWholeTable(t, spec, cliques)
}

// The attempt with enough memory stands still while one with too little begins the job again.
func TestTwoAttemptsAtOnceWithOtherMemory(t *testing.T) {
	spec, cliques := largeJob(t)
	spec.JobID, spec.Memory = "one", tight
	other, once := spec, new(sync.Once)
	spec.Memory, spec.Progress = plenty, func(p pipeline.Progress) {
		if p.Stage == "search" {
			once.Do(func() { stopMidway(t, other) })
		}
	}
	if summary := testkit.Must(Run(t.Context(), spec)); summary.Table.Resumed < 2 {
		t.Errorf("the first attempt kept %d parts of the second", summary.Table.Resumed)
	}
	wantWholeTable(t, spec, cliques)
}
