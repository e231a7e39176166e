package kernel

import "math/bits"

// packPortable is Set.Pack: it squeezes rows of len(columns) words into one
// word each, by keeping only the given columns, of which there are at most 64.
// packed[i] receives row picks[i] of the matrix.
func packPortable(packed, matrix, columns []uint64, picks []uint32) {
	clear(packed[:len(picks)])
	filled := 0
	for w, mask := range columns {
		if mask == 0 {
			continue
		}
		moves := planMoves(mask)
		for i, pick := range picks {
			row := matrix[int(pick)*len(columns)+w] & mask
			for step, movers := range &moves {
				moving := row & movers
				row = row ^ moving | moving>>(1<<step)
			}
			packed[i] |= row << filled
		}
		filled += bits.OnesCount64(mask)
	}
}

// planMoves prepares a software PEXT. A kept bit has to move down by the number
// of gaps below it, and does so one binary digit of that number at a time:
// moves[i] marks the bits that move by 2^i at step i, where they are by then.
func planMoves(mask uint64) (moves [6]uint64) {
	for target := 0; mask != 0; mask, target = mask&(mask-1), target+1 {
		at := bits.TrailingZeros64(mask)
		for gaps := uint(at - target); gaps != 0; gaps &= gaps - 1 {
			moves[bits.TrailingZeros(gaps)] |= 1 << at
			at -= int(gaps & -gaps)
		}
	}
	return moves
}
