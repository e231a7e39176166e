package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of kernel.Matrix, kernel.Small and kernel.subsetTables.
const (
	earlyOffset = 65 * 8

	smallTaken      = 0
	smallCandidates = 8
	smallNeed       = 16
	smallBranches   = 24
	settleLimit     = 12

	familyBytes   = 32
	foundBytes    = 16 * familyBytes
	lowCandidates = 8
	lackingOffset = familyBytes << lowCandidates
)

// settleAVX2 has the subsets of the eight lowest candidates in one register, a family.
// There is a family for each subset of the others, the top candidates. The code comes
// in three sizes, and has few jumps: a spare candidate reads the empty row 64.
func settleAVX2() {
	function("settleAVX2", "func(rows *[65]uint64, branch *uint64, excluded []uint64, tables, found *uint64, room int) int")
	s := settler{
		rows: argument("rows"), tables: argument("tables"), count: zeroed(),
		// The second half takes the rows that do not count.
		extensible: AllocLocal(2 * 16 * familyBytes), found: AllocLocal(2 * foundBytes),
		taken: AllocLocal(8), need: AllocLocal(8), excluded: AllocLocal(8), half: AllocLocal(8),
		last: lastBranch{AllocLocal(8), AllocLocal(8), AllocLocal(8)},
	}
	MOVQ(s.count, s.half)
	MOVQ(s.count, s.last.words)
	candidates, size := s.eachBranch(), GP64()
	s.low, s.top = copied(U32(1<<lowCandidates-1)), GP64()
	PDEPQ(candidates, s.low, s.low)
	ANDNQ(candidates, s.low, s.top)
	s.words = GP64()
	POPCNTQ(s.top, size)
	CMPQ(size, U8(2))
	JG(LabelRef("top4"))
	TESTQ(size, size)
	JNZ(LabelRef("top2"))
	s.settleLow()
	for _, top := range []int{2, 4} {
		JMP(LabelRef("list"))
		Label(fmt.Sprint("top", top))
		s.settleWithTop(top)
	}
	Label("list")
	s.listLast()
	JMP(LabelRef("nextBranch"))
}

// lastBranch is the one whose cliques are still to be written out. That has jumps which
// are mispredicted, and they cost far less while the next branch is being worked out.
type lastBranch struct{ words, taken, candidates Mem }

// eachBranch comes to its end with each branch to settle, and returns that one's candidates.
func (s settler) eachBranch() (own reg.GPVirtual) {
	// The branches that are still to be looked at, and the candidates and rows that the next one starts from.
	ahead, candidates, end, room := AllocLocal(8), AllocLocal(8), AllocLocal(8), AllocLocal(8)
	MOVQ(argument("room"), room)
	move := func(from, to Op) { MOVQ(copied(from), to) }
	branch := Mem{Base: argument("branch")}
	first, length := slice("excluded")
	own = copied(branch.Offset(smallCandidates))
	MOVQ(own, candidates)
	MOVQ(length, end)
	move(branch.Offset(smallBranches), ahead)
	CMPQ(ahead, U8(0))
	JNE(LabelRef("nextBranch"))
	move(branch.Offset(smallTaken), s.taken)
	move(branch.Offset(smallNeed), s.need)
	MOVQ(length, s.excluded)
	JMP(LabelRef("settle"))

	Label("done")
	s.list("Final", copied(s.last.words))
	Store(s.count, ReturnIndex(0))
	VZEROUPPER()
	RET()

	Label("nextBranch")
	v, bit, early := GP64(), GP64(), GP64()
	BLSIQ(ahead, bit)
	JZ(LabelRef("done"))
	XORQ(bit, ahead)
	XORQ(bit, candidates)
	TZCNTQ(bit, v)
	row := copied(Mem{Base: s.rows, Index: v, Scale: 8})
	MOVQ(Mem{Base: s.rows, Index: v, Scale: 8, Disp: earlyOffset}, early)
	Comment("Its own row is there for the branches after it. It lacks the needed bit itself.")
	Load(Param("excluded").Base(), first)
	MOVQ(end, length)
	MOVQ(row, Mem{Base: first, Index: length, Scale: 8})
	INCQ(end)
	ANDNQ(row, early, own)
	ANDQ(candidates, own)
	POPCNTQ(own, v)
	CMPQ(v, U8(settleLimit))
	JG(LabelRef("nextBranch"))
	DECQ(room)
	JL(LabelRef("nextBranch"))

	branch = Mem{Base: argument("branch")}
	XORQ(bit, branch.Offset(smallBranches))
	MOVQ(bit, s.need)
	taken := copied(branch.Offset(smallTaken))
	ORQ(bit, taken)
	MOVQ(taken, s.taken)
	ANDQ(candidates, early)
	JZ(LabelRef("barred"))
	INCQ(length)
	Label("bar")
	TZCNTQ(early, v)
	move(Mem{Base: s.rows, Index: v, Scale: 8}, Mem{Base: first, Index: length, Scale: 8})
	INCQ(length)
	BLSRQ(early, early)
	JNZ(LabelRef("bar"))
	Label("barred")
	MOVQ(length, s.excluded)
	Label("settle")
	return own
}

