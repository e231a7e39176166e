package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The fields of kernel.Branch.
const (
	fieldCandidates = 8 * iota
	fieldNeed
	fieldPinned
	fieldPlex
	fieldUniversal
	fieldLoose
	fieldSparse
	fieldBranches
	fieldKept
)

// The predicates of VPCMP.
const (
	equal          = U8(0)
	less           = U8(1)
	lessOrEqual    = U8(2)
	greaterOrEqual = U8(5)
)

func scanAVX512() {
	transpose := constant("transposeBytes", 8, func(i int) uint64 { return 0x3830282018100800 + uint64(i)*0x0101010101010101 })
	lanes := constant("laneNumbers", 8, func(i int) uint64 { return uint64(i) })

	function("scanAVX512", "func(rows *[65]uint64, branch *uint64, excluded []uint64, kept *uint64)")
	rows, branch := argument("rows"), Mem{Base: argument("branch")}
	candidates, size := copied(branch.Offset(fieldCandidates)), GP64()
	POPCNTQ(candidates, size)
	degrees := candidateDegrees(rows, branch.Offset(fieldCandidates), transpose)

	Comment("Universal candidates miss only themselves.")
	missed := broadcastByte(size)
	VPSUBB(degrees, missed, missed)
	universal := compareBytes(equal, missed, copied(U32(1)), candidates)
	pinned, rest := copied(branch.Offset(fieldPinned)), GP64()
	ANDNQ(universal, pinned, universal)
	ANDNQ(candidates, universal, rest)
	MOVQ(universal, branch.Offset(fieldUniversal))

	limit := copied(branch.Offset(fieldPlex))
	INCQ(limit)
	MOVQ(compareBytes(greaterOrEqual, missed, limit, candidates), branch.Offset(fieldLoose))
	POPCNTQ(universal, limit)
	INCQ(limit)
	MOVQ(compareBytes(lessOrEqual, degrees, limit, rest), branch.Offset(fieldSparse))

	Comment("The candidate that misses the fewest; row 64 if there is none.")
	fewest := leastByte(missed, rest)
	pivot := compareBytes(equal, missed, fewest, rest)
	TZCNTQ(pivot, pivot)
	LEAQ(Mem{Base: rows, Index: pivot, Scale: 8}, pivot)

	ORQ(branch.Offset(fieldNeed), universal)
	excluded, key, kept := filterExcluded(universal, rest, lanes)

	Comment("An excluded row wins a tie. Only the winner's address is read.")
	index := GP64()
	MOVL(key.As32(), index.As32())
	LEAQ(Mem{Base: excluded, Index: index, Scale: 8}, index)
	SHRQ(U8(32), key)
	CMPQ(key, fewest)
	CMOVQLS(index, pivot)
	MOVQ(Mem{Base: pivot}, pivot)
	storeOutcome(branch, rest, pivot, key, kept)
	VZEROUPPER()
	RET()
}

// candidateDegrees returns the degrees of all 64 rows, one byte each.
func candidateDegrees(rows reg.GPVirtual, candidates, transpose Mem) reg.VecVirtual {
	Comment("Count eight rows at a time, each group into its own byte of the lanes.")
	set := ZMM()
	VPBROADCASTQ(candidates, set)
	groups := make([]reg.VecVirtual, 8)
	for i := range groups {
		groups[i] = ZMM()
		VPANDQ(Mem{Base: rows, Disp: 64 * i}, set, groups[i])
		VPOPCNTQ(groups[i], groups[i])
		if i > 0 {
			VPSLLQ(U8(8*i), groups[i], groups[i])
		}
	}
	const or3 = U8(0xfe)
	VPTERNLOGQ(or3, groups[2], groups[1], groups[0])
	VPTERNLOGQ(or3, groups[5], groups[4], groups[3])
	VPORQ(groups[7], groups[6], groups[6])
	VPTERNLOGQ(or3, groups[6], groups[3], groups[0])
	degrees := ZMM()
	VMOVDQU64(transpose, degrees)
	VPERMB(groups[0], degrees, degrees)
	return degrees
}

func broadcastByte(value reg.GPVirtual) reg.VecVirtual {
	v := ZMM()
	VPBROADCASTB(value.As32(), v)
	return v
}

// compareBytes returns those members of a set whose byte relates so to value.
func compareBytes(predicate U8, bytes reg.VecVirtual, value, among reg.GPVirtual) reg.GPVirtual {
	mask, set := K(), GP64()
	VPCMPUB(predicate, broadcastByte(value), bytes, mask)
	KMOVQ(mask, set)
	ANDQ(among, set)
	return set
}

