package kernel

import "math/bits"

// Block is a square of 64 by 64 bits, one word a row.
type Block = [64]uint64

// Mirror makes the first size rows of a matrix symmetric. Each must hold only columns
// above its own and below size. The rows after them may be cleared.
func (s Set) Mirror(m *Matrix, size int) {
	const fewestTransposed = 7
	var filled uint64
	for _, row := range m.Full[:size] {
		filled |= row
	}
	if bits.OnesCount64(filled) < fewestTransposed {
		mirrorBitByBit(m, size)
		return
	}
	width := max(1<<bits.Len(uint(size-1)), 16)
	clear(m.Full[size:width])
	rows := (*Block)(m.Full[:])
	s.AddTransposed(rows, rows, width)
}

func mirrorBitByBit(m *Matrix, size int) {
	for i := size - 1; i >= 0; i-- {
		for set := m.Full[i]; set != 0; set &= set - 1 {
			m.Full[bits.TrailingZeros64(set)] |= 1 << i
		}
	}
}

// addTransposedPortable is Set.AddTransposed: it adds the transpose of one block to
// another, or to itself. Only the first rows and columns count, of which there are 16, 32
// or 64, and those rows have no other columns.
//
// In the round for a distance d, rows d apart swap the runs of d columns that lie
// across the diagonal. Each pass over the rows does two rounds.
func addTransposedPortable(to, from *Block, width int) {
	rows := *from
	for low := 0; low < width; low += 16 {
		for i := low; i < low+16; i += 4 {
			swapFour(&rows, i, 1, 0x5555555555555555, 0x3333333333333333)
		}
		for i := low; i < low+4; i++ {
			swapFour(&rows, i, 4, 0x0f0f0f0f0f0f0f0f, 0x00ff00ff00ff00ff)
		}
	}
	for i := 0; i < 16 && width == 32; i++ {
		rows[i], rows[i+16] = swapRuns(rows[i], rows[i+16], 16, 0x0000ffff0000ffff)
	}
	for i := 0; i < 16 && width == 64; i++ {
		swapFour(&rows, i, 16, 0x0000ffff0000ffff, 0x00000000ffffffff)
	}
	for i, row := range rows[:width] {
		to[i] |= row
	}
}

// swapFour does the rounds for a distance and for twice that, on four rows.
func swapFour(rows *Block, first, distance int, near, far uint64) {
	a, b, c, d := &rows[first&63], &rows[(first+distance)&63], &rows[(first+2*distance)&63], &rows[(first+3*distance)&63]
	w, x := swapRuns(*a, *b, distance, near)
	y, z := swapRuns(*c, *d, distance, near)
	*a, *c = swapRuns(w, y, 2*distance, far)
	*b, *d = swapRuns(x, z, 2*distance, far)
}

// swapRuns swaps the lower runs of one row with the higher runs of the row above it.
func swapRuns(above, below uint64, length int, lowerRuns uint64) (_, _ uint64) {
	differing := (above>>(length&63) ^ below) & lowerRuns
	return above ^ differing<<(length&63), below ^ differing
}
