package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// mirrorAVX512 adds its transpose to a 64 by 64 bit matrix, held in eight
// registers. Transposing takes six rounds; in the round for a distance d, rows
// d apart swap the blocks of d columns that lie across the diagonal.
func mirrorAVX512() {
	const choose = U8(0xd8) // VPTERNLOG: where the first operand has a bit, take the second's
	// keeps returns the columns that a row holds on to in a round.
	keeps := func(row, distance int) (mask uint64) {
		for column := range 64 {
			if column&distance == row&distance {
				mask |= 1 << column
			}
		}
		return mask
	}
	type round struct{ partner, turn, takes Mem }
	rounds := map[int]round{}
	for d := 1; d < 64; d *= 2 {
		r := round{takes: constant(fmt.Sprint("takes", d), 8, func(lane int) uint64 { return ^keeps(lane, d) })}
		if d < 8 {
			r.partner = constant(fmt.Sprint("partner", d), 8, func(lane int) uint64 { return uint64(lane ^ d) })
			r.turn = constant(fmt.Sprint("turn", d), 8, func(lane int) uint64 { return uint64((lane^d)-lane) % 64 })
		}
		rounds[d] = r
	}

	function("mirrorAVX512", "func(rows *[65]uint64)")
	rows := argument("rows")
	groups := make([]reg.VecVirtual, 8)
	for i := range groups {
		groups[i] = ZMM()
		VMOVDQU64(Mem{Base: rows, Disp: 64 * i}, groups[i])
	}
	for d := 1; d < 64; d *= 2 {
		takes, other := ZMM(), ZMM()
		VMOVDQU64(rounds[d].takes, takes)
		for i, group := range groups {
			switch {
			case d < 8: // the partner row is in the same register
				VMOVDQU64(rounds[d].partner, other)
				VPERMQ(group, other, other)
				VPROLVQ(rounds[d].turn, other, other)
				VPTERNLOGQ(choose, takes, other, group)
			case i&(d/8) == 0:
				partner, crossing := groups[i+d/8], ZMM()
				VPSLLQ(U8(d), partner, crossing)
				VPXORQ(group, crossing, crossing)
				VPANDQ(takes, crossing, crossing)
				VPXORQ(crossing, group, group)
				VPSRLQ(U8(d), crossing, crossing)
				VPXORQ(crossing, partner, partner)
			}
		}
	}
	for i, group := range groups {
		VPORQ(Mem{Base: rows, Disp: 64 * i}, group, group)
		VMOVDQU64(group, Mem{Base: rows, Disp: 64 * i})
	}
	VZEROUPPER()
	RET()
}
