package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func broadcastLane(value reg.GPVirtual) reg.VecVirtual { return broadcast(value, VPBROADCASTD) }

func broadcast(value reg.GPVirtual, spread func(...Op)) reg.VecVirtual {
	v := YMM()
	VMOVD(value.As32(), v.AsX())
	spread(v.AsX(), v)
	return v
}

// Tables for scanAVX2.
var (
	// The degrees of rows 4i+l come out at byte 8l+i. These two shuffles transpose that.
	byHalves = constant("byHalves", 4, func(i int) uint64 { return uint64(4*(i%2)+i/2+2)<<32 | uint64(4*(i%2)+i/2) })
	byRows   = constant("byRows", 4, func(i int) uint64 { return 0x0d0905010c080400 + uint64(i%2)*0x0202020202020202 })
	// These turn 32 bits into 32 bytes.
	byteOfBit = constant("byteOfBit", 4, func(i int) uint64 { return uint64(i) * 0x0101010101010101 })
	bitInByte = constant("bitInByte", 4, func(int) uint64 { return 0x8040201008040201 })
)

// bitCounter counts the bits that rows have in a set. It looks up each half byte in a table, as
// AVX2 cannot count bits.
type bitCounter struct {
	// The set is cut into its lower half bytes and its upper ones, moved down.
	lower, upper reg.VecVirtual
	// One table has 4 plus the count, and the other 4 less it. Their difference is the sum.
	more, less reg.VecVirtual
}

var nibbleCounts = constant("nibbleCounts", 5, func(i int) uint64 {
	const fours = 0x0404040404040404
	counts := [...]uint64{0x0302020102010100, 0x0403030203020201}
	return [...]uint64{fours + counts[0], fours + counts[1], fours - counts[0], fours - counts[1], 0x0f0f0f0f0f0f0f0f}[i]
})

func newBitCounter(set Mem) bitCounter {
	c, nibbles := bitCounter{YMM(), YMM(), YMM(), YMM()}, YMM()
	VBROADCASTI128(nibbleCounts, c.more)
	VBROADCASTI128(nibbleCounts.Offset(16), c.less)
	VPBROADCASTQ(nibbleCounts.Offset(32), nibbles)
	VPBROADCASTQ(set, c.lower)
	VPSRLW(U8(4), c.lower, c.upper)
	VPAND(nibbles, c.lower, c.lower)
	VPAND(nibbles, c.upper, c.upper)
	return c
}

// count returns the counts of four rows, one word each.
func (c bitCounter) count(rows Mem) reg.VecVirtual {
	lower, upper := YMM(), YMM()
	VMOVDQU(rows, lower)
	VPSRLW(U8(4), lower, upper)
	VPAND(c.lower, lower, lower)
	VPAND(c.upper, upper, upper)
	VPSHUFB(lower, c.more, lower)
	VPSHUFB(upper, c.less, upper)
	VPSADBW(upper, lower, lower)
	return lower
}

// degreesAVX2 counts the neighbours in a set for 32 rows, one byte each.
func degreesAVX2(rows Mem, counter bitCounter, degrees reg.VecVirtual) {
	for i := range 8 {
		group := counter.count(rows.Offset(32 * i))
		if i == 0 {
			VMOVDQA(group, degrees)
		} else {
			VPSLLQ(U8(8*i), group, group)
			VPOR(group, degrees, degrees)
		}
	}
	order := YMM()
	VMOVDQU(byHalves, order)
	VPERMD(degrees, order, degrees)
	VPSHUFB(byRows, degrees, degrees)
}

