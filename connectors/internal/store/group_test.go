package store_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

var nestedNames = []string{"a/x/file", "a/y/file", "b/x/file"}

// putGroup writes files that each hold their own name.
func putGroup(ctx context.Context, st store.Store, root string, names []string) (given []string, err error) {
	disk, _ := store.AsDisk(st)
	group := store.NewGroup(disk, root)
	defer group.Close()
	mode := store.Mode{Exclusive: true, Scratch: filepath.Join(root, "scratch"), Group: group}
	for _, name := range names {
		if err := store.Put(ctx, st, filepath.Join(root, name), mode, []byte(name)); err != nil {
			return nil, err
		}
	}
	if err := group.SyncContents(ctx); err != nil {
		return nil, err
	}
	return group.GiveNames(ctx)
}

// contentsOf returns what each file under a folder holds.
func contentsOf(t *testing.T, root string) map[string]string {
	contents := map[string]string{}
	testkit.Check(store.Local{}.List(t.Context(), root, nil, func(file store.Entry) error {
		contents[file.Name] = string(testkit.Must(os.ReadFile(filepath.Join(root, file.Name))))
		return nil
	}))
	return contents
}

// atEachCall gives a test a new disk and a fault at call n, for every n and each way to sync.
func atEachCall(t *testing.T, test func(t *testing.T, disk *faulty.Disk, fault *faulty.Fault)) {
	for _, syncs := range faulty.WaysToSync {
		t.Run(string(syncs), func(t *testing.T) {
			for n, struck := int64(1), true; struck; n++ {
				disk, fault := faulty.NewDisk(t), &faulty.Fault{At: n}
				disk.Syncs = syncs
				test(t, disk, fault)
				struck = fault.Struck()
				disk.Close()
			}
		})
	}
}

func TestAPowerCutLeavesEachFileOfAGroupWholeOrAbsent(t *testing.T) {
	for _, loss := range faulty.Losses {
		atEachCall(t, func(t *testing.T, disk *faulty.Disk, fault *faulty.Fault) {
			fault.Crash = true
			_, err := putGroup(t.Context(), disk.Store(fault), disk.Root, nestedNames)
			disk.CutPower(loss, uint64(fault.At))

			left := contentsOf(t, disk.Root)
			for _, name := range nestedNames {
				if content, isThere := left[name]; content != name && (isThere || err == nil) {
					t.Fatalf("%s, call %d: the group gave %v, and left %q", loss, fault.At, err, left)
				}
			}
		})
	}
}

func TestAGroupReportsEachFailureAndLeavesNoFileWaiting(t *testing.T) {
	atEachCall(t, func(t *testing.T, disk *faulty.Disk, fault *faulty.Fault) {
		given, err := putGroup(t.Context(), disk.Store(fault), disk.Root, nestedNames)
		if errors.Is(err, faulty.ErrInjected) != fault.Struck() {
			t.Fatalf("call %d: the group gave %v", fault.At, err)
		}
		left := contentsOf(t, disk.Root)
		for _, name := range given {
			delete(left, strings.TrimPrefix(name, disk.Root+"/"))
		}
		if len(left) > 0 {
			t.Fatalf("call %d: the group gave the names %q, and also left %q", fault.At, given, left)
		}
	})
}

// The first writer dies at any call. The second relies on the files that it finds.
func TestAGroupMakesDurableWhatWasThereFirst(t *testing.T) {
	atEachCall(t, func(t *testing.T, disk *faulty.Disk, fault *faulty.Fault) {
		fault.Crash = true
		first, _ := putGroup(t.Context(), disk.Store(fault), disk.Root, nestedNames)
		second := testkit.Must(putGroup(t.Context(), disk.Store(new(faulty.Fault)), disk.Root, nestedNames))
		disk.CutPower(faulty.LoseAll, 0)

		if len(first)+len(second) != len(nestedNames) {
			t.Errorf("call %d: one group gave the names %q, and the other %q", fault.At, first, second)
		}
		left := contentsOf(t, disk.Root)
		if slices.ContainsFunc(nestedNames, func(name string) bool { return left[name] != name }) {
			t.Fatalf("call %d: the power cut left %q", fault.At, left)
		}
	})
}

func TestOnlyALargeGroupSyncsTheFileSystem(t *testing.T) {
	for _, c := range []struct {
		files           int
		hasSyncfs       bool
		fsyncs, syncfss int64
	}{
		{files: 200, hasSyncfs: true, syncfss: 4},
		{files: 10, hasSyncfs: true, fsyncs: 10 + 10 + 1}, // each file, each folder, and the root once
		{files: 200, fsyncs: 200 + 200 + 1},
	} {
		var fsyncs, syncfss atomic.Int64
		disk := store.Local{Fsync: func(*os.File) error { fsyncs.Add(1); return nil }}
		if c.hasSyncfs {
			disk.Syncfs = func(*os.File) error { syncfss.Add(1); return nil }
		}
		root := faulty.TempDir(t)
		testkit.Check(os.Mkdir(filepath.Join(root, "scratch"), 0o777))
		var names []string
		for i := range c.files {
			names = append(names, fmt.Sprint(i, "/file"))
		}
		testkit.Must(putGroup(t.Context(), disk, root, names))
		if fsyncs.Load() != c.fsyncs || syncfss.Load() != c.syncfss {
			t.Errorf("%+v: there were %d calls of fsync and %d of syncfs", c, fsyncs.Load(), syncfss.Load())
		}
	}
}

func TestAPowerCutLosesNoFileThatIsBeingMoved(t *testing.T) {
	for seed := range uint64(4) {
		atEachCall(t, func(t *testing.T, disk *faulty.Disk, fault *faulty.Fault) {
			moves := map[string]string{}
			for i, name := range nestedNames {
				from := filepath.Join(disk.Root, fmt.Sprint("staged/", i))
				moves[from] = filepath.Join(disk.Root, name)
				testkit.Check(store.Put(t.Context(), disk.Store(new(faulty.Fault)), from, store.Mode{}, []byte(name)))
			}
			fault.Crash = true
			if err := store.MoveAll(t.Context(), disk.Store(fault), disk.Root, moves); (err != nil) != fault.Struck() {
				t.Fatalf("call %d: moving gave %v", fault.At, err)
			}
			disk.CutPower(faulty.LoseSome, seed)

			left := contentsOf(t, disk.Root)
			if !slices.Equal(slices.Compact(slices.Sorted(maps.Values(left))), nestedNames) {
				t.Fatalf("seed %d, call %d: the power cut left %q", seed, fault.At, left)
			}
		})
	}
}

// Another process has moved one file, and removes the folder of the other while that is empty.
func TestMovingCopesWithAnotherProcess(t *testing.T) {
	root := t.TempDir()
	moves := map[string]string{
		filepath.Join(root, "gone"):             filepath.Join(root, "a/gone"),
		testkit.WriteFile(root, "file", "text"): filepath.Join(root, "b/file"),
	}
	fault := &faulty.Fault{At: 1, Stall: func() { testkit.Check(os.Remove(filepath.Join(root, "b"))) }}

	testkit.Check(store.MoveAll(t.Context(), faulty.Store{Store: store.Local{}, Fault: fault}, root, moves))

	if left := fmt.Sprint(contentsOf(t, root)); left != "map[b/file:text]" {
		t.Errorf("the folder holds %s", left)
	}
	if _, err := os.Stat(filepath.Join(root, "a")); !store.Missing(err) {
		t.Errorf("the folder for the file that was gone has stayed (%v)", err)
	}
}
