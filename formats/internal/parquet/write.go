package parquet

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// rowGroupSize is the compressed size at which a row group ends. Each thread
// that writes holds one in memory. Tests lower it.
var rowGroupSize = 32 << 20

// Writer writes one file in the form that every reader takes: pages of version
// 1 with checksums, plain or dictionary values, Snappy, and three-level lists.
// Each column of a row group has its bounds and its count of nulls.
// Calls of Write may overlap, and then fill different row groups.
type Writer struct {
	schema    *arrow.Schema
	groupSize int

	mu   sync.Mutex
	idle []*rowGroup

	output sync.Mutex
	to     io.Writer
	offset int64
	footer format.FileMetaData
	err    error
}

type rowGroup struct {
	rows    int64
	columns []*columnWriter
}

// NewWriter returns a writer for columns without nulls, of int32, int64,
// float64 or utf8, of dictionaries of those with uint32 indices, or of lists
// of any of these. No list may be empty. A groupSize other than 0 replaces rowGroupSize.
func NewWriter(to io.Writer, schema *arrow.Schema, groupSize int) (*Writer, error) {
	w := &Writer{schema: schema, groupSize: cmp.Or(groupSize, rowGroupSize), to: to, footer: format.FileMetaData{Version: 1, CreatedBy: "cliqueflow version 1.0.0"}}
	w.footer.Schema = append(w.footer.Schema, format.SchemaElement{Name: "schema", NumChildren: thrift.New(int32(schema.NumFields()))})
	w.footer.RowGroups = []format.RowGroup{}
	for _, field := range schema.Fields() {
		elements, err := schemaElements(field)
		if err != nil {
			return nil, err
		}
		w.footer.Schema = append(w.footer.Schema, elements...)
		w.footer.ColumnOrders = append(w.footer.ColumnOrders, format.ColumnOrder{Value: new(format.TypeDefinedOrder)})
	}
	w.put([]byte(Magic))
	return w, w.err
}

func schemaElements(field arrow.Field) ([]format.SchemaElement, error) {
	e := format.SchemaElement{Name: field.Name, RepetitionType: thrift.New(format.Required)}
	switch t := field.Type.(type) {
	case *arrow.ListType:
		e.NumChildren, e.ConvertedType, e.LogicalType.Value = thrift.New[int32](1), thrift.New(deprecated.List), new(format.ListType)
		list := format.SchemaElement{Name: "list", RepetitionType: thrift.New(format.Repeated), NumChildren: thrift.New[int32](1)}
		element, err := schemaElements(arrow.Field{Name: "element", Type: t.Elem()})
		return append([]format.SchemaElement{e, list}, element...), err
	case *arrow.DictionaryType:
		return schemaElements(arrow.Field{Name: field.Name, Type: t.ValueType})
	case *arrow.Int32Type:
		e.Type.Set(format.Int32)
	case *arrow.Int64Type:
		e.Type.Set(format.Int64)
	case *arrow.Float64Type:
		e.Type.Set(format.Double)
	case *arrow.StringType, *arrow.LargeStringType:
		e.Type, e.ConvertedType, e.LogicalType.Value = thrift.New(format.ByteArray), thrift.New(deprecated.UTF8), new(format.StringType)
	default:
		return nil, fmt.Errorf("cannot write column %q of type %v to Parquet", field.Name, field.Type)
	}
	return []format.SchemaElement{e}, nil
}

func (w *Writer) put(data []byte) {
	if w.err == nil {
		_, w.err = w.to.Write(data)
		w.offset += int64(len(data))
	}
}

func (w *Writer) borrow() *rowGroup {
	w.mu.Lock()
	defer w.mu.Unlock()
	if last := len(w.idle) - 1; last >= 0 {
		group := w.idle[last]
		w.idle = w.idle[:last]
		return group
	}
	group := new(rowGroup)
	for _, field := range w.schema.Fields() {
		group.columns = append(group.columns, newColumnWriter(field))
	}
	return group
}

// Write adds a batch that has the writer's schema.
func (w *Writer) Write(batch arrow.Record) error {
	return w.write(int(batch.NumRows()), func(columns []*columnWriter) {
		for i, column := range columns {
			column.add(batch.Column(i))
		}
	})
}

// write lets a function add some rows to the columns of a row group that no other thread has.
func (w *Writer) write(rows int, add func(columns []*columnWriter)) (err error) {
	group := w.borrow()
	group.rows += int64(rows)
	add(group.columns)
	size := 0
	for _, column := range group.columns {
		size += column.size()
	}
	if size >= w.groupSize || group.rows >= mostRows(w.schema) {
		err = w.flush(group)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.idle = append(w.idle, group)
	return err
}

const mostListRows = 1 << 20

// mostRows bounds a row group that compresses well, as readers decode it whole
// and share out their work by row groups.
func mostRows(schema *arrow.Schema) int64 {
	if slices.ContainsFunc(schema.Fields(), func(f arrow.Field) bool { return f.Type.ID() == arrow.LIST }) {
		return mostListRows
	}
	return 1 << 19
}

func (w *Writer) flush(group *rowGroup) error {
	if group.rows == 0 {
		return nil
	}
	for _, column := range group.columns {
		column.finish()
	}
	w.output.Lock()
	defer w.output.Unlock()
	entry := format.RowGroup{NumRows: group.rows, FileOffset: w.offset, Ordinal: int16(min(len(w.footer.RowGroups), 1<<15-1))}
	for _, column := range group.columns {
		meta := column.writeTo(w)
		entry.Columns = append(entry.Columns, format.ColumnChunk{MetaData: meta})
		entry.TotalByteSize += meta.TotalUncompressedSize
		entry.TotalCompressedSize += meta.TotalCompressedSize
	}
	w.footer.RowGroups = append(w.footer.RowGroups, entry)
	w.footer.NumRows += group.rows
	group.rows = 0
	return w.err
}

// SetMetadata adds a key to the footer. It must come before Close.
func (w *Writer) SetMetadata(key, value string) {
	w.footer.KeyValueMetadata = append(w.footer.KeyValueMetadata, format.KeyValue{Key: key, Value: value})
}

// Close writes what is left and the footer, once all calls of Write are done.
func (w *Writer) Close() error {
	for _, group := range w.idle {
		if err := w.flush(group); err != nil {
			return err
		}
		for _, column := range group.columns {
			column.dictionary.release()
		}
	}
	w.idle = nil
	footer, err := thrift.Marshal(&compact, &w.footer)
	if err != nil {
		return err
	}
	w.put(append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), Magic...))
	return w.err
}
