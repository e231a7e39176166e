package table

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// scenariosOnDisk gives each job the ways to sync that make a difference to it.
var scenariosOnDisk = map[string]struct {
	scenario
	ways []faulty.Syncs
}{
	"parts":     {scenarios["parts"], []faulty.Syncs{faulty.EachFile}},
	"shards":    {scenarios["shards"], []faulty.Syncs{faulty.EachFile}},
	"overwrite": {scenarios["overwrite"], []faulty.Syncs{faulty.EachFile, faulty.WholeFileSystem}},
	"keys":      {scenario{job: pipeline.Job{Keys: []string{"k"}, Shards: 1}}, faulty.WaysToSync},
	"a part for each key": {
		scenario{job: pipeline.Job{Keys: []string{"k"}, PartSize: 30, Shards: 1}}, []faulty.Syncs{faulty.WholeFileSystem},
	},
}

// The process dies at call n, for every n. The power goes either with it or only
// later, and in any case again as soon as the retry has succeeded.
func TestAPowerCutLosesNothingThatWasPromised(t *testing.T) {
	t.Parallel()
	for name, s := range scenariosOnDisk {
		for _, syncs := range s.ways {
			for _, loss := range faulty.Losses {
				t.Run(fmt.Sprint(name, "/", syncs, "/", loss), func(t *testing.T) {
					t.Parallel()
					for n := int64(1); cutPowerAt(t, s.scenario, syncs, n, loss, true); n += faulty.Step() {
					}
				})
			}
			t.Run(fmt.Sprint(name, "/", syncs, "/killed first"), func(t *testing.T) {
				t.Parallel()
				for n := int64(1); cutPowerAt(t, s.scenario, syncs, n, faulty.LoseAll, false); n += faulty.Step() {
				}
			})
		}
	}
}

// cutPowerAt reports whether the job had so many calls.
func cutPowerAt(t *testing.T, s scenario, syncs faulty.Syncs, n int64, loss faulty.Loss, withProcess bool) bool {
	disk := faulty.NewDisk(t)
	defer disk.Close()
	disk.Syncs = syncs
	sound := folder{disk.Store(new(faulty.Fault)), filepath.Join(disk.Root, "lake", "table")}
	s.prepare(t, sound)

	fault := &faulty.Fault{At: n, Crash: true}
	failed := s.attempt(t, sound, disk.Store(fault))
	if withProcess {
		disk.CutPower(loss, uint64(n))
	} else {
		disk.SaveFolders()
	}
	holds(t, sound, s.job.Keys, ringSize, oldRingSize)
	if m := testkit.Must(sound.manifest(t.Context())); m != nil {
		if err := newTable(sound, nil, m, testkit.Must(sound.list(t.Context(), ""))).checkSizes(m.Files); err != nil {
			t.Fatalf("call %d: %v", n, err)
		}
	}

	// As in Kubernetes, a shard that has succeeded is never run again.
	s.retry(t, sound, failed)
	disk.CutPower(loss, uint64(n))
	if !holds(t, sound, s.job.Keys, ringSize) {
		t.Fatalf("call %d: every shard has succeeded, and there is no table", n)
	}
	return fault.Struck()
}

// A pin that came back would make the next job read only the old part of a topic.
func TestOffsetsDoNotOutliveTheirJob(t *testing.T) {
	t.Parallel()
	run := func(f folder, end int64) (pinned int64, err error) {
		w, err := newWriter(t.Context(), f, Options{Overwrite: true})
		if err != nil {
			return 0, err
		}
		in, err := w.Pin(t.Context(), formats.Input{Name: "topic", Offsets: map[int]int64{0: end}})
		if err != nil {
			return 0, err
		}
		source, _ := ring(int(in.Offsets[0]), nil)
		_, err = pipeline.RunTable(t.Context(), pipeline.Job{}, source, w)
		return in.Offsets[0], err
	}
	for _, loss := range faulty.Losses {
		for n, struck := int64(1), true; struck; n += faulty.Step() {
			disk := faulty.NewDisk(t)
			sound := folder{disk.Store(new(faulty.Fault)), disk.Root}
			fault := &faulty.Fault{At: n, Crash: true}
			_, err := run(folder{disk.Store(fault), disk.Root}, 5)
			disk.CutPower(loss, uint64(n))
			if errors.Is(err, faulty.ErrInjected) {
				_, err = run(sound, 5)
				disk.CutPower(loss, uint64(n))
			}
			testkit.Check(err)
			if pinned := testkit.Must(run(sound, 6)); pinned != 6 {
				t.Fatalf("%s, call %d: the next job read up to offset %d of 6", loss, n, pinned)
			}
			struck = fault.Struck()
			disk.Close()
			testkit.Check(os.RemoveAll(disk.Root))
		}
	}
}
