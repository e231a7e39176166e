package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The AVX2 gathers look neighbours up in a table by vertex. They do without VPGATHERDD,
// which many processors have had slowed down.

var (
	eightLanes  = constant("eightLanes", 4, func(i int) uint64 { return uint64(2*i+1)<<32 | uint64(2*i) })
	bitOfColumn = constant("bitOfColumn", 256, func(i int) uint64 { return 1 << i })
)

// spanWalker goes through some spans, of which there is at least one.
type spanWalker struct {
	rows, spans, count, neighbours, column reg.GPVirtual
	// short takes a span of fewer than eight, filled up with the table's spare entry.
	short          Mem
	numbers, spare reg.VecVirtual
}

const gatherArguments = "rows *uint64, spans *uint32, count int, neighbours *uint32, column []uint8"

func newSpanWalker() spanWalker {
	w := spanWalker{
		rows: argument("rows"), spans: argument("spans"), count: argument("count"), neighbours: argument("neighbours"),
		short: AllocLocal(32), numbers: YMM(),
	}
	var spare reg.GPVirtual
	w.column, spare = slice("column")
	DECQ(spare)
	w.spare = broadcastLane(spare)
	VMOVDQU(eightLanes, w.numbers)
	return w
}

// eachChunk calls visit with the address of every eight neighbours of the next span. The
// last eight overlap those before them, which does no harm and saves a mask.
func (w spanWalker) eachChunk(visit func(name string, chunk reg.GPVirtual)) {
	const ahead = 4
	next, last := GP64(), GP64()
	CMPQ(w.count, U8(ahead))
	JLE(LabelRef("fetched"))
	for _, end := range []int{0, 4} {
		MOVL(Mem{Base: w.spans, Disp: 8*ahead + end}, next.As32())
		PREFETCHT0(Mem{Base: w.neighbours, Index: next, Scale: 4})
	}
	Label("fetched")
	length := GP64()
	MOVL(Mem{Base: w.spans}, next.As32())
	MOVL(Mem{Base: w.spans, Disp: 4}, length.As32())
	LEAQ(Mem{Base: w.neighbours, Index: length, Scale: 4, Disp: -32}, last)
	SUBQ(next, length)
	LEAQ(Mem{Base: w.neighbours, Index: next, Scale: 4}, next)
	CMPQ(length, U8(8))
	JG(LabelRef("chunk"))

	live, wanted := broadcastLane(length), YMM()
	VPCMPGTD(w.numbers, live, live)
	VPMASKMOVD(Mem{Base: next}, live, wanted)
	VPBLENDVB(live, wanted, w.spare, wanted)
	VMOVDQU(wanted, w.short)
	LEAQ(w.short, last)
	JMP(LabelRef("last"))

	Label("chunk")
	visit("chunk", next)
	ADDQ(U8(32), next)
	CMPQ(next, last)
	JB(LabelRef("chunk"))
	Label("last")
	visit("last", last)
}

// columnOf looks up the neighbour at an address.
func (w spanWalker) columnOf(neighbour Mem) reg.GPVirtual {
	v := GP64()
	MOVL(neighbour, v.As32())
	MOVBLZX(Mem{Base: w.column, Index: v, Scale: 1}, v.As32())
	return v
}

// eachNarrowRow makes a word of each span. It stops at one that equals the argument cover, unless that is 0.
func (w spanWalker) eachNarrowRow(visit func(name string, chunk reg.GPVirtual, add func(neighbour Mem))) {
	bits := GP64()
	LEAQ(bitOfColumn, bits)
	cover := argument("cover")
	Label("row")
	row := zeroed()
	w.eachChunk(func(name string, chunk reg.GPVirtual) {
		visit(name, chunk, func(neighbour Mem) { ORQ(Mem{Base: bits, Index: w.columnOf(neighbour), Scale: 8}, row) })
	})
	MOVQ(row, Mem{Base: w.rows})
	TESTQ(cover, cover)
	JZ(LabelRef("next"))
	CMPQ(row, cover)
	JEQ(LabelRef("covered"))
	Label("next")
	ADDQ(U8(8), w.rows)
	w.repeat()
	finish(0)
	Label("covered")
	finish(1)
}

