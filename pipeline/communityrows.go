package pipeline

// This file turns communities into rows.

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

var communityColumns = []string{formats.K, formats.Community}

func communityFields(job Job, idType arrow.DataType) []arrow.Field {
	members := arrow.Field{Name: formats.Members, Type: arrow.ListOfNonNullable(idType)}
	if job.Long {
		members = arrow.Field{Name: formats.Vertex, Type: idType}
	}
	return []arrow.Field{
		{Name: formats.K, Type: arrow.PrimitiveTypes.Int32},
		{Name: formats.Community, Type: arrow.BinaryTypes.String},
		{Name: formats.Size, Type: arrow.PrimitiveTypes.Int32},
		members,
	}
}

// communityRows gathers the rows of one graph into batches.
type communityRows struct {
	*output
	key []string
	// longestRow is the most bytes that a list of members may have.
	longestRow int64

	// These have a value for each row.
	ks, sizes []int32
	names     []string
	// members holds those of all rows, by their numbers in the dataset.
	members []uint32
}

// longestRow leaves room for the copies that a writer makes. No row passes the largest page of Parquet that is read back.
func (j Job) longestRow() int64 { return min(j.memory()/16, 1<<27) }

func (c *communityRows) add(ctx context.Context, k int, members []uint32, g *graph) error {
	if g.global != nil {
		members = slices.Clone(members)
		g.toGlobal(members)
	}
	if !c.long && 8*int64(len(members))+c.ids.TextLength(members) > c.longestRow {
		return invalid("a community has %d members, which is too many for one row; --layout long gives each member a row", len(members))
	}
	name, piece := communityID(c.ids, k, c.key, members), len(members)
	if c.long {
		piece = 1
	}
	for row := range slices.Chunk(members, piece) {
		c.ks, c.sizes = append(c.ks, int32(k)), append(c.sizes, int32(len(members)))
		c.names, c.members = append(c.names, name), append(c.members, row...)
		if len(c.members) >= batchMembers {
			if err := c.flush(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *communityRows) flush(ctx context.Context) error {
	rows := len(c.ks)
	if rows == 0 {
		return nil
	}
	members := c.ids.Take(c.members)
	if !c.long {
		offsets := offsetsOf(nil, rows, func(row int) int32 { return c.sizes[row] })
		buffers := []*memory.Buffer{nil, memory.NewBufferBytes(large.Bytes(offsets))}
		members = array.MakeFromData(array.NewData(arrow.ListOfNonNullable(c.idType), rows, buffers, []arrow.ArrayData{members.Data()}, 0, 0))
	}
	names := ids.Strings(rows, func(text []byte, row int) []byte { return append(text, c.names[row]...) })
	columns := []arrow.Array{ids.Int32s(c.ks), names, ids.Int32s(c.sizes), members}
	c.ks, c.sizes, c.names, c.members = nil, nil, c.names[:0], c.members[:0] // The sink may keep the first two.
	return c.writeColumns(ctx, c.schema, c.key, columns)
}

// communityID must never change. It is XXH3-128 of k as an unsigned varint, and then of
// the text that a clique_id hashes.
func communityID(names *ids.Dictionary, k int, key []string, members []uint32) string {
	const piece = 1 << 16 // The text of a large community is hashed as it is made.
	var hash xxh3.Hasher
	h := newCliqueHasher(names, key)
	text := append(binary.AppendUvarint(nil, uint64(k)), h.text...)
	for _, v := range members {
		if text = h.appendMember(text, v); len(text) >= piece {
			_, _ = hash.Write(text) // A Hasher never fails.
			text = text[:0]
		}
	}
	_, _ = hash.Write(text)
	sum := hash.Sum128().Bytes()
	return hex.EncodeToString(sum[:])
}
