package cliqueflow

import (
	"maps"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats"
)

// unseenValues holds, for each key that Where names, the values that no row has had
// so far. One that stays may be mistyped. Batches have no other column to tell by.
type unseenValues map[string]map[string]bool

func newUnseenValues(options formats.ReadOptions) unseenValues {
	unseen := unseenValues{}
	for _, key := range options.Keys {
		unseen[key] = map[string]bool{}
		for _, value := range options.Where[key] {
			unseen[key][value] = true
		}
	}
	return unseen
}

func (u unseenValues) see(batch arrow.Record) {
	deletes := deletesOf(batch)
	for i, column := range batch.Columns() {
		values := u[batch.ColumnName(i)]
		keys, isText := column.(*array.String)
		for row := 0; isText && len(values) > 0 && row < keys.Len(); row++ {
			if deletes != nil && deletes.Value(row) {
				continue
			}
			// Rows of one key mostly come together, and a comparison is quicker than a map.
			if row == 0 || deletes != nil || keys.Value(row) != keys.Value(row-1) {
				delete(values, keys.Value(row))
			}
		}
	}
}

func (u unseenValues) warn(report *formats.Report) {
	for _, key := range slices.Sorted(maps.Keys(u)) {
		if len(u[key]) > 0 {
			report.Warn("--where allows values of %s that no row has: %q", key, slices.Sorted(maps.Keys(u[key])))
		}
	}
}

// deletesOf returns nil for a batch that holds no events.
func deletesOf(batch arrow.Record) (deletes *array.Boolean) {
	if at := batch.Schema().FieldIndices(formats.Deleted); len(at) > 0 {
		deletes, _ = batch.Column(at[0]).(*array.Boolean)
	}
	return deletes
}

// hasInsert tells a batch with a row that passes Where from one that only has the
// deletes which the other rows of a topic turn into.
func hasInsert(batch arrow.Record) bool {
	deletes := deletesOf(batch)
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
