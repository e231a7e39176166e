package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// twosOffset is from the layout of kernel.shuffleTables.
const twosOffset = 256 * 8

// spreadAVX2 finds out for 32 vertices at once whether a clique has their columns. One
// shuffle then moves the values of those among eight to the front.
func spreadAVX2() {
	// These are indexed by three bits of a column. For kernel.Always, the index has its top bit set.
	bitInOwnByte := constant("bitInOwnByte", 2, func(i int) uint64 { return 0x8040201008040201 * uint64(1-i) })
	sevens := constant("sevens", 2, func(i int) uint64 { return [...]uint64{0x0707070707070707, 0x4040404040404040}[i] })

	function("spreadAVX2", "func(to, values *byte, width int, columns []uint8, cliques []uint64, sizes *int32, shuffles *uint8)")
	s := spreader{to: argument("to"), values: argument("values"), sizes: argument("sizes"), shuffles: argument("shuffles")}
	s.columns, s.vertices = slice("columns")
	s.cliques, s.count = slice("cliques")
	s.bitOf, s.sevens, s.always = YMM(), YMM(), YMM()
	VBROADCASTI128(bitInOwnByte, s.bitOf)
	VPBROADCASTQ(sevens, s.sevens)
	VPBROADCASTQ(sevens.Offset(8), s.always)
	for _, width := range []int{1, 2, 4} {
		wider := fmt.Sprint("wider", width)
		if width < 4 {
			CMPQ(argument("width"), U8(width))
			JG(LabelRef(wider))
		}
		s.width = width
		for _, steps := range []int{2, 3, 4, 5, 6, 8} {
			more := s.label(fmt.Sprint("over", steps))
			CMPQ(s.vertices, U8(8*steps))
			JG(LabelRef(more))
			s.fewVertices(steps)
			Label(more)
		}
		s.manyVertices()
		if width < 4 {
			Label(wider)
		}
	}
}

type spreader struct {
	to, values, columns, vertices, cliques, count, sizes, shuffles reg.GPVirtual

	bitOf, sevens, always reg.VecVirtual
	width                 int
}

func (s spreader) label(name string) string { return fmt.Sprint(name, "Width", s.width) }

// eachClique calls write with the clique in every word of a register, and a copy of the place to write to.
func (s spreader) eachClique(name string, write func(clique reg.VecVirtual, out reg.GPVirtual)) {
	Label(s.label(name))
	clique := YMM()
	VPBROADCASTQ(Mem{Base: s.cliques}, clique)
	write(clique, copied(s.to))
	size := GP64() // What was written past the clique, the next one overwrites.
	MOVL(Mem{Base: s.sizes}, size.As32())
	LEAQ(Mem{Base: s.to, Index: size, Scale: uint8(s.width)}, s.to)
	ADDQ(U8(4), s.sizes)
	ADDQ(U8(8), s.cliques)
	DECQ(s.count)
	JNZ(LabelRef(s.label(name)))
	VZEROUPPER()
	RET()
}

// fewVertices takes a known number of steps of eight vertices, and keeps their columns in registers.
func (s spreader) fewVertices(steps int) {
	var groups []columnTest
	for first := 0; first < 8*steps; first += 32 {
		groups = append(groups, s.testOf(Mem{Base: s.columns, Disp: first}))
	}
	s.eachClique(fmt.Sprint("steps", steps), func(clique reg.VecVirtual, out reg.GPVirtual) {
		var members reg.GPVirtual
		for step := range steps {
			if step%4 == 0 {
				members = groups[step/4].members(clique)
			} else {
				SHRQ(U8(8), members)
			}
			s.moveEight(members, Mem{Base: s.values, Disp: 8 * step * s.width}, out, step < steps-1)
		}
	})
}

func (s spreader) manyVertices() {
	s.eachClique("many", func(clique reg.VecVirtual, out reg.GPVirtual) {
		first := zeroed()
		Label(s.label("group"))
		members := s.testOf(Mem{Base: s.columns, Index: first, Scale: 1}).members(clique)
		for step := range 4 {
			s.moveEight(members, Mem{Base: s.values, Index: first, Scale: uint8(s.width)}, out, true)
			ADDQ(U8(8), first)
			CMPQ(first, s.vertices)
			if step < 3 {
				JGE(LabelRef(s.label("written")))
				SHRQ(U8(8), members)
			}
		}
		JL(LabelRef(s.label("group")))
		Label(s.label("written"))
	})
}

// columnTest has, for 32 vertices, the byte of a clique that holds each one's column, and the bit in that.
type columnTest struct{ bytes, bits reg.VecVirtual }

func (s spreader) testOf(given Mem) columnTest {
	columns, t := YMM(), columnTest{YMM(), YMM()}
	VMOVDQU(given, columns)
	VPSRLW(U8(3), columns, t.bytes)
	VPAND(s.sevens, t.bytes, t.bytes)
	VPAND(s.sevens, columns, t.bits)
	VPCMPEQB(s.always, columns, columns)
	VPOR(columns, t.bits, t.bits)
	VPSHUFB(t.bits, s.bitOf, t.bits)
	return t
}

// members returns a bit for each of the vertices that is in a clique.
func (t columnTest) members(clique reg.VecVirtual) reg.GPVirtual {
	bytes, members := YMM(), GP64()
	VPSHUFB(t.bytes, clique, bytes)
	VPAND(t.bits, bytes, bytes)
	VPCMPEQB(t.bits, bytes, bytes)
	VPMOVMSKB(bytes, members.As32())
	return members
}

// moveEight writes the values of the members among eight vertices.
func (s spreader) moveEight(members reg.GPVirtual, values Mem, out reg.GPVirtual, advances bool) {
	set, shuffle, moved := GP64(), YMM(), YMM()
	MOVBLZX(members.As8(), set.As32())
	switch s.width {
	case 1:
		VMOVQ(values, moved.AsX())
		VPSHUFB(Mem{Base: s.shuffles, Index: set, Scale: 8}, moved.AsX(), moved.AsX())
		VMOVQ(moved.AsX(), Mem{Base: out})
	case 2:
		twice := GP64()
		LEAQ(Mem{Base: set, Index: set, Scale: 1}, twice)
		VMOVDQU(values, moved.AsX())
		VPSHUFB(Mem{Base: s.shuffles, Index: twice, Scale: 8, Disp: twosOffset}, moved.AsX(), moved.AsX())
		VMOVDQU(moved.AsX(), Mem{Base: out})
	default:
		VPMOVZXBD(Mem{Base: s.shuffles, Index: set, Scale: 8}, shuffle)
		VPERMD(values, shuffle, moved)
		VMOVDQU(moved, Mem{Base: out})
	}
	if advances {
		POPCNTL(set.As32(), set.As32())
		LEAQ(Mem{Base: out, Index: set, Scale: uint8(s.width)}, out)
	}
}
