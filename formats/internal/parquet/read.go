package parquet

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// ReadEdges reads the wanted columns of a file, and no others.
func ReadEdges(ctx context.Context, r *edges.Reading, source io.ReaderAt, size int64) error {
	f, err := open(r.Name, source, size)
	if err != nil {
		return err
	}
	v, err := f.viewAs(&r.Table)
	if err != nil {
		return err
	}
	var names []string
	for _, c := range v.columns {
		names = append(names, c.Name)
	}
	layout, err := r.Choose(names, v.sample)
	if err != nil {
		if len(f.footer.RowGroups) == 0 && len(names) == 0 {
			return nil
		}
		return err
	}
	if err := v.refuseNested(layout); err != nil {
		return err
	}
	r.DeclareKeys(layout, v.keyType)
	return r.Parallel(ctx, func(start func(edges.Task) error) (err error) {
		var rows int64
		for group := 0; group < len(f.footer.RowGroups) && err == nil; group++ {
			first := rows
			switch rows += f.footer.RowGroups[group].NumRows; {
			case rows == first:
			case v.mayMatch(group, layout):
				err = start(func(send func(edges.Batch) error) error { return v.readGroup(group, first, layout, send) })
			default:
				r.Input.HasSkippedRows = true
			}
		}
		return err
	})
}

// sample is the file's edges.Sampler. It goes on into further row groups, so that
// their size does not matter.
func (v *view) sample(column int) (pieces []edges.Vector, err error) {
	defer edges.Recover(v.name, &err)
	c := &v.columns[column]
	if c.stored == notStored || c.isGroup || v.isList(column) {
		return nil, nil
	}
	for group, left := 0, int64(edges.SampleRows); group < len(v.footer.RowGroups) && left > 0; group++ {
		rows := min(left, v.footer.RowGroups[group].NumRows)
		if rows <= 0 {
			continue
		}
		reader, err := v.column(group, c.stored)
		if err != nil {
			return nil, nil // It is encrypted or of a strange type, which matters only if it is chosen.
		}
		piece, err := reader.read(int(rows))
		if err != nil {
			return nil, v.fault(group, column, err)
		}
		pieces, left = append(pieces, piece), left-rows
	}
	return pieces, nil
}

func (v *view) refuseNested(layout *edges.Layout) error {
	const remedy = "--src and --dst choose the id columns"
	for _, column := range layout.Columns {
		c := &v.columns[column]
		name := c.Name
		if v.table.Columns == nil {
			name = v.leaves[column].path[0]
		}
		switch {
		case v.isList(column):
			return edges.Errorf(v.name, "column %s holds lists, not ids; %s", edges.Quote(name), remedy)
		case c.isGroup:
			return edges.Errorf(v.name, "column %s holds nested values, not ids; %s", edges.Quote(name), remedy)
		}
	}
	return nil
}

func (f *file) place(group int) string { return fmt.Sprintf("%s: row group %d", f.name, group) }

func (v *view) fault(group, column int, err error) error {
	return edges.Errorf(v.place(group), "column %s: %w", edges.Quote(v.columns[column].Name), err)
}

// readGroup reads a row group, whose first row has the given number in the file.
func (v *view) readGroup(group int, first int64, layout *edges.Layout, send func(edges.Batch) error) (err error) {
	defer edges.Recover(v.place(group), &err)
	readers := make([]func(rows int) (edges.Vector, error), len(layout.Columns))
	for i, column := range layout.Columns {
		c := &v.columns[column]
		if c.stored == notStored {
			readers[i] = c.constant
			continue
		}
		reader, err := v.column(group, c.stored)
		if err != nil {
			return v.fault(group, column, err)
		}
		readers[i] = reader.read
	}
	for done, total := int64(0), v.footer.RowGroups[group].NumRows; done < total; done += edges.BatchRows {
		count := int(min(total-done, edges.BatchRows))
		rows := edges.Rows{Vectors: make([]edges.Vector, len(readers)), Deleted: v.table.DeletedAmong(first+done, count)}
		rows.Place = func(row int) string { return fmt.Sprintf("%s, row %d", v.place(group), first+done+int64(row)+1) }
		for i, read := range readers {
			if rows.Vectors[i], err = read(count); err != nil {
				return v.fault(group, layout.Columns[i], err)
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
func (v *view) mayMatch(group int, layout *edges.Layout) (may bool) {
	may = true
	layout.Filters(func(column int, wanted []string, needsBlanks bool) {
		c := &v.columns[column]
		if c.stored == notStored {
			may = may && (slices.Contains(wanted, c.value) || needsBlanks && c.value == "")
			return
		}
		statistics := &v.footer.RowGroups[group].Columns[c.stored].MetaData.Statistics
		low, high, known := v.leaves[c.stored].bounds(statistics)
		hasBlanks := statistics.NullCount > 0 || known && low.Kind != edges.Int && len(low.At(0)) == 0
		may = may && (!known || needsBlanks && hasBlanks || slices.ContainsFunc(wanted, func(value string) bool {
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
