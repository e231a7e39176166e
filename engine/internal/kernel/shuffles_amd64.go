package kernel

import "math/bits"

// shuffleTables has, for each set of eight vertices, the shuffle that moves their
// values to the front. It is laid out for the assembly.
type shuffleTables struct {
	ones [256][8]uint8
	twos [256][16]uint8
}

var shuffles = newShuffles()

func newShuffles() *shuffleTables {
	t := new(shuffleTables)
	for set := range t.ones {
		for place, left := 0, uint(set); left != 0; place, left = place+1, left&(left-1) {
			vertex := uint8(bits.TrailingZeros(left))
			t.ones[set][place] = vertex
			t.twos[set][2*place], t.twos[set][2*place+1] = 2*vertex, 2*vertex+1
		}
	}
	return t
}
