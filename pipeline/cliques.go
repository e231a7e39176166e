package pipeline

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// cliquesResult is the maximal cliques themselves. It is the default, so its
// name is empty, and stands in no manifest.
var cliquesResult = &result{
	name:        "",
	columns:     cliqueFields,
	compute:     listCliques,
	summarize:   (*Summary).addResult,
	parquetSize: parquetSizeOfCliques,
}

func cliqueFields(job Job, idType arrow.DataType) []arrow.Field {
	id := arrow.Field{Name: formats.CliqueID, Type: arrow.BinaryTypes.String}
	size := arrow.Field{Name: formats.Size, Type: arrow.PrimitiveTypes.Int32}
	members := arrow.Field{Name: formats.Members, Type: arrow.ListOfNonNullable(idType)}
	switch {
	case job.Long:
		return []arrow.Field{id, size, {Name: formats.Vertex, Type: idType}}
	case job.IDs:
		return []arrow.Field{size, members, id}
	default:
		return []arrow.Field{size, members}
	}
}

// parquetSizeOfCliques is a rough rule. Cliques share most members with the one
// before, so each costs a few bytes for what is new, and little for the rest.
func parquetSizeOfCliques(job Job, cliques, members uint64) uint64 {
	size := 5*cliques + members/4
	if job.IDs {
		size += 30 * cliques
	}
	if job.Long {
		size += 2 * members
	}
	return size
}

// batcher is one thread's batch in the making.
type batcher struct {
	members []uint32
	offsets []int32
	_       [80]byte // keeps threads off each other's cache lines
}

// listCliques writes the cliques of a plan.
func listCliques(ctx context.Context, o *output, g *graph, plan searchable) (*engine.Result, error) {
	batchers := make([]batcher, plan.Threads())
	result, err := plan.List(ctx, func(thread int, clique []uint32) error {
		b := &batchers[thread]
		b.offsets = append(b.offsets, int32(len(b.members)))
		b.members = append(b.members, clique...)
		if len(b.members) < batchMembers {
			return nil
		}
		full := *b
		// The sink may keep a batch, so the next one gets new memory.
		b.members, b.offsets = make([]uint32, 0, batchMembers+2*len(clique)), make([]int32, 0, len(b.offsets)+len(b.offsets)/4)
		return o.write(ctx, g, full)
	})
	for i := 0; i < len(batchers) && err == nil; i++ {
		err = o.write(ctx, g, batchers[i])
	}
	return result, err
}

func (o *output) write(ctx context.Context, g *graph, b batcher) error {
	if len(b.offsets) == 0 {
		return nil
	}
	if g.global != nil {
		for i, v := range b.members {
			b.members[i] = g.global[v]
		}
	}
	return o.sink.Write(ctx, o.record(g.key, b.members, append(b.offsets, int32(len(b.members)))))
}

// record makes a batch of the cliques that offsets cuts members into.
func (o *output) record(key []string, members []uint32, offsets []int32) arrow.Record {
	sizes := make([]int32, len(offsets)-1)
	for i := range sizes {
		sizes[i] = offsets[i+1] - offsets[i]
	}
	var values arrow.Array
	if o.dictionary != nil {
		values = array.NewDictionaryArray(o.idType, ids.Uint32s(members), o.dictionary)
	} else {
		values = o.ids.Take(members)
	}
	hasher := newCliqueHasher(o.ids, key)
	var columns []arrow.Array
	if o.long {
		repeated, clique := make([]int32, len(members)), -1
		var id []byte
		columns = []arrow.Array{ids.Strings(len(members), func(text []byte, row int) []byte {
			if row == int(offsets[clique+1]) {
				clique++
				id = hasher.appendID(id[:0], members[row:offsets[clique+1]])
			}
			repeated[row] = sizes[clique]
			return append(text, id...)
		}), ids.Int32s(repeated), values}
	} else {
		buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.Int32Traits.CastToBytes(offsets))}
		lists := array.NewData(o.schema.Field(1).Type, len(sizes), buffers, []arrow.ArrayData{values.Data()}, 0, 0)
		columns = []arrow.Array{ids.Int32s(sizes), array.MakeFromData(lists)}
		if o.withIDs {
			columns = append(columns, ids.Strings(len(sizes), func(text []byte, row int) []byte {
				return hasher.appendID(text, members[offsets[row]:offsets[row+1]])
			}))
		}
	}
	if o.withKeys {
		columns = append(columns, constants(columns[0].Len(), key...)...)
	}
	return array.NewRecord(o.schema, columns, int64(columns[0].Len()))
}

// cliqueHasher computes clique_id, which must never change: XXH3-128 of the
// number of key values, and then of each value and each member as its length and
// its text. Numbers of things are unsigned varints.
type cliqueHasher struct {
	ids      *ids.Dictionary
	text, id []byte
	keySize  int
}

func newCliqueHasher(names *ids.Dictionary, key []string) *cliqueHasher {
	text := binary.AppendUvarint(nil, uint64(len(key)))
	for _, value := range key {
		text = appendField(text, value)
	}
	return &cliqueHasher{ids: names, text: text, keySize: len(text)}
}

func (h *cliqueHasher) appendID(to []byte, members []uint32) []byte {
	h.text = h.text[:h.keySize]
	for _, v := range members {
		h.id = h.ids.Append(h.id[:0], v)
		h.text = append(binary.AppendUvarint(h.text, uint64(len(h.id))), h.id...)
	}
	sum := xxh3.Hash128(h.text).Bytes()
	return hex.AppendEncode(slices.Grow(to, 2*len(sum)), sum[:])
}