type settler struct {
	rows, tables, low, top reg.GPVirtual
	// taken and need are those of the branch, and excluded is the number of its rows.
	taken, need, excluded Mem
	// count is that of the cliques so far.
	count reg.GPVirtual
	// extensible has the subsets within a row, under the top candidates that the row has.
	extensible Mem
	// One half of found receives the families of maximal cliques, and words a bit for each of their
	// words that has any. The other half has those of the last branch.
	found, half Mem
	last        lastBranch
	words       reg.GPVirtual
}

// within returns the family of the subsets that lie within a row.
func (s settler) within(row reg.GPVirtual) Mem {
	set := GP64()
	PEXTQ(s.low, row, set)
	SHLQ(U8(5), set)
	return Mem{Base: s.tables, Index: set, Scale: 1}
}

// nextCandidate takes the lowest one out of a set. It returns its row, and that without the early edges.
func (s settler) nextCandidate(left reg.GPVirtual) (row, usable reg.GPVirtual) {
	row, usable = GP64(), GP64()
	TZCNTQ(left, usable)
	BLSRQ(left, left)
	MOVQ(Mem{Base: s.rows, Index: usable, Scale: 8}, row)
	MOVQ(Mem{Base: s.rows, Index: usable, Scale: 8, Disp: earlyOffset}, usable)
	XORQ(row, usable)
	return row, usable
}

// lowCliques returns the family of the cliques among the low candidates, and passes on each one's row.
func (s settler) lowCliques(strike func(row reg.GPVirtual)) reg.VecVirtual {
	cliques, left := YMM(), copied(s.low)
	VMOVDQU(s.within(s.low), cliques)
	for candidate := range lowCandidates {
		row, usable := s.nextCandidate(left)
		strike(row)
		Comment("A subset stays if it lacks the candidate, or lies within the candidate and its row.")
		allowed := YMM()
		VMOVDQU(s.within(usable).Offset(familyBytes<<candidate), allowed)
		VPOR(Mem{Base: s.tables, Disp: lackingOffset + familyBytes*candidate}, allowed, allowed)
		VPAND(allowed, cliques, cliques)
	}
	return cliques
}

// eachExcluded calls strike for each row, with the zero flag clear if it lacks a needed bit.
func (s settler) eachExcluded(name string, strike func(row reg.GPVirtual)) {
	excluded, count, need := GP64(), copied(s.excluded), copied(s.need)
	Load(Param("excluded").Base(), excluded)
	TESTQ(count, count)
	JZ(LabelRef(name + "Done"))
	Label(name)
	row := copied(Mem{Base: excluded, Index: count, Scale: 8, Disp: -8})
	ANDNQ(need, row, GP64())
	strike(row)
	DECQ(count)
	JNZ(LabelRef(name))
	Label(name + "Done")
}

