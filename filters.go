package cliqueflow

// This file finds out whether an input is empty, in all or in part, as after a mistyped
// filter or a failed export.

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats"
)

// guardEmpty stops a replacement unless hasEdge, or if no row has some
// value of Where. hasRow tells the values that rows have had.
func (in *inputs) guardEmpty(report *formats.Report, hasEdge bool, hasRow func(name, value string) bool) error {
	r, where := in.runner, in.reading.Where
	guard := func(lack string) error { return in.files(nil).GuardEmpty(report, lack) }
	var lacks []string
	hasPassed := len(where) == 0
	for _, name := range slices.Sorted(maps.Keys(where)) {
		unseen := slices.DeleteFunc(slices.Clone(where[name]), func(value string) bool { return hasRow(name, value) })
		if len(unseen) > 0 {
			lacks = append(lacks, fmt.Sprintf("--where allows values of %s that no row has: %q", name, unseen))
		}
		hasPassed = hasPassed || len(unseen) < len(where[name])
	}
	switch {
	case !hasPassed:
		return guard("no row passes --where, which compares text exactly, and takes one value each time")
	case len(lacks) > 0:
		return guard(strings.Join(lacks, "; "))
	case hasEdge:
		return nil
	case r.Mutual:
		return guard("--mutual leaves no edge, or hardly any")
	case r.MinWeight != nil:
		return guard(fmt.Sprintf("the input has no edge that weighs %v or more (--min-weight)", *r.MinWeight))
	default:
		return guard("the input has no edges")
	}
}

// givesEdge reports whether some row of a batch joins two vertices, and weighs enough.
// Under Mutual, it or an earlier batch must also have the reverse of that row.
func (in *inputs) givesEdge(batch arrow.Record) bool {
	r := in.runner
	src, dst := columnOf[arrow.Array](batch, formats.Src), columnOf[arrow.Array](batch, formats.Dst)
	deletes, weights := columnOf[*array.Boolean](batch, formats.Deleted), columnOf[*array.Float64](batch, formats.Weight)
	for row := 0; src != nil && dst != nil && row < src.Len(); row++ {
		isLight := r.MinWeight != nil && weights != nil && weights.Value(row) < *r.MinWeight
		isEdge := !isLight && (deletes == nil || !deletes.Value(row)) && src.ValueStr(row) != dst.ValueStr(row)
		if isEdge && (!r.Mutual || in.pairs.add(keyOf(batch, r.Keys, row), src.ValueStr(row), dst.ValueStr(row))) {
			return true
		}
	}
	return false
}

func keyOf(batch arrow.Record, names []string, row int) (key string) {
	for _, name := range names {
		if values := columnOf[*array.String](batch, name); values != nil {
			key += values.Value(row) + "\x00"
		}
	}
	return key
}

// columnOf returns nil if a batch has no such column.
func columnOf[T arrow.Array](batch arrow.Record, name string) (column T) {
	if at := batch.Schema().FieldIndices(name); len(at) > 0 {
		column, _ = batch.Column(at[0]).(T)
	}
	return column
}

// onlyColumns passes over a name that the batch lacks.
func onlyColumns(batch arrow.Record, names []string) arrow.Record {
	var fields []arrow.Field
	var columns []arrow.Array
	for i, field := range batch.Schema().Fields() {
		if slices.Contains(names, field.Name) {
			fields, columns = append(fields, field), append(columns, batch.Column(i))
		}
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), columns, batch.NumRows())
}

// hasInsert tells a batch with a row that passes Where from one that only has the
// deletes which the other rows of a topic turn into.
func hasInsert(batch arrow.Record) bool {
	deletes := columnOf[*array.Boolean](batch, formats.Deleted)
	if deletes == nil {
		return true
	}
	for row := range deletes.Len() {
		if !deletes.Value(row) {
			return true
		}
	}
	return false
}

func hasTextEnd(batch arrow.Record) bool {
	return slices.ContainsFunc(batch.Schema().Fields(), func(field arrow.Field) bool {
		return (field.Name == formats.Src || field.Name == formats.Dst) && field.Type.ID() != arrow.INT64
	})
}
