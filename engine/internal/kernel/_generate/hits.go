package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// findRowsAMD64 needs no extension. It only does without the checks of bounds.
func findRowsAMD64() {
	function("findRowsAMD64", "func(hits, neighbours, rowOf *uint32, edge, end, from, limit int) int")
	hits, neighbours, rowOf, count := argument("hits"), argument("neighbours"), argument("rowOf"), zeroed()
	edge, end, from, limit := argument("edge"), argument("end"), argument("from"), argument("limit")
	Comment("The first two fields of a hit are one word.")
	SHLQ(U8(32), from)
	LEAQ(Mem{Base: neighbours, Index: end, Scale: 4}, end)
	LEAQ(Mem{Base: neighbours, Index: edge, Scale: 4}, neighbours)
	ORQ(from, edge)
	Label("neighbour")
	row, at := GP64(), GP64()
	MOVL(Mem{Base: neighbours}, row.As32())
	MOVL(Mem{Base: rowOf, Index: row, Scale: 4}, row.As32())
	DECL(row.As32())
	LEAQ(Mem{Base: count, Index: count, Scale: 2}, at)
	MOVQ(edge, Mem{Base: hits, Index: at, Scale: 4})
	MOVL(row.As32(), Mem{Base: hits, Index: at, Scale: 4, Disp: 8})
	CMPL(row.As32(), limit.As32())
	ADCQ(U8(0), count)
	INCQ(edge)
	ADDQ(U8(4), neighbours)
	CMPQ(neighbours, end)
	JB(LabelRef("neighbour"))
	Store(count, ReturnIndex(0))
	RET()
}