// settleLow is for a branch without top candidates.
func (s settler) settleLow() {
	TESTQ(s.low, s.low)
	JNZ(LabelRef("low"))
	Comment("Without candidates, the empty subset is maximal unless a row has the needed bit.")
	s.eachExcluded("alone", func(reg.GPVirtual) { JZ(LabelRef("nextBranch")) })
	MOVQ(U32(1), s.words)
	MOVQ(s.words, s.found.Idx(copied(s.half), 1))
	JMP(LabelRef("list"))

	Label("low")
	extensible, zero := YMM(), zeroed()
	VMOVDQU(Mem{Base: s.tables}, extensible)
	strike := func(row reg.GPVirtual) { VPOR(s.within(row), extensible, extensible) }
	s.eachExcluded("excluded0", func(row reg.GPVirtual) {
		CMOVQNE(zero, row)
		strike(row)
	})
	cliques := s.lowCliques(strike)
	XORL(s.words.As32(), s.words.As32())
	s.keep(s.found.Idx(copied(s.half), 1), 0, cliques, extensible)
	XORQ(U8(15), s.words)
}

// keep stores the maximal cliques of one family. It marks the words that have none.
func (s settler) keep(found Mem, family int, cliques, extensible reg.VecVirtual) {
	maximal, zero, empty := YMM(), YMM(), GP64()
	VPANDN(cliques, extensible, maximal)
	VMOVDQU(maximal, found.Offset(familyBytes*family))
	VPXOR(maximal, maximal, zero)
	VPCMPEQQ(zero, maximal, maximal)
	VMOVMSKPD(maximal, empty.As32())
	if family > 0 {
		SHLQ(U8(4*family), empty)
	}
	ORQ(empty, s.words)
}

func (s settler) settleWithTop(top int) {
	families, zero := 1<<top, YMM()
	VPXOR(reg.Y0, reg.Y0, zero)
	for family := range families {
		VMOVDQU(zero, s.extensible.Offset(familyBytes*family))
	}
	strikeIn := func(half, row reg.GPVirtual) {
		family, subsets := GP64(), YMM()
		VMOVDQU(s.within(row), subsets)
		PEXTQ(s.top, row, family)
		SHLQ(U8(5), family)
		place := s.extensible.Idx(family, 1)
		if half != nil {
			ADDQ(half, family)
		}
		VPOR(place, subsets, subsets)
		VMOVDQU(subsets, place)
	}
	strike := func(row reg.GPVirtual) { strikeIn(nil, row) }
	s.eachExcluded(fmt.Sprint("excluded", top), func(row reg.GPVirtual) {
		half := GP64()
		MOVL(U32(16*familyBytes), half.As32())
		CMOVQEQ(Mem{Base: s.tables, Disp: 8}, half) // That word of the tables is 0.
		strikeIn(half, row)
	})
	cliques := s.lowCliques(strike)

	Comment("Which subsets of the top candidates are cliques, and which low ones each candidate allows.")
	left, topCliques := copied(s.top), copied(U32(1))
	var allowed []reg.VecVirtual
	for candidate := range top {
		row, usable := s.nextCandidate(left)
		strike(row)
		allowed = append(allowed, YMM())
		VMOVDQU(s.within(usable), allowed[candidate])
		PEXTQ(s.top, usable, usable)
		SHLQ(U8(5), usable)
		MOVQ(Mem{Base: s.tables, Index: usable, Scale: 1}, usable)
		ANDQ(topCliques, usable)
		SHLQ(U8(1<<candidate), usable)
		ORQ(usable, topCliques)
	}
	Comment("A spare candidate is in none.")
	present := GP64()
	PEXTQ(s.top, s.top, present)
	INCQ(present)
	BZHIQ(present, topCliques, topCliques)

	XORL(s.words.As32(), s.words.As32())
	s.keepAll(cliques, allowed)
	Comment("Each family has four words.")
	PDEPQ(copied(U64(0x1111111111111111)), topCliques, topCliques)
	IMUL3Q(U8(15), topCliques, topCliques)
	ANDNQ(topCliques, s.words, s.words)
}

