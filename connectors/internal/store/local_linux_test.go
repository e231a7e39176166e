package store

import (
	"errors"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestSyncfsIsUsedOnlyWhereItProvesSomething(t *testing.T) {
	for _, c := range []struct {
		kernel     string
		fileSystem uint32
		want       bool
	}{
		{"6.1.0-18-amd64", unix.EXT4_SUPER_MAGIC, true},
		{"5.17.0", unix.XFS_SUPER_MAGIC, true},
		{"10.0", unix.BTRFS_SUPER_MAGIC, true},
		{"5.16.20", unix.EXT4_SUPER_MAGIC, false},
		{"4.18.0-553.el8", unix.XFS_SUPER_MAGIC, false},
		{"unknown", unix.EXT4_SUPER_MAGIC, false},
		{"6.1.0", unix.NFS_SUPER_MAGIC, false},
		{"6.1.0", unix.FUSE_SUPER_MAGIC, false},
		{"6.1.0", unix.OVERLAYFS_SUPER_MAGIC, false},
	} {
		if got := isSyncfsReliable(c.kernel, c.fileSystem); got != c.want {
			t.Errorf("Linux %s, file system %#x: got %v", c.kernel, c.fileSystem, got)
		}
	}
	if reliableSyncfs("/proc") != nil {
		t.Error("syncfs is taken as reliable on a file system that is not listed")
	}
}

// The tests of power cuts put their own function in place of syncfs.
func TestSyncfsReportsTheKernelsError(t *testing.T) {
	folder := testkit.Must(os.Open(t.TempDir()))
	testkit.Check(folder.Close())
	if err := syncfs(folder); !errors.Is(err, unix.EBADF) {
		t.Errorf("syncing through a closed folder gave %v", err)
	}
}
