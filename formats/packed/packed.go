// Package packed carries cliques from the search to a writer, without the detour of an
// Arrow batch. Cliques that were found together are made of the same few vertices, so a
// writer encodes each of those once, and only copies that for each member.
//
// It is low-level, and serves the pipeline and the formats.
package packed

import (
	"slices"
	"unsafe"

	"github.com/apache/arrow/go/v17/arrow"
)

// IDLength is that of a clique_id.
const IDLength = 32

// Cliques is a batch of rows. Their columns are size, members and perhaps clique_id, or
// in the long layout clique_id, size and vertex. The keys follow.
type Cliques struct {
	// IDs holds those of all vertices, as int64 or as large_utf8.
	IDs arrow.Array
	// Vertices holds the indices in IDs that the cliques are made of. Each is in some
	// clique, and may be there several times.
	Vertices []uint32
	// Sizes holds that of each clique, and Members their sum.
	Sizes   []int32
	Members int
	// Spread takes a value for each of the Vertices, of a width of 1, 2 or 4 bytes. It
	// appends the value of each member of each clique.
	Spread func(to, values []byte, width int) []byte

	// CliqueIDs holds IDLength hex digits for each clique, or nothing.
	CliqueIDs []byte
	IsLong    bool
	// Keys holds the value of each key that is a column.
	Keys []string

	counting []uint32
	places   []byte
}

// Writer is a writer of a format that takes Cliques.
type Writer interface {
	// WriteCliques is safe for concurrent use. It does not keep the batch.
	WriteCliques(batch *Cliques) error
}

// Rows returns how many there are.
func (c *Cliques) Rows() int {
	if c.IsLong {
		return c.Members
	}
	return len(c.Sizes)
}

// CliqueID returns that of one clique.
func (c *Cliques) CliqueID(clique int) []byte { return c.CliqueIDs[IDLength*clique:][:IDLength] }

// Places returns the place in Vertices of each member of each clique. The result lasts until the next call.
func (c *Cliques) Places() []uint32 {
	for len(c.counting) < len(c.Vertices) {
		c.counting = append(c.counting, uint32(len(c.counting)))
	}
	c.places = c.Spread(slices.Grow(c.places[:0], 4*c.Members), arrow.Uint32Traits.CastToBytes(c.counting[:len(c.Vertices)]), 4)
	return unsafe.Slice((*uint32)(unsafe.Pointer(unsafe.SliceData(c.places))), c.Members)
}

// Pick appends the values at some places.
func Pick[T any](to, values []T, places []uint32) []T {
	end := len(to)
	to = slices.Grow(to, len(places))[:end+len(places)]
	picked := to[end:][:len(places)]
	for i, place := range places {
		picked[i] = values[place]
	}
	return to
}
