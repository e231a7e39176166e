package pipeline

import (
	"context"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// batchMembers ends a batch. It then fits the processor's cache, and with the
// longest ids allowed still fits Arrow's 32-bit offsets.
const batchMembers = 1 << 16

// output is a sink, with what it takes to make batches for it.
type output struct {
	sink   Sink
	schema *arrow.Schema
	ids    *ids.Dictionary
	// all is those ids as an array, and idType how the schema has them.
	all      arrow.Array
	idType   arrow.DataType
	withIDs  bool
	long     bool
	withKeys bool

	// packedSink is the sink, if that takes packed cliques.
	packedSink packedSink
	// isBorrowed says that the sink keeps no batch. Otherwise there may be a ballast.
	isBorrowed bool
	// isText says that the sink writes text, in which a number may have any length.
	isText  bool
	ballast *ballast
}

// newOutput gives the sink ids as dictionaries if it takes them, unless they must be plain.
func newOutput(job Job, names *ids.Dictionary, sink Sink, keys []string, mustBePlain bool) *output {
	o := &output{sink: sink, ids: names, all: names.All(), idType: names.Type(), withIDs: job.IDs, long: job.Long, withKeys: len(keys) > 0}
	if takesDictionaries(sink) && !mustBePlain && !job.result().isWhole {
		o.idType = &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Uint32, ValueType: o.all.DataType()}
	}
	if s, ok := sink.(packedSink); ok && s.TakesCliques() {
		o.packedSink = s
	}
	o.isBorrowed, o.isText = borrowsBatches(sink), writesText(sink)
	if job.mayTurnCountsToText() && !o.isText {
		o.sink = &lateSink{Sink: sink}
	}
	fields := job.result().columns(job, o.idType)
	o.schema = arrow.NewSchema(append(fields, textFields(keys...)...), nil)
	return o
}

// writeColumns gives the sink a batch of a result's own columns, and of the key if that has any.
func (o *output) writeColumns(ctx context.Context, schema *arrow.Schema, key []string, columns []arrow.Array) error {
	rows := columns[0].Len()
	if o.withKeys {
		columns = append(columns, constants(rows, key...)...)
	}
	return o.sink.Write(ctx, array.NewRecord(schema, columns, int64(rows)))
}

func textFields(names ...string) (fields []arrow.Field) {
	for _, name := range names {
		fields = append(fields, arrow.Field{Name: name, Type: arrow.BinaryTypes.String})
	}
	return fields
}

func constants(rows int, values ...string) (columns []arrow.Array) {
	for _, value := range values {
		columns = append(columns, ids.Strings(rows, func(text []byte, _ int) []byte { return append(text, value...) }))
	}
	return columns
}

// destination calls write with the output for a key's rows.
type destination func(ctx context.Context, key []string, write func(*output) error) error

// only is the destination that sends all keys to o.
func (o *output) only(_ context.Context, _ []string, write func(*output) error) error {
	return write(o)
}
