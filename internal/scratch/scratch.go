// Package scratch keeps what does not fit in memory in files.
//
// A scratch file loses its name as soon as it is open. So the system takes it back
// when the process ends, however that happens.
package scratch

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/dustin/go-humanize"
)

// Space holds the scratch files of one job. Only their reads may overlap.
type Space struct {
	// Folder is where they go. It is made if it is missing.
	Folder string
	// Allowance is the bytes that they may take in memory. A file goes to disk once it would pass that.
	Allowance int64

	inMemory, onDisk int64
	files            map[*File]bool
}

const namePrefix = "cliqueflow-scratch-"

// InMemory returns the bytes that the files take in memory.
func (s *Space) InMemory() int64 { return s.inMemory }

// Check fails unless a file can be made in the folder.
func (s *Space) Check() error {
	file, err := s.create()
	if err != nil {
		return err
	}
	// A process may have been killed in the instant for which its file had a name.
	entries, _ := os.ReadDir(s.Folder) // A folder that cannot be listed will do.
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.Size() == 0 && info.Mode().IsRegular() && strings.HasPrefix(entry.Name(), namePrefix) {
			_ = os.Remove(filepath.Join(s.Folder, entry.Name())) // It may be another user's.
		}
	}
	return file.Close()
}

func (s *Space) create() (*os.File, error) {
	if err := os.MkdirAll(s.Folder, 0o777); err != nil {
		return nil, s.explain(err)
	}
	file, err := os.CreateTemp(s.Folder, namePrefix)
	if err != nil {
		return nil, s.explain(err)
	}
	if err := os.Remove(file.Name()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.Join(s.explain(err), file.Close())
	}
	return file, nil
}

func (s *Space) explain(err error) error {
	if onPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = onPath.Err
	}
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		return fmt.Errorf("the scratch folder %s is full, with %s of this job in it: %w; make room, or name another with --scratch",
			s.Folder, humanize.Bytes(uint64(s.onDisk)), err)
	}
	return fmt.Errorf("the job needs scratch files, and cannot keep them in %s: %w; --scratch names another folder", s.Folder, err)
}

// Close closes all files.
func (s *Space) Close() {
	for file := range s.files {
		file.Close()
	}
}

// File is bytes that are appended, and then read at any place.
type File struct {
	space *Space
	// disk is nil while the file is in memory.
	disk    *os.File
	written int64
	// chunks holds what follows the written bytes. All but the last are full.
	chunks [][]byte
	size   int64
}

const chunkSize = 256 << 10

// NewFile returns an empty file.
func (s *Space) NewFile() *File {
	if s.files == nil {
		s.files = map[*File]bool{}
	}
	f := &File{space: s}
	s.files[f] = true
	return f
}

// Size returns the bytes that were appended.
func (f *File) Size() int64 { return f.size }

// Write appends.
func (f *File) Write(data []byte) (int, error) {
	if f.disk == nil && f.space.inMemory+int64(len(data)) > f.space.Allowance {
		var err error
		if f.disk, err = f.space.create(); err != nil {
			return 0, err
		}
	}
	if f.disk != nil && f.size-f.written+int64(len(data)) > chunkSize {
		return len(data), f.writeOut(data)
	}
	for rest := data; len(rest) > 0; {
		if len(f.chunks) == 0 {
			f.chunks = append(f.chunks, nil) // Many files stay tiny.
		} else if len(f.chunks[len(f.chunks)-1]) == chunkSize {
			f.chunks = append(f.chunks, make([]byte, 0, chunkSize))
		}
		last := &f.chunks[len(f.chunks)-1]
		n := min(len(rest), chunkSize-len(*last))
		*last, rest = append(*last, rest[:n]...), rest[n:]
	}
	f.size += int64(len(data))
	f.space.inMemory += int64(len(data))
	return len(data), nil
}

// writeOut writes what is in memory, and then some more.
func (f *File) writeOut(more []byte) error {
	f.space.inMemory -= f.size - f.written
	f.size += int64(len(more))
	for _, data := range append(f.chunks, more) {
		n, err := f.disk.Write(data)
		f.written += int64(n)
		f.space.onDisk += int64(n)
		if err != nil {
			f.size, f.chunks = f.written, nil
			return f.space.explain(err)
		}
	}
	if len(f.chunks) > 0 {
		f.chunks = [][]byte{f.chunks[0][:0]}
	}
	return nil
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(into []byte, offset int64) (int, error) {
	if offset+int64(len(into)) > f.size {
		return 0, io.ErrUnexpectedEOF
	}
	done := int(min(max(f.written-offset, 0), int64(len(into))))
	if done > 0 {
		if _, err := f.disk.ReadAt(into[:done], offset); err != nil {
			return 0, f.space.explain(err)
		}
	}
	for done < len(into) {
		at := offset + int64(done) - f.written
		done += copy(into[done:], f.chunks[at/chunkSize][at%chunkSize:])
	}
	return done, nil
}

// Close discards the file. It does nothing to one that is nil or closed.
func (f *File) Close() {
	if f == nil {
		return
	}
	if f.disk != nil {
		_ = f.disk.Close() // Nothing in it is needed any more.
	}
	f.space.inMemory -= f.size - f.written
	f.space.onDisk -= f.written
	delete(f.space.files, f)
	*f = File{space: f.space}
}
