package kernel

import (
	"encoding/binary"
	"math/bits"
)

// SpreadSlack is how many entries Spread may read past the end of a run, or write past its last clique.
const SpreadSlack = 32

// Always is the column of a vertex that is in every clique of its run.
const Always = 64

// Run is some cliques that are made of the same few vertices.
type Run struct {
	// Columns holds that of each vertex. It has SpreadSlack more capacity.
	Columns []uint8
	// Cliques holds the columns of each, and Sizes the number of its members.
	Cliques []uint64
	Sizes   []int32
	// Members is the sum of those.
	Members int
}

// spreadPortable is Set.Spread: given a value of 1, 2 or 4 bytes for each vertex, it writes
// those of the members of each clique, in the order of the vertices. It returns the bytes written.
// Both to and values must have SpreadSlack entries to spare.
func spreadPortable(to, values []byte, width int, r *Run) (written int) {
	// members holds the vertices of the last clique. The next one differs in a few.
	var room [4]uint64
	members := append(room[:0], make([]uint64, (len(r.Columns)+63)/64)...)
	var vertexOf [Always + 1]uint32
	for vertex, column := range r.Columns {
		vertexOf[column] = uint32(vertex)
		members[vertex/64] |= uint64(column/Always) << (vertex % 64)
	}
	var last uint64
	for _, clique := range r.Cliques {
		for changed := last ^ clique; changed != 0; changed &= changed - 1 {
			vertex := vertexOf[bits.TrailingZeros64(changed)]
			members[vertex/64] ^= 1 << (vertex % 64)
		}
		last = clique
		for w, word := range members {
			for ; word != 0; word &= word - 1 {
				// What it copies beyond the value, the next one overwrites.
				at := (64*w + bits.TrailingZeros64(word)) * width
				binary.LittleEndian.PutUint32(to[written:written+4], binary.LittleEndian.Uint32(values[at:at+4]))
				written += width
			}
		}
	}
	return written
}
