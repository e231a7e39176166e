package text

import (
	"maps"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// findHeader decides on evidence whether the sample has a header, and where.
func (d *dialect) findHeader(r *edges.Reading, records, comments []row) {
	take := func(at int) {
		d.header, d.start, d.rows = records[at].fields, records[at].end, records[at+1:]
		if at > 0 {
			r.Report.Warn("%s:%d: took %s as a title above the header", r.Name, records[0].line, edges.Quote(records[0].raw))
		}
	}
	for at, record := range records[:min(len(records), titleRows)] {
		if namesColumns(r, record.fields) || d.standsOut(record, records[at+1:]) {
			if take(at); r.Header == "" && recurs(record, d.rows) {
				r.Report.Warn("%s:%d: took %s as the header, though it may be an edge; --header yes or --header no settles it",
					r.Name, record.line, edges.Quote(record.raw))
			}
			return
		}
		if found, isSure := isUnlike(record, records[at+1:]); found {
			if take(at); r.Header == "" && !isSure && !isEarlierHeader(r, record) {
				r.Report.Warn("%s:%d: took %s as the header, though it may be an edge; --header yes or --header no settles it",
					r.Name, record.line, edges.Quote(record.raw))
			}
			return
		}
		if d.couldBeData(record, records[at+1:]) {
			break
		}
	}
	for _, comment := range slices.Backward(comments) {
		if fields := d.split(strings.TrimLeft(comment.raw, d.comments)); (len(fields) == d.width || len(records) == 0) && namesColumnsAbove(r, fields, records) {
			d.header, d.start = fields, comment.end
			return
		}
	}
	switch {
	case len(records) == 0:
	case r.Header == "yes":
		take(0)
	case slices.ContainsFunc(records[0].fields, isNumber) || recurs(records[0], records[1:]):
	case isEarlierHeader(r, records[0]):
		take(0)
	case len(records) > 1:
		r.Report.Warn("%s:%d: took %s as an edge, though it may be a header; --header yes or --header no settles it",
			r.Name, records[0].line, edges.Quote(records[0].raw))
	}
}

func (d *dialect) split(line string) []string {
	records, _ := sampleRows(splitter{delimiter: d.delimiter}, []byte(line))
	if len(records) == 0 {
		return nil
	}
	return records[0].fields
}

// namesColumns reports whether fields hold the usual names of ids, or a name
// that an option asks for.
func namesColumns(r *edges.Reading, fields []string) bool {
	if _, _, found := guess.UsualPair(fields); found {
		return true
	}
	chosen := slices.Concat([]string{r.Src, r.Dst, r.Weight}, r.Keys, slices.Collect(maps.Keys(r.Where)))
	return len(fields) >= 2 && slices.ContainsFunc(chosen, func(name string) bool {
		return name != "" && !isInteger(name) && edges.Named(fields, name) >= 0
	})
}

// numeric reports whether nearly all the values that some rows have in a column
// are numbers.
func numeric(rows []row, column int) bool {
	numbers, values := 0, len(rows)
	for _, r := range rows {
		switch {
		case column >= len(r.fields):
		case isNumber(r.fields[column]):
			numbers++
		case edges.MeansNull(r.fields[column]):
			values--
		}
	}
	return numbers > 0 && 4*numbers >= 3*values
}

// standsOut reports whether a row has only words, right above a column of
// numbers, or is the ",0,1" of a data frame.
func (d *dialect) standsOut(record row, below []row) bool {
	if record.width != d.width || len(record.fields) < 2 || len(below) == 0 {
		return false
	}
	if slices.Equal(record.fields[:min(3, len(record.fields))], []string{"", "0", "1"}) {
		return true
	}
	if slices.ContainsFunc(record.fields, isNumber) || recurs(record, below[1:]) {
		return false
	}
	for column, name := range record.fields {
		if name != "" && !edges.MeansNull(name) && numeric(below[:1], column) && numeric(below, column) {
			return true
		}
	}
	return false
}

// couldBeData reports whether a row is too like those below to be a title.
func (d *dialect) couldBeData(record row, below []row) bool {
	if len(record.fields) > 0 && isNumber(record.fields[0]) {
		return true
	}
	return record.width == d.width && len(record.fields) >= 2 && (isNumber(record.fields[1]) || !numeric(below, 0))
}

// recurs reports whether one of a row's first two fields is an id below it.
func recurs(record row, below []row) bool {
	return slices.ContainsFunc(below, func(r row) bool {
		return !slices.Equal(r.fields, record.fields) && slices.ContainsFunc(r.fields[:min(2, len(r.fields))], func(id string) bool {
			return id != "" && slices.Contains(record.fields[:min(2, len(record.fields))], id)
		})
	})
}

// isEarlierHeader reports whether a row has the name by which the job's first
// input gave its sources.
func isEarlierHeader(r *edges.Reading, record row) bool {
	return r.Earlier.Header != nil && *r.Earlier.Header && slices.Contains(record.fields, r.Earlier.Src)
}

// namesColumnsAbove reports whether the words of a comment are surely a header.
func namesColumnsAbove(r *edges.Reading, fields []string, below []row) bool {
	found, isSure := guess.NamesEnds(fields, fieldsOf(below))
	return found && isSure || namesColumns(r, fields)
}

func isUnlike(record row, below []row) (found, isSure bool) {
	if slices.ContainsFunc(record.fields, isNumber) {
		return false, false
	}
	return guess.IsHeader(record.fields, fieldsOf(below))
}

func fieldsOf(rows []row) [][]string {
	fields := make([][]string, len(rows))
	for i, r := range rows {
		fields[i] = r.fields
	}
	return fields
}
