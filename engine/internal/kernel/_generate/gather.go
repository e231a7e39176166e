package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// gatherAVX512 keeps the candidates in four registers and looks sixteen
// neighbours up at once, by binary search with permutes. Unlike a table by
// vertex, that misses no cache and needs no setting up.
func gatherAVX512() {
	function("gatherAVX512", "func(rows []uint64, spans *uint32, neighbours, candidates []uint32, stopAtCover bool) bool")
	g := gatherer{spans: argument("spans"), steps: map[uint32]reg.VecVirtual{}}
	g.rows, g.count = slice("rows")
	g.neighbours, _ = slice("neighbours")
	candidates, size := slice("candidates")

	Comment("Pad the candidates with a number above every vertex.")
	g.all = copied(I32(-1))
	BZHIQ(size, g.all, g.all)
	present := K()
	KMOVQ(g.all, present)
	for i := range g.sorted {
		g.sorted[i] = allOnes()
		VMOVDQU32(Mem{Base: candidates, Disp: 64 * i}, present, g.sorted[i])
		KSHIFTRQ(U8(16), present, present)
	}
	for _, step := range []uint32{1, 2, 3, 4, 7, 8, 15, 16} {
		g.steps[step] = ZMM()
		VPBROADCASTD(copied(U32(step)).As32(), g.steps[step])
	}
	CMPQ(size, U8(16))
	JLE(LabelRef("row16"))
	CMPQ(size, U8(32))
	JLE(LabelRef("row32"))
	for _, width := range []int{64, 32, 16} {
		g.loop(width)
	}

	Label("covered")
	finish(1)
	Label("done")
	finish(0)
}

func finish(result uint8) {
	r := GP8()
	MOVB(U8(result), r)
	Store(r, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

type gatherer struct {
	rows, count, spans, neighbours, all reg.GPVirtual

	sorted [4]reg.VecVirtual
	steps  map[uint32]reg.VecVirtual // small numbers, in every lane
}

// loop handles all spans for up to width candidates.
func (g gatherer) loop(width int) {
	label := func(name string) string { return fmt.Sprint(name, width) }
	Label(label("row"))
	next, left := GP64(), GP64()
	MOVL(Mem{Base: g.spans}, next.As32())
	MOVL(Mem{Base: g.spans, Disp: 4}, left.As32())
	SUBQ(next, left)
	LEAQ(Mem{Base: g.neighbours, Index: next, Scale: 4}, next)
	low, high := ZMM(), ZMM() // the two halves of the row, spread over the lanes
	VPXORD(g.steps[1], g.steps[1], low)
	VPXORD(g.steps[1], g.steps[1], high)

	Label(label("chunk"))
	live, wanted := firstLanes(left), ZMM()
	VMOVDQU32_Z(Mem{Base: next}, live, wanted)
	g.search(wanted, live, g.sorted[:min(width/16, 2)], low)
	if width > 32 {
		g.search(wanted, live, g.sorted[2:], high)
	}
	ADDQ(U8(64), next)
	SUBQ(U8(16), left)
	JG(LabelRef(label("chunk")))

	words, row := ZMM(), GP64()
	VPUNPCKLDQ(high, low, words)
	VPUNPCKHDQ(high, low, low)
	VPORQ(low, words, words)
	VMOVQ(foldLanes(words, VPORQ), row)
	MOVQ(row, Mem{Base: g.rows})
	CMPQ(row, g.all)
	JNE(LabelRef(label("next")))
	stop := Load(Param("stopAtCover"), GP8())
	TESTB(stop, stop)
	JNZ(LabelRef("covered"))
	Label(label("next"))
	ADDQ(U8(8), g.rows)
	ADDQ(U8(8), g.spans)
	DECQ(g.count)
	JNZ(LabelRef(label("row")))
	JMP(LabelRef("done"))
}

// search sets, in each live lane of found, the bit of the wanted vertex's
// place among the one or two registers of sorted, if it is there.
func (g gatherer) search(wanted reg.VecVirtual, live reg.OpmaskVirtual, sorted []reg.VecVirtual, found reg.VecVirtual) {
	lookUp := func(index reg.VecVirtual) {
		if len(sorted) == 1 {
			VPERMD(sorted[0], index, index)
		} else {
			VPERMI2D(sorted[1], sorted[0], index)
		}
	}
	place, probe, hit := ZMM(), ZMM(), K()
	VPXORD(wanted, wanted, place)
	for step := uint32(8 * len(sorted)); step > 0; step /= 2 {
		if step > 1 {
			VPADDD(g.steps[step-1], place, probe)
		} else {
			VMOVDQA32(place, probe)
		}
		lookUp(probe)
		VPCMPUD(less, wanted, probe, hit)
		VPADDD(g.steps[step], place, hit, place)
	}
	VMOVDQA32(place, probe)
	lookUp(probe)
	VPCMPUD(equal, wanted, probe, live, hit)
	VPSLLVD(place, g.steps[1], place)
	VPORD(place, found, hit, found)
}