func allOnes() reg.VecVirtual {
	v := ZMM()
	VPBROADCASTQ(copied(I32(-1)), v)
	return v
}

// leastByte returns the least byte among a set, or 255.
func leastByte(bytes reg.VecVirtual, among reg.GPVirtual) reg.GPVirtual {
	// The last steps have no EVEX form, so they need registers below 16.
	least, half, mask := reg.Z0, reg.Z1, K()
	KMOVQ(among, mask)
	VPBLENDMB(bytes, allOnes(), mask, least)
	VEXTRACTI64X4(U8(1), least, half.AsY())
	VPMINUB(half.AsY(), least.AsY(), least.AsY())
	VEXTRACTI128(U8(1), least.AsY(), half.AsX())
	VPMINUB(half.AsX(), least.AsX(), least.AsX())
	VPSRLW(U8(8), least.AsX(), half.AsX())
	VPMINUB(half.AsX(), least.AsX(), least.AsX())
	VPHMINPOSUW(least.AsX(), least.AsX())
	result := GP64()
	VMOVD(least.AsX(), result.As32())
	MOVBLZX(result.As8(), result.As32())
	return result
}

// filterExcluded copies the rows that stay, and finds the least key, which is
// missed<<32 | index, among the rows that have all of need.
func filterExcluded(need, rest reg.GPVirtual, lanes Mem) (excluded, key, count reg.GPVirtual) {
	Comment("Filter the excluded rows, eight at a time.")
	excluded, left := slice("excluded")
	out, next := argument("kept"), copied(excluded)
	count = zeroed()
	needs, rests, indexes, eight, least := ZMM(), ZMM(), ZMM(), ZMM(), allOnes()
	VPBROADCASTQ(need, needs)
	VPBROADCASTQ(rest, rests)
	VMOVDQU64(lanes, indexes)
	VPBROADCASTQ(copied(U32(8)), eight)

	Label("filter")
	live, stays, rows, scratch := firstLanes(left), K(), ZMM(), ZMM()
	VMOVDQU64_Z(Mem{Base: next}, live, rows)
	VPANDNQ(needs, rows, scratch)
	VPTESTNMQ(scratch, scratch, live, live)
	VPTESTMQ(rests, rows, live, stays)
	VPANDNQ(rests, rows, scratch)
	VPOPCNTQ(scratch, scratch)
	VPSLLQ(U8(32), scratch, scratch)
	VPORQ(indexes, scratch, scratch)
	VPMINUQ(scratch, least, live, least)
	VPCOMPRESSQ_Z(rows, stays, rows)
	VMOVDQU64(rows, Mem{Base: out, Index: count, Scale: 8})
	added := GP64()
	KMOVB(stays, added.As32())
	POPCNTL(added.As32(), added.As32())
	ADDQ(added, count)
	VPADDQ(eight, indexes, indexes)
	ADDQ(U8(64), next)
	SUBQ(U8(8), left)
	JG(LabelRef("filter"))

	key = GP64()
	VMOVQ(foldLanes(least, VPMINUQ), key)
	return excluded, key, count
}

// foldLanes combines the eight words of v into the lowest one.
func foldLanes(v reg.VecVirtual, combine func(...Op)) reg.Register {
	half := ZMM()
	VEXTRACTI64X4(U8(1), v, half.AsY())
	combine(half.AsY(), v.AsY(), v.AsY())
	VEXTRACTI64X2(U8(1), v.AsY(), half.AsX())
	combine(half.AsX(), v.AsX(), v.AsX())
	VPSHUFD(U8(0x4e), v.AsX(), half.AsX())
	combine(half.AsX(), v.AsX(), v.AsX())
	return v.AsX()
}

// storeOutcome ends a scan. It stores the candidates to branch on, which are those of rest outside the pivot's row, and
// the number of excluded rows that were kept. That number becomes -1 if misses is 0: an excluded row covers the branch.
func storeOutcome(branch Mem, rest, pivot, misses, kept reg.GPVirtual) {
	ANDNQ(rest, pivot, rest)
	MOVQ(rest, branch.Offset(fieldBranches))
	covered := copied(I32(-1))
	TESTQ(misses, misses)
	CMOVQEQ(covered, kept)
	MOVQ(kept, branch.Offset(fieldKept))
}
