package store_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func permissionsOf(name string) fs.FileMode { return testkit.Must(os.Stat(name)).Mode().Perm() }

func TestAReplacementKeepsThePermissions(t *testing.T) {
	for _, want := range []fs.FileMode{0o600, 0o640, 0o400, 0o666} {
		folder := t.TempDir()
		name := testkit.WriteFile(folder, "a", "old")
		testkit.Check(os.Chmod(name, want))
		upload := testkit.Must(store.Local{}.Create(t.Context(), name, store.Mode{}))
		unfinished := permissionsOf(testkit.Must(filepath.Glob(folder + "/" + store.TemporaryPrefix + "*"))[0])
		testkit.Check(upload.Commit())
		testkit.Check(store.Put(t.Context(), store.Local{}, folder+"/b", store.Mode{Exclusive: true, Like: name}, nil))
		if replaced, alike := permissionsOf(name), permissionsOf(folder+"/b"); unfinished != want || replaced != want || alike != want {
			t.Errorf("%v became %v while unfinished, then %v, and %v under a new name", want, unfinished, replaced, alike)
		}
	}
}

func TestANewFileHasTheUsualPermissions(t *testing.T) {
	folder := t.TempDir()
	want := permissionsOf(testkit.WriteFile(folder, "usual", ""))
	for name, mode := range map[string]store.Mode{"a": {}, "b": {Exclusive: true}, "c": {Like: folder + "/missing"}, "d": {Like: folder}} {
		testkit.Check(store.Put(t.Context(), store.Local{}, folder+"/"+name, mode, nil))
		if got := permissionsOf(folder + "/" + name); got != want {
			t.Errorf("%+v gave %v, want %v", mode, got, want)
		}
	}
}

func TestAReplacementKeepsTheOwnerAndTheGroup(t *testing.T) {
	name := testkit.WriteFile(t.TempDir(), "a", "old")
	if err := os.Chown(name, 1234, 5678); err != nil {
		t.Skip(err)
	}
	testkit.Check(store.Put(t.Context(), store.Local{}, name, store.Mode{}, nil))
	if got := testkit.Must(os.Stat(name)).Sys().(*syscall.Stat_t); got.Uid != 1234 || got.Gid != 5678 {
		t.Errorf("the file belongs to %d:%d", got.Uid, got.Gid)
	}
}

func TestAnotherGroupGainsNoRights(t *testing.T) {
	for before, want := range map[fs.FileMode]fs.FileMode{0o640: 0o600, 0o664: 0o644, 0o604: 0o600, 0o644: 0o644} {
		if got := store.ForAnotherGroup(before); got != want {
			t.Errorf("%v became %v, want %v", before, got, want)
		}
	}
}
