package pipeline

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// tune puts the tuning back when the test ends.
func tune(t *testing.T) {
	before := tuning
	t.Cleanup(func() { tuning = before })
}

// shortOfMemory makes the next job spill after some rows, or never, into tiny runs and partitions.
func shortOfMemory(random *rand.Rand, rows int) {
	tuning.spillAfter, tuning.working = int64(random.IntN(rows+rows/3+2)), 1<<random.IntN(13)
}

func plentyOfMemory() { tuning.spillAfter, tuning.working = 0, 0 }

// heldGraph is a GraphStore in memory.
type heldGraph struct{ data []byte }

func (*heldGraph) Has(context.Context, string) (*Preparation, error) { return nil, nil }

func (h *heldGraph) Save(_ context.Context, data *io.SectionReader, _ *Preparation) (err error) {
	h.data, err = io.ReadAll(data)
	return err
}

func prepared(t *testing.T, job Job, source Source) *Prepared {
	var store heldGraph
	testkit.Must(Prepare(t.Context(), job, source, &store))
	return testkit.Must(OpenPrepared(bytes.NewReader(store.data), int64(len(store.data))))
}

// declaring adds vertices to some rows: for all keys, or for the key "a".
type declaring struct {
	rows
	everywhere, ofKey []int64
}

func (d declaring) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	vertex := arrow.Field{Name: formats.Vertex, Type: arrow.PrimitiveTypes.Int64}
	keyed := arrow.NewSchema(append([]arrow.Field{vertex}, textFields("k")...), nil)
	return errors.Join(
		emit(array.NewRecord(arrow.NewSchema([]arrow.Field{vertex}, nil), []arrow.Array{ids.Int64s(d.everywhere)}, int64(len(d.everywhere)))),
		d.rows.Read(ctx, report, emit),
		emit(array.NewRecord(keyed, append([]arrow.Array{ids.Int64s(d.ofKey)}, constants(len(d.ofKey), "a")...), int64(len(d.ofKey)))),
	)
}

func randomInput(random *rand.Rand, job Job) rows {
	source := rows{text: random.IntN(3) == 0, events: random.IntN(3) == 0}
	deletes := 0.0
	if source.events {
		deletes = 0.2
	}
	source.all = randomEvents(random, job, random.IntN(120), deletes)
	if random.IntN(2) == 0 { // The ids then begin as small integers, and turn out not to be.
		slices.SortStableFunc(source.all, func(a, b Event) int {
			return strings.Count(a.Src+a.Dst, "-")*99 + len(a.Src+a.Dst) - strings.Count(b.Src+b.Dst, "-")*99 - len(b.Src+b.Dst)
		})
	}
	return source
}

func TestShardsWithAnyMemoryAgreeWithBruteForce(t *testing.T) {
	tune(t)
	seen := map[string]bool{}
	for seed := range seeds(400) {
		random := seeded(seed)
		job := randomJob(random)
		job.Shards, job.Scratch, tuning.smallGraph = 1+random.IntN(4), t.TempDir(), random.IntN(40)
		input := randomInput(random, job)
		var source Source = input
		if seed%2 == 1 {
			shortOfMemory(random, len(input.all))
			source = prepared(t, job, input)
		}
		all := new(collector)
		for job.Shard = range job.Shards {
			shortOfMemory(random, len(input.all))
			job.Threads = 1 + random.IntN(3)
			summary := testkit.Must(Run(t.Context(), job, source, all))
			seen[fmt.Sprint(summary.Spilled, summary.DegeneracyAtLeast != nil)] = true
		}
		if got, want := all.cliques(), rightAnswer(job, input); !slices.Equal(got, want) {
			t.Fatalf("seed %d:\ngot  %v\nwant %v", seed, got, want)
		}
	}
	if len(seen) < 4 {
		t.Errorf("of spilling and of bounds on the degeneracy, there were only %v", seen)
	}
}

// recorder is a KeyedTable that notes what it is told, and keeps its rows.
type recorder struct {
	collector
	identity Identity
	content  Content
	whole    *Summary
}

func (r *recorder) Claim(_ context.Context, identity Identity) (*Summary, error) {
	r.identity = identity
	return nil, nil
}

func (r *recorder) Finished(context.Context) (*Summary, error)        { return nil, nil }
func (r *recorder) Part(context.Context, int) (Part, *Summary, error) { return r, nil, nil }
func (r *recorder) File([]string) Sink                                { return &sharedSink{&r.collector} }
func (r *recorder) Done(context.Context, *Summary) error              { return nil }
func (r *recorder) Expect(content Content)                            { r.content = content }
func (r *recorder) Writes([]string) bool                              { return true }
func (r *recorder) Built([]string, *Summary)                          {}

func (r *recorder) Finish(_ context.Context, own *Summary) ([]*Summary, error) {
	return []*Summary{own}, nil
}

