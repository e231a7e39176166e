package store

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback lets the disk work while the search goes on, so that the sync
// at the end has little left to wait for.
func startWriteback(f *os.File) {
	_ = unix.SyncFileRange(int(f.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE) // the sync reports any error
}
