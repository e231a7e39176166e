package parquet

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/parquet-go/parquet-go/format"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// ReadEdges reads the wanted columns of a file, and no others.
func ReadEdges(ctx context.Context, r *edges.Reading, source io.ReaderAt, size int64) error {
	f, err := open(r.Name, source, size)
	if err != nil {
		return err
	}
	var names []string
	for _, l := range f.leaves {
		names = append(names, l.name())
	}
	layout, err := r.Choose(names)
	if err != nil {
		if len(f.footer.RowGroups) == 0 && len(names) == 0 {
			return nil
		}
		return err
	}
	for _, column := range layout.Columns {
		if l := &f.leaves[column]; l.repetition > 0 {
			return edges.Errorf(r.Name, "column %s holds lists, not ids; --src and --dst choose the id columns", edges.Quote(l.path[0]))
		}
	}
	return r.Parallel(ctx, func(start func(edges.Task) error) (err error) {
		var rows int64
		for group := 0; group < len(f.footer.RowGroups) && err == nil; group++ {
			first := rows
			if rows += f.footer.RowGroups[group].NumRows; rows > first && f.mayMatch(group, layout) {
				err = start(func(send func(edges.Batch) error) error { return f.readGroup(group, first, layout, send) })
			}
		}
		return err
	})
}

func (f *file) place(group int) string { return fmt.Sprintf("%s: row group %d", f.name, group) }

func (f *file) fault(group, column int, err error) error {
	return edges.Errorf(f.place(group), "column %s: %w", edges.Quote(f.leaves[column].name()), err)
}

func (f *file) readGroup(group int, first int64, layout *edges.Layout, send func(edges.Batch) error) (err error) {
	defer edges.Recover(f.place(group), &err)
	readers := make([]*columnReader, len(layout.Columns))
	for i, column := range layout.Columns {
		if readers[i], err = f.column(group, column); err != nil {
			return f.fault(group, column, err)
		}
	}
	for done, total := int64(0), f.footer.RowGroups[group].NumRows; done < total; done += edges.BatchRows {
		rows := edges.Rows{Vectors: make([]edges.Vector, len(readers))}
		rows.Place = func(row int) string { return fmt.Sprintf("%s, row %d", f.place(group), first+done+int64(row)+1) }
		for i, reader := range readers {
			if rows.Vectors[i], err = reader.read(int(min(total-done, edges.BatchRows))); err != nil {
				return f.fault(group, layout.Columns[i], err)
			}
		}
		if err := send(layout.Assemble(rows)); err != nil {
			return err
		}
	}
	return nil
}

// mayMatch reports whether a row group's statistics leave room for a row that
// passes the filters.
func (f *file) mayMatch(group int, layout *edges.Layout) (may bool) {
	may = true
	layout.Filters(func(column int, wanted []string) {
		low, high, known := f.leaves[column].bounds(&f.footer.RowGroups[group].Columns[column].MetaData.Statistics)
		may = may && (!known || slices.ContainsFunc(wanted, func(value string) bool {
			if low.Kind != edges.Int {
				return value == "" || bytes.Compare(low.At(0), []byte(value)) <= 0 && bytes.Compare([]byte(value), high.At(0)) <= 0
			}
			n, isInt := edges.ParseInt([]byte(value))
			return !isInt || low.Ints[0] <= n && n <= high.Ints[0]
		}))
	})
	return may
}

// bounds returns the least and greatest value of signed integers, strings and
// dates of four-digit years, which all sort as they are compared here.
func (l *leaf) bounds(statistics *format.Statistics) (low, high edges.Vector, known bool) {
	c, err := l.converter()
	_, isDate := l.annotation().(*format.DateType)
	isString := c.kind == edges.Text && l.Type.V == format.ByteArray
	if err != nil || statistics.MinValue == nil || statistics.MaxValue == nil || !isString && !isDate && (c.kind != edges.Int || c.unsigned) {
		return low, high, false
	}
	read := func(to *edges.Vector, data []byte) bool {
		to.Kind = c.kind
		value := stored{bytes: data, offsets: []uint32{0, uint32(len(data))}}
		if !isString && value.decode(l, format.Plain, data, 1) != nil {
			return false
		}
		c.add(to, &value, 0)
		return !isDate || len(to.At(0)) == len("2006-01-02") && to.At(0)[0] != '-'
	}
	known = read(&low, statistics.MinValue) && read(&high, statistics.MaxValue)
	return low, high, known
}

// ReadRecords reads all columns of a file that has no nulls and at most one
// list, as a clique table does. Integers come as int64, and the rest as text.
func ReadRecords(ctx context.Context, name string, source io.ReaderAt, size int64, emit func(arrow.Record) error) error {
	f, err := open(name, source, size)
	for group := 0; err == nil && group < len(f.footer.RowGroups); group++ {
		err = f.readRecords(ctx, group, emit)
	}
	return err
}

func (f *file) readRecords(ctx context.Context, group int, emit func(arrow.Record) error) (err error) {
	readers := make([]*columnReader, len(f.leaves))
	for left := f.footer.RowGroups[group].NumRows; left > 0; {
		record, err := f.nextRecord(group, readers, int(min(left, edges.BatchRows)))
		if err != nil {
			return err
		}
		if err := emit(record); err != nil {
			return err
		}
		if left -= record.NumRows(); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

func (f *file) nextRecord(group int, readers []*columnReader, rows int) (record arrow.Record, err error) {
	defer edges.Recover(f.place(group), &err)
	fields, columns := make([]arrow.Field, len(readers)), make([]arrow.Array, len(readers))
	// The list goes first, as it may end the batch early.
	list := max(slices.IndexFunc(f.leaves, func(l leaf) bool { return l.repetition > 0 }), 0)
	for step := range readers {
		i := (list + step) % len(readers)
		if readers[i] == nil {
			if readers[i], err = f.column(group, i); err != nil {
				return nil, f.fault(group, i, err)
			}
		}
		if columns[i], err = readers[i].readArray(rows); err != nil {
			return nil, f.fault(group, i, err)
		}
		fields[i], rows = arrow.Field{Name: f.leaves[i].path[0], Type: columns[i].DataType()}, columns[i].Len()
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), columns, int64(rows)), nil
}

func (c *columnReader) readArray(rows int) (arrow.Array, error) {
	var v edges.Vector
	var offsets []int32
	var err error
	if c.leaf.repetition == 0 {
		v, err = c.read(rows)
	} else {
		v, offsets, err = c.readLists(rows, 1<<20)
	}
	if err == nil && len(v.Nulls) > 0 {
		err = fmt.Errorf("%d values are null", len(v.Nulls))
	}
	if err != nil {
		return nil, err
	}
	values := v.Array()
	if offsets == nil {
		return values, nil
	}
	buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.Int32Traits.CastToBytes(offsets))}
	data := array.NewData(arrow.ListOfNonNullable(values.DataType()), len(offsets)-1, buffers, []arrow.ArrayData{values.Data()}, 0, 0)
	return array.MakeFromData(data), nil
}
