// Package arrowio reads edges from Arrow IPC files and streams.
package arrowio

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// How a file and a stream begin.
const (
	FileMagic   = "ARROW1"
	StreamMagic = "\xff\xff\xff\xff"
)

// maxMessage limits a batch, and each buffer that is decompressed from it.
const maxMessage = 2 << 30

// limited is an allocator that refuses what a damaged length asks for.
type limited struct{ *memory.GoAllocator }

func (l limited) Allocate(size int) []byte { return l.Reallocate(size, nil) }

func (l limited) Reallocate(size int, old []byte) []byte {
	if size > maxMessage {
		panic(fmt.Sprintf("a buffer claims %d bytes, beyond the limit of %d MiB", size, maxMessage>>20))
	}
	return l.GoAllocator.Reallocate(size, old)
}

var allocator = ipc.WithAllocator(limited{memory.NewGoAllocator()})

// messages splits a stream. Unlike the library's reader it insists on the end
// mark, and takes memory only as bytes arrive.
type messages struct {
	source io.Reader
	err    error
	// fields are those of the schema, as it came.
	fields []rawField
}

func (m *messages) Retain()  {}
func (m *messages) Release() {}

func (m *messages) take(size int64) []byte {
	var data bytes.Buffer
	if m.err == nil && (size < 0 || size > maxMessage) {
		m.err = fmt.Errorf("a message claims %d bytes, beyond the limit of %d MiB", size, maxMessage>>20)
	}
	if m.err == nil {
		data.Grow(int(min(size, 16<<20)) + bytes.MinRead)
		if _, m.err = io.CopyN(&data, m.source, size); errors.Is(m.err, io.EOF) {
			m.err = errors.New("the Arrow stream is cut short: it has no end mark")
		}
	}
	return data.Bytes()
}

func (m *messages) Message() (*ipc.Message, error) {
	head := m.take(8)
	if m.err == nil && string(head[:4]) != StreamMagic {
		m.err = errors.New("an Arrow message does not start with its mark")
	}
	if m.err != nil {
		return nil, m.err
	}
	size := binary.LittleEndian.Uint32(head[4:])
	if size == 0 {
		return nil, io.EOF
	}
	meta := memory.NewBufferBytes(m.take(int64(size)))
	if m.err == nil {
		m.err = checkMessage(meta.Bytes())
	}
	if m.err != nil {
		return nil, m.err
	}
	if kind, header := headerOf(meta.Bytes()); kind == schemaMessage {
		m.fields = hideDecimals(header)
	}
	body := m.take(ipc.NewMessage(meta, memory.NewBufferBytes(nil)).BodyLen())
	return ipc.NewMessage(meta, memory.NewBufferBytes(body)), m.err
}

// Stream calls visit with each batch of a stream, or of several end to end.
func Stream(name string, source io.Reader, visit func(*arrow.Schema, arrow.Record) error) (err error) {
	defer edges.Recover(name, &err)
	for {
		m := &messages{source: source}
		reader, err := ipc.NewReaderFromMessageReader(m, allocator)
		if err == nil {
			schema := withScales(reader.Schema(), m.fields)
			if err := visit(schema, nil); err != nil {
				return err
			}
			for reader.Next() {
				if err := visit(schema, reader.Record()); err != nil {
					return err
				}
			}
			err = reader.Err()
		}
		if m.err != nil {
			err = m.err
		}
		if err != nil {
			return &edges.Error{Place: name, Err: err}
		}
		var next [1]byte
		if _, err := io.ReadFull(source, next[:]); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		source = io.MultiReader(bytes.NewReader(next[:]), source)
	}
}

// File is Stream for the file format.
func File(name string, source io.ReaderAt, size int64, visit func(*arrow.Schema, arrow.Record) error) (err error) {
	defer edges.Recover(name, &err)
	var tail [4 + len(FileMagic)]byte
	if n, _ := source.ReadAt(tail[:], max(size-int64(len(tail)), 0)); n < len(tail) || string(tail[4:]) != FileMagic ||
		int64(binary.LittleEndian.Uint32(tail[:])) > size {
		return edges.Errorf(name, "there is no Arrow footer: the file is cut short or still being written")
	}
	footer := make([]byte, int(binary.LittleEndian.Uint32(tail[:]))+len(tail))
	footerStart := size - int64(len(footer))
	if _, err := source.ReadAt(footer, footerStart); err != nil && !errors.Is(err, io.EOF) {
		return &edges.Error{Place: name, Err: err}
	}
	if err := checkFooter(source, size, root(footer)); err != nil {
		return &edges.Error{Place: name, Err: err}
	}
	fields := hideDecimals(root(footer).child(1))
	reader, err := ipc.NewFileReader(io.NewSectionReader(withFooter{source, footerStart, footer}, 0, size), allocator)
	if err != nil {
		return &edges.Error{Place: name, Err: err}
	}
	schema := withScales(reader.Schema(), fields)
	err = visit(schema, nil)
	for i := 0; i < reader.NumRecords() && err == nil; i++ {
		record, readErr := reader.RecordAt(i)
		if readErr != nil {
			return edges.Errorf(name, "batch %d: %w", i, readErr)
		}
		err = visit(schema, record)
	}
	return err
}
