package pipeline

// This file turns a batch into a block.

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

func badBatch(format string, args ...any) error {
	return &formats.InputError{Place: "a batch of the source", Err: fmt.Errorf(format, args...)}
}

// column returns a batch's column of some type, which may have no null.
func column[T arrow.Array](batch arrow.Record, name string) (typed T, err error) {
	at := batch.Schema().FieldIndices(name)
	if len(at) != 1 {
		return typed, badBatch("it needs one column %q, and has %v", name, batch.Schema().Fields())
	}
	typed, ok := batch.Column(at[0]).(T)
	if !ok {
		return typed, badBatch("column %q has the type %v, and must be a %T", name, batch.Column(at[0]).DataType(), typed)
	}
	if typed.NullN() > 0 {
		return typed, badBatch("column %q has nulls", name)
	}
	return typed, nil
}

func (l *loader) add(ctx context.Context, batch arrow.Record) (err error) {
	var b block
	declares := !batch.Schema().HasField(formats.Src) && batch.Schema().HasField(formats.Vertex)
	if b.deletes, err = l.job.deletesOf(batch); err != nil {
		return err
	}
	if !declares && l.job.namesRows(batch) {
		if b.versions, err = l.versionsOf(batch); err != nil {
			return err
		}
	}
	if !declares && (l.job.NeedsWeights() || l.keepsWeights && batch.Schema().HasField(formats.Weight)) {
		weights, err := column[*array.Float64](batch, formats.Weight)
		if err != nil {
			return err
		}
		if l.job.MinWeight != nil && b.deletes == nil && slices.Min(weights.Float64Values()) < *l.job.MinWeight {
			return l.addHeavy(ctx, batch, weights)
		}
		b.weights, l.weighted = slices.Clone(weights.Float64Values()), true
	}
	if len(l.job.Keys) > 0 && (!declares || batch.NumCols() > 1) {
		if b.groups, err = l.groupsOf(batch); err != nil {
			return err
		}
	}
	names := []string{formats.Src, formats.Dst}
	if declares {
		names = []string{formats.Vertex}
	}
	ends := make([]arrow.Array, len(names))
	for i, name := range names {
		if ends[i], err = column[arrow.Array](batch, name); err != nil {
			return err
		}
	}
	if l.overflow != nil {
		return l.overflow.add(ctx, l.space, b, ends)
	}
	for i, numbers := range []*[]uint32{&b.src, &b.dst}[:len(ends)] {
		if *numbers, err = l.numberer.Add(ends[i]); err != nil {
			return badBatch("column %q: %w", names[i], err)
		}
	}
	l.blocks = append(l.blocks, b)
	return nil
}

// addHeavy adds the rows that reach the least weight.
func (l *loader) addHeavy(ctx context.Context, batch arrow.Record, weights *array.Float64) error {
	var rows []int
	for row, weight := range weights.Float64Values() {
		if weight >= *l.job.MinWeight {
			rows = append(rows, row)
		}
	}
	l.light += batch.NumRows() - int64(len(rows))
	l.size.rows -= batch.NumRows() - int64(len(rows))
	var fields []arrow.Field
	var columns []arrow.Array
	for i, values := range batch.Columns() {
		if kept := takeRows(values, rows); kept != nil && values.NullN() == 0 {
			fields, columns = append(fields, batch.Schema().Field(i)), append(columns, kept)
		}
	}
	heavy := array.NewRecord(arrow.NewSchema(fields, nil), columns, int64(len(rows)))
	if len(rows) == 0 {
		return nil
	}
	return l.add(ctx, heavy)
}

// takeRows copies some rows of a column of a type that edges have, or returns nil.
func takeRows(column arrow.Array, rows []int) arrow.Array {
	switch values := column.(type) {
	case *array.Int64:
		return ids.Int64s(pick(values.Int64Values(), rows))
	case *array.Float64:
		return ids.Float64s(pick(values.Float64Values(), rows))
	case *array.String:
		return ids.Strings(len(rows), func(text []byte, i int) []byte { return append(text, values.Value(rows[i])...) })
	default:
		return nil
	}
}

func pick[T any](values []T, rows []int) []T {
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = values[row]
	}
	return picked
}

func appendField(to []byte, field string) []byte {
	return append(binary.AppendUvarint(to, uint64(len(field))), field...)
}

func keyColumns(batch arrow.Record, keys []string) (columns []*array.String, err error) {
	columns = make([]*array.String, len(keys))
	for i := 0; i < len(keys) && err == nil; i++ {
		columns[i], err = column[*array.String](batch, keys[i])
	}
	return columns, err
}

// appendKey appends a row's key in a form that no other key has.
func appendKey(to []byte, columns []*array.String, row int) []byte {
	for _, values := range columns {
		to = appendField(to, values.Value(row))
	}
	return to
}

func keyAt(columns []*array.String, row int) (key []string) {
	for _, values := range columns {
		key = append(key, strings.Clone(values.Value(row)))
	}
	return key
}

// declaresKeys reports whether a batch has no columns but the keys.
func (j Job) declaresKeys(batch arrow.Record) bool {
	return len(j.Keys) > 0 && int(batch.NumCols()) == len(j.Keys) && batch.Schema().HasField(j.Keys[0])
}

// addKeys notes that the source has some keys, whether or not they get an edge.
func (l *loader) addKeys(ctx context.Context, batch arrow.Record) error {
	if l.census != nil {
		return nil
	}
	if _, err := l.numberKeys(batch); err != nil {
		return err
	}
	return l.keepToBudget(ctx, false)
}

// groupsOf is numberKeys for rows that join their groups.
func (l *loader) groupsOf(batch arrow.Record) ([]uint32, error) {
	groups, err := l.numberKeys(batch)
	for _, number := range groups {
		l.groups[number].read++
		l.size.largest = max(l.size.largest, l.groups[number].read)
	}
	return groups, err
}

// numberKeys returns the number of each row's group.
func (l *loader) numberKeys(batch arrow.Record) ([]uint32, error) {
	columns, err := keyColumns(batch, l.job.Keys)
	if err != nil {
		return nil, err
	}
	groups := make([]uint32, batch.NumRows())
	var key, last []byte
	for row := range groups {
		if key, last = appendKey(last[:0], columns, row), key; string(key) == string(last) {
			groups[row] = groups[row-1]
			continue
		}
		number, known := l.byKey[string(key)]
		if !known {
			number = uint32(len(l.groups))
			l.byKey[string(key)], l.groups = number, append(l.groups, &group{key: keyAt(columns, row)})
		}
		groups[row] = number
	}
	return groups, nil
}
