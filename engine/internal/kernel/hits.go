package kernel

// Hit is an edge between two vertices that have rows.
type Hit struct{ Edge, From, To uint32 }

// findRowsPortable is Set.FindRows: it writes a hit from one row for each neighbour in a span
// that has a row below a limit, and returns their number. rowOf holds one more than the row of
// each vertex, or 0. Which they are cannot be predicted, so it writes each, and counts only those.
func findRowsPortable(hits []Hit, neighbours []uint32, span Span, rowOf []uint32, from, limit uint32) (count int) {
	for at, v := range neighbours[span.From:span.To] {
		row := rowOf[v] - 1
		hits[count] = Hit{span.From + uint32(at), from, row}
		count -= (int(row) - int(limit)) >> 63
	}
	return count
}
