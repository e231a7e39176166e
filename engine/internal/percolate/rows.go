package percolate

// The k-1 vertices that two cliques share have a first one, v, and k-2 among v's later
// neighbours. So each v is taken alone. This file writes its cliques as rows of bits, with
// a column for each of those neighbours.

import (
	"math/bits"
	"slices"
)

// joiner is the state of one thread.
type joiner struct {
	*Cliques
	isStopped func() bool

	// columnOf gives each vertex one more than its column, or 0. columns lists those that have one.
	columnOf, columns []uint32
	// A row takes so many words. The first is the set of its clique, and the others are the bits.
	width int
	// stack holds the rows of the vertex, and behind them those of each narrower problem.
	stack []uint64
	// slots is a hash table of one more than the place of each row.
	slots []uint32
	masks []uint64
}

// bytesOfRow counts a row with its slots, and as much again for narrower problems.
func bytesOfRow(words int) int64 { return int64(2*8*(1+words) + 16) }

func (j *joiner) joinAt(v uint32, k int) {
	cliques := j.byVertex[j.vertexStart[v]:j.vertexStart[v+1]]
	if len(cliques) < 2 || j.areJoined(cliques, k) {
		return
	}
	j.width, j.stack = 1+(j.size.Longest+63)/64, j.stack[:0]
	slots := 2 << bits.Len(uint(len(cliques)))
	j.slots = slices.Grow(j.slots[:0], slots)[:slots]
	clear(j.slots)
	for _, clique := range cliques {
		if members := j.of(clique); len(members) >= k && members[len(members)-k+1] >= v {
			j.addRow(clique, v)
		}
	}
	j.joinRows(0, k-2)
	for _, u := range j.columns {
		j.columnOf[u] = 0
	}
	j.columns = j.columns[:0]
}

// areJoined reports whether those of some cliques that are large enough are in one set.
func (j *joiner) areJoined(cliques []uint32, k int) bool {
	root, hasRoot := uint32(0), false
	for _, clique := range cliques {
		if k > j.size.LeastK && len(j.of(clique)) < k {
			continue
		}
		own := j.joined.find(clique)
		if hasRoot && own != root {
			return false
		}
		root, hasRoot = own, true
	}
	return true
}

// addRow takes a clique that has enough members after v. One whose row is there already only joins that.
func (j *joiner) addRow(clique, v uint32) {
	at := len(j.stack)
	j.stack = append(j.stack, make([]uint64, j.width)...)
	row, members := j.stack[at+1:], j.of(clique)
	for i := len(members) - 1; members[i] != v; i-- {
		u := members[i]
		if j.columnOf[u] == 0 {
			j.columns = append(j.columns, u)
			j.columnOf[u] = uint32(len(j.columns))
		}
		column := j.columnOf[u] - 1
		row[column/64] |= 1 << (column % 64)
	}
	var hash uint64
	for _, word := range row {
		high, low := bits.Mul64(hash^word, 0x9e3779b97f4a7c15)
		hash = high ^ low
	}
	for ; ; hash++ {
		slot := &j.slots[hash&uint64(len(j.slots)-1)]
		if *slot == 0 {
			j.stack[at], *slot = uint64(clique), uint32(at/j.width)+1
			return
		}
		if other := j.stack[int(*slot-1)*j.width:][:j.width]; slices.Equal(other[1:], row) {
			j.joined.join(uint32(other[0]), clique)
			j.stack = j.stack[:at]
			return
		}
	}
}

// shared counts the columns that two rows both have.
func shared(a, b []uint64) (count int) {
	for i := 1; i < len(a); i++ {
		count += bits.OnesCount64(a[i] & b[i])
	}
	return count
}

// swapRows exchanges the rows that begin at two places.
func (j *joiner) swapRows(a, b int) {
	for i := range j.width {
		j.stack[a+i], j.stack[b+i] = j.stack[b+i], j.stack[a+i]
	}
}

func (j *joiner) rowAt(at int) []uint64 { return j.stack[at : at+j.width] }
