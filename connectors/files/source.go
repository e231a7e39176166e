// Package files reads edges from files and writes single files, on disk, in object
// stores and on the standard streams.
//
// It is low-level. cliqueflow.Spec takes the same locations as Inputs and Output.
package files

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/budget"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
)

// Storage says how to reach object storage. Credentials and the region come
// from where the AWS tools look for them.
//
//	type Storage struct {
//		S3Endpoint string // the URL of a store that is compatible with S3
//		Frugal     bool   // an upload holds one piece at a time
//	}
type Storage = store.Options

// IsPermanent reports whether an error of a disk or an object store is one that
// no retry will mend, such as a path that is impossible or forbidden.
func IsPermanent(err error) bool { return store.IsPermanent(err) }

// Source is a pipeline.Source of files.
type Source struct {
	// Locations are files, folders and globs, as paths or in an object store, or "-".
	Locations []string
	// Vertices makes them lists of vertices instead of edges.
	Vertices bool
	Options  formats.ReadOptions
	Storage  Storage
	// Stdin is what "-" reads. It is os.Stdin by default.
	Stdin io.Reader
	// Skip is the job's output. A folder is passed over, and a file must not be among the inputs.
	Skip string
	// Allow, if not nil, may refuse the location of any file.
	Allow func(location string) error
	// Pins holds the source to the files that an earlier attempt read.
	Pins Pins

	// AllowUnfinished reads a folder that Spark is still writing, or has left unfinished. Without it,
	// Options.DeclaresKeys also refuses to read only some of the files in the folder of a key.
	AllowUnfinished bool
	// Replaces says that an output is at stake. A location with no file is then
	// an error unless AllowEmpty, and so is the folder of a key with no row.
	Replaces   bool
	AllowEmpty bool

	// Memory, unless it is 0, is that of the job. A stream that must be copied before it
	// is read then goes to the folder Scratch, if it is large.
	Memory  uint64
	Scratch string
	// Progress, if not nil, is told which share of the bytes has been read, if their number is known.
	Progress func(done float64)
}

const (
	// A request costs more than the bytes of a file this small, so those are
	// fetched whole, and this many ahead.
	smallFile = 256 << 10
	lookAhead = 16
)

// input is a file to read. For standard input it has no store.
type input struct {
	store store.Store
	store.Entry
	// folders holds the values of its Hive folders.
	folders map[string]string
	// namesInLake holds the names that it answers to within a lake, if it is in one.
	namesInLake []string
	// delta is nil unless the file is part of a Delta table.
	delta   *deltaFile
	fetched chan fetched
	// isPart says that there are further files.
	isPart bool
	// hasNext says that one of them is read after this one.
	hasNext bool
	// location is its place among the Locations.
	location int
}

type fetched struct {
	data []byte
	err  error
}

// Read implements pipeline.Source. It finds all the files before it reads one.
func (s Source) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	listing, err := s.List(ctx)
	if err != nil {
		return err
	}
	return listing.Read(ctx, report, emit)
}

// Read implements pipeline.Source.
func (l *Listing) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s, inputs := l.source, slices.Clone(l.inputs)
	if s.Stdin == nil {
		s.Stdin = os.Stdin
	}
	for _, warning := range l.warnings {
		report.Warn("%s", warning)
	}
	var empty, others []input
	var mixed mixedFormats
	for i, in := range inputs {
		for ahead := i; ahead < min(i+lookAhead, len(inputs)); ahead++ {
			inputs[ahead].prefetch(ctx)
		}
		hasRows := !s.passes(in.folders) // Such a folder is not looked into.
		if !in.isFolder() {
			inputs[i].hasNext = slices.ContainsFunc(inputs[i+1:], func(next input) bool { return !next.isFolder() })
			if err := s.readOne(ctx, inputs[i], l.meter, report, emit); err != nil {
				return err
			}
			read := report.Inputs[len(report.Inputs)-1]
			if err := mixed.check(in, read); err != nil {
				return err
			}
			hasRows = read.Rows > 0 || read.HasSkippedRows || in.delta != nil // A Delta table may have deleted them all.
		}
		if hasRows {
			others = append(others, in)
		} else {
			empty = append(empty, in)
		}
	}
	if err := s.guardKeys(report, empty, others); err != nil {
		return err
	}
	return s.declareKeys(inputs, emit)
}

