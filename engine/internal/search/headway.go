package search

import "math/big"

// headway is what one thread needs to tell of its cliques while it searches.
type headway struct {
	// tell is Run.Found.
	tell func(more float64)
	told float64
	// work counts what was done since. Its unit is about the time of one clique.
	work int
}

const (
	// workBetweenNews takes some milliseconds.
	workBetweenNews = 1 << 18
	workOfLook      = 256
)

// noteWork tells of the cliques found once enough has been done.
func (s *searcher) noteWork(work int) {
	s.headway.work += work
	if s.headway.work >= workBetweenNews {
		s.tellFound()
	}
}

func (s *searcher) tellFound() {
	h := &s.headway
	h.work = 0
	if h.tell == nil {
		return
	}
	if found := s.tally.roughTotal(s.rules.Sizes); found > h.told {
		h.tell(found - h.told)
		h.told = found
	}
}

// roughTotal returns the number of cliques of the wanted sizes. It stays finite, however many there are.
func (t *tally) roughTotal(wanted Sizes) (total float64) {
	for size := range t.large {
		if !wanted.holds(size) {
			continue
		}
		total += float64(t.counts[size])
		if t.large[size].Sign() != 0 {
			large, _ := new(big.Float).SetInt(&t.large[size]).Float64()
			total += large
		}
	}
	return min(total, 1e300)
}
