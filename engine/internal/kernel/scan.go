package kernel

import "math/bits"

// Slack is how far past its last kept row Scan may write.
const Slack = 8

// Branch is the argument and the result of Scan.
type Branch struct {
	// Candidates must not be empty.
	Candidates uint64
	// Need holds the members that joined the clique since the excluded rows
	// were last filtered. Only rows with all of them count.
	Need uint64
	// Pinned holds the candidates that may not be reported as Universal.
	Pinned uint64
	// Plex is the t of the test for a t-plex.
	Plex int

	// Universal receives the candidates adjacent to all others. They are in
	// every clique of the branch, and the results below treat them as taken.
	Universal uint64
	// Loose receives the candidates that miss Plex others or more.
	Loose uint64
	// Sparse receives the candidates with at most one neighbour among the rest.
	Sparse uint64
	// Branches receives the candidates that the pivot misses. The pivot misses
	// the fewest; on a tie it is an excluded vertex, and then the first.
	Branches uint64
	// Kept receives the number of excluded rows that still have a candidate,
	// or Covered, in which case Branches means nothing.
	Kept int
}

// Covered says that an excluded vertex is adjacent to every candidate, so that
// the branch holds no maximal clique.
const Covered = -1

// scanPortable is Set.Scan: one pass over the candidates and one over the
// excluded rows give all that a branch has to decide. The rows that are kept go
// to kept, which has room for all of excluded and Slack more.
func scanPortable(m *Matrix, b *Branch, excluded, kept []uint64) {
	candidates := b.Candidates
	size := bits.OnesCount64(candidates)
	var universal, loose uint64
	var degrees [64]uint8
	// Keys are missed<<8 | index, so that the least is the pivot.
	best, leastDegree := 255<<8|64, size
	for set := candidates; set != 0; set &= set - 1 {
		v, bit := bits.TrailingZeros64(set)&63, set&-set
		degree := bits.OnesCount64(m.Full[v] & candidates)
		if degree == size-1 && b.Pinned&bit == 0 {
			universal |= bit
			continue
		}
		degrees[v] = uint8(degree)
		best, leastDegree = min(best, (size-degree)<<8|v), min(leastDegree, degree)
		loose |= bit & uint64((degree-size+b.Plex)>>63)
	}
	if b.Plex == 0 {
		loose = candidates
	}
	rest, need := candidates&^universal, b.Need|universal
	b.Universal, b.Loose, b.Sparse = universal, loose, 0
	if limit := bits.OnesCount64(universal) + 1; leastDegree <= limit {
		for set := rest; set != 0; set &= set - 1 {
			if int(degrees[bits.TrailingZeros64(set)&63]) <= limit {
				b.Sparse |= set & -set
			}
		}
	}

	count := 0
	for _, row := range excluded {
		kept[count] = row
		if need&^row == 0 {
			count++
		}
	}
	pivot, fewest := m.Full[best&127], best>>8+1
	b.Kept = 0
	for _, row := range kept[:count] {
		if missed := bits.OnesCount64(rest &^ row); missed < fewest {
			pivot, fewest = row, missed
		}
		kept[b.Kept] = row
		if row&rest != 0 {
			b.Kept++
		}
	}
	b.Branches = rest &^ pivot
	if fewest == 0 {
		b.Kept = Covered
	}
}
