package text

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

const headerRemedy = "--header yes or --header no settles it"

// findHeader decides on evidence whether the sample has a header, and where.
func (d *dialect) findHeader(r *edges.Reading, comments []row) {
	records := d.rows
	if d.findAmongRecords(r) || d.findAmongComments(r, comments) || len(records) == 0 {
		return
	}
	first, below := records[0], records[1:]
	isEdge := slices.ContainsFunc(first.fields, isNumber) || recurs(first, below)
	switch {
	case r.Header == "yes":
		d.takeGivenHeader(r, comments, isEdge)
	case isPositions(first, d.width):
		d.judgePositions(r)
	case isEdge:
	case isEarlierHeader(r, first):
		d.take(r, 0)
	case len(below) > 0:
		r.Report.Warn("%s:%d: took %s as an edge, though it may be a header; %s", r.Name, first.line, edges.Quote(first.raw), headerRemedy)
	}
}

// take makes a record the header, and those above it a title.
func (d *dialect) take(r *edges.Reading, at int) {
	if at > 0 {
		r.Report.Warn("%s:%d: took %s as a title above the header", r.Name, d.rows[0].line, edges.Quote(d.rows[0].raw))
	}
	d.header, d.start, d.rows = d.rows[at].fields, d.rows[at].end, d.rows[at+1:]
}

func (d *dialect) findAmongRecords(r *edges.Reading) bool {
	// Below a row that could be an edge, only the usual names make a header.
	isBelowData := false
	for at, record := range d.rows[:min(len(d.rows), titleRows)] {
		below := d.rows[at+1:]
		found, isSure := d.isHeader(r, record, below)
		if isBelowData {
			found = isSure && namesColumnsAbove(r, record.fields, below)
		}
		if found {
			d.take(r, at)
			if r.Header == "" && !isSure && !isEarlierHeader(r, record) {
				r.Report.Warn("%s:%d: took %s as the header, though it may be an edge; %s", r.Name, record.line, edges.Quote(record.raw), headerRemedy)
			}
			return true
		}
		if d.couldBeData(record, below) {
			if isNumber(record.fields[0]) || recurs(record, below) {
				return false
			}
			isBelowData = true
		}
	}
	return false
}

func (d *dialect) isHeader(r *edges.Reading, record row, below []row) (found, isSure bool) {
	switch {
	case namesColumns(r, record.fields):
		return true, !recurs(record, below)
	case d.standsOut(record, below), d.isAboveRowNames(record, below):
		return true, true
	case slices.ContainsFunc(record.fields, isNumber) || record.width != d.width && record.width+1 != d.width:
		return false, false
	case record.isUnderlined && record.width == d.width && !recurs(record, below):
		return true, true
	case record.width != d.width: // R and pandas name no column for their row numbers.
		return guess.NamesEnds(record.fields, fieldsOf(below))
	default:
		return guess.IsHeader(record.fields, fieldsOf(below))
	}
}

func (d *dialect) findAmongComments(r *edges.Reading, comments []row) bool {
	for _, comment := range slices.Backward(comments) {
		if fields := d.wordsOf(comment); (len(fields) == d.width || len(d.rows) == 0) && namesColumnsAbove(r, fields, d.rows) {
			d.header, d.start = fields, comment.end
			return true
		}
	}
	return false
}

// takeGivenHeader finds the header that the user says there is. It is the comment
// above the first row, if that fits and the row looks like an edge.
func (d *dialect) takeGivenHeader(r *edges.Reading, comments []row, isEdge bool) {
	first := d.rows[0]
	for i, comment := range slices.Backward(comments) {
		fields := d.wordsOf(comment)
		isTight := i == len(comments)-1 && len(comment.raw) > 1 && comment.raw[1] != ' ' // as in #from to
		if len(fields) == d.width && (isEdge || isTight) && !isPositions(first, d.width) {
			d.header, d.start = fields, comment.end
			return
		}
	}
	d.take(r, 0)
	if len(comments) > 0 && recurs(first, d.rows) {
		r.Report.Warn("%s:%d: took %s as the header, though it looks like an edge; leave out --header yes if the header is a comment",
			r.Name, first.line, edges.Quote(first.raw))
	}
}

// isPositions reports whether a row is the 0,1 by which pandas names columns that
// have no names.
func isPositions(record row, width int) bool {
	for i, field := range record.fields {
		if field != strconv.Itoa(i) {
			return false
		}
	}
	return len(record.fields) == width
}

// judgePositions decides on a first row of 0,1, which is also the commonest first edge.
func (d *dialect) judgePositions(r *edges.Reading) {
	first, below := d.rows[0], d.rows[1:]
	if len(below) == 0 {
		return
	}
	for column := range d.width {
		hasInteger := slices.ContainsFunc(below, func(r row) bool { return column < len(r.fields) && isPlainInteger(r.fields[column]) })
		if !hasInteger && (column < 2 || !numeric(below, column) && len(below) > 1) {
			d.start, d.rows = first.end, below
			r.Report.Warn("%s:%d: took %s as the numbers of the columns; --header no takes it as an edge", r.Name, first.line, edges.Quote(first.raw))
			return
		}
	}
	hasZero := slices.ContainsFunc(below, func(r row) bool { return slices.Contains(r.fields[:min(2, len(r.fields))], "0") })
	if !hasZero && d.delimiter != ' ' && !countsRows(d.rows) {
		r.Report.Warn("%s:%d: took %s as an edge, though it may be the header that pandas writes; %s", r.Name, first.line, edges.Quote(first.raw), headerRemedy)
	}
}

func isPlainInteger(field string) bool {
	_, isInteger := edges.ParseInt([]byte(field))
	return isInteger
}

func (d *dialect) wordsOf(comment row) []string {
	return d.split(strings.TrimLeft(comment.raw, d.comments))
}

func (d *dialect) split(line string) []string {
	records, _ := sampleRows(fileSplitter(d.delimiter, ""), []byte(line))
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
// numbers, or leaves the corner above a data frame's index empty.
func (d *dialect) standsOut(record row, below []row) bool {
	if record.width != d.width || len(record.fields) < 2 || len(below) == 0 {
		return false
	}
	isCorner := len(record.fields) > 2 && record.fields[0] == "" && hasUniqueFirsts(below) && !slices.ContainsFunc(record.fields, isNumber)
	if isCorner || slices.Equal(record.fields[:min(3, len(record.fields))], []string{"", "0", "1"}) {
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

// isAboveRowNames reports whether a row is the header of R's write.table, which has
// no name for the quoted names of the rows.
func (d *dialect) isAboveRowNames(record row, below []row) bool {
	isBare := func(r row) bool { return !strings.HasPrefix(r.raw, `"`) }
	return record.width+1 == d.width && len(record.fields) >= 2 && len(below) > 0 &&
		!isBare(record) && !slices.ContainsFunc(below, isBare) && hasUniqueFirsts(below) && numeric(below, 0)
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

func fieldsOf(rows []row) [][]string {
	fields := make([][]string, len(rows))
	for i, r := range rows {
		fields[i] = r.fields
	}
	return fields
}
