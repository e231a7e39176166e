package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func packBMI2() {
	function("packBMI2", "func(packed, matrix, columns []uint64, picks []uint32)")
	picks, count := slice("picks")
	columns, words := slice("columns")
	packed, _ := slice("packed")
	matrix, _ := slice("matrix")
	TESTQ(count, count)
	JZ(LabelRef("done"))

	Label("row")
	row, result, word := GP64(), zeroed(), copied(words)
	MOVL(Mem{Base: picks, Index: count, Scale: 4, Disp: -4}, row.As32())
	IMULQ(words, row)
	LEAQ(Mem{Base: matrix, Index: row, Scale: 8}, row)

	Comment("From the highest word down, make room and add the word's columns.")
	Label("word")
	mask := copied(Mem{Base: columns, Index: word, Scale: 8, Disp: -8})
	kept := copied(Mem{Base: row, Index: word, Scale: 8, Disp: -8})
	PEXTQ(mask, kept, kept)
	POPCNTQ(mask, mask)
	SHLXQ(mask, result, result)
	ORQ(kept, result)
	DECQ(word)
	JNZ(LabelRef("word"))

	MOVQ(result, Mem{Base: packed, Index: count, Scale: 8, Disp: -8})
	DECQ(count)
	JNZ(LabelRef("row"))
	Label("done")
	RET()
}
