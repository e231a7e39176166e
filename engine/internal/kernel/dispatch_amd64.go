package kernel

import "golang.org/x/sys/cpu"

// Best returns the best set that this processor has.
func Best() Set {
	x := &cpu.X86
	switch {
	case !x.HasAVX2 || !x.HasBMI1 || !x.HasBMI2 || !x.HasPOPCNT:
		return Portable
	case x.HasAVX512BW && x.HasAVX512DQ && x.HasAVX512VL && x.HasAVX512VBMI && x.HasAVX512VPOPCNTDQ:
		return AVX512
	default:
		return AVX2
	}
}

// Scan does what scanPortable does.
func (s Set) Scan(m *Matrix, b *Branch, excluded, kept []uint64) {
	switch s {
	case AVX512:
		scanAVX512(&m.Full, &b.Candidates, excluded, &kept[:len(excluded)+Slack][0])
	case AVX2:
		scanAVX2(&m.Full, &b.Candidates, excluded, &kept[:len(excluded)+Slack][0])
	default:
		scanPortable(m, b, excluded, kept)
	}
}

// Settle does what settlePortable does.
func (s Set) Settle(m *Matrix, candidates, need uint64, excluded []uint64, found *Family, tally *Tally) {
	switch s {
	case AVX512:
		settleAVX512(&m.Full, candidates, need, excluded, &tables.within[0][0], &found[0], &tally[0][0])
	case AVX2:
		settleAVX2(&m.Full, candidates, need, excluded, &tables.within[0][0], &found[0], &tally[0][0])
	default:
		settlePortable(m, candidates, need, excluded, found, tally)
	}
}

// Pack does what packPortable does.
func (s Set) Pack(packed, matrix, columns []uint64, picks []uint32) {
	if s >= AVX2 {
		packBMI2(packed[:len(picks)], matrix, columns, picks)
	} else {
		packPortable(packed, matrix, columns, picks)
	}
}

// Mirror does what mirrorPortable does.
func (s Set) Mirror(m *Matrix, size int) {
	if s == AVX512 && size > 4 {
		clear(m.Full[size:])
		mirrorAVX512(&m.Full)
	} else {
		mirrorPortable(m, size)
	}
}

// Aim does what aimPortable does.
func (g *Gatherer) Aim(candidates []uint32) {
	if g.set == AVX512 {
		g.candidates = append(g.candidates[:0], candidates...)
	} else {
		g.aimPortable(candidates)
	}
}

// Gather does what gatherPortable does.
func (g *Gatherer) Gather(rows []uint64, spans []Span, stopAtCover bool) bool {
	switch {
	case g.set == AVX512 && len(spans) > 0:
		return gatherAVX512(rows[:len(spans)], &spans[0].From, g.neighbours, g.candidates, stopAtCover)
	case g.set == AVX2 && len(spans) > 0 && len(g.neighbours) > 0 && len(g.candidates) > 0:
		var cover uint64 // 0 never stops it
		if stopAtCover {
			cover = 1<<len(g.candidates) - 1
		}
		return gatherAVX2(rows[:len(spans)], &spans[0].From, &g.neighbours[0], g.column, cover)
	default:
		return g.gatherPortable(rows, spans, stopAtCover)
	}
}
