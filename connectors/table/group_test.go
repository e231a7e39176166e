package table_test

// These tests are of tables on a disk, where the files of a part are committed together.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func lakeOn(t *testing.T, disk *faulty.Disk, format string) *lake {
	return &lake{t: t, store: disk.Store(new(faulty.Fault)), root: filepath.Join(disk.Root, "lake"), format: format}
}

// filesEndingIn returns some of the table's files, but no marker.
func (l *lake) filesEndingIn(suffix string) map[string]string {
	files := l.list("t")
	maps.DeleteFunc(files, func(name, _ string) bool { return !strings.HasSuffix(name, suffix) || isMarker(name) })
	return files
}

// watching calls a function before it creates a file of a group, and before it renames one.
// It passes over markers.
type watching struct {
	store.Disk
	at      func(step string)
	renamed *atomic.Int64
}

func watch(st store.Store, at func(step string)) watching {
	disk, _ := store.AsDisk(st)
	return watching{disk, at, new(atomic.Int64)}
}

func (w watching) Create(ctx context.Context, name string, mode store.Mode) (store.Upload, error) {
	if mode.Group != nil && !isMarker(name) {
		w.at("create")
	}
	return w.Disk.Create(ctx, name, mode)
}

func (w watching) Rename(from, to string, exclusive bool) error {
	if isMarker(to) {
		return w.Disk.Rename(from, to, exclusive)
	}
	w.at("rename")
	err := w.Disk.Rename(from, to, exclusive)
	if err == nil {
		w.renamed.Add(1)
	}
	return err
}

// The next job has only claimed the table, so it has cleared nothing away.
func TestAStaleWriterTakesItsWholeGroupBack(t *testing.T) {
	t.Parallel()
	for _, stallsAt := range []string{"create", "rename"} {
		l := lakeOn(t, faulty.NewDisk(t), "table")
		l.putDays("in", monday)
		l.putDays("next", tuesday)
		next := l.spec("next")
		next.Overwrite, next.Shards = true, 2
		claim := sync.OnceFunc(func() { testkit.Must(l.run(next, nil)) })
		slow := watch(l.store, func(step string) {
			if step == stallsAt {
				claim()
			}
		})

		_, err := l.runOn(slow, l.spec("in"))

		if !errors.Is(err, cliqueflow.ErrOptions) || !strings.Contains(err.Error(), "taken over") {
			t.Errorf("stalled at %s: the stale attempt gave %v", stallsAt, err)
		}
		if left := l.filesEndingIn(".parquet"); len(left) > 0 {
			t.Errorf("stalled at %s: the stale attempt left %v", stallsAt, left)
		}
		if stallsAt == "create" && slow.renamed.Load() > 0 {
			t.Error("the stale attempt gave a file its name, though it had lost the table before")
		}
	}
}

// The stale job has checked its claim. It wakes up after the next job has listed the
// table for the last time, and before that has cleared the work away.
func TestTheFenceStopsAStaleGroup(t *testing.T) {
	t.Parallel()
	l := lakeOn(t, faulty.NewDisk(t), "table")
	l.putDays("in", monday)
	l.putDays("next", tuesday)
	next := l.spec("next")
	next.Overwrite = true

	hasPaused, mayGoOn, staleErr := make(chan bool), make(chan bool), make(chan error)
	pause := sync.OnceFunc(func() {
		close(hasPaused)
		<-mayGoOn
	})
	slow := watch(l.store, func(step string) {
		if step == "rename" {
			pause()
		}
	})
	go func() {
		_, err := l.runOn(slow, l.spec("in"))
		staleErr <- err
	}()
	<-hasPaused
	testkit.Must(l.runOn(pausing{l.store, "_SUCCESS", sync.OnceFunc(func() {
		close(mayGoOn)
		if err := <-staleErr; !errors.Is(err, cliqueflow.ErrOptions) {
			t.Errorf("the stale job gave %v", err)
		}
	})}, next))

	if slow.renamed.Load() > 0 {
		t.Error("the stale job gave a file its name")
	}
	l.wantOneOf("after both", tuesday)
}