func (r *recorder) Publish(_ context.Context, whole *Summary, _ func(Sink) error) error {
	r.whole = whole
	return nil
}

type sharedSink struct{ *collector }

func (sharedSink) Commit(context.Context) error { return nil }

// outcome is all of a table that must not depend on the memory.
func outcome(t *testing.T, job Job, source Source) string {
	r := new(recorder)
	if _, err := RunTable(t.Context(), job, source, r); err != nil {
		return err.Error()
	}
	s := r.whole
	slices.Sort(r.rows)
	return string(testkit.Must(json.Marshal([]any{r.identity.Graph, r.content.Keys, r.rows, s.Vertices, s.Edges, s.Keys, s.Dropped, s.Histogram, s.Warnings})))
}

func TestAJobThatSpillsGivesWhatOneInMemoryDoes(t *testing.T) {
	tune(t)
	for seed := range seeds(400) {
		random := seeded(seed)
		job := randomJob(random)
		job.Scratch, job.IDs, job.Largest, tuning.smallGraph = t.TempDir(), true, random.IntN(6) == 0, random.IntN(40)
		for range max(random.IntN(8)-5, 0) {
			job.Containing = append(job.Containing, universe[random.IntN(len(universe))])
		}
		source := declaring{rows: randomInput(random, job), everywhere: []int64{2, 77, 77}[:random.IntN(4)], ofKey: []int64{9, 88}[:random.IntN(3)]}
		if source.named = source.events && random.IntN(2) == 0; source.named {
			for i := range source.all {
				if i == 0 || random.IntN(4) > 0 {
					source.all[i].Row = strconv.Itoa(random.IntN(40))
				}
			}
		}
		plentyOfMemory()
		want := outcome(t, job, source)
		shortOfMemory(random, len(source.all))
		if got := outcome(t, job, source); got != want {
			t.Fatalf("seed %d:\ngot  %s\nwant %s", seed, got, want)
		}
		if !job.NeedsWeights() { // Prepare would keep the weights, which count in the hashes.
			continue
		}
		if got := outcome(t, job, prepared(t, job, source)); got != want {
			t.Fatalf("seed %d, prepared:\ngot  %s\nwant %s", seed, got, want)
		}
	}
}

// storedRows returns the rows of a collector as a table.
func storedRows(all []string) Stored {
	return func(_ context.Context, emit func(string, arrow.Record) error) error {
		schema := arrow.NewSchema([]arrow.Field{
			{Name: formats.Size, Type: arrow.PrimitiveTypes.Int64}, {Name: formats.Members, Type: arrow.ListOf(arrow.BinaryTypes.String)}, {Name: "k", Type: arrow.BinaryTypes.String, Nullable: true},
		}, nil)
		batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader("["+strings.Join(all, ",")+"]"))
		if err != nil {
			return err
		}
		return emit("table", batch)
	}
}

func TestVerifyFindsTheSameFaultsWhenItSpills(t *testing.T) {
	tune(t)
	for seed := range seeds(200) {
		random := seeded(seed)
		job := randomJob(random)
		job.Scratch, job.Largest, tuning.smallGraph = t.TempDir(), random.IntN(6) == 0, random.IntN(40)
		input := randomInput(random, job)
		input.text = true
		var source Source = input
		plentyOfMemory()
		right := new(collector)
		testkit.Must(Run(t.Context(), job, source, right))
		if seed%3 == 0 {
			source = prepared(t, job, input)
		}
		shortOfMemory(random, len(input.all))
		for _, stride := range []int64{0, 1, 3} {
			verdict, err := Verify(t.Context(), job, source, storedRows(right.rows), stride)
			if err != nil || verdict.Cliques != int64(len(right.rows)) {
				t.Fatalf("seed %d, stride %d: %v, %v", seed, stride, verdict, err)
			}
		}
		if len(right.rows) == 0 {
			continue
		}
		at := random.IntN(len(right.rows))
		faults := map[string][]string{"is repeated": append(slices.Clone(right.rows), right.rows[at])}
		if row := parseRow(right.rows[at]); len(row.Members) > 1 {
			smaller := testkit.Must(json.Marshal(map[string]any{"size": len(row.Members) - 1, "members": strings.Fields(strings.Trim(fmt.Sprint(row.Members[1:]), "[]")), "k": row.K}))
			faults["is not maximal"] = append(slices.Clone(right.rows), string(smaller))
		}
		for cause, table := range faults {
			if _, err := Verify(t.Context(), job, source, storedRows(table), int64(seed%2)); err == nil || !strings.Contains(err.Error(), cause) {
				t.Fatalf("seed %d: got %v, want a row that %s", seed, err, cause)
			}
		}
		if _, err := Verify(t.Context(), job, source, storedRows(slices.Delete(right.rows, at, at+1)), 0); err == nil || !strings.Contains(err.Error(), "is missing") {
			t.Fatalf("seed %d: got %v, want a missing clique", seed, err)
		}
	}
}

