package store

// This file gives a new file on disk the permissions of the one that it replaces.

import (
	"io/fs"
	"os"
	"syscall"
)

// createLike creates a file with the permissions, owner and group of a model, as far as the
// process may set them. The file is at no time open to more people than the model. With no
// such model, the umask decides.
func createLike(name, model string) (*os.File, error) {
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	info, err := os.Stat(model)
	if err != nil && !Missing(err) && !isPermanentOnDisk(err) {
		return nil, err
	}
	if err != nil || !info.Mode().IsRegular() {
		return os.OpenFile(name, flags, 0o666)
	}
	file, err := os.OpenFile(name, flags, info.Mode().Perm()&0o700)
	if err != nil {
		return nil, err
	}
	// A step that fails, as on a file system without owners, leaves the file to this user alone.
	owner := info.Sys().(*syscall.Stat_t) //nolint:forcetypeassert // so it is on every Unix
	if hasGroup := file.Chown(-1, int(owner.Gid)) == nil; hasGroup {
		if copyACL(file, model) == nil {
			_ = file.Chmod(info.Mode().Perm())
		}
	} else if !hasACL(model) && copyACL(file, model) == nil {
		_ = file.Chmod(forAnotherGroup(info.Mode().Perm()))
	}
	_ = file.Chown(int(owner.Uid), -1) // Only root may.
	return file, nil
}

// forAnotherGroup gives the group and all others only the rights that both had, as people move
// between the two when a file's group changes.
func forAnotherGroup(mode fs.FileMode) fs.FileMode {
	shared := mode >> 3 & mode & 0o7
	return mode&0o700 | shared<<3 | shared
}
