// Command _generate writes the amd64 assembly of package kernel. Each routine
// is specified by its portable twin in that package.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	scanAVX512()
	scanAVX2()
	settleAVX2()
	packBMI2()
	gatherAVX512()
	gatherAVX2()
	gatherFilteredAVX2()
	gatherWideAVX2()
	countCommonPOPCNT()
	countSizesPOPCNT()
	measurePOPCNT()
	findRowsAMD64()
	addTransposedAVX2()
	placeAVX2()
	spreadAVX2()
	Generate()
}

// function begins a routine. Its stack is checked, since a frame may be large.
func function(name, signature string) {
	TEXT(name, 0, signature)
	Pragma("noescape")
}

func argument(name string) reg.GPVirtual {
	r := GP64()
	Load(Param(name), r)
	return r
}

func slice(name string) (base, length reg.GPVirtual) {
	base, length = GP64(), GP64()
	Load(Param(name).Base(), base)
	Load(Param(name).Len(), length)
	return base, length
}

func zeroed() reg.GPVirtual {
	r := GP64()
	XORL(r.As32(), r.As32())
	return r
}

func copied(from Op) reg.GPVirtual {
	r := GP64()
	MOVQ(from, r)
	return r
}

// constant defines read-only data of the given number of words.
func constant(name string, words int, word func(i int) uint64) Mem {
	data := GLOBL(name, RODATA|NOPTR)
	for i := range words {
		DATA(8*i, U64(word(i)))
	}
	return data
}

// firstLanes sets the lowest count bits of a mask, or all 16.
func firstLanes(count reg.GPVirtual) reg.OpmaskVirtual {
	bits, lanes, mask := copied(U32(16)), copied(U32(0xffff)), K()
	CMPQ(count, bits)
	CMOVQLT(count, bits)
	BZHIQ(bits, lanes, lanes)
	KMOVW(lanes.As32(), mask)
	return mask
}
