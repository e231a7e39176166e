package table_test

// These tests interrupt a job at call number n, for every n.

import (
	"context"
	"errors"
	"fmt"
	"path"
	"strings"
	"sync"
	"testing"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

var (
	monday  = days{"a": "1,11", "b": "1,11 2,12"}
	tuesday = days{"b": "3,13", "c": "4,14"}
)

func onEachFormat(t *testing.T, test func(t *testing.T, format string)) {
	t.Parallel()
	for _, format := range tableFormats {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			test(t, format)
		})
	}
}

// afterMonday gives the table Monday's days, and the input Tuesday's.
func (l *lake) afterMonday() *lake {
	l.putDays("monday", monday)
	l.putDays("in", tuesday)
	testkit.Must(l.run(l.spec("monday"), nil))
	return l
}

func (l *lake) update(input string, shard, shards int) cliqueflow.Spec {
	spec := l.spec(input)
	spec.Update, spec.Shard, spec.Shards = true, shard, shards
	return spec
}

// wantTuesday also wants one commit for it, and no unfinished work.
func (l *lake) wantTuesday(when string) {
	l.t.Helper()
	l.wantOneOf(when, monday.with(tuesday))
	if l.hasClaim() || l.format == "delta" && l.commits() != 2 {
		l.t.Fatalf("%s: the table has %d commits, and these files: %v", when, l.commits(), l.list("t"))
	}
}

// whileUpdating returns the states that a reader may see. A Delta table is never unfinished.
func (l *lake) whileUpdating() []days {
	if l.format == "delta" {
		return []days{monday, monday.with(tuesday)}
	}
	return []days{monday, nil, monday.with(tuesday)}
}

func TestARetryFinishesAnUpdate(t *testing.T) {
	onEachFormat(t, func(t *testing.T, format string) {
		for _, jobID := range []string{"", "tuesday"} {
			for n, struck := int64(1), true; struck; n += faulty.Step() {
				when := fmt.Sprintf("job id %q, call %d", jobID, n)
				l := newLake(t, format).afterMonday()
				fault := &faulty.Fault{At: n, Crash: true, Late: true}
				for shard := range 2 {
					spec := l.update("in", shard, 2)
					spec.JobID = jobID
					wasStruck := fault.Struck()
					if _, err := l.run(spec, fault); err != nil {
						l.wantOneOf(when, l.whileUpdating()...)
						if jobID != "" && !wasStruck && shard == 1 { // The first shard has pinned the files.
							l.putDays("in", days{"late": "5,15"})
						}
						testkit.Must(l.run(spec, nil))
					}
				}
				l.wantTuesday(when)
				struck = fault.Struck()
			}
		}
	})
}

// The input changes between an attempt that has published and died, and its retry.
func TestAJobWithAnIDPublishesOnce(t *testing.T) {
	onEachFormat(t, func(t *testing.T, format string) {
		retries := 0
		for n, struck := int64(1), true; struck; n += faulty.Step() {
			l := newLake(t, format).afterMonday()
			spec := l.update("in", 0, 1)
			spec.JobID = "tuesday"
			fault := &faulty.Fault{At: n, Crash: true, Late: true}
			_, err := l.run(spec, fault)
			if struck = fault.Struck(); err == nil || !l.isPublished() || l.read()["c"] == "" {
				continue
			}
			retries++
			l.putDays("in", days{"c": "5,15"})
			testkit.Must(l.run(spec, nil))
			l.wantTuesday(fmt.Sprint("call ", n))
		}
		if retries == 0 {
			t.Error("no attempt died after it had published")
		}
	})
}