// A job stands still at call n, for every n, while another replaces the table.
func TestAJobThatWasTakenOverLeavesNoFileOnADisk(t *testing.T) {
	t.Parallel()
	for _, hasTable := range []bool{false, true} {
		for n, struck := int64(1), true; struck; n += faulty.Step() {
			when := fmt.Sprintf("old table %v, call %d", hasTable, n)
			l := &lake{t: t, store: store.Local{}, root: faulty.TempDir(t), format: "table"}
			l.putDays("in", tuesday)
			if hasTable {
				l.afterMonday()
			}
			wednesday := days{"b": "5,15", "d": "6,16"}
			l.putDays("next", wednesday)
			slow, next := l.spec("in"), l.spec("next")
			slow.Overwrite, next.Overwrite = true, true
			fault := &faulty.Fault{At: n, Stall: func() { testkit.Must(l.run(next, nil)) }}

			_, err := l.run(slow, fault)

			if err != nil {
				l.wantOneOf(when, wednesday)
			} else {
				l.wantOneOf(when, wednesday, tuesday)
			}
			l.verify(when)
			struck = fault.Struck()
		}
	}
}

// recordCutting calls a function in place of creating the record of a part.
type recordCutting struct {
	store.Disk
	cut func()
}

func (r recordCutting) Create(ctx context.Context, name string, mode store.Mode) (store.Upload, error) {
	if isRecord, _ := path.Match("part-*.json", path.Base(name)); isRecord {
		r.cut()
		return nil, faulty.ErrInjected
	}
	return r.Disk.Create(ctx, name, mode)
}

func TestAPartsFilesAreDurableBeforeItsRecordIsBegun(t *testing.T) {
	t.Parallel()
	for _, syncs := range faulty.WaysToSync {
		disk := faulty.NewDisk(t)
		disk.Syncs = syncs
		l := lakeOn(t, disk, "table")
		l.putDays("in", monday)
		sound, _ := store.AsDisk(l.store)

		_, err := l.runOn(recordCutting{sound, func() { disk.CutPower(faulty.LoseAll, 0) }}, l.spec("in"))

		cliques := 0
		for name := range l.filesEndingIn(".parquet") {
			cliques += len(l.cliquesIn(name))
		}
		if !errors.Is(err, faulty.ErrInjected) || cliques != 3 {
			t.Errorf("%s: the job gave %v, and the power cut left %d cliques of 3", syncs, err, cliques)
		}
	}
}

func TestAFailedAttemptLeavesNoFileWaiting(t *testing.T) {
	t.Parallel()
	l := lakeOn(t, faulty.NewDisk(t), "table")
	edges := "src,dst,day\n"
	for day := range 40 {
		edges += fmt.Sprintf("1,2,%d\n", day)
	}
	l.put("in/edges.csv", edges+"1,2,"+strings.Repeat("z", 300)+"\n")

	_, err := l.run(l.spec("in"), nil)

	if left := l.filesEndingIn(store.StagedSuffix); !errors.Is(err, syscall.ENAMETOOLONG) || len(left) > 0 {
		t.Errorf("the job gave %v, and left %v", err, left)
	}
}

// This test has the machine's own disk and syncs. It is not parallel, as the limit is the process's.
func TestManyKeysNeedFewOpenFiles(t *testing.T) {
	var limit syscall.Rlimit
	testkit.Check(syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	testkit.Check(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 400, Max: limit.Max}))
	defer func() { testkit.Check(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)) }()

	l := &lake{t: t, store: store.Local{}, root: t.TempDir(), format: "table"}
	for _, edge := range []string{"1,2", "3,4"} {
		edges, want := "src,dst,day\n", days{}
		for day := range 600 {
			edges += fmt.Sprintf("%s,%d\n", edge, day)
			want[fmt.Sprint(day)] = edge
		}
		l.put("in/edges.csv", edges)
		spec := l.spec("in")
		spec.Overwrite = true
		testkit.Must(l.run(spec, nil))
		l.wantOneOf("with the edge "+edge, want)
	}
}
