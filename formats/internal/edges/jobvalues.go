package edges

// Some cells can be read only beside others: 1,200 beside 0.5, or a word among integers.
// The other cell may be in any batch of any file. So a batch only notes what it has, the
// notes of a job add up, and they are judged once, after its last file.

import (
	"cmp"
	"strings"
)

// sighting is the first cell of some kind. The zero value means that there is none.
type sighting struct{ place, text string }

func (s sighting) found() bool { return s.place != "" }

// note makes a cell the sighting, unless there is an earlier one.
func (a *assembly) note(s *sighting, row int, text []byte) {
	if !s.found() {
		*s = sighting{a.Place(row), string(text)}
	}
}

// notes is what the cells of a batch, or of all batches so far, have shown.
type notes struct {
	ids     idNotes
	keys    []keyNotes // in the order of Options.Keys
	deletes deleteNotes
}

func (n *notes) add(later notes) {
	n.ids.add(later.ids)
	n.deletes.add(later.deletes)
	for i, key := range later.keys {
		if i == len(n.keys) {
			n.keys = append(n.keys, keyNotes{name: key.name})
		}
		n.keys[i].null, n.keys[i].empty = cmp.Or(n.keys[i].null, key.null), cmp.Or(n.keys[i].empty, key.empty)
	}
}

// jobValues is what the cells of all of a job's files have shown so far.
type jobValues struct {
	notes
	weights decimalMark
	// header holds the names of the columns in the last file that had any.
	header []string
}

// FinishJob is called after the last file of a job. It delivers the batches that still
// wait, or refuses cells that have more than one reading.
func (r *Reading) FinishJob() error {
	job := &r.Report.values
	if err := cmp.Or(job.deletes.check(), job.ids.check()); err != nil {
		return err
	}
	for _, key := range job.keys {
		if key.null.found() && key.empty.found() {
			return Errorf(key.empty.place, "key %s is empty text here, and null at %s; the output cannot tell the two apart, "+
				"so their edges would make one graph; give one of them another value", Quote(key.name), key.null.place)
		}
	}
	return job.weights.release(r, true)
}

// keyNotes holds the two ways in which a key can be blank.
type keyNotes struct {
	name        string
	null, empty sighting
}

// noteBlanks notes the null and empty values of a key, among the rows that are edges.
// In text, only quotes make an empty cell more than a null.
func (a *assembly) noteBlanks(key field, labels Vector) keyNotes {
	found := keyNotes{name: key.name}
	for row := 0; row < a.rows && (!found.null.found() || !found.empty.found()); row++ {
		if len(labels.At(row)) > 0 || a.isDropped(row) {
			continue
		}
		var isNull bool
		if key.slot < 0 {
			isNull = !strings.Contains(a.layout.input, key.name+"=/")
		} else {
			v := &a.Vectors[key.slot]
			isNull = v.isNull(row) || v.Kind == Untyped && !v.isName(row)
		}
		if isNull {
			a.note(&found.null, row, nil)
		} else {
			a.note(&found.empty, row, nil)
		}
	}
	return found
}
