package table_test

// This file has what the tests of whole routines share. They run jobs as a user
// does, and read the table as another program would: without its manifest.

import (
	"bytes"
	"fmt"
	"log/slog"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/connectors/internal/delta"
	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

var tableFormats = []string{"table", "delta"}

// days holds the cliques of each day, as sorted text. The graphs have no triangle,
// so those are their edges.
type days map[string]string

func (d days) String() string { return fmt.Sprint(map[string]string(d)) }

// with returns the days after an update.
func (d days) with(newer days) days {
	all := days{}
	maps.Copy(all, d)
	maps.Copy(all, newer)
	return all
}

func daysOf(edges map[string][]string) days {
	d := days{}
	for day, own := range edges {
		d[day] = strings.Join(slices.Sorted(slices.Values(own)), " ")
	}
	return d
}

// lake is a store with the folder "in" of edges, and the table "t".
type lake struct {
	t      *testing.T
	store  store.Store
	root   string
	format string
}

func newLake(t *testing.T, format string) *lake {
	return &lake{t: t, store: new(faulty.Memory), root: "lake", format: format}
}

func (l *lake) path(name string) string { return path.Join(l.root, name) }

func (l *lake) put(name, content string) {
	testkit.Check(store.Put(l.t.Context(), l.store, l.path(name), store.Mode{}, []byte(content)))
}

func (l *lake) get(name string) []byte { return testkit.Must(l.store.Get(l.t.Context(), l.path(name))) }

func (l *lake) delete(name string) {
	testkit.Check(l.store.Delete(l.t.Context(), l.path(name), l.root))
}

// list returns the versions of the files under a folder.
func (l *lake) list(folder string) map[string]string {
	versions := map[string]string{}
	testkit.Check(l.store.List(l.t.Context(), l.path(folder), nil, func(file store.Entry) error {
		versions[path.Join(folder, file.Name)] = file.Version
		return nil
	}))
	return versions
}

// putDays writes a file of edges for each day.
func (l *lake) putDays(folder string, d days) {
	for day, edges := range d {
		l.put(folder+"/day="+day+"/edges.txt", strings.ReplaceAll(edges, " ", "\n"))
	}
}

func (l *lake) spec(input string) cliqueflow.Spec {
	return cliqueflow.Spec{
		Inputs: []string{l.path(input)}, Output: l.path("t"), Format: l.format, Keys: []string{"day"},
		Threads: 1, Log: slog.New(slog.DiscardHandler),
	}
}

// run makes one attempt. The fault may be nil.
func (l *lake) run(spec cliqueflow.Spec, fault *faulty.Fault) (*pipeline.Summary, error) {
	st := l.store
	if fault != nil {
		st = faulty.Store{Store: st, Fault: fault}
	}
	return l.runOn(st, spec)
}

func (l *lake) runOn(st store.Store, spec cliqueflow.Spec) (*pipeline.Summary, error) {
	return cliqueflow.Run(store.WithStandIn(l.t.Context(), st), spec)
}

// read returns nil if a reader fails on the table, as it does on an unfinished one.
func (l *lake) read() days {
	if l.format == "delta" {
		return l.readVersion(delta.Latest)
	}
	files := l.list("t")
	_, isFinished := files["t/_SUCCESS"]
	if isFinished && slices.ContainsFunc(slices.Collect(maps.Keys(files)), isMarker) {
		l.t.Fatalf("_SUCCESS stands beside a marker: %v", files)
	}
	// As DuckDB and pyarrow do, this pays no heed to _SUCCESS.
	edges, hasFile := map[string][]string{}, false
	for name := range files {
		switch {
		case path.Dir(name) == "t" && isMarker(name):
			return nil
		case !strings.HasSuffix(name, ".parquet") || strings.HasPrefix(name, "t/inner/") || isMarker(name):
		case strings.HasPrefix(name, "t/day="):
			day := store.HiveValues(name)["day"]
			edges[day], hasFile = append(edges[day], l.cliquesIn(name)...), true
		default:
			hasFile = true
		}
	}
	if !hasFile {
		return nil
	}
	return daysOf(edges)
}

// isPublished also asks for the _SUCCESS of a plain table.
func (l *lake) isPublished() bool {
	_, hasSuccess := l.list("t")["t/_SUCCESS"]
	return hasSuccess || l.commits() > 0
}

func isMarker(name string) bool { return strings.Contains(name, "UNFINISHED") }

func (l *lake) snapshot(version int64) *delta.Snapshot {
	return testkit.Must(delta.Load(l.t.Context(), l.store, l.path("t"), version))
}

func (l *lake) readVersion(version int64) days {
	snapshot := l.snapshot(version)
	if snapshot == nil {
		return nil
	}
	edges := map[string][]string{}
	for _, file := range snapshot.Files {
		day := file.Partition["day"]
		edges[day] = append(edges[day], l.cliquesIn("t/"+file.Path)...)
	}
	return daysOf(edges)
}

// commits is 0 for a plain table.
func (l *lake) commits() int64 {
	if snapshot := l.snapshot(delta.Latest); snapshot != nil {
		return snapshot.Version + 1
	}
	return 0
}

func (l *lake) cliquesIn(name string) (cliques []string) {
	type row struct {
		Members []int64 `parquet:"members,list"`
	}
	content := l.get(name)
	for _, r := range testkit.Must(parquet.Read[row](bytes.NewReader(content), int64(len(content)))) {
		cliques = append(cliques, strings.ReplaceAll(strings.Trim(fmt.Sprint(r.Members), "[]"), " ", ","))
	}
	return cliques
}

// hasClaim reports whether some job's work is unfinished.
func (l *lake) hasClaim() bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(l.list("t"))), func(name string) bool { return path.Base(name) == "job.json" })
}

// wantOneOf fails the test unless the table is in one of some states. nil stands for unfinished.
func (l *lake) wantOneOf(when string, states ...days) {
	l.t.Helper()
	got := l.read()
	if !slices.ContainsFunc(states, func(state days) bool { return (state == nil) == (got == nil) && maps.Equal(state, got) }) {
		l.t.Fatalf("%s: the table holds %v (finished: %v), and not one of %v", when, got, got != nil, states)
	}
}

// verify also checks the manifest, against an input that has all the table's days.
func (l *lake) verify(when string) {
	l.t.Helper()
	d := l.read()
	folder := fmt.Sprintf("verified/%d", len(l.list("verified")))
	l.put(folder+"/empty.txt", "")
	l.putDays(folder, d)
	spec := l.spec(folder)
	for day := range d {
		spec.Where = map[string][]string{"day": append(spec.Where["day"], day)}
	}
	verdict, err := cliqueflow.Verify(store.WithStandIn(l.t.Context(), l.store), spec)
	if err != nil || !verdict.NoneMissing {
		l.t.Fatalf("%s: %v", when, err)
	}
}
