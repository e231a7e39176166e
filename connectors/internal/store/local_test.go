package store

import (
	"errors"
	"os"
	"syscall"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// The tests of power cuts put their own function in place of fsync. This one
// shows that all else gets the system call, which alone refuses a pipe.
func TestTheDiskReallySyncs(t *testing.T) {
	out, in, err := os.Pipe()
	testkit.Check(err)
	defer out.Close()
	defer in.Close()
	st, _, err := Open(t.Context(), t.TempDir(), Options{})
	testkit.Check(err)
	if err := st.(Local).fsync(in); !errors.As(err, new(syscall.Errno)) {
		t.Errorf("syncing a pipe gave %v", err)
	}
}
