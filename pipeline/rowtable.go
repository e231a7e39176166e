package pipeline

import (
	"math"
	"slices"
)

// rowTable turns events that replace rows into events that replace edges. An edge
// lives while any row has it, and weighs as much as the heaviest of those.
type rowTable struct {
	job Job
	// rows holds the inserts of each row that has any.
	rows    map[string][]Event
	holders map[edgeName]holders
	// bytes estimates the memory of both.
	bytes int64
}

type edgeName struct{ key, src, dst string }

// holders are the rows that have one edge.
type holders struct {
	count int
	// weights counts them by weight. It is nil if the job needs none.
	weights map[float64]int
}

// rowChange is a row as it was before it was replaced.
type rowChange struct {
	name   string
	former []Event
}

func newRowTable(job Job) *rowTable {
	return &rowTable{job: job, rows: map[string][]Event{}, holders: map[edgeName]holders{}}
}

func (j Job) nameOf(e *Event) edgeName {
	if !j.directed() && e.Dst < e.Src {
		return edgeName{joinKey(e.Key), e.Dst, e.Src}
	}
	return edgeName{joinKey(e.Key), e.Src, e.Dst}
}

// apply returns one event for each edge of the rows that some events replace, and
// what undo needs. The first of the events must name its row.
func (t *rowTable) apply(events []Event) (edgeEvents []Event, changes []rowChange) {
	isAffected := map[edgeName]bool{}
	for len(events) > 0 {
		size := 1
		for size < len(events) && events[size].Row == "" {
			size++
		}
		name := events[0].Row
		inserts := slices.DeleteFunc(slices.Clone(events[:size]), func(e Event) bool { return !t.job.gives(&e) })
		events = events[size:]

		former := t.replace(name, inserts)
		changes = append(changes, rowChange{name, former})
		for _, e := range slices.Concat(former, inserts) {
			if edge := t.job.nameOf(&e); !isAffected[edge] {
				isAffected[edge] = true
				edgeEvents = append(edgeEvents, Event{Key: e.Key, Src: e.Src, Dst: e.Dst})
			}
		}
	}
	for i := range edgeEvents {
		e := &edgeEvents[i]
		held := t.holders[t.job.nameOf(e)]
		e.Delete = held.count == 0
		e.Weight = held.heaviest()
	}
	return edgeEvents, changes
}

func (h holders) heaviest() float64 {
	if len(h.weights) == 0 {
		return 0
	}
	heaviest := math.Inf(-1)
	for weight := range h.weights {
		heaviest = max(heaviest, weight)
	}
	return heaviest
}

func (t *rowTable) undo(changes []rowChange) {
	for _, change := range slices.Backward(changes) {
		t.replace(change.name, change.former)
	}
}

// replace returns the inserts that the row had.
func (t *rowTable) replace(name string, inserts []Event) (former []Event) {
	former = t.rows[name]
	for i := range former {
		t.count(&former[i], -1)
	}
	for i := range inserts {
		inserts[i].Row = ""
		t.count(&inserts[i], +1)
	}
	if len(inserts) == 0 {
		delete(t.rows, name)
	} else {
		inserts[0].Row = name
		t.rows[name] = inserts
	}
	return former
}

func (t *rowTable) count(e *Event, step int) {
	t.bytes += int64(step) * t.estimate(e)
	edge := t.job.nameOf(e)
	held := t.holders[edge]
	held.count += step
	if held.count == 0 {
		delete(t.holders, edge)
		return
	}
	if t.job.NeedsWeights() {
		if held.weights == nil {
			held.weights = map[float64]int{}
		}
		held.weights[e.Weight] += step
		if held.weights[e.Weight] == 0 {
			delete(held.weights, e.Weight)
		}
	}
	t.holders[edge] = held
}
