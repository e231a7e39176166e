package table

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// ring is a cycle, whose edges are its cliques, and lie under two keys in turn.
func ring(size int, keys []string) (source files.Source, cliques []string) {
	text := "src,dst,k\n"
	for v := range size {
		u, w, key := min(v, (v+1)%size), max(v, (v+1)%size), []string{"a/b", ".."}[v%2:][:1]
		text += fmt.Sprintf("%d,%d,%s\n", u, w, key[0])
		cliques = append(cliques, fmt.Sprint(key[:len(keys)], []int{u, w}))
	}
	slices.Sort(cliques)
	return files.Source{Locations: []string{"-"}, Stdin: strings.NewReader(text), Options: formats.ReadOptions{Keys: keys}}, cliques
}

func write(ctx context.Context, f folder, job pipeline.Job, size int, overwrite bool) (*pipeline.Summary, error) {
	w, err := newWriter(ctx, f, Options{Overwrite: overwrite})
	if err != nil {
		return nil, err
	}
	source, _ := ring(size, job.Keys)
	return pipeline.RunTable(ctx, job, source, w)
}

// holds reports whether the table is finished, and fails the test if it then is
// not exactly a ring of one of some sizes.
func holds(t *testing.T, f folder, keys []string, sizes ...int) bool {
	t.Helper()
	if _, err := f.store.Stat(t.Context(), f.path(successName)); store.Missing(err) {
		return false
	}
	table := testkit.Must(Open(t.Context(), f.location(), files.Storage{}))
	var got []string
	err := pipeline.Stored(table.Read).Cliques(t.Context(), keys, func(c *pipeline.Clique) error {
		got = append(got, fmt.Sprint(c.Key, c.Members))
		return nil
	})
	slices.Sort(got)
	if err = errors.Join(err, table.CheckFiles()); err != nil || table.Manifest.Summary.Cliques.Int64() != int64(len(got)) ||
		!slices.ContainsFunc(sizes, func(size int) bool { _, want := ring(size, keys); return slices.Equal(got, want) }) {
		t.Fatalf("%s stands over a wrong table: %v (%v)", f.path(successName), got, err)
	}
	return true
}

func onEachStore(t *testing.T, test func(t *testing.T, fresh func() folder)) {
	testkit.S3(t, nil)
	for name, location := range map[string]string{"disk": faulty.TempDir(t), "s3": "s3://lake/tables"} {
		st, root, err := store.Open(t.Context(), location, store.Options{})
		testkit.Check(err)
		var count atomic.Int64
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, func() folder { return folder{st, fmt.Sprint(root, "/", count.Add(1))} })
		})
	}
}

const ringSize, oldRingSize = 12, 8

// scenario is a job that the tests of faults interrupt.
type scenario struct {
	job       pipeline.Job
	overwrite bool
}

var scenarios = map[string]scenario{
	"parts":     {job: pipeline.Job{PartSize: 30, Shards: 1}},
	"shards":    {job: pipeline.Job{Shards: 2}},
	"overwrite": {job: pipeline.Job{Keys: []string{"k"}, Shards: 1}, overwrite: true},
}

// prepare writes the table that the job is to replace, if any.
func (s scenario) prepare(t *testing.T, f folder) {
	if s.overwrite {
		testkit.Must(write(t.Context(), f, s.job, oldRingSize, false))
	}
}

// attempt runs each shard on a broken store, and returns those that failed.
func (s scenario) attempt(t *testing.T, f folder, broken store.Store) (failed []int) {
	job := s.job
	for job.Shard = range job.Shards {
		_, err := write(t.Context(), folder{broken, f.root}, job, ringSize, s.overwrite)
		if errors.Is(err, faulty.ErrInjected) {
			failed = append(failed, job.Shard)
		} else if err != nil {
			t.Fatal(err)
		}
		holds(t, f, job.Keys, ringSize, oldRingSize)
	}
	return failed
}

func (s scenario) retry(t *testing.T, f folder, shards []int) {
	job := s.job
	for _, job.Shard = range shards {
		if _, err := write(t.Context(), f, job, ringSize, s.overwrite); err != nil {
			t.Fatalf("the retry of shard %d failed: %v", job.Shard, err)
		}
	}
}

func TestARetryMendsEveryFault(t *testing.T) {
	onEachStore(t, func(t *testing.T, fresh func() folder) {
		for name, s := range scenarios {
			for _, crash := range []bool{false, true} {
				t.Run(fmt.Sprint(name, "/crash ", crash), func(t *testing.T) {
					t.Parallel()
					for n, struck := int64(1), true; struck; n += faulty.Step() {
						f := fresh()
						s.prepare(t, f)
						fault := &faulty.Fault{At: n, Crash: crash, Late: crash}
						failed := s.attempt(t, f, faulty.Store{Store: f.store, Fault: fault})
						s.retry(t, f, failed)
						if !holds(t, f, s.job.Keys, ringSize) || len(testkit.Must(f.list(t.Context(), workFolder))) > 0 {
							t.Fatalf("%s, call %d, crash %v: the retry left no table, or left its work", name, n, crash)
						}
						struck = fault.Struck()
					}
				})
			}
		}
	})
}

