package formats

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync/atomic"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/parquet"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// File is the bytes of one input.
type File struct {
	Name string
	// Stream gives the bytes in order.
	Stream io.Reader
	// Ranges, if not nil, gives any part of the Size bytes. Without it, the
	// formats that have their index at the end are copied first: by Spool, or
	// if that is nil into memory.
	Ranges io.ReaderAt
	Size   int64
	Spool  func(io.Reader) (ranges io.ReaderAt, size int64, err error)
	// Memory, unless it is 0, bounds the bytes that a graph document may hold of its nodes.
	// The batches that are decoded ahead take a quarter of it at most.
	Memory int64
	// Folders holds the values of the Hive folders that the file is in.
	Folders map[string]string
	// IsPart says that the job has further files. A small one may then have mostly
	// bad rows, and they are still skipped if the options say so.
	IsPart bool
	// HasNext says that another file will be read with the same report and the same emit.
	// Some cells can be read only beside those of all the files. So the last file, which
	// has no next, may be refused for a cell of an earlier one, or emit some of its batches.
	HasNext bool

	// Columns, if not nil, are those of the table that this Parquet file is part
	// of, in the table's order. They take the place of the file's own: one that
	// Folders names has that value in every row, where "" is null, and one that
	// the file lacks is null.
	Columns []Column
	// DeletedRows holds the numbers of the rows of a Parquet file that its table
	// has deleted, ascending and from 0.
	DeletedRows []int64

	packed *countingReader // the compressed file that this is the content of
	// entry is the name that the file has within an archive.
	entry   string
	isInTar bool
}

// Column is a column of a table, or a field within its structs.
type Column struct {
	// Name is what users call it. The field of a struct is "edge.from".
	Name string
	// Type is named as in Delta Lake: "long", "date", "decimal(9,2)" and so on.
	Type string
	// Path holds the names that the structs around it, and then itself, have in a file.
	Path []string
	// ID, unless it is 0, is the Parquet field id that finds it instead of Path.
	ID int32
}

// isOfTable reports whether a table format describes the file.
func (f *File) isOfTable() bool { return f.Columns != nil || len(f.DeletedRows) > 0 }

// ReadEdges reads a file in any format, compressed or not, and adds it to a
// report that the files of one job share. It calls emit with one batch at a
// time, in the file's order, and emit may keep the batch.
func ReadEdges(ctx context.Context, file File, options ReadOptions, report *Report, emit func(arrow.Record) error) error {
	if err := options.Validate(); err != nil {
		return err
	}
	return read(file, options, report, emit, func(r *edges.Reading, file File) error {
		if file.isOfTable() {
			r.Input.Format = "parquet"
			return readParquet(ctx, &sample{File: file, reading: r})
		}
		return readContent(ctx, r, file, chooseEdgeFormat, 0)
	})
}

// chooseEdgeFormat is chooseFormat, but leaves nothing to guess in CSV that cliqueflow wrote.
func chooseEdgeFormat(s *sample) (inputFormat, error) {
	format, err := chooseFormat(s)
	if err == nil && format.name == "text" {
		_, err = s.asText()
	}
	if err == nil && s.opened != nil && s.opened.IsOwnCSV() {
		return textFormat("text", text.OwnCSV), nil
	}
	return format, err
}

func chooseVertexFormat(s *sample) (inputFormat, error) {
	file, err := s.asText()
	if err == nil && file.IsOwnCSV() {
		return textFormat("vertices", text.OwnVertices), nil
	}
	return textFormat("vertices", text.Vertices), err
}

// ReadVertices reads a list of vertices, one on each line of text, as batches
// that declare them.
func ReadVertices(ctx context.Context, file File, options ReadOptions, report *Report, emit func(arrow.Record) error) error {
	if file.isOfTable() {
		return edges.Errorf(file.Name, "this is part of a table, and a list of vertices must be text")
	}
	options = ReadOptions{
		TextIDs: options.TextIDs, IntegerIDs: options.IntegerIDs,
		Encoding: options.Encoding, Comments: options.Comments, SkipBadRows: options.SkipBadRows, Recorded: options.Recorded,
	}
	return read(file, options, report, emit, func(r *edges.Reading, file File) error {
		return readContent(ctx, r, file, chooseVertexFormat, 0)
	})
}

// ReadCliques reads a Parquet file of a clique table. The size comes as int64.
// With Columns, the batches have those, and the partition columns come as text.
func ReadCliques(ctx context.Context, file File, emit func(arrow.Record) error) error {
	return read(file, ReadOptions{}, new(Report), emit, func(r *edges.Reading, file File) (err error) {
		if file, err = withRanges(file); err != nil {
			return err
		}
		if head, err := peek(&file); err == nil && len(head) >= len(parquet.Magic) && !strings.HasPrefix(head, parquet.Magic) {
			return edges.Errorf(file.Name, "this is not Parquet, the only format in which cliques are read back")
		}
		return parquet.ReadRecords(ctx, r, file.Ranges, file.Size)
	})
}

