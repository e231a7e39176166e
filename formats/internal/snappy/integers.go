package snappy

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// AppendIntegers compresses values of eight bytes among which no long runs repeat, such
// as the ids in the small cliques of a large graph. It searches for nothing. A value that was there
// a moment ago is one copy. Any other is its lowest bytes, and a copy of the rest from the value before.
func AppendIntegers(block, piece []byte) []byte {
	if len(piece) < 8 {
		return AppendLiteral(block, piece)
	}
	block = AppendLiteral(block, piece[:8])
	end, count := len(block), len(piece)/8
	block = slices.Grow(block, 9*count)
	room := block[:cap(block)]

	// seen has, by the lowest byte, the last value and its place. A short copy reaches 255 values back.
	const reach = 255
	var seen [256]struct {
		value uint64
		place int
	}
	for i := range seen {
		seen[i].place = -reach
	}
	last := binary.LittleEndian.Uint64(piece)
	for place := 1; place < count; place++ {
		value := binary.LittleEndian.Uint64(piece[8*place:])
		earlier := &seen[uint8(value)]
		differing := uint(bits.Len64(value^last|1)+7) / 8
		switch distance := place - earlier.place; {
		case earlier.value == value && distance <= reach:
			binary.LittleEndian.PutUint16(room[end:], shortCopy(8, 8*uint(distance)))
			end += 2
		case differing <= 4: // A short copy stands for at least four bytes.
			binary.LittleEndian.PutUint64(room[end:], uint64(differing-1)<<2|value<<8)
			binary.LittleEndian.PutUint16(room[end+1+int(differing):], shortCopy(8-differing, 8))
			end += 3 + int(differing)
		default:
			room[end] = (8 - 1) << 2
			binary.LittleEndian.PutUint64(room[end+1:], value)
			end += 9
		}
		earlier.value, earlier.place, last = value, place, value
	}
	return AppendLiteral(block[:end], piece[8*count:])
}

// shortCopy returns the element for 4 to 11 bytes from a distance below 2,048.
func shortCopy(length, distance uint) uint16 {
	return uint16(1 | (length-4)<<2 | distance>>8<<5 | distance<<8)
}