func TestShardsMayRunTwiceAtOnce(t *testing.T) {
	onEachStore(t, func(t *testing.T, fresh func() folder) {
		for round := range 30 {
			f, overwrite := fresh(), round%2 == 1
			if round%4 == 3 { // The job has had the table before, so its attempts must agree on new names.
				for shard := range 3 {
					testkit.Must(write(t.Context(), f, pipeline.Job{Shards: 3, Shard: shard, PartSize: 40}, 40, false))
				}
			}
			if overwrite {
				testkit.Must(write(t.Context(), f, pipeline.Job{}, 8, true))
			}
			var all sync.WaitGroup
			for attempt := range 6 {
				all.Go(func() {
					if _, err := write(t.Context(), f, pipeline.Job{Shards: 3, Shard: attempt % 3, PartSize: 40}, 40, overwrite); err != nil {
						t.Errorf("round %d: %v", round, err)
					}
				})
			}
			if all.Wait(); !holds(t, f, nil, 40) {
				t.Fatalf("round %d: no table", round)
			}
		}
	})
}

func TestResumingSkipsFinishedParts(t *testing.T) {
	t.Parallel()
	job, most := pipeline.Job{PartSize: 30}, 0
	for n := int64(1); ; n++ {
		f := folder{store.Local{}, faulty.TempDir(t)}
		if _, err := write(t.Context(), folder{faulty.Store{Store: f.store, Fault: &faulty.Fault{At: n, Crash: true}}, f.root}, job, 24, false); err == nil {
			break
		}
		done := testkit.Must(filepath.Glob(f.path("_work/*/part-*.json")))
		if s := testkit.Must(write(t.Context(), f, job, 24, false)).Table; !s.Unchanged && s.Resumed != len(done) {
			t.Fatalf("call %d: %d parts were done, and %+v", n, len(done), s)
		}
		most = max(most, len(done))
	}
	if most < 3 {
		t.Errorf("the job had only %d parts", most)
	}
}

func TestAnotherJobIsRefused(t *testing.T) {
	f := folder{store.Local{}, t.TempDir()}
	refused := func(job pipeline.Job, size int, overwrite bool, cause string) {
		t.Helper()
		if _, err := write(t.Context(), f, job, size, overwrite); !errors.Is(err, pipeline.ErrOptions) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want a refusal that says %q", err, cause)
		}
	}
	testkit.Must(write(t.Context(), f, pipeline.Job{Shards: 2}, 8, false))
	refused(pipeline.Job{Shards: 3}, 8, false, "--shards was 2 and is 3")
	testkit.Must(write(t.Context(), f, pipeline.Job{Shards: 2, Shard: 1}, 8, false))
	refused(pipeline.Job{Shards: 2}, 9, false, "the input has changed")
	refused(pipeline.Job{Shards: 2, MinSize: 2}, 8, false, "--min-size was 1 and is 2")
	if s := testkit.Must(write(t.Context(), f, pipeline.Job{Shards: 2}, 8, false)); !s.Table.Unchanged || s.Cliques.Int64() != 8 {
		t.Errorf("%+v", s)
	}
	notes := testkit.WriteFile(f.root, "notes.txt", "mine")
	testkit.Must(write(t.Context(), f, pipeline.Job{}, 9, true))
	if _, err := os.Stat(notes); err != nil || !holds(t, f, nil, 9) {
		t.Errorf("overwriting took a file that is not the table's, or left no table: %v", err)
	}
	testkit.WriteFile(f.root, "mine.parquet", "")
	refused(pipeline.Job{}, 8, true, "mine.parquet")
}

func TestAnyShardRestoresALostMarker(t *testing.T) {
	f := folder{store.Local{}, t.TempDir()}
	for shard := range 2 {
		testkit.Must(write(t.Context(), f, pipeline.Job{Shards: 2, Shard: shard}, 8, true))
	}
	testkit.Check(os.Remove(f.path(successName)))
	if testkit.Must(write(t.Context(), f, pipeline.Job{Shards: 2}, 8, true)); !holds(t, f, nil, 8) {
		t.Error("the table is not finished")
	}
}

func TestTheManifestTakesItsKeysFromTheJob(t *testing.T) {
	f := folder{store.Local{}, t.TempDir()}
	testkit.Must(write(t.Context(), f, pipeline.Job{Keys: []string{"k"}}, 8, false))
	if keys := testkit.Must(f.manifest(t.Context())).Reading.Keys; !slices.Equal(keys, []string{"k"}) {
		t.Errorf("verify would read the edges with the keys %q", keys)
	}
}
