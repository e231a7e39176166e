package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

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
func (s Set) Settle(m *Matrix, b *Small, excluded, found []uint64) int {
	if s >= AVX2 {
		_, _ = excluded[:len(excluded)+SettleRows], found[SettleRoom-1] // The assembly checks no bounds.
		return settleAVX2(&m.Full, &b.Taken, excluded, &tables.within[0][0], &found[0], len(found)/SettleRoom)
	}
	return settlePortable(m, b, excluded, found)
}

// Pack does what packPortable does.
func (s Set) Pack(packed, matrix, columns []uint64, picks []uint32) {
	if s >= AVX2 {
		packBMI2(packed[:len(picks)], matrix, columns, picks)
	} else {
		packPortable(packed, matrix, columns, picks)
	}
}

// AddTransposed does what addTransposedPortable does.
func (s Set) AddTransposed(to, from *Block, width int) {
	if s >= AVX2 {
		addTransposedAVX2(to, from, width)
	} else {
		addTransposedPortable(to, from, width)
	}
}

// Place does what placePortable does.
func (s Set) Place(places, keys *Keys, count int) {
	if s >= AVX2 && count > 0 {
		placeAVX2(&places[0], keys[:count])
	} else {
		placePortable(places, keys, count)
	}
}

// Spread does what spreadPortable does.
func (s Set) Spread(to, values []byte, width int, r *Run) int {
	if s < AVX2 || len(r.Cliques) == 0 {
		return spreadPortable(to, values, width, r)
	}
	// The assembly checks no bounds.
	room := len(r.Columns) + SpreadSlack
	_, _, _, _ = to[:(r.Members+SpreadSlack)*width], values[:room*width], r.Columns[:room], r.Sizes[:len(r.Cliques)]
	spreadAVX2(&to[0], &values[0], width, r.Columns, r.Cliques, &r.Sizes[0], &shuffles.ones[0][0])
	return r.Members * width
}

// isFiltered reports whether a filter in registers is quicker than the table by vertex alone. That
// is so if each look at the table is a cache miss, unless so many candidates let most neighbours pass,
// or so few do not pay for setting it up.
func (g *Gatherer) isFiltered() bool {
	return g.isLarge() && len(g.candidates) >= 4 && len(g.candidates) <= 48
}

// Aim does what aimPortable does.
func (g *Gatherer) Aim(candidates []uint32) {
	if g.set == AVX512 && len(candidates) <= 64 {
		g.candidates = candidates
		return
	}
	g.aimPortable(candidates)
	if g.set == AVX2 && g.isFiltered() {
		var filter byteFilter
		for _, v := range candidates {
			filter[0][v>>5&7] |= 1 << 31 >> (v & 31)
			filter[1][v>>13&7] |= 1 << 31 >> (v >> 8 & 31)
		}
		g.filter = filter
	}
}

// Gather does what gatherPortable does.
func (g *Gatherer) Gather(rows []uint64, spans []Span, stopAtCover bool) bool {
	switch {
	case len(spans) == 0:
		return false
	case g.set == AVX512:
		return gatherAVX512(rows[:len(spans)], &spans[0].From, g.neighbours, g.candidates, stopAtCover)
	case g.set == Portable || len(g.neighbours) == 0 || len(g.candidates) == 0:
		return g.gatherPortable(rows, spans, stopAtCover)
	}
	var cover uint64 // 0 never stops it
	if stopAtCover {
		cover = 1<<len(g.candidates) - 1
	}
	first := &rows[:len(spans)][0]
	if g.isFiltered() {
		return gatherFilteredAVX2(first, &spans[0].From, len(spans), &g.neighbours[0], g.column, cover, &g.filter[0][0])
	}
	return gatherAVX2(first, &spans[0].From, len(spans), &g.neighbours[0], g.column, cover)
}

// GatherWide does what gatherWidePortable does.
func (g *Gatherer) GatherWide(rows []uint64, stride int, spans []Span) {
	words := (len(g.candidates) + 63) / 64
	switch {
	case len(spans) == 0 || words == 0:
	case g.set == AVX512 && words == 1: // Aim has left the table alone.
		g.aimPortable(g.candidates)
		fallthrough
	case g.set >= AVX2:
		first := &rows[:(len(spans)-1)*stride+words][0]
		gatherWideAVX2(first, &spans[0].From, len(spans), unsafe.SliceData(g.neighbours), g.column, words, stride)
	default:
		g.gatherWidePortable(rows, stride, spans)
	}
}

// CountCommon does what countCommonPortable does.
func (s Set) CountCommon(counts []uint32, matrix, set []uint64, picks []uint32) {
	if s >= AVX2 {
		countCommonPOPCNT(counts[:len(picks)], matrix, set, picks)
	} else {
		countCommonPortable(counts, matrix, set, picks)
	}
}

// CountSizes does what countSizesPortable does.
func (s Set) CountSizes(counts *[65]uint64, words []uint64) {
	if s >= AVX2 {
		countSizesPOPCNT(counts, words)
	} else {
		countSizesPortable(counts, words)
	}
}

// Measure does what measurePortable does.
func (s Set) Measure(sizes []int32, words []uint64, common int) (sum int, union uint64) {
	if s >= AVX2 && len(words) > 0 {
		return measurePOPCNT(&sizes[:len(words)][0], words, common)
	}
	return measurePortable(sizes, words, common)
}

// FindRows does what findRowsPortable does.
func (s Set) FindRows(hits []Hit, neighbours []uint32, span Span, rowOf []uint32, from, limit uint32) int {
	if s < AVX2 || span.From == span.To {
		return findRowsPortable(hits, neighbours, span, rowOf, from, limit)
	}
	first := &hits[:span.To-span.From][0].Edge
	return findRowsAMD64(first, &neighbours[:span.To][0], &rowOf[0], int(span.From), int(span.To), int(from), int(limit))
}