func (in *input) prefetch(ctx context.Context) {
	if in.store == nil || in.store.IsLocal() || in.isFolder() || in.fetched != nil || in.Size > smallFile {
		return
	}
	in.fetched = make(chan fetched, 1)
	go func(in input) {
		data, err := in.readAll(ctx)
		in.fetched <- fetched{data, err}
	}(*in)
}

func (in *input) readAll(ctx context.Context) ([]byte, error) {
	reader, err := in.store.Open(ctx, in.Entry)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	return io.ReadAll(reader)
}

func (s Source) readOne(ctx context.Context, in input, meter *meter, report *formats.Report, emit func(arrow.Record) error) error {
	file := formats.File{Name: "stdin"}
	if in.store != nil {
		file = formats.File{Name: in.store.Locate(in.Name), Size: in.Size, Folders: in.folders}
	}
	file.IsPart, file.HasNext = in.isPart, in.hasNext
	if in.delta != nil {
		if err := in.delta.describe(ctx, &file); err != nil {
			return err
		}
	}
	switch {
	case in.store == nil:
		file.Stream = interruptible(ctx, func() (io.ReadCloser, error) { return io.NopCloser(s.Stdin), nil })
	case in.Type != 0: // a pipe
		file.Stream = interruptible(ctx, func() (io.ReadCloser, error) { return in.store.Open(ctx, in.Entry) })
	case in.fetched != nil:
		got := <-in.fetched
		if got.err != nil {
			return unreadable(file.Name, got.err)
		}
		file.Stream, file.Ranges, file.Size = bytes.NewReader(got.data), bytes.NewReader(got.data), int64(len(got.data))
	default:
		reader, err := in.store.Open(ctx, in.Entry)
		if err != nil {
			return unreadable(file.Name, err)
		}
		defer reader.Close()
		file.Stream, file.Ranges = reader, reader
	}
	defer meter.watch(&file)()
	if s.Memory > 0 {
		// A job that fits has room for a copy of its input.
		beyondLeast := int64(min(s.Memory, math.MaxInt64)) - budget.Least
		space := &scratch.Space{Folder: cmp.Or(s.Scratch, os.TempDir()), Allowance: max(beyondLeast/5, 8<<20)}
		defer space.Close()
		file.Memory = max(beyondLeast, 0) + budget.Least/4
		file.Spool = func(from io.Reader) (io.ReaderAt, int64, error) {
			copied := space.NewFile()
			size, err := io.Copy(copied, from)
			return copied, size, err
		}
	}
	if s.Vertices {
		return formats.ReadVertices(ctx, file, s.Options, report, emit)
	}
	return formats.ReadEdges(ctx, file, s.Options, report, emit)
}

// unreadable marks the errors that no retry will mend.
func unreadable(location string, err error) error {
	switch {
	case errors.Is(err, store.ErrChanged):
		return err
	case store.Missing(err):
		return &formats.InputError{Place: location, Err: errors.New("no such file or folder")}
	case errors.Is(err, fs.ErrPermission):
		return &formats.InputError{Place: location, Err: err}
	default:
		return err
	}
}

// interruptible returns a stream whose reads end with the context, even if the
// pipe behind it stays silent.
func interruptible(ctx context.Context, open func() (io.ReadCloser, error)) io.Reader {
	out, in := io.Pipe()
	context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	go func() {
		source, err := open()
		if err == nil {
			_, err = io.Copy(in, source)
			err = errors.Join(err, source.Close())
		}
		in.CloseWithError(err)
	}()
	return out
}
