package kernel

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// eachSet runs a seeded check many times on every set that the processor has.
func eachSet(t *testing.T, check func(t *testing.T, s Set, r *rand.Rand)) {
	for s := Portable; s <= AVX512; s++ {
		t.Run(s.String(), func(t *testing.T) {
			if s > Best() {
				t.Skip("this processor lacks the instructions")
			}
			for seed := range uint64(3000) {
				if check(t, s, rand.New(rand.NewPCG(seed, 0))); t.Failed() {
					t.Fatalf("seed %d", seed)
				}
			}
		})
	}
}

func randomWord(r *rand.Rand, p float64) (word uint64) {
	for i := range 64 {
		if r.Float64() < p {
			word |= 1 << i
		}
	}
	return word
}

func randomSet(r *rand.Rand, size int) (word uint64) {
	for _, i := range r.Perm(64)[:size] {
		word |= 1 << i
	}
	return word
}

func randomBranch(r *rand.Rand) (m *Matrix, need uint64, excluded []uint64) {
	m, p := new(Matrix), 1-r.Float64()*r.Float64()
	for i := range 64 {
		for j := range i {
			if r.Float64() < p {
				m.Full[i], m.Full[j] = m.Full[i]|1<<j, m.Full[j]|1<<i
				if r.IntN(20) == 0 {
					m.Early[i], m.Early[j] = m.Early[i]|1<<j, m.Early[j]|1<<i
				}
			}
		}
	}
	for range r.IntN(6) * r.IntN(8) {
		excluded = append(excluded, randomWord(r, r.Float64()))
	}
	return m, randomSet(r, r.IntN(3)), excluded
}

// scanByDefinition follows the comments on Branch.
func scanByDefinition(m *Matrix, b Branch, excluded []uint64) (Branch, []uint64) {
	for v := range 64 {
		missed := bits.OnesCount64(b.Candidates &^ m.Full[v])
		if bit := b.Candidates & (1 << v); missed == 1 && b.Pinned&bit == 0 {
			b.Universal |= bit
		}
		if missed > b.Plex {
			b.Loose |= b.Candidates & (1 << v)
		}
	}
	rest := b.Candidates &^ b.Universal
	pivots := slices.DeleteFunc(slices.Clone(excluded), func(row uint64) bool { return (b.Need|b.Universal)&^row != 0 })
	kept := slices.DeleteFunc(slices.Clone(pivots), func(row uint64) bool { return row&rest == 0 })
	b.Kept = len(kept)
	if slices.ContainsFunc(pivots, func(row uint64) bool { return rest&^row == 0 }) {
		b.Kept, kept = Covered, nil
	}
	for v := range 64 {
		if rest>>v&1 != 0 {
			pivots = append(pivots, m.Full[v])
			if bits.OnesCount64(rest&m.Full[v]) <= 1 {
				b.Sparse |= 1 << v
			}
		}
	}
	if len(pivots) > 0 {
		b.Branches = rest &^ slices.MinFunc(pivots, func(x, y uint64) int { return bits.OnesCount64(rest&^x) - bits.OnesCount64(rest&^y) })
	}
	return b, kept
}

func TestScan(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		m, need, excluded := randomBranch(r)
		got := Branch{Candidates: randomSet(r, 1+r.IntN(1+r.IntN(64))), Need: need, Pinned: randomWord(r, 0.1), Plex: r.IntN(4)}
		want, wantKept := scanByDefinition(m, got, excluded)
		kept := make([]uint64, len(excluded)+Slack+1)
		s.Scan(m, &got, excluded, kept)
		if got != want || !slices.Equal(kept[:len(wantKept)], wantKept) || kept[len(kept)-1] != 0 {
			t.Errorf("got %+v and %x, want %+v and %x", got, kept, want, wantKept)
		}
	})
}

func TestSettle(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		m, need, excluded := randomBranch(r)
		candidates := randomSet(r, 1+r.IntN(SettleLimit))
		var want Family
		var got, wantTally Tally
		// This steps through the subsets of candidates in ascending order.
		for index, subset := 1, candidates&-candidates; subset != 0; index, subset = index+1, (subset-candidates)&candidates {
			good := !slices.ContainsFunc(excluded, func(row uint64) bool { return (subset|need)&^row == 0 })
			for v := range 64 {
				if subset>>v&1 != 0 {
					good = good && subset&^(m.Full[v]&^m.Early[v]) == 1<<v
				} else if candidates>>v&1 != 0 {
					good = good && subset&^m.Full[v] != 0
				}
			}
			if good {
				want[index/64] |= 1 << (index % 64)
				wantTally[bits.OnesCount(uint(index%64))][index/64] += 2
			}
		}
		found := Family{1, 2, 3}
		for range 2 {
			s.Settle(m, candidates, need, excluded, &found, &got)
		}
		if found != want || got != wantTally {
			t.Errorf("got %x and %v, want %x and %v", found, got, want, wantTally)
		}
	})
}

func TestPack(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		words := 1 + r.IntN(4)
		kept := r.Perm(64 * words)[:r.IntN(65)]
		slices.Sort(kept)
		columns, matrix := make([]uint64, words), make([]uint64, 10*words)
		for _, c := range kept {
			columns[c/64] |= 1 << (c % 64)
		}
		for i := range matrix {
			matrix[i] = r.Uint64()
		}
		picks := make([]uint32, r.IntN(12))
		got, want := slices.Repeat([]uint64{7}, len(picks)), make([]uint64, len(picks))
		for i := range picks {
			picks[i] = r.Uint32N(10)
			for j, c := range kept {
				want[i] |= matrix[int(picks[i])*words+c/64] >> (c % 64) & 1 << j
			}
		}
		if s.Pack(got, matrix, columns, picks); !slices.Equal(got, want) {
			t.Errorf("got %x, want %x", got, want)
		}
	})
}

func TestGather(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		const vertices = 100
		var neighbours, candidates []uint32
		for _, v := range r.Perm(vertices) {
			neighbours = append(neighbours, uint32(v))
		}
		g := NewGatherer(s, vertices, neighbours)
		for range 2 { // the first candidates must leave no trace
			candidates = candidates[:0]
			for _, v := range r.Perm(vertices)[:r.IntN(65)] {
				candidates = append(candidates, uint32(v))
			}
			slices.Sort(candidates)
			g.Aim(candidates)
		}
		spans := make([]Span, r.IntN(5))
		got, want := make([]uint64, len(spans)), make([]uint64, len(spans))
		for i := range spans {
			a, b := r.Uint32N(2)*r.Uint32N(vertices), vertices-r.Uint32N(2)*r.Uint32N(vertices)
			spans[i] = Span{min(a, b), max(a, b)}
			for j, v := range candidates {
				if slices.Contains(neighbours[spans[i].From:spans[i].To], v) {
					want[i] |= 1 << j
				}
			}
		}
		if g.Gather(got, spans, false) || !slices.Equal(got, want) {
			t.Errorf("got %x, want %x", got, want)
		}
		if got, want := g.Gather(got, spans, true), slices.Contains(want, 1<<len(candidates)-1); got != want {
			t.Errorf("covered: got %v, want %v", got, want)
		}
	})
}

func TestMirror(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		want, _, _ := randomBranch(r)
		got, size := *want, r.IntN(65)
		for i := range size {
			want.Full[i] &= 1<<size - 1
			got.Full[i] = want.Full[i] >> i << i
		}
		if s.Mirror(&got, size); !slices.Equal(got.Full[:size], want.Full[:size]) {
			t.Errorf("got %x, want %x", got.Full[:size], want.Full[:size])
		}
	})
}
