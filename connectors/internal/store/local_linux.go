package store

// This file has the system calls that only Linux offers.

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback lets the disk work while the search goes on, so that the sync
// at the end has little left to wait for.
func startWriteback(f *os.File) {
	_ = unix.SyncFileRange(int(f.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE) // the sync reports any error
}

// renameIfVacant fails with errors.ErrUnsupported where the file system cannot do
// that, as NFS cannot, or where a sandbox forbids the call.
func renameIfVacant(from, to string) error {
	err := unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, unix.RENAME_NOREPLACE)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EPERM) || errors.Is(err, unix.EINTR):
		return errors.ErrUnsupported
	default:
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: err}
	}
}

// reliableSyncfs returns nil unless syncfs can be relied on for a folder.
func reliableSyncfs(folder string) func(*os.File) error {
	var kernel unix.Utsname
	var mounted unix.Statfs_t
	if unix.Uname(&kernel) != nil || unix.Statfs(folder, &mounted) != nil {
		return nil
	}
	if !isSyncfsReliable(unix.ByteSliceToString(kernel.Release[:]), uint32(mounted.Type)) {
		return nil
	}
	return syncfs
}

// isSyncfsReliable reports whether syncfs waits for the drive, and reports each failure.
// It reports failed writes of files since Linux 5.8, and those of a journal since 5.17.
// On FUSE, network and overlay file systems, it may succeed though the data is not safe.
func isSyncfsReliable(kernelRelease string, fileSystemType uint32) bool {
	var major, minor int
	if _, err := fmt.Sscanf(kernelRelease, "%d.%d", &major, &minor); err != nil {
		return false
	}
	reportsFailures := major > 5 || major == 5 && minor >= 17
	switch fileSystemType {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC:
		return reportsFailures
	default:
		return false
	}
}

func syncfs(folder *os.File) error {
	if err := unix.Syncfs(int(folder.Fd())); err != nil {
		return &fs.PathError{Op: "syncing the file system of", Path: folder.Name(), Err: err}
	}
	return nil
}

// aclAttribute holds a file's access control list. With one, the group's bits of the mode are only a mask.
const aclAttribute = "system.posix_acl_access"

func hasACL(name string) bool {
	_, err := unix.Getxattr(name, aclAttribute, nil)
	return err == nil
}

// copyACL also takes away a list that the file has from its folder, if the model has none.
func copyACL(to *os.File, model string) error {
	list := make([]byte, 64<<10) // No attribute is longer.
	size, err := unix.Getxattr(model, aclAttribute, list)
	if err == nil {
		return unix.Fsetxattr(int(to.Fd()), aclAttribute, list[:size], 0)
	}
	if errors.Is(err, unix.ENODATA) {
		err = unix.Fremovexattr(int(to.Fd()), aclAttribute)
	}
	if errors.Is(err, unix.ENODATA) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
