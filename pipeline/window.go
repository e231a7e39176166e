package pipeline

import (
	"container/heap"
	"context"
)

// Window knows when each edge of a [Stream] was last seen, and gives the events that take
// the old ones away. Where events replace rows, it does the same for the rows.
//
// It must be shown all the events that the stream gets.
type Window struct {
	job     Job
	entries map[edgeName]*windowEntry
	byTime  entryHeap
	// text counts the bytes of the entries' names.
	text int64
	// hasRows says that the entries are rows, and not edges.
	hasRows bool
}

// windowEntry is an edge, or a row with its name in place of the key.
type windowEntry struct {
	name edgeName
	key  []string
	time int64
	// place is its index in the heap.
	place int
}

// NewWindow returns a window with no edges.
func NewWindow(job Job) *Window { return &Window{job: job, entries: map[edgeName]*windowEntry{}} }

// Note takes in events. An edge was last seen at the latest time among its inserts since
// it was last deleted. A row was last seen at the latest time in its last version.
func (w *Window) Note(events []Event) {
	row := ""
	for i := range events {
		e := &events[i]
		if e.Row != "" {
			row, w.hasRows = e.Row, true
			w.remove(edgeName{key: row})
		}
		switch gives := w.job.gives(e); {
		case gives && row != "":
			w.see(edgeName{key: row}, nil, e.Time)
		case gives:
			w.see(w.job.nameOf(e), e.Key, e.Time)
		case row == "":
			w.remove(w.job.nameOf(e))
		}
	}
}

func (w *Window) see(name edgeName, key []string, time int64) {
	switch entry := w.entries[name]; {
	case entry == nil:
		entry = &windowEntry{name: name, key: key, time: time}
		w.entries[name] = entry
		w.text += name.size()
		heap.Push(&w.byTime, entry)
	case time > entry.time:
		entry.time = time
		heap.Fix(&w.byTime, entry.place)
	}
}

func (w *Window) remove(name edgeName) {
	if entry := w.entries[name]; entry != nil {
		delete(w.entries, name)
		w.text -= name.size()
		heap.Remove(&w.byTime, entry.place)
	}
}

// HasExpired reports whether anything was last seen at a time, or before it.
func (w *Window) HasExpired(until int64) bool { return len(w.byTime) > 0 && w.byTime[0].time <= until }

// Expire forgets all that HasExpired, and appends an event that deletes each.
func (w *Window) Expire(events []Event, until int64) []Event {
	for w.HasExpired(until) {
		entry := w.byTime[0]
		w.remove(entry.name)
		e := Event{Key: entry.key, Src: entry.name.src, Dst: entry.name.dst, Delete: true}
		if isRow := e.Src == ""; isRow { // No id is empty.
			e.Row = entry.name.key
		}
		events = append(events, e)
	}
	return events
}

// Stamp gives each of a stream's Events the time at which its edge or row was last seen.
func (w *Window) Stamp(events []Event) {
	row := ""
	for i := range events {
		e := &events[i]
		if e.Row != "" {
			row = e.Row
		}
		name := edgeName{key: row}
		if row == "" {
			name = w.job.nameOf(e)
		}
		if entry := w.entries[name]; entry != nil {
			e.Time = entry.time
		}
	}
}

// Save is the stream's SaveRows, for edges too. A last column, _time, holds the times.
func (w *Window) Save(ctx context.Context, stream *Stream, sink Sink) error {
	return stream.saveEvents(ctx, sink, w)
}

// entryHeap has the oldest entry first.
type entryHeap []*windowEntry

func (h entryHeap) Len() int           { return len(h) }
func (h entryHeap) Less(i, j int) bool { return h[i].time < h[j].time }

func (h entryHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i, j
}

func (h *entryHeap) Push(added any) {
	entry := added.(*windowEntry) //nolint:forcetypeassert // only see pushes
	entry.place = len(*h)
	*h = append(*h, entry)
}

func (h *entryHeap) Pop() any {
	last := len(*h) - 1
	(*h)[last] = nil
	*h = (*h)[:last]
	return nil
}
