package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of kernel.Matrix and kernel.subsetTables.
const (
	settleLimit   = 9
	familyBytes   = 64
	earlyOffset   = 65 * 8
	holdingOffset = familyBytes << settleLimit
	sizedOffset   = holdingOffset + familyBytes*settleLimit
)

// family is how an instruction set holds the 512 bits of a kernel.Family.
type family interface {
	registers() []reg.VecVirtual
	load(from, to Op)
	and(a, b, to Op)
	andNot(a, inverted, to Op)
	or(a, b, to Op)
	// counter returns a function that replaces each word by its bit count.
	counter() func(v reg.VecVirtual)
}

type zmmFamily struct{}

func (zmmFamily) registers() []reg.VecVirtual { return []reg.VecVirtual{ZMM()} }
func (zmmFamily) load(from, to Op)            { VMOVDQU64(from, to) }
func (zmmFamily) and(a, b, to Op)             { VPANDQ(a, b, to) }
func (zmmFamily) andNot(a, inverted, to Op)   { VPANDNQ(a, inverted, to) }
func (zmmFamily) or(a, b, to Op)              { VPORQ(a, b, to) }
func (zmmFamily) counter() func(reg.VecVirtual) {
	return func(v reg.VecVirtual) { VPOPCNTQ(v, v) }
}

type ymmFamily struct{}

func (ymmFamily) registers() []reg.VecVirtual { return []reg.VecVirtual{YMM(), YMM()} }
func (ymmFamily) load(from, to Op)            { VMOVDQU(from, to) }
func (ymmFamily) and(a, b, to Op)             { VPAND(a, b, to) }
func (ymmFamily) andNot(a, inverted, to Op)   { VPANDN(a, inverted, to) }
func (ymmFamily) or(a, b, to Op)              { VPOR(a, b, to) }

// counter looks up each half byte in a table, as AVX2 cannot count bits.
func (ymmFamily) counter() func(reg.VecVirtual) {
	table, low, zero := YMM(), YMM(), YMM()
	VBROADCASTI128(nibbleCounts, table)
	VPBROADCASTQ(nibbleCounts.Offset(16), low)
	VPXOR(table, table, zero)
	return func(v reg.VecVirtual) {
		high := YMM()
		VPSRLW(U8(4), v, high)
		VPAND(low, v, v)
		VPAND(low, high, high)
		VPSHUFB(v, table, v)
		VPSHUFB(high, table, high)
		VPADDB(high, v, v)
		VPSADBW(zero, v, v)
	}
}

var nibbleCounts = constant("nibbleCounts", 3, func(i int) uint64 {
	return [...]uint64{0x0302020102010100, 0x0403030203020201, 0x0f0f0f0f0f0f0f0f}[i]
})

func settle(name string, f family) {
	function(name, "func(rows *[65]uint64, candidates, need uint64, excluded []uint64, tables, found, tally *uint64)")
	rows, candidates, tables := argument("rows"), argument("candidates"), argument("tables")
	out := f.registers() // the subsets that are no maximal cliques
	width := familyBytes / len(out)
	part := func(m Mem, i int) Mem { return m.Offset(i * width) }
	// within turns a row into the address of the subsets that lie within it.
	within := func(row reg.GPVirtual) Mem {
		PEXTQ(candidates, row, row)
		SHLQ(U8(6), row)
		return Mem{Base: tables, Index: row, Scale: 1}
	}
	strike := func(subsets Mem) {
		for i, v := range out {
			f.or(part(subsets, i), v, v)
		}
	}

	Comment("The empty set is never maximal.")
	for i, v := range out {
		f.load(part(Mem{Base: tables}, i), v)
	}

	Comment("Always nine candidates, so that no jump is mispredicted: spare ones read the empty row 64.")
	left := copied(candidates)
	for candidate := range settleLimit {
		v, row, usable := GP64(), GP64(), GP64()
		TZCNTQ(left, v)
		MOVQ(Mem{Base: rows, Index: v, Scale: 8}, row)
		MOVQ(Mem{Base: rows, Index: v, Scale: 8, Disp: earlyOffset}, usable)
		XORQ(row, usable)
		BLSIQ(left, v)
		BLSRQ(left, left)
		ORQ(v, usable)
		strike(within(row))
		allowed := within(usable)
		for i, broken := range f.registers() {
			f.load(part(allowed, i), broken)
			f.andNot(part(Mem{Base: tables, Disp: holdingOffset + familyBytes*candidate}, i), broken, broken)
			f.or(broken, out[i], out[i])
		}
	}

	Comment("An excluded row that lacks a needed bit is read as empty.")
	excluded, count := slice("excluded")
	need, zero := argument("need"), zeroed()
	TESTQ(count, count)
	JZ(LabelRef("tally"))
	Label("excluded")
	row, lacking := copied(Mem{Base: excluded, Index: count, Scale: 8, Disp: -8}), GP64()
	ANDNQ(need, row, lacking)
	CMOVQNE(zero, row)
	strike(within(row))
	DECQ(count)
	JNZ(LabelRef("excluded"))

	Label("tally")
	found, tally, countBits := argument("found"), argument("tally"), f.counter()
	everything := Mem{Base: tables, Disp: holdingOffset - familyBytes}
	for i, v := range out {
		f.andNot(part(everything, i), v, v)
		f.load(v, part(Mem{Base: found}, i))
	}
	for size := range 7 {
		for i, v := range f.registers() {
			sum := part(Mem{Base: tally, Disp: familyBytes * size}, i)
			f.and(part(Mem{Base: tables, Disp: sizedOffset + familyBytes*size}, i), out[i], v)
			countBits(v)
			VPADDQ(sum, v, v)
			f.load(v, sum)
		}
	}
	VZEROUPPER()
	RET()
}