// keepAll adds each family of extensible subsets to those with fewer top candidates, two
// candidates at a time, and keeps the cliques that are left.
func (s settler) keepAll(cliques reg.VecVirtual, allowed []reg.VecVirtual) {
	spreadDown := func(first, stride int) []reg.VecVirtual {
		four := load(s.extensible.Offset(familyBytes*first), 4, familyBytes*stride)
		for _, pair := range [][2]int{{3, 2}, {1, 0}, {3, 1}, {2, 0}} {
			VPOR(four[pair[0]], four[pair[1]], four[pair[1]])
		}
		return four
	}
	with := func(cliques reg.VecVirtual, two []reg.VecVirtual, subset int) reg.VecVirtual {
		for i, row := range two {
			if subset>>i&1 != 0 {
				fewer := YMM()
				VPAND(row, cliques, fewer)
				cliques = fewer
			}
		}
		return cliques
	}
	groups := 1 << (len(allowed) - 2)
	for first := 0; first < 4 && groups > 1; first++ {
		for i, v := range spreadDown(first, 4)[:3] {
			VMOVDQU(v, s.extensible.Offset(familyBytes*(first+4*i)))
		}
	}
	found := s.found.Idx(copied(s.half), 1)
	for group := range groups {
		ofGroup := with(cliques, allowed[2:], group)
		for i, extensible := range spreadDown(4*group, 1) {
			s.keep(found, 4*group+i, with(ofGroup, allowed[:2], i), extensible)
		}
	}
}

// listLast writes out the last branch, and makes this one the last.
func (s settler) listLast() {
	words := copied(s.last.words)
	MOVQ(s.words, s.last.words)
	ORQ(s.low, s.top)
	s.list("", words)
	MOVQ(s.top, s.last.candidates)
	MOVQ(copied(s.taken), s.last.taken)
	XORQ(U32(foundBytes), s.half)
}

// list writes out the cliques of the last branch, a few at a time, as most words have only a few.
func (s settler) list(name string, words reg.GPVirtual) {
	const atOnce = 2
	TESTQ(words, words)
	JZ(LabelRef("listed" + name))
	lowest, others, found := copied(U32(63)), copied(s.last.candidates), copied(s.half)
	PDEPQ(others, lowest, lowest)
	XORQ(lowest, others)
	XORQ(U32(foundBytes), found)
	LEAQ(s.found.Idx(found, 1), found)
	out := argument("found")

	Label("word" + name)
	base, word, size, next := GP64(), GP64(), GP64(), GP64()
	TZCNTQ(words, base)
	MOVQ(Mem{Base: found, Index: base, Scale: 8}, word)
	PDEPQ(others, base, base)
	ORQ(s.last.taken, base)
	LEAQ(Mem{Base: out, Index: s.count, Scale: 8}, next)
	POPCNTQ(word, size)
	ADDQ(size, s.count)
	Label("cliques" + name)
	for i := range atOnce {
		clique := size
		TZCNTQ(word, clique)
		PDEPQ(lowest, clique, clique)
		ORQ(base, clique)
		MOVQ(clique, Mem{Base: next, Disp: 8 * i})
		BLSRQ(word, word)
	}
	LEAQ(Mem{Base: next, Disp: 8 * atOnce}, next)
	JNZ(LabelRef("cliques" + name))
	BLSRQ(words, words)
	JNZ(LabelRef("word" + name))
	Label("listed" + name)
}
