package edges

import (
	"fmt"
	"slices"
)

// BadRow is a row that is no edge.
type BadRow struct {
	// Row is its place among the Rows, or that of the row after it.
	Row int
	Err error

	fault fault
}

// fault is what is wrong with a bad row.
type fault int

const (
	malformed fault = iota
	// missingEnd is a null, as an outer join leaves it.
	missingEnd
	// nullWord is an id like NULL or NA, which may also be a name.
	nullWord
	// lostEdge is a real edge that cannot be read, as when its id was rounded.
	lostEdge
	// otherEncoding is text that is not UTF-8. The fault is the whole file's, so it is never skipped.
	otherEncoding
)

const encodingAdvice = "name the file's encoding, as with --encoding windows-1252, windows-1251 or shift_jis"

const nullAdvice = "if so, --on-bad-row skip drops such rows and counts them; if it is a name, pass --id-type string"

// LostRow returns a bad row that may hold real edges, so that skipping it is not advised.
func LostRow(row int, err error) BadRow { return BadRow{Row: row, Err: err, fault: lostEdge} }

// BadBatch returns a batch of nothing but bad rows.
func BadBatch(bad []BadRow) Batch { return Batch{Bad: bad, rows: len(bad)} }

// skipped counts the bad rows of an input that speak against how it is read.
type skipped struct {
	rows, missingEnds int64
	first             error
}

// skipOrRefuse deals with the bad rows of a batch, whose rows have been counted.
func (r *Reading) skipOrRefuse(bad []BadRow) error {
	if at := slices.IndexFunc(bad, func(row BadRow) bool { return row.fault == otherEncoding }); at >= 0 {
		return fmt.Errorf("%w; %s", bad[at].Err, encodingAdvice)
	}
	if len(bad) > 0 && !r.SkipBadRows {
		return r.refuse(bad)
	}
	for _, row := range bad {
		r.Report.Skip(row.Err)
		lacksEnd := row.fault == missingEnd || row.fault == nullWord
		if lacksEnd && r.Src != "" && r.Dst != "" {
			continue // The user has named the columns, so a null is no sign of the wrong ones.
		}
		if r.skipped.rows == 0 {
			r.skipped.first = row.Err
		}
		r.skipped.rows++
		if lacksEnd {
			r.skipped.missingEnds++
		}
	}
	return nil
}

// refuse returns the error for the first bad row. It suggests skipping only if such
// rows are an exception, and hold no edge that would be lost.
func (r *Reading) refuse(bad []BadRow) error {
	first, count := bad[0], int64(len(bad))
	switch lost := slices.IndexFunc(bad, func(row BadRow) bool { return row.fault == lostEdge }); {
	case lost == 0:
		return first.Err
	case lost > 0:
		return fmt.Errorf("%w; and %w", first.Err, bad[lost].Err)
	case first.fault == nullWord && r.Input.Format == "text", first.fault == nullWord && r.Input.Format == "vertices":
		return fmt.Errorf("%w; %s, or put it in quotes", first.Err, nullAdvice)
	case first.fault == nullWord:
		return fmt.Errorf("%w; %s", first.Err, nullAdvice)
	case count == 1 && r.Input.Rows >= 3, 10*count <= r.Input.Rows:
		return fmt.Errorf("%w; --on-bad-row skip drops such rows and counts them", first.Err)
	case count == 1:
		return first.Err
	default:
		return fmt.Errorf("%w; %d of the first %d rows are bad, so the columns or the format may be other than they seem", first.Err, count, r.Input.Rows)
	}
}

// In a part of a table, fewer bad rows than this may be most rows by chance.
const fewBadRows = 10

// CheckSkipped refuses an input that has been read, if most of its rows were skipped.
// isPart says that the job has further files.
func (r *Reading) CheckSkipped(isPart bool) error {
	s := r.skipped
	if 2*s.rows <= r.Input.Rows || isPart && s.rows < fewBadRows || r.Before != nil {
		return nil
	}
	remedy := "the columns or the format may be other than they seem"
	if s.missingEnds == s.rows {
		remedy = "if most rows do lack an end, name the columns with --src and --dst"
	}
	return fmt.Errorf("%w; %d of the %d rows are bad, which is too many to skip; %s", s.first, s.rows, r.Input.Rows, remedy)
}