// scanAVX2 has the degrees as 64 bytes in two registers, as scanAVX512 has in one.
func scanAVX2() {
	function("scanAVX2", "func(rows *[65]uint64, branch *uint64, excluded []uint64, kept *uint64)")
	rows, branch := argument("rows"), Mem{Base: argument("branch")}
	candidates, size := copied(branch.Offset(fieldCandidates)), GP64()
	POPCNTQ(candidates, size)
	degrees, counter := []reg.VecVirtual{YMM(), YMM()}, newBitCounter(branch.Offset(fieldCandidates))
	degreesAVX2(Mem{Base: rows}, counter, degrees[0])
	Comment("Many roots have no more than 32 columns.")
	VPXOR(counter.less, counter.less, degrees[1])
	upper := copied(candidates)
	SHRQ(U8(32), upper)
	JZ(LabelRef("counted"))
	degreesAVX2(Mem{Base: rows, Disp: 256}, counter, degrees[1])
	Label("counted")

	// below returns those of a set whose degree is less than a limit.
	below := func(limit, among reg.GPVirtual) reg.GPVirtual {
		limits, halves := broadcast(limit, VPBROADCASTB), []reg.GPVirtual{GP64(), GP64()}
		for i, half := range halves {
			less := YMM()
			VPCMPGTB(degrees[i], limits, less)
			VPMOVMSKB(less, half.As32())
		}
		SHLQ(U8(32), halves[1])
		ORQ(halves[1], halves[0])
		ANDQ(among, halves[0])
		return halves[0]
	}
	Comment("The rest are the candidates that are pinned, or miss more than themselves.")
	limit, universal := copied(size), GP64()
	DECQ(limit)
	rest := below(limit, candidates)
	ORQ(branch.Offset(fieldPinned), rest)
	ANDQ(candidates, rest)
	ANDNQ(candidates, rest, universal)
	MOVQ(universal, branch.Offset(fieldUniversal))
	MOVQ(size, limit)
	SUBQ(branch.Offset(fieldPlex), limit)
	MOVQ(below(limit, candidates), branch.Offset(fieldLoose))
	POPCNTQ(universal, limit)
	ADDQ(U8(2), limit)
	MOVQ(below(limit, rest), branch.Offset(fieldSparse))

	Comment("The first of the rest with the highest degree; row 64 if there is none.")
	highest, pivot := highestByte(degrees, rest), GP64()
	ANDNQ(rest, below(highest, rest), pivot)
	TZCNTQ(pivot, pivot)
	MOVQ(Mem{Base: rows, Index: pivot, Scale: 8}, pivot)
	fewest := size
	SUBQ(highest, fewest)
	INCQ(fewest)

	ORQ(branch.Offset(fieldNeed), universal)
	kept := filterByWord(universal, rest, pivot, fewest)
	storeOutcome(branch, rest, pivot, fewest, kept)
	VZEROUPPER()
	RET()
}

// highestByte returns the highest among a set of 64 bytes, or 0.
func highestByte(bytes []reg.VecVirtual, among reg.GPVirtual) reg.GPVirtual {
	left, chosen, bit := copied(among), []reg.VecVirtual{nil, nil}, YMM()
	VMOVDQU(bitInByte, bit)
	for i := range chosen {
		chosen[i] = broadcastLane(left)
		SHRQ(U8(32), left)
		VPSHUFB(byteOfBit, chosen[i], chosen[i])
		VPAND(bit, chosen[i], chosen[i])
		VPCMPEQB(bit, chosen[i], chosen[i])
		VPAND(bytes[i], chosen[i], chosen[i])
	}
	best, other, result := chosen[0], chosen[1], GP64()
	VPMAXUB(other, best, best)
	VEXTRACTI128(U8(1), best, other.AsX())
	VPMAXUB(other.AsX(), best.AsX(), best.AsX())
	for shift := 8; shift > 0; shift /= 2 {
		VPSRLDQ(U8(shift), best.AsX(), other.AsX())
		VPMAXUB(other.AsX(), best.AsX(), best.AsX())
	}
	VMOVD(best.AsX(), result.As32())
	MOVBLZX(result.As8(), result.As32())
	return result
}

// filterByWord copies the excluded rows that stay, and lets one that misses
// fewer of the rest replace the pivot. It has no jump but the loop's.
func filterByWord(need, rest, pivot, fewest reg.GPVirtual) (count reg.GPVirtual) {
	next, end := slice("excluded")
	out, many := argument("kept"), copied(U32(255))
	count = zeroed()
	LEAQ(Mem{Base: next, Index: end, Scale: 8}, end)
	JMP(LabelRef("test"))
	Label("filter")
	row, missed, scratch := copied(Mem{Base: next}), GP64(), GP64()
	MOVQ(row, Mem{Base: out, Index: count, Scale: 8})
	ANDNQ(rest, row, missed)
	POPCNTQ(missed, missed)
	ANDNQ(need, row, scratch)
	CMOVQNE(many, missed)
	Comment("A row stays if it has all of need, and some of the rest.")
	POPCNTQ(rest, scratch)
	CMPQ(missed, scratch)
	ADCQ(U8(0), count)
	CMPQ(missed, fewest)
	CMOVQLT(missed, fewest)
	CMOVQLT(row, pivot)
	ADDQ(U8(8), next)
	Label("test")
	CMPQ(next, end)
	JNE(LabelRef("filter"))
	return count
}
