package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func countCommonPOPCNT() {
	function("countCommonPOPCNT", "func(counts []uint32, matrix, set []uint64, picks []uint32)")
	counts, _ := slice("counts")
	eachPickedRow("set", func(row, set Mem, result reg.GPVirtual) {
		common := copied(row)
		ANDQ(set, common)
		POPCNTQ(common, common)
		ADDQ(common, result)
	}, func(result, count reg.GPVirtual) {
		MOVL(result.As32(), Mem{Base: counts, Index: count, Scale: 4, Disp: -4})
	})
}

func countSizesPOPCNT() {
	const atOnce = 4
	function("countSizesPOPCNT", "func(counts *[65]uint64, words []uint64)")
	counts := argument("counts")
	words, left := slice("words")
	for _, step := range []int{atOnce, 1} {
		loop, done := fmt.Sprint("by", step), fmt.Sprint("done", step)
		Label(loop)
		CMPQ(left, U8(step))
		JL(LabelRef(done))
		for i := range step {
			size := GP64()
			POPCNTQ(Mem{Base: words, Index: left, Scale: 8, Disp: -8 * (i + 1)}, size)
			INCQ(Mem{Base: counts, Index: size, Scale: 8})
		}
		SUBQ(U8(step), left)
		JMP(LabelRef(loop))
		Label(done)
	}
	RET()
}

func measurePOPCNT() {
	function("measurePOPCNT", "func(sizes *int32, words []uint64, common int) (sum int, union uint64)")
	sizes, common, sum, union := argument("sizes"), argument("common"), zeroed(), zeroed()
	words, left := slice("words")
	Label("word")
	size := copied(Mem{Base: words, Index: left, Scale: 8, Disp: -8})
	ORQ(size, union)
	POPCNTQ(size, size)
	ADDQ(common, size)
	ADDQ(size, sum)
	MOVL(size.As32(), Mem{Base: sizes, Index: left, Scale: 4, Disp: -4})
	DECQ(left)
	JNZ(LabelRef("word"))
	Store(sum, Return("sum"))
	Store(union, Return("union"))
	RET()
}
