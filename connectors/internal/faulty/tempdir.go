package faulty

import (
	"os"
	"syscall"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// TempDir is t.TempDir, but in memory if the machine has room there. It is for
// tests that run thousands of jobs, and would mostly wait for the drive.
func TempDir(t *testing.T) string {
	const inMemory, room = "/dev/shm", 1 << 30
	var mounted syscall.Statfs_t
	if syscall.Statfs(inMemory, &mounted) != nil || mounted.Bavail*uint64(mounted.Bsize) < room {
		return t.TempDir()
	}
	folder, err := os.MkdirTemp(inMemory, "cliqueflow-test-")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { testkit.Check(os.RemoveAll(folder)) })
	return folder
}