// ReadAsJSON gives each row of a Parquet file as a JSON object, as is needed for
// the checkpoints of a table's log. It reads only the named fields, such as "add"
// or "add.path", and leaves out those that are null. They may hold booleans,
// integers and text, and structs, lists and maps of those.
func ReadAsJSON(ctx context.Context, file File, fields []string, emit func(row []byte) error) error {
	return read(file, ReadOptions{}, new(Report), nil, func(_ *edges.Reading, file File) (err error) {
		if file, err = withRanges(file); err != nil {
			return err
		}
		return parquet.ReadAsJSON(ctx, file.Name, file.Ranges, file.Size, fields, emit)
	})
}

func read(file File, options ReadOptions, report *Report, emit func(arrow.Record) error, decode func(*edges.Reading, File) error) error {
	r := &edges.Reading{Options: options, Name: file.Name, IsFile: true, Folders: file.Folders, Report: report, Emit: emit, Memory: file.Memory}
	if r.Input.Name = file.Name; r.Threads == 0 {
		r.Threads = runtime.GOMAXPROCS(0)
	}
	r.Table.Deleted = file.DeletedRows
	if file.Columns != nil {
		r.Table.Partition, r.Folders = file.Folders, nil
		r.Table.Columns = make([]edges.Column, len(file.Columns))
		for i, column := range file.Columns {
			r.Table.Columns[i] = edges.Column(column)
		}
	}
	for _, earlier := range report.Inputs {
		if earlier.Src != "" {
			r.Earlier = earlier
			break
		}
	}
	r.Recall()
	watched := &watchedFile{File: file}
	if file.Stream = watched; file.Ranges != nil {
		file.Ranges = watched
	}
	if file.Spool != nil {
		r.Spool = watched.spool
	}
	err := decode(r, file)
	if fault := watched.fault.Load(); err != nil && fault != nil {
		return fmt.Errorf("reading %s: %w", file.Name, *fault)
	}
	if report.Inputs = append(report.Inputs, r.Input); err != nil {
		return err
	}
	if err := r.CheckSkipped(file.IsPart); err != nil {
		return err
	}
	if err := r.CheckSiblings(); err != nil || file.HasNext {
		return err
	}
	return r.FinishJob()
}

// watchedFile remembers a failure of the storage. A decoder would report it as
// damaged data, though a retry may well succeed.
type watchedFile struct {
	File
	fault atomic.Pointer[error]
}

func (w *watchedFile) note(n int, err error) (int, error) {
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection
		w.fault.CompareAndSwap(nil, &err)
		if errors.Is(err, io.EOF) {
			return n, io.ErrUnexpectedEOF
		}
	}
	return n, err
}

func (w *watchedFile) Read(p []byte) (int, error)             { return w.note(w.Stream.Read(p)) }
func (w *watchedFile) ReadAt(p []byte, at int64) (int, error) { return w.note(w.Ranges.ReadAt(p, at)) }

// spool tells a failure of the copy from one of what is copied.
func (w *watchedFile) spool(from io.Reader) (io.ReaderAt, int64, error) {
	ranges, size, err := w.Spool(from)
	if err != nil && !errors.As(err, new(*InputError)) {
		w.fault.CompareAndSwap(nil, &err)
	}
	return ranges, size, err
}

func withRanges(file File) (_ File, err error) {
	if file.Ranges != nil {
		return file, nil
	}
	if file.Spool != nil {
		file.Ranges, file.Size, err = file.Spool(file.Stream)
		return file, err
	}
	data, err := io.ReadAll(file.Stream)
	file.Ranges, file.Size = bytes.NewReader(data), int64(len(data))
	return file, err
}

// peek returns the first bytes of a file, without starting a download of all.
func peek(file *File) (string, error) {
	head := make([]byte, 512)
	var n int
	var err error
	if file.Ranges != nil {
		n, err = file.Ranges.ReadAt(head[:min(int64(len(head)), file.Size)], 0)
	} else {
		buffered := bufio.NewReader(file.Stream)
		head, err = buffered.Peek(len(head))
		file.Stream, n = buffered, len(head)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return string(head[:n]), err
}

// readContent takes off any compression, and reads what is left in the format
// that formatOf gives. depth counts the layers of compression around the file.
func readContent(ctx context.Context, r *edges.Reading, file File, formatOf func(*sample) (inputFormat, error), depth int) error {
	file.Spool = r.Spool
	head, err := peek(&file)
	if err != nil {
		return err
	}
	if isTar(head) {
		return readTar(file, func(entry File) error { return readContent(ctx, r, entry, formatOf, depth) })
	}
	readInner := func(inner File) error { return readContent(ctx, r, inner, formatOf, depth+1) }
	if wrapped, err := unwrap(file, head, depth, readInner); wrapped {
		return err
	}
	r.Entry = file.entry
	s := &sample{File: file, reading: r, head: head}
	format, err := formatOf(s)
	if err != nil {
		return err
	}
	r.Input.Format = format.name
	return format.read(ctx, s)
}
