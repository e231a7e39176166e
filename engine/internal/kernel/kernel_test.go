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

// cliquesByDefinition steps through the subsets of some candidates in ascending order.
func cliquesByDefinition(m *Matrix, taken, candidates, need uint64, excluded []uint64) (cliques []uint64) {
	for subset, isFirst := uint64(0), true; subset != 0 || isFirst; subset, isFirst = (subset-candidates)&candidates, false {
		good := !slices.ContainsFunc(excluded, func(row uint64) bool { return (subset|need)&^row == 0 })
		for set := candidates; set != 0 && good; set &= set - 1 {
			if v := bits.TrailingZeros64(set); subset>>v&1 != 0 {
				good = subset&^(m.Full[v]&^m.Early[v]) == 1<<v
			} else {
				good = subset&^m.Full[v] != 0
			}
		}
		if good {
			cliques = append(cliques, taken|subset)
		}
	}
	return cliques
}

func TestSettle(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		m, need, excluded := randomBranch(r)
		candidates := randomSet(r, 1+r.IntN(SettleLimit))
		taken := r.Uint64() &^ candidates
		found := make([]uint64, SettleRoom)
		count := s.Settle(m, &Small{Taken: taken, Candidates: candidates, Need: need}, slices.Grow(excluded, SettleRows), found)
		if want := cliquesByDefinition(m, taken, candidates, need, excluded); !slices.Equal(found[:count], want) {
			t.Errorf("got %x, want %x", found[:count], want)
		}
	})
}

func TestSettleSubBranches(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		m, _, excluded := randomBranch(r)
		candidates := randomSet(r, 1+r.IntN(18))
		got := Small{Taken: r.Uint64() &^ candidates, Candidates: candidates, Branches: candidates&-candidates | candidates&randomWord(r, 0.3)}
		found := make([]uint64, SettleRoom+r.IntN(500), SettleRoom+500)
		var want []uint64
		var wantLeft uint64
		for set := got.Branches; set != 0; set &= set - 1 {
			v, bit := bits.TrailingZeros64(set), set&-set
			barred := candidates & (got.Branches&(bit-1) | m.Early[v])
			own, rows := candidates&m.Full[v]&^barred, slices.Clone(excluded)
			for ; barred != 0; barred &= barred - 1 {
				rows = append(rows, m.Full[bits.TrailingZeros64(barred)])
			}
			if bits.OnesCount64(own) > SettleLimit || bits.OnesCount64(got.Branches&(bit-1)&^wantLeft) == len(found)/SettleRoom {
				wantLeft |= bit
			} else {
				want = append(want, cliquesByDefinition(m, got.Taken|bit, own, bit, rows)...)
			}
		}
		count := s.Settle(m, &got, slices.Grow(excluded, SettleRows), found)
		if !slices.Equal(found[:count], want) || got.Branches != wantLeft || found[:cap(found)][len(found)] != 0 {
			t.Errorf("got %x and left %x, want %x and %x", found[:count], got.Branches, want, wantLeft)
		}
	})
}

func TestSettleHasRoomForTheMostCliques(t *testing.T) {
	// Each column misses the other two of its three.
	m := new(Matrix)
	for v := range SettleLimit {
		m.Full[v] = (1<<SettleLimit - 1) &^ (7 << (v / 3 * 3))
	}
	for s := Portable; s <= Best(); s++ {
		found := make([]uint64, SettleRoom+1)
		count := s.Settle(m, &Small{Candidates: 1<<SettleLimit - 1}, make([]uint64, 0, SettleRows), found[:SettleRoom])
		if count != 81 || found[SettleRoom] != 0 {
			t.Errorf("%v: %d cliques, and %x past the room", s, count, found[SettleRoom])
		}
	}
}

func TestPackAndCount(t *testing.T) {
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
		counts := make([]uint32, len(picks))
		s.CountCommon(counts, matrix, columns, picks)
		sizes, wantSizes := [65]uint64{3: 1}, [65]uint64{3: 1}
		s.CountSizes(&sizes, want)
		for i, row := range want {
			if wantSizes[bits.OnesCount64(row)]++; int(counts[i]) != bits.OnesCount64(row) {
				t.Errorf("row %x has %d in common", row, counts[i])
			}
		}
		measured, wantSum, wantUnion := make([]int32, len(want)), 0, uint64(0)
		sum, union := s.Measure(measured, want, 5)
		for i, row := range want {
			if wantSum, wantUnion = wantSum+5+int(counts[i]), wantUnion|row; measured[i] != 5+int32(counts[i]) {
				t.Errorf("row %x measures %d", row, measured[i])
			}
		}
		if sum != wantSum || union != wantUnion {
			t.Errorf("got the sum %d and the union %x, want %d and %x", sum, union, wantSum, wantUnion)
		}
		if sizes != wantSizes {
			t.Errorf("got the sizes %v, want %v", sizes, wantSizes)
		}
	})
}

