package pipeline

// This file turns batches of cliques into rows: packed ones for the writers that take
// them, and Arrow for any other sink.

import (
	"context"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/formats/packed"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// rowMaker holds the buffers for one batch at a time.
type rowMaker struct {
	packed.Cliques
	pieces   packed.Pieces
	hashed   []byte
	integers []int64
	// arrays is reused only for a sink that borrows its batches.
	arrays rowArrays
}

// rowArrays is the memory of an Arrow batch.
type rowArrays struct {
	sizes, offsets, idOffsets, textOffsets []int32
	indices, text, ids                     []byte
	integers                               []int64
}

var rowMakers = sync.Pool{New: func() any { return new(rowMaker) }}

// cliqueBatch is an engine.Batch, or the like.
type cliqueBatch interface {
	Vertices() []uint32
	Sizes() []int32
	Members() int
	Spread(to, values []byte, width int) []byte
}

// fill takes a batch whose vertices have the numbers of the dataset.
func (m *rowMaker) fill(o *output, key []string, batch cliqueBatch) {
	m.IDs, m.Vertices, m.Sizes, m.Members, m.Spread = o.all, batch.Vertices(), batch.Sizes(), batch.Members(), batch.Spread
	m.IsLong, m.Keys, m.CliqueIDs = o.long, nil, m.CliqueIDs[:0]
	if o.withKeys {
		m.Keys = key
	}
	if o.withIDs || o.long {
		m.hashCliques(o.ids, key)
	}
}

// write gives a batch to the sink.
func (o *output) write(ctx context.Context, key []string, batch cliqueBatch) error {
	m := rowMakers.Get().(*rowMaker) //nolint:forcetypeassert // the pool has nothing else
	defer func() {
		m.IDs, m.Spread = nil, nil // The pool must not keep a graph alive.
		rowMakers.Put(m)
	}()
	m.fill(o, key, batch)
	if o.packedSink != nil {
		return o.packedSink.WriteCliques(ctx, &m.Cliques)
	}
	if o.isBorrowed {
		return o.sink.Write(ctx, m.record(o, &m.arrays))
	}
	o.ballast.count(m.Members)
	return o.sink.Write(ctx, m.record(o, new(rowArrays)))
}

// hashCliques computes clique_id, as a cliqueHasher does.
func (m *rowMaker) hashCliques(names *ids.Dictionary, key []string) {
	h := newCliqueHasher(names, key)
	// To render the ids of a whole batch pays only while they are short.
	const mostRenderedBytes = 1 << 20
	if names.TextLength(m.Vertices) > mostRenderedBytes {
		var members []uint32
		places := m.Places()
		for _, size := range m.Sizes {
			members, places = packed.Pick(members[:0], m.Vertices, places[:size]), places[size:]
			m.CliqueIDs = h.appendID(m.CliqueIDs, members)
		}
		return
	}
	m.pieces.Render(m.Vertices, h.appendMember)
	places, text := m.Places(), append(m.hashed[:0], h.text...)
	for _, size := range m.Sizes {
		text, places = m.pieces.Append(text[:h.keySize], places[:size]), places[size:]
		m.CliqueIDs = appendHash(m.CliqueIDs, text)
	}
	m.hashed = text
}

// record makes an Arrow batch in some arrays, which may be empty.
func (m *rowMaker) record(o *output, a *rowArrays) arrow.Record {
	members := m.memberIDs(o, a)
	var columns []arrow.Array
	if m.IsLong {
		a.sizes, a.ids = slices.Grow(a.sizes[:0], m.Members), slices.Grow(a.ids[:0], m.Members*packed.IDLength)
		for clique, size := range m.Sizes {
			for range size {
				a.sizes, a.ids = append(a.sizes, size), append(a.ids, m.CliqueID(clique)...)
			}
		}
		columns = []arrow.Array{a.cliqueIDs(), ids.Int32s(a.sizes), members}
	} else {
		a.sizes = append(a.sizes[:0], m.Sizes...)
		a.offsets = offsetsOf(a.offsets, len(m.Sizes), func(clique int) int32 { return m.Sizes[clique] })
		buffers := []*memory.Buffer{nil, memory.NewBufferBytes(large.Bytes(a.offsets))}
		lists := array.NewData(o.schema.Field(1).Type, len(a.sizes), buffers, []arrow.ArrayData{members.Data()}, 0, 0)
		columns = []arrow.Array{ids.Int32s(a.sizes), array.MakeFromData(lists)}
		if len(m.CliqueIDs) > 0 {
			a.ids = append(a.ids[:0], m.CliqueIDs...)
			columns = append(columns, a.cliqueIDs())
		}
	}
	return array.NewRecord(o.schema, append(columns, constants(m.Rows(), m.Keys...)...), int64(m.Rows()))
}

// memberIDs returns the id of each member of each clique.
func (m *rowMaker) memberIDs(o *output, a *rowArrays) arrow.Array {
	switch {
	case o.idType.ID() == arrow.DICTIONARY:
		a.indices = m.Spread(a.indices[:0], large.Bytes(m.Vertices), 4)
		return array.NewDictionaryArray(o.idType, ids.Uint32s(arrow.Uint32Traits.CastFromBytes(a.indices)), o.all)
	case o.ids.IsText():
		m.pieces.Render(m.Vertices, o.ids.Append)
		places := m.Places()
		a.textOffsets = offsetsOf(a.textOffsets, len(places), func(member int) int32 { return int32(len(m.pieces.At(places[member]))) })
		a.text = m.pieces.Append(slices.Grow(a.text[:0], int(a.textOffsets[len(places)])), places)
		return ids.StringsAt(a.textOffsets, a.text)
	default:
		m.integers = packed.Pick(m.integers[:0], o.ids.Ints, m.Vertices)
		a.integers = packed.Pick(a.integers[:0], m.integers, m.Places())
		return ids.Int64s(a.integers)
	}
}

func (a *rowArrays) cliqueIDs() arrow.Array {
	a.idOffsets = offsetsOf(a.idOffsets, len(a.ids)/packed.IDLength, func(int) int32 { return packed.IDLength })
	return ids.StringsAt(a.idOffsets, a.ids)
}

// offsetsOf returns where so many items start, and where the last one ends. It reuses a buffer.
func offsetsOf(buffer []int32, items int, length func(item int) int32) []int32 {
	offsets, end := slices.Grow(buffer[:0], items+1)[:items+1], int32(0)
	for item := range items {
		offsets[item] = end
		end += length(item)
	}
	offsets[items] = end
	return offsets
}