func TestAPowerCutLosesNoUpdate(t *testing.T) {
	onEachFormat(t, func(t *testing.T, format string) {
		for _, syncs := range []faulty.Syncs{faulty.EachFile, faulty.WholeFileSystem} {
			for n, struck := int64(1), true; struck; n += faulty.Step() {
				when := fmt.Sprint(syncs, ", call ", n)
				disk := faulty.NewDisk(t)
				disk.Syncs = syncs
				l := lakeOn(t, disk, format).afterMonday()
				loss := faulty.Losses[n%int64(len(faulty.Losses))]
				fault := &faulty.Fault{At: n, Crash: true}
				_, err := l.runOn(disk.Store(fault), l.update("in", 0, 1))
				disk.CutPower(loss, uint64(n))
				if err != nil {
					l.wantOneOf(when, l.whileUpdating()...)
					testkit.Must(l.run(l.update("in", 0, 1), nil))
					disk.CutPower(faulty.LoseAll, uint64(n))
				}
				l.wantTuesday(when)
				struck = fault.Struck()
				disk.Close()
			}
		}
	})
}

// An attempt stands still while a second one at the same shard, and the other shard, finish the job.
func TestADoubledShardOfAnUpdateDoesNoHarm(t *testing.T) {
	onEachFormat(t, func(t *testing.T, format string) {
		for _, isLast := range []bool{false, true} {
			for n, struck := int64(1), true; struck; n += faulty.Step() {
				when := fmt.Sprintf("last shard %v, call %d", isLast, n)
				l := newLake(t, format).afterMonday()
				other := func() { testkit.Must(l.run(l.update("in", 0, 2), nil)) }
				if isLast {
					other()
				}
				fault := &faulty.Fault{At: n, Stall: func() {
					testkit.Must(l.run(l.update("in", 1, 2), nil))
					other()
				}}
				if _, err := l.run(l.update("in", 1, 2), fault); err != nil {
					t.Fatalf("%s: %v", when, err)
				}
				if struck = fault.Struck(); struck {
					l.wantTuesday(when)
				}
			}
		}
	})
}

// One update stands still while another runs from start to end.
func TestOfTwoUpdatesAtOnceNeitherIsLostUnseen(t *testing.T) {
	onEachFormat(t, func(t *testing.T, format string) {
		for _, quick := range []days{{"a": "5,15"}, {"b": "5,15"}} {
			_, isSameKey := quick["b"]
			refusals := 0
			for n, struck := int64(1), true; struck; n += faulty.Step() {
				when := fmt.Sprintf("beside %v, call %d", quick, n)
				l := newLake(t, format).afterMonday()
				l.putDays("quick", quick)
				var quickErr error
				var atQuicksEnd days
				fault := &faulty.Fault{At: n, Stall: func() {
					_, quickErr = l.run(l.update("quick", 0, 1), nil)
					atQuicksEnd = l.read()
				}}
				_, slowErr := l.run(l.update("in", 0, 1), fault)
				if struck = fault.Struck(); !struck {
					break
				}
				err := errors.Join(quickErr, slowErr)
				if err != nil {
					refusals++
				}
				isRefusal := errors.Is(err, cliqueflow.ErrOptions) && strings.Contains(err.Error(), "another job")
				switch {
				case err != nil && (!isRefusal || quickErr != nil && slowErr != nil):
					t.Fatalf("%s: %v", when, err)
				case quickErr != nil:
					l.wantOneOf(when, monday.with(tuesday))
				case slowErr != nil:
					l.wantOneOf(when, monday.with(quick))
				case atQuicksEnd["c"] != "": // The slow one had published before.
					l.wantOneOf(when, monday.with(tuesday).with(quick))
				default:
					l.wantOneOf(when, monday.with(quick).with(tuesday))
				}
				l.verify(when)
			}
			if mustTakeTurns := format == "table" || isSameKey; mustTakeTurns != (refusals > 0) {
				t.Errorf("beside %v there were %d refusals", quick, refusals)
			}
		}
	})
}

