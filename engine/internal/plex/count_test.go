package plex

import "testing"

// The recurrence and the closed form are independent derivations.
func TestCountAgreesWithCountBig(t *testing.T) {
	for n := 1; n <= WordLimit-5; n++ {
		for _, cycle := range []bool{false, n >= 3} {
			var small, large Shape
			for _, s := range []*Shape{&small, &large} {
				s.Reset(n + 5)
				addChain(s, 0, n, cycle)
				addChain(s, n, 5, false)
			}
			smallest, counts := small.Count()
			bigSmallest, bigCounts := large.CountBig(func() bool { return false })
			if smallest != bigSmallest || len(counts) != len(bigCounts) {
				t.Fatalf("n %d, cycle %v: %d sizes from %d, but %d from %d", n, cycle, len(counts), smallest, len(bigCounts), bigSmallest)
			}
			for i, count := range counts {
				if !bigCounts[i].IsUint64() || bigCounts[i].Uint64() != count {
					t.Fatalf("n %d, cycle %v, size %d: %d, but %v", n, cycle, smallest+i, count, &bigCounts[i])
				}
			}
		}
	}
}

func addChain(s *Shape, first, n int, cycle bool) {
	for i := range n {
		var missing []int
		if i > 0 || cycle {
			missing = append(missing, first+(i+n-1)%n)
		}
		if i < n-1 || cycle {
			missing = append(missing, first+(i+1)%n)
		}
		missing = append(missing, None, None)
		s.Add(first+i, missing[0], missing[1])
	}
}
