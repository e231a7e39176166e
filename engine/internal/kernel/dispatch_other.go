//go:build !amd64

package kernel

// Best returns the best set that this processor has.
func Best() Set { return Portable }

// Scan does what scanPortable does.
func (Set) Scan(m *Matrix, b *Branch, excluded, kept []uint64) { scanPortable(m, b, excluded, kept) }

// Settle does what settlePortable does.
func (Set) Settle(m *Matrix, candidates, need uint64, excluded []uint64, found *Family, tally *Tally) {
	settlePortable(m, candidates, need, excluded, found, tally)
}

// Pack does what packPortable does.
func (Set) Pack(packed, matrix, columns []uint64, picks []uint32) {
	packPortable(packed, matrix, columns, picks)
}

// Mirror does what mirrorPortable does.
func (Set) Mirror(m *Matrix, size int) { mirrorPortable(m, size) }

// Aim does what aimPortable does.
func (g *Gatherer) Aim(candidates []uint32) { g.aimPortable(candidates) }

// Gather does what gatherPortable does.
func (g *Gatherer) Gather(rows []uint64, spans []Span, stopAtCover bool) bool {
	return g.gatherPortable(rows, spans, stopAtCover)
}
