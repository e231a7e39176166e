package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// addTransposedAVX2 holds four rows in a register. The rounds for the distances 1 and 2
// stay within one, and the others pair two.
func addTransposedAVX2() {
	lowerRuns := constant("lowerRuns", 6, func(round int) uint64 { return ^uint64(0) / (1<<(1<<round) + 1) })
	function("addTransposedAVX2", "func(to, from *[64]uint64, width int)")
	t := transposer{to: Mem{Base: argument("to")}, from: Mem{Base: argument("from")}, between: AllocLocal(512)}
	for round := range t.lowerRuns {
		t.lowerRuns[round] = YMM()
		VPBROADCASTQ(lowerRuns.Offset(8*round), t.lowerRuns[round])
	}
	given := argument("width")
	for _, width := range []int{16, 32, 64} {
		wider := fmt.Sprint("over", width)
		if width < 64 {
			CMPQ(given, U8(width))
			JG(LabelRef(wider))
		}
		t.transpose(width)
		VZEROUPPER()
		RET()
		if width < 64 {
			Label(wider)
		}
	}
}

type transposer struct {
	to, from, between Mem
	lowerRuns         [6]reg.VecVirtual // by round
}

func (t transposer) transpose(width int) {
	Comment("The first four rounds, for 16 rows at a time.")
	for first := 0; first < width; first += 16 {
		rows := load(t.from.Offset(8*first), 4, 32)
		for i := 0; i < len(rows); i += 2 {
			t.swapWithin(rows[i], rows[i+1])
		}
		t.swapAcross(rows, 2)
		for i, v := range rows {
			VMOVDQU(v, t.between.Offset(8*first+32*i))
		}
	}
	Comment("The other rounds, for rows that are 16 apart.")
	for first := 0; first < 16; first += 4 {
		rows := load(t.between.Offset(8*first), width/16, 128)
		t.swapAcross(rows, 4)
		for i, v := range rows {
			VPOR(t.to.Offset(8*first+128*i), v, v)
			VMOVDQU(v, t.to.Offset(8*first+128*i))
		}
	}
}

// load returns some registers, from places that are so many bytes apart.
func load(from Mem, count, stride int) (registers []reg.VecVirtual) {
	for i := range count {
		registers = append(registers, YMM())
		VMOVDQU(from.Offset(i*stride), registers[i])
	}
	return registers
}

// swapWithin does the first two rounds. For each, it moves the rows that pair up into different registers.
func (t transposer) swapWithin(a, b reg.VecVirtual) {
	above, below := YMM(), YMM()
	VPUNPCKLQDQ(b, a, above)
	VPUNPCKHQDQ(b, a, below)
	t.swapRuns(above, below, 0)
	VPUNPCKLQDQ(below, above, a)
	VPUNPCKHQDQ(below, above, b)

	const lowerHalves, upperHalves = U8(0x20), U8(0x31)
	VPERM2I128(lowerHalves, b, a, above)
	VPERM2I128(upperHalves, b, a, below)
	t.swapRuns(above, below, 1)
	VPERM2I128(lowerHalves, below, above, a)
	VPERM2I128(upperHalves, below, above, b)
}

// swapAcross does the rounds that pair whole registers, from the given one on.
func (t transposer) swapAcross(rows []reg.VecVirtual, round int) {
	for step := 1; step < len(rows); step, round = 2*step, round+1 {
		for i := range rows {
			if i&step == 0 {
				t.swapRuns(rows[i], rows[i+step], round)
			}
		}
	}
}

func (t transposer) swapRuns(above, below reg.VecVirtual, round int) {
	differing := YMM()
	VPSRLQ(U8(1<<round), above, differing)
	VPXOR(below, differing, differing)
	VPAND(t.lowerRuns[round], differing, differing)
	VPXOR(differing, below, below)
	VPSLLQ(U8(1<<round), differing, differing)
	VPXOR(differing, above, above)
}
