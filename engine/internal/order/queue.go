package order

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
	items := make([]uint32, len(entries))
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
func (q *peelQueue) decrement(item uint32) {
	e := &q.entries[item]
	front := q.first[e.key]
	q.first[e.key]++
	other := q.items[front]
	q.items[e.position], q.entries[other].position = other, e.position
	q.items[front], e.position = item, front
	e.key--
}
