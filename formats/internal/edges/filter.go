package edges

// This file applies --where, and remembers which of its values some edge has had.

import (
	"slices"
	"strings"
)

type filterValue struct{ name, value string }

// applyFilters drops the rows that fail a filter or that delete, and returns the values of the filtered columns.
func (a *assembly) applyFilters() (filtered []Vector) {
	var lacking []int
	for _, filter := range a.layout.filters {
		labels := a.labels(filter)
		for row := range a.rows {
			switch value := labels.At(row); {
			case slices.Contains(filter.wanted, string(value)):
			case len(value) == 0:
				lacking = append(lacking, row)
			default:
				a.drop(row)
			}
		}
		filtered = append(filtered, labels)
	}
	// A row that deletes often has no values but its ends, and its edge may have passed the filters.
	a.dropDeleting()
	for _, row := range lacking {
		a.drop(row)
	}
	return filtered
}

// declareKeys makes a batch of the keys of the dropped rows. A key that Where itself leaves out is not in the input.
func (a *assembly) declareKeys(names []string, keys, filtered []Vector) {
	if !a.layout.declaresKeys {
		return
	}
	isLeftOut := make([]bool, a.rows)
	for row := range isLeftOut {
		isLeftOut[row] = !a.Dropped[row]
		for i, filter := range a.layout.filters {
			isLeftOut[row] = isLeftOut[row] || a.layout.isKey(filter) && !slices.Contains(filter.wanted, string(filtered[i].At(row)))
		}
	}
	var declared []Vector
	for _, key := range keys {
		declared = append(declared, key.Without(isLeftOut))
	}
	a.keys = Record(names, declared)
}

func (l *Layout) isKey(filter field) bool {
	return slices.ContainsFunc(l.keys, func(key field) bool { return strings.EqualFold(key.name, filter.name) })
}

// notePassed notes the values of the rows that have become edges.
func (a *assembly) notePassed(filtered []Vector) {
	for i, filter := range a.layout.filters {
		unseen := slices.Clone(filter.wanted)
		for row := 0; row < a.rows && len(unseen) > 0; row++ {
			if at := slices.Index(unseen, string(filtered[i].At(row))); at >= 0 && !a.isDropped(row) {
				a.passed = append(a.passed, filterValue{filter.name, unseen[at]})
				unseen = slices.Delete(unseen, at, at+1)
			}
		}
	}
}

// notePassed notes the values of a batch with edges, those of the input's folders too.
func (r *Reading) notePassed(b Batch) {
	for _, passed := range b.passed {
		r.Report.NotePassed(passed.name, passed.value)
	}
	for name := range r.Where {
		if value, isFolder := r.Folders[name]; isFolder {
			r.Report.NotePassed(name, value)
		}
	}
}

// NotePassed notes that an edge which passes all of Where has this value in a column or folder.
func (r *Report) NotePassed(name, value string) {
	if r.passed == nil {
		r.passed = map[filterValue]bool{}
	}
	r.passed[filterValue{name, value}] = true
}

// HasPassed reports whether NotePassed was told of a value.
func (r *Report) HasPassed(name, value string) bool { return r.passed[filterValue{name, value}] }