func (w spanWalker) repeat() {
	ADDQ(U8(8), w.spans)
	DECQ(w.count)
	JNZ(LabelRef("row"))
}

// gatherAVX2 looks up every neighbour.
func gatherAVX2() {
	function("gatherAVX2", "func("+gatherArguments+", cover uint64) bool")
	newSpanWalker().eachNarrowRow(func(_ string, chunk reg.GPVirtual, add func(Mem)) {
		for lane := range 8 {
			add(Mem{Base: chunk, Disp: 4 * lane})
		}
	})
}

// gatherFilteredAVX2 looks up only the neighbours that pass a kernel.byteFilter, which it keeps in two registers.
func gatherFilteredAVX2() {
	function("gatherFilteredAVX2", "func("+gatherArguments+", cover uint64, filter *uint32) bool")
	w := newSpanWalker()
	filters, fiveBits := load(Mem{Base: argument("filter")}, 2, 32), broadcastLane(copied(U32(31)))
	// passing sets the top bit of the lanes whose lowest byte a filter has.
	passing := func(lanes, filter reg.VecVirtual) reg.VecVirtual {
		word, bit := YMM(), YMM()
		VPSRLD(U8(5), lanes, word)
		VPERMD(filter, word, word)
		VPAND(fiveBits, lanes, bit)
		VPSLLVD(bit, word, word)
		return word
	}
	w.eachNarrowRow(func(name string, chunk reg.GPVirtual, add func(Mem)) {
		lanes, left, lane := YMM(), GP64(), GP64()
		VMOVDQU(Mem{Base: chunk}, lanes)
		passed := passing(lanes, filters[0])
		VPSRLD(U8(8), lanes, lanes)
		VPAND(passing(lanes, filters[1]), passed, passed)
		VMOVMSKPS(passed, left.As32())
		TESTL(left.As32(), left.As32())
		JZ(LabelRef(name + "Done"))
		Label(name + "Lane")
		TZCNTL(left.As32(), lane.As32())
		add(Mem{Base: chunk, Index: lane, Scale: 4})
		BLSRL(left.As32(), left.As32())
		JNZ(LabelRef(name + "Lane"))
		Label(name + "Done")
	})
}

// gatherWideAVX2 sets a byte for each neighbour's column, and then turns the bytes into bits.
func gatherWideAVX2() {
	const mostWords = 3
	function("gatherWideAVX2", "func("+gatherArguments+", words, stride int)")
	w, flags, zero := newSpanWalker(), AllocLocal(256), YMM()
	words, stride, ones := argument("words"), argument("stride"), copied(U32(0xff))
	VPXOR(w.spare, w.spare, zero)
	for i := range 2 * mostWords {
		VMOVDQU(zero, flags.Offset(32*i))
	}
	Label("row")
	w.eachChunk(func(_ string, chunk reg.GPVirtual) {
		for lane := range 8 {
			MOVB(ones.As8(), flags.Idx(w.columnOf(Mem{Base: chunk, Disp: 4 * lane}), 1))
		}
	})
	for word := range mostWords {
		if word > 0 {
			CMPQ(words, U8(word))
			JEQ(LabelRef("next"))
		}
		Comment(fmt.Sprint("Word ", word, " of the row."))
		for half, bytes := range load(flags.Offset(64*word), 2, 32) {
			bits := GP32()
			VPMOVMSKB(bytes, bits)
			MOVL(bits, Mem{Base: w.rows, Disp: 8*word + 4*half})
			VMOVDQU(zero, flags.Offset(64*word+32*half))
		}
	}
	Label("next")
	LEAQ(Mem{Base: w.rows, Index: stride, Scale: 8}, w.rows)
	w.repeat()
	VZEROUPPER()
	RET()
}
