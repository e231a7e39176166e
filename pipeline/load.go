package pipeline

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// dataset is all the rows of a source, with their ids numbered.
type dataset struct {
	ids    *ids.Dictionary
	groups []*group // in the order of their keys; just one if the job has none
	// everywhere holds the vertices that were declared for all keys.
	everywhere []uint32
	weighted   bool
	light      int64 // the rows below the least weight
	deleted    int64 // the events that delete, and the rows that they undo
	report     formats.Report
}

// group is the rows of one key, in the order of the input.
type group struct {
	key      []string
	edges    []engine.Edge
	weights  []float64
	declared []uint32
	rows     int
}

// block is what is kept of one batch until all ids are known.
type block struct {
	src, dst []uint32 // dst is nil if the batch declares vertices
	weights  []float64
	groups   []uint32 // nil if the batch has no keys
	deletes  []bool   // nil unless the rows are events
	versions []int    // nil unless the events replace rows
}

type loader struct {
	dataset
	job      Job
	numberer *ids.Numberer
	blocks   []block
	byKey    map[string]uint32
	rows     int64
	// lastVersions numbers the last version of each row that events name, and
	// isReplaced has a place for each version.
	lastVersions map[string]int
	isReplaced   []bool
}

// load reads a source. It keeps weights if the job needs them, or if asked to.
func load(ctx context.Context, job Job, source Source, keepWeights bool) (*dataset, error) {
	l := &loader{job: job, numberer: ids.NewNumberer(job.Threads), byKey: map[string]uint32{}, lastVersions: map[string]int{}}
	if len(job.Keys) == 0 {
		l.groups = []*group{{}}
	}
	job.Progress(Progress{Stage: "read"})
	err := source.Read(ctx, &l.report, func(batch arrow.Record) error {
		if err := ctx.Err(); err != nil || batch.NumRows() == 0 {
			return err
		}
		l.rows += batch.NumRows()
		job.Progress(Progress{Stage: "read", Rows: l.rows})
		return l.add(batch, keepWeights)
	})
	if err != nil {
		return nil, err
	}
	if l.rows == 0 {
		l.report.Warn("the input has no edges")
	}
	l.ids = l.numberer.Finish()
	l.foldRows()
	l.foldEvents()
	l.gather()
	l.warnOfTwoSides()
	l.warnOfTwins()
	if len(job.Keys) > 0 { // a key leaves with its last edge
		l.groups = slices.DeleteFunc(l.groups, func(g *group) bool { return g.rows+len(g.declared) == 0 })
	}
	slices.SortFunc(l.groups, func(a, b *group) int { return slices.Compare(a.key, b.key) })
	return new(l.dataset), ctx.Err()
}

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

func (l *loader) add(batch arrow.Record, keepWeights bool) (err error) {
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
	if !declares && (l.job.NeedsWeights() || keepWeights && batch.Schema().HasField(formats.Weight)) {
		weights, err := column[*array.Float64](batch, formats.Weight)
		if err != nil {
			return err
		}
		if l.job.MinWeight != nil && b.deletes == nil && slices.Min(weights.Float64Values()) < *l.job.MinWeight {
			return l.addHeavy(batch, weights, keepWeights)
		}
		b.weights, l.weighted = slices.Clone(weights.Float64Values()), true
	}
	if len(l.job.Keys) > 0 && (!declares || batch.NumCols() > 1) {
		if b.groups, err = l.groupsOf(batch); err != nil {
			return err
		}
	}
	if declares {
		b.src, err = l.number(batch, formats.Vertex)
	} else if b.src, err = l.number(batch, formats.Src); err == nil {
		b.dst, err = l.number(batch, formats.Dst)
	}
	l.blocks = append(l.blocks, b)
	return err
}

// addHeavy adds the rows that reach the least weight.
func (l *loader) addHeavy(batch arrow.Record, weights *array.Float64, keepWeights bool) error {
	var rows []int
	for row, weight := range weights.Float64Values() {
		if weight >= *l.job.MinWeight {
			rows = append(rows, row)
		}
	}
	l.light += batch.NumRows() - int64(len(rows))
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
	return l.add(heavy, keepWeights)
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

func (l *loader) number(batch arrow.Record, name string) ([]uint32, error) {
	values, err := column[arrow.Array](batch, name)
	if err != nil {
		return nil, err
	}
	numbers, err := l.numberer.Add(values)
	if err != nil {
		return nil, badBatch("column %q: %w", name, err)
	}
	return numbers, nil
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

func (l *loader) groupsOf(batch arrow.Record) ([]uint32, error) {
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

// gather moves the rows of the blocks to their groups.
func (l *loader) gather() {
	var edgeBlocks []block
	var starts []int // where each would begin, were all in one group
	total := 0
	for _, b := range l.blocks {
		switch {
		case b.dst != nil:
			edgeBlocks, starts, total = append(edgeBlocks, b), append(starts, total), total+len(b.src)
			for _, number := range b.groups {
				l.groups[number].rows++
			}
		case b.groups == nil:
			l.everywhere = append(l.everywhere, b.src...)
		default:
			for row, number := range b.groups {
				l.groups[number].declared = append(l.groups[number].declared, b.src[row])
			}
		}
	}
	l.blocks = nil
	edges, weights := make([]engine.Edge, total), []float64(nil)
	if l.weighted {
		weights = make([]float64, total)
	}
	if len(l.job.Keys) == 0 {
		*l.groups[0] = group{edges: edges, weights: weights, rows: total}
		ids.Parallel(l.job.Threads, len(edgeBlocks), func(i int) {
			b, own := edgeBlocks[i], edges[starts[i]:]
			for row, src := range b.src {
				own[row] = engine.Edge{U: src, V: b.dst[row]}
			}
			if b.weights != nil {
				copy(weights[starts[i]:], b.weights)
			}
		})
		return
	}
	for _, g := range l.groups {
		if g.edges, edges = edges[:0:g.rows], edges[g.rows:]; l.weighted {
			g.weights, weights = weights[:g.rows:g.rows], weights[g.rows:]
		}
	}
	for _, b := range edgeBlocks {
		for row, number := range b.groups {
			g := l.groups[number]
			if b.weights != nil {
				g.weights[len(g.edges)] = b.weights[row]
			}
			g.edges = append(g.edges, engine.Edge{U: b.src[row], V: b.dst[row]})
		}
	}
}