// A job stands still, as on a node that is cut off, and wakes up after another has
// taken the table from it.
func TestAJobThatWasTakenOverChangesNothing(t *testing.T) {
	wednesday := days{"b": "5,15", "d": "6,16"}
	onEachFormat(t, func(t *testing.T, format string) {
		for _, overwrite := range []bool{false, true} {
			for n, struck := int64(1), true; struck; n += faulty.Step() {
				when := fmt.Sprintf("overwrite %v, call %d", overwrite, n)
				l := newLake(t, format).afterMonday()
				l.putDays("next", wednesday)
				slow, next := l.spec("in"), l.spec("next")
				slow.Overwrite, slow.Update = overwrite, !overwrite
				next.Overwrite, next.Update, next.DiscardUnfinished = overwrite, !overwrite, true
				var afterNext days
				fault := &faulty.Fault{At: n, Stall: func() {
					testkit.Must(l.run(next, nil))
					afterNext = l.read()
				}}
				summary, err := l.run(slow, fault)
				if struck = fault.Struck(); !struck {
					break
				}
				switch {
				case err != nil || summary.Table.Unchanged:
					l.wantOneOf(when, afterNext)
				case overwrite: // It came wholly before the other, or wholly after.
					l.wantOneOf(when, afterNext, tuesday)
				default:
					l.wantOneOf(when, monday.with(tuesday).with(wednesday), afterNext.with(tuesday))
				}
				l.verify(when)
			}
		}
	})
}

// A job stalls while it replaces a table, and the next job brings the old rows back.
// The stale one may then still remove the files that it was about to.
func TestAStaleJobRemovesNoFileOfARestoredTable(t *testing.T) {
	t.Parallel()
	for n, struck := int64(1), true; struck; n += faulty.Step() {
		when := fmt.Sprint("call ", n)
		l := newLake(t, "table")
		l.putDays("old", monday)
		l.putDays("new", tuesday)
		restore, slow := l.spec("old"), l.spec("new")
		restore.Overwrite, slow.Overwrite = true, true
		testkit.Must(l.run(restore, nil))

		fault := &faulty.Fault{At: n, Stall: func() { testkit.Must(l.run(restore, nil)) }}
		_, err := l.run(slow, fault)
		struck = fault.Struck()

		if err != nil {
			l.wantOneOf(when, monday)
		} else {
			l.wantOneOf(when, monday, tuesday)
		}
		l.verify(when)
	}
}

// pausing stands still before it moves a file of some name into place.
type pausing struct {
	store.Store
	name  string
	pause func()
}

func (p pausing) Move(ctx context.Context, from, to string) error {
	if path.Base(to) == p.name {
		p.pause()
	}
	return p.Store.Move(ctx, from, to)
}

// The stale job has checked its claim. It wakes up before the other has cleared the work away.
func TestAStaleManifestDoesNotReplaceANewOne(t *testing.T) {
	l := newLake(t, "table").afterMonday()
	wednesday := days{"b": "5,15", "d": "6,16"}
	l.putDays("next", wednesday)
	stale, next := l.spec("in"), l.spec("next")
	stale.Overwrite, next.Overwrite = true, true

	hasPaused, mayGoOn, staleErr := make(chan bool), make(chan bool), make(chan error)
	go func() {
		_, err := l.runOn(pausing{l.store, "_manifest.json", sync.OnceFunc(func() {
			close(hasPaused)
			<-mayGoOn
		})}, stale)
		staleErr <- err
	}()
	<-hasPaused
	testkit.Must(l.runOn(pausing{l.store, "_SUCCESS", sync.OnceFunc(func() {
		close(mayGoOn)
		if err := <-staleErr; !errors.Is(err, cliqueflow.ErrOptions) {
			t.Errorf("the stale job gave %v", err)
		}
	})}, next))
	l.wantOneOf("after both", wednesday)
	l.verify("after both")
}

func TestAShardWithoutTheFlagWarnsThatItFinishesAnOverwrite(t *testing.T) {
	l := newLake(t, "table").afterMonday()
	spec := l.spec("in")
	spec.Shards, spec.Overwrite = 2, true
	testkit.Must(l.run(spec, nil))
	spec.Shard, spec.Overwrite = 1, false
	summary := testkit.Must(l.run(spec, nil))
	l.wantOneOf("after both shards", tuesday)
	if !strings.Contains(strings.Join(summary.Warnings, ""), "--overwrite began this job") {
		t.Errorf("the warnings are %q", summary.Warnings)
	}
}