func TestGatherWide(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		const vertices, stride = 250, 4
		var neighbours []uint32
		for _, v := range r.Perm(vertices) {
			neighbours = append(neighbours, uint32(v))
		}
		g := NewGatherer(s, vertices, neighbours)
		g.Aim(slices.Sorted(slices.Values(neighbours[:WideLimit]))) // They must leave no trace.
		candidates := slices.Sorted(slices.Values(neighbours[r.IntN(50):][:1+r.IntN(WideLimit)]))
		g.Aim(candidates)
		spans := make([]Span, r.IntN(7))
		got := slices.Repeat([]uint64{7}, stride*len(spans))
		want := slices.Clone(got)
		for i := range spans {
			from := r.Uint32N(vertices)
			spans[i] = Span{from, from + r.Uint32N(1+r.Uint32N(vertices+1-from))}
			clear(want[i*stride:][:(len(candidates)+63)/64])
			for _, v := range neighbours[from:spans[i].To] {
				if j, found := slices.BinarySearch(candidates, v); found {
					want[i*stride+j/64] |= 1 << (j % 64)
				}
			}
		}
		if g.GatherWide(got, stride, spans); !slices.Equal(got, want) {
			t.Errorf("got %x, want %x", got, want)
		}
	})
}

func TestGather(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		const vertices = 100
		// A large graph gets other kernels. Its vertices here share many of their lowest bytes.
		step := []int{1, 8209, 1 << 13}[r.IntN(3)]
		var neighbours, candidates []uint32
		for _, v := range r.Perm(vertices) {
			neighbours = append(neighbours, uint32(v*step))
		}
		g := NewGatherer(s, vertices*step, neighbours)
		for range 2 { // the first candidates must leave no trace
			candidates = candidates[:0]
			for _, v := range r.Perm(vertices)[:r.IntN(65)] {
				candidates = append(candidates, uint32(v*step))
			}
			slices.Sort(candidates)
			g.Aim(candidates)
		}
		spans := make([]Span, r.IntN(12))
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
		got, size, used := *want, r.IntN(65), randomWord(r, min(2*r.Float64(), 1))
		for i := range size {
			want.Full[i] &= (1<<size - 1) & used * (used >> i & 1)
			got.Full[i] = want.Full[i] >> i << i
		}
		if s.Mirror(&got, size); !slices.Equal(got.Full[:size], want.Full[:size]) {
			t.Errorf("got %x, want %x", got.Full[:size], want.Full[:size])
		}
	})
}

func TestAddTransposed(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		var from, got Block
		width := 16 << r.IntN(3)
		for i := range from {
			from[i], got[i] = r.Uint64()>>(64-width), r.Uint64()&r.Uint64()
		}
		want := got
		for i := range width {
			for j := range width {
				want[j] |= from[i] >> j & 1 << i
			}
		}
		if s.AddTransposed(&got, &from, width); got != want {
			t.Errorf("width %d: got %x, want %x", width, got, want)
		}
	})
}

func TestPlace(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		var keys, places Keys
		step := []uint32{1, 1 << 24}[r.IntN(2)]
		highest := []uint32{step * (PlaceLimit - 1), 1<<31 - 1}[r.IntN(2)]
		for i, n := range r.Perm(PlaceLimit) {
			keys[i] = highest - uint32(n)*step
		}
		count := r.IntN(PlaceLimit + 1)
		s.Place(&places, &keys, count)
		sorted := slices.Sorted(slices.Values(keys[:count]))
		for i, key := range keys[:count] {
			if want := slices.Index(sorted, key); int(places[i]) != want {
				t.Errorf("key %d of %d: place %d, want %d", i, count, places[i], want)
			}
		}
	})
}

func TestSpread(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		vertices, width := 1+r.IntN(1+r.IntN(300)), 1<<r.IntN(3)
		columns, values := make([]uint8, vertices+SpreadSlack), make([]byte, width*(vertices+SpreadSlack))
		for i := range values {
			values[i], columns[i/width] = byte(r.Uint32()), byte(r.Uint32()) // The slack may hold anything.
		}
		run := Run{Columns: columns[:vertices]}
		copy(columns, slices.Repeat([]uint8{Always}, vertices))
		var used uint64
		places := r.Perm(vertices)
		for i, column := range r.Perm(64)[:r.IntN(1+min(vertices, 64))] {
			columns[places[i]], used = uint8(column), used|1<<column
		}
		var want []byte
		for range r.IntN(5) {
			clique, size := randomWord(r, r.Float64())&used, int32(0)
			for vertex, column := range run.Columns {
				if column == Always || clique>>column&1 != 0 {
					want, size = append(want, values[vertex*width:][:width]...), size+1
				}
			}
			run.Cliques, run.Sizes = append(run.Cliques, clique), append(run.Sizes, size)
			run.Members += int(size)
		}
		got := make([]byte, len(want)+width*SpreadSlack+1)
		written := s.Spread(got[:len(got)-1], values, width, &run)
		if !slices.Equal(got[:written], want) || got[len(got)-1] != 0 {
			t.Errorf("width %d: got %x, want %x", width, got[:written], want)
		}
	})
}

func TestFindRows(t *testing.T) {
	eachSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		const vertices = 40
		neighbours, rowOf := make([]uint32, vertices), make([]uint32, vertices)
		for v := range vertices {
			neighbours[v], rowOf[v] = r.Uint32N(vertices), r.Uint32N(2)*r.Uint32N(vertices)
		}
		from, limit := r.Uint32N(vertices+1), r.Uint32N(vertices)
		span := Span{from, from + r.Uint32N(vertices+1-from)}
		var want []Hit
		for edge := span.From; edge < span.To; edge++ {
			if row := rowOf[neighbours[edge]]; row > 0 && row <= limit {
				want = append(want, Hit{edge, 7, row - 1})
			}
		}
		got := make([]Hit, span.To-span.From)
		if got = got[:s.FindRows(got, neighbours, span, rowOf, 7, limit)]; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
