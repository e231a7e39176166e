package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func packBMI2() {
	function("packBMI2", "func(packed, matrix, columns []uint64, picks []uint32)")
	packed, _ := slice("packed")
	eachPickedRow("columns", func(row, columns Mem, result reg.GPVirtual) {
		Comment("Make room, and add the word's columns.")
		kept, room := copied(row), GP64()
		PEXTQ(columns, kept, kept)
		POPCNTQ(columns, room)
		SHLXQ(room, result, result)
		ORQ(kept, result)
	}, func(result, count reg.GPVirtual) {
		MOVQ(result, Mem{Base: packed, Index: count, Scale: 8, Disp: -8})
	})
}

// eachPickedRow is the rest of a routine that makes a number of each row of "matrix" in "picks". It goes
// through the words of a row and of a set from the highest down. Rows of one or two words have no inner loop.
func eachPickedRow(setName string, addWord func(row, set Mem, result reg.GPVirtual), store func(result, count reg.GPVirtual)) {
	picks, count := slice("picks")
	set, words := slice(setName)
	matrix, _ := slice("matrix")
	TESTQ(count, count)
	JZ(LabelRef("done"))
	CMPQ(words, U8(2))
	JL(LabelRef("row1"))
	JEQ(LabelRef("row2"))
	const anyNumber = 0
	for _, known := range []int{anyNumber, 1, 2} {
		Label(fmt.Sprint("row", known))
		row, result := GP64(), zeroed()
		MOVL(Mem{Base: picks, Index: count, Scale: 4, Disp: -4}, row.As32())
		IMULQ(words, row)
		for word := known - 1; word >= 0; word-- {
			addWord(Mem{Base: matrix, Index: row, Scale: 8, Disp: 8 * word}, Mem{Base: set, Disp: 8 * word}, result)
		}
		if known == anyNumber {
			LEAQ(Mem{Base: matrix, Index: row, Scale: 8}, row)
			word := copied(words)
			Label("word")
			addWord(Mem{Base: row, Index: word, Scale: 8, Disp: -8}, Mem{Base: set, Index: word, Scale: 8, Disp: -8}, result)
			DECQ(word)
			JNZ(LabelRef("word"))
		}
		store(result, count)
		DECQ(count)
		JNZ(LabelRef(fmt.Sprint("row", known)))
		RET()
	}
	Label("done")
	RET()
}
