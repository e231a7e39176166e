//go:build !amd64

package kernel

// Best returns the best set that this processor has.
func Best() Set { return Portable }

// Scan does what scanPortable does.
func (Set) Scan(m *Matrix, b *Branch, excluded, kept []uint64) { scanPortable(m, b, excluded, kept) }

// Settle does what settlePortable does.
func (Set) Settle(m *Matrix, b *Small, excluded, found []uint64) int {
	return settlePortable(m, b, excluded, found)
}

// Pack does what packPortable does.
func (Set) Pack(packed, matrix, columns []uint64, picks []uint32) {
	packPortable(packed, matrix, columns, picks)
}

// AddTransposed does what addTransposedPortable does.
func (Set) AddTransposed(to, from *Block, width int) { addTransposedPortable(to, from, width) }

// Place does what placePortable does.
func (Set) Place(places, keys *Keys, count int) { placePortable(places, keys, count) }

// Spread does what spreadPortable does.
func (Set) Spread(to, values []byte, width int, r *Run) int {
	return spreadPortable(to, values, width, r)
}

// Aim does what aimPortable does.
func (g *Gatherer) Aim(candidates []uint32) { g.aimPortable(candidates) }

// Gather does what gatherPortable does.
func (g *Gatherer) Gather(rows []uint64, spans []Span, stopAtCover bool) bool {
	return g.gatherPortable(rows, spans, stopAtCover)
}

// GatherWide does what gatherWidePortable does.
func (g *Gatherer) GatherWide(rows []uint64, stride int, spans []Span) {
	g.gatherWidePortable(rows, stride, spans)
}

// CountCommon does what countCommonPortable does.
func (Set) CountCommon(counts []uint32, matrix, set []uint64, picks []uint32) {
	countCommonPortable(counts, matrix, set, picks)
}

// CountSizes does what countSizesPortable does.
func (Set) CountSizes(counts *[65]uint64, words []uint64) { countSizesPortable(counts, words) }

// Measure does what measurePortable does.
func (Set) Measure(sizes []int32, words []uint64, common int) (sum int, union uint64) {
	return measurePortable(sizes, words, common)
}

// FindRows does what findRowsPortable does.
func (Set) FindRows(hits []Hit, neighbours []uint32, span Span, rowOf []uint32, from, limit uint32) int {
	return findRowsPortable(hits, neighbours, span, rowOf, from, limit)
}
