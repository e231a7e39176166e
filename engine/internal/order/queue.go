package order

import "github.com/cliqueflow/cliqueflow/engine/large"

// peelQueue hands out items by smallest key while keys fall one at a time,
// each step in constant time (Batagelj and Zaversnik, 2003). The items stay
// sorted by key in one array, whose front is the order of removal.
type peelQueue struct {
	items   []uint32
	entries []entry  // by item
	first   []uint32 // by key: where its items begin; valid from the smallest key less one
	removed uint32
}

type entry struct{ key, position uint32 }

// newPeelQueue takes over entries, of which only the keys are set.
func newPeelQueue(entries []entry) *peelQueue {
	var largest uint32
	for _, e := range entries {
		largest = max(largest, e.key)
	}
	first := make([]uint32, largest+3)
	for _, e := range entries {
		first[e.key+2]++
	}
	for key := range largest + 1 {
		first[key+2] += first[key+1]
	}
	items := large.Plain[uint32](len(entries))
	for item := range entries {
		e := &entries[item]
		e.position = first[e.key+1]
		first[e.key+1]++
		items[e.position] = uint32(item)
	}
	return &peelQueue{items: items, entries: entries, first: first}
}

// pop removes an item with the smallest key.
func (q *peelQueue) pop() (item, key uint32) {
	item = q.items[q.removed]
	key = q.entries[item].key
	q.removed++
	q.first[key] = q.removed
	if key > 0 {
		q.first[key-1] = q.removed
	}
	return item, key
}

func (q *peelQueue) holds(item uint32) bool { return q.entries[item].position >= q.removed }

// count is holds as 1 or 0.
func (q *peelQueue) count(item uint32) int {
	return 1 + (int(q.entries[item].position)-int(q.removed))>>63
}

// decrement lowers the key of an item that the queue holds. No item may be
// lowered twice between two pops.
func (q *peelQueue) decrement(item uint32) { lower(q.items, q.entries, q.first, item) }

func lower(items []uint32, entries []entry, first []uint32, item uint32) {
	e := &entries[item]
	key, position := e.key, e.position
	front := first[key]
	first[key] = front + 1
	other := items[front]
	items[position], entries[other].position = other, position
	items[front], *e = item, entry{key - 1, front}
}

// keepHeld moves the pairs of which it holds both items to the front, and returns their number.
//
//go:noinline
func (q *peelQueue) keepHeld(pairs [][2]uint32) (kept int) {
	entries, gone := q.entries, int(q.removed)-1
	for _, pair := range pairs {
		pairs[kept] = pair
		kept -= ((gone - int(entries[pair[0]].position)) & (gone - int(entries[pair[1]].position))) >> 63
	}
	return kept
}

// decrementPairs is decrement for both items of each pair, from the last pair to the first.
func (q *peelQueue) decrementPairs(pairs [][2]uint32) {
	items, entries, first := q.items, q.entries, q.first
	for i := len(pairs) - 1; i >= 0; i-- {
		lower(items, entries, first, pairs[i][0])
		lower(items, entries, first, pairs[i][1])
	}
}