func TestOtherAlgorithmsReadAPreparedGraph(t *testing.T) {
	tune(t)
	for seed := range seeds(100) {
		random := seeded(seed)
		job := randomJob(random)
		tuning.smallGraph = random.IntN(40)
		input, got := randomInput(random, job), new(collector)
		source := prepared(t, job, input)
		job.Algorithm = engine.HBBMCPlusPlus
		if testkit.Must(Run(t.Context(), job, source, got)); !slices.Equal(got.cliques(), rightAnswer(job, input)) {
			t.Fatalf("seed %d:\ngot  %v\nwant %v", seed, got.cliques(), rightAnswer(job, input))
		}
	}
}

// path is a Source of edges between each two successive multiples of a step.
type path struct{ edges, step int64 }

func (p path) Read(_ context.Context, _ *formats.Report, emit func(arrow.Record) error) error {
	schema := arrow.NewSchema([]arrow.Field{{Name: formats.Src, Type: arrow.PrimitiveTypes.Int64}, {Name: formats.Dst, Type: arrow.PrimitiveTypes.Int64}}, nil)
	for first := int64(0); first < p.edges; first += batchMembers {
		var ends []int64
		for v := first; v <= min(first+batchMembers, p.edges); v++ {
			ends = append(ends, v*p.step)
		}
		if err := emit(array.NewRecord(schema, []arrow.Array{ids.Int64s(ends[1:]), ids.Int64s(ends[:len(ends)-1])}, int64(len(ends)-1))); err != nil {
			return err
		}
	}
	return nil
}

func TestTooLittleMemoryIsRefusedWithEnough(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs large graphs")
	}
	const edges = 600_000
	for name, do := range map[string]func(Job, Source) error{
		"count": func(job Job, source Source) error { return errorOf(Count(t.Context(), job, source)) },
		"stats": func(job Job, source Source) error { return errorOf(Measure(t.Context(), job, source)) },
		"hbbmc++": func(job Job, source Source) error {
			job.Algorithm = "hbbmc++"
			return errorOf(Count(t.Context(), job, source))
		},
	} {
		// With the larger budget, a job that may spill finds out only after it has begun to.
		for memory, source := range map[uint64]path{1 << 20: {edges, 1}, 166_000_000: {edges, 1 << 30}} {
			job := Job{Memory: memory, Threads: 2, Scratch: t.TempDir()}
			err := do(job, source)
			named := regexp.MustCompile(`needs --memory (\d+)MiB`).FindStringSubmatch(fmt.Sprint(err))
			if !errors.Is(err, ErrOptions) || named == nil {
				t.Fatalf("%s in %d bytes: %v", name, memory, err)
			}
			job.Memory = testkit.Must(strconv.ParseUint(named[1], 10, 64)) << 20
			if least := uint64(150_000_000 + 32*edges); job.Memory < least || name == "count" && job.Memory > least+3<<20 {
				t.Errorf("%s: %v", name, err)
			}
			if err := do(job, source); err != nil {
				t.Errorf("%s, with the memory that the error named: %v", name, err)
			}
		}
	}
	if _, err := Count(t.Context(), Job{Memory: 64 << 20, IsMemoryDefault: true}, path{1000, 1}); err != nil {
		t.Errorf("a small job in a small container: %v", err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestOnlyAJobThatDoesNotFitNeedsScratch(t *testing.T) {
	tune(t)
	tuning.smallGraph = 3
	file := t.TempDir() + "/file"
	testkit.Check(os.WriteFile(file, nil, 0o600))
	job, source := Job{Scratch: file + "/scratch", Shards: 2, Keys: []string{"k"}}, edgeList("1-2 2-3 1-3 3-4 4-5")
	if summary, err := Count(t.Context(), job, source); err != nil || summary.Spilled {
		t.Errorf("%v, %v", summary, err)
	}
	tuning.spillAfter = 1
	if _, err := Count(t.Context(), job, source); err == nil || !strings.Contains(err.Error(), "cannot keep them in "+job.Scratch) {
		t.Error(err)
	}
}

func TestEveryStageTellsHowFarItIs(t *testing.T) {
	tune(t)
	tuning.smallGraph = 1000
	for _, tuning.spillAfter = range []int64{0, 1} {
		var mu sync.Mutex
		told := map[string]bool{}
		job := Job{Scratch: t.TempDir(), Progress: func(p Progress) {
			mu.Lock()
			defer mu.Unlock()
			told[p.Stage] = told[p.Stage] || p.Done > 0 && p.Done < 1
			if !(p.Done >= 0 && p.Done <= 1) {
				t.Errorf("%+v", p)
			}
		}}
		testkit.Must(Count(t.Context(), job, path{100_000, 1}))
		if !told["build"] || !told["order"] || !told["search"] {
			t.Errorf("spilling after %d rows: %v", tuning.spillAfter, told)
		}
	}
}
