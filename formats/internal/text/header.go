package text

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

const headerRemedy = "--header yes takes it as the header, and --header no as an edge"

func headerOrEdge(r *edges.Reading, record row) error {
	remedy := headerRemedy
	if r.FollowsHeaderless() { // The flag holds for all files, so --header yes would cost the others an edge.
		remedy = "--header no takes it as an edge; if it is a header, remove it, as the files before this one have none"
	}
	return edges.Errorf(r.Line(record.line), "%s may be a header or an edge; %s", edges.Quote(record.raw), remedy)
}

// findHeader decides on evidence whether the sample has a header, and where.
func (d *dialect) findHeader(r *edges.Reading, comments []row) error {
	if found, err := d.findAmongRecords(r); found || d.findAmongComments(r, comments) || len(d.rows) == 0 {
		return err
	}
	first, below := d.rows[0], d.rows[1:]
	hasNumber := slices.ContainsFunc(first.fields, isNumber)
	isEdge := hasNumber || recurs(first, below)
	switch {
	case r.Header == "yes":
		return d.takeGivenHeader(r, comments, isEdge)
	case isPositions(first, d.width):
		return d.judgePositions(r, len(comments) > 0)
	case r.Before != nil && r.Before.Header != nil, !isEdge && isEarlierHeader(r, first):
		d.take(0) // A record that says there was no header has become --header no.
	case first.width != d.width || len(first.fields) < 2 || r.Before != nil:
	case hasNumber && len(below) > 0 && !slices.ContainsFunc(first.ends(), isNumberOrNull) && numeric(below, 0) && numeric(below, 1) && !recurs(first, below):
		return headerOrEdge(r, first)
	case !isEdge && !guess.IsLikeIDs(first.ends(), fieldsOf(below)):
		d.watched = &watchedRow{row: first}
	}
	return nil
}

func isNumberOrNull(field string) bool {
	return field == "" || isNumber(field) || edges.MeansNull(field)
}

// take makes a record the header, and those above it a title.
func (d *dialect) take(at int) {
	d.header, d.hasHeader = d.rows[at].fields, true
	d.start, d.rows = d.rows[at].end, d.rows[at+1:]
}

func (d *dialect) findAmongRecords(r *edges.Reading) (found bool, err error) {
	// Below a row that could be an edge, only the usual names make a header.
	isBelowData := false
	for at, record := range d.rows[:min(len(d.rows), titleRows)] {
		below := d.rows[at+1:]
		header := d.judgeHeader(r, record, below)
		if header != guess.SureHeader && len(below) > 0 && d.judgeHeader(r, below[0], below[1:]) == guess.SureHeader {
			header = guess.NoHeader // The row is a title.
		}
		isTold := r.Header == "yes" || r.Before != nil || isEarlierHeader(r, record)
		switch {
		case header == guess.NoHeader, isBelowData && (header != guess.SureHeader || !namesColumnsAbove(r, record.fields, below)):
		case header == guess.SureHeader || isTold:
			err := d.checkTitle(r, at)
			d.take(at)
			return true, err
		case header == guess.LikelyHeader && !r.FollowsHeaderless():
			d.watched = &watchedRow{row: record, isHeader: true}
			d.take(at)
			return true, nil
		case header == guess.LikelyHeader || !r.FollowsHeaderless() || namesEnds(record) || !isPart(r):
			return true, headerOrEdge(r, record)
		}
		if d.couldBeData(record, below) {
			if isNumber(record.fields[0]) || recurs(record, below) {
				return false, nil
			}
			isBelowData = true
		}
	}
	return false, nil
}

// checkTitle refuses a row right above the header that is written as the edges are.
func (d *dialect) checkTitle(r *edges.Reading, header int) error {
	if header == 0 || r.Header == "yes" || r.Before != nil {
		return nil
	}
	title, below := d.rows[header-1], fieldsOf(d.rows[header+1:])
	isApart := title.line+1 < d.rows[header].line
	if isApart || title.width != d.width || len(title.fields) < 2 || len(below) > 0 && !guess.AreShapedLike(title.ends(), below) {
		return nil
	}
	return edges.Errorf(r.Line(title.line), "%s stands above the header, and may be a title or an edge; "+
		"pass --header yes if it is a title, and otherwise move the header to the first line", edges.Quote(title.raw))
}

func (d *dialect) judgeHeader(r *edges.Reading, record row, below []row) guess.Header {
	hasNumber := slices.ContainsFunc(record.fields, isNumber)
	switch {
	case isAskedFor(r, record.fields), d.standsOut(record, below), d.isAboveRowNames(record, below):
		return guess.SureHeader
	case namesEnds(record) && (!guess.IsPairOfValues(record.fields, fieldsOf(below)) || record.isUnderlined || hasWordAboveNumbers(record, below)):
		return guess.SureHeader
	case namesEnds(record):
		return guess.PossibleHeader
	case hasNumber || record.width != d.width && record.width+1 != d.width:
		return guess.NoHeader
	case record.isUnderlined && record.width == d.width && !recurs(record, below):
		return guess.SureHeader
	case record.width != d.width && len(record.fields) >= 2 && hasWordAboveNumbers(record, below):
		return guess.SureHeader
	case record.width != d.width: // R and pandas name no column for their row numbers.
		return guess.NamesEnds(record.fields, fieldsOf(below))
	default:
		return guess.JudgeHeader(record.fields, fieldsOf(below))
	}
}

func (d *dialect) findAmongComments(r *edges.Reading, comments []row) bool {
	for _, comment := range slices.Backward(comments) {
		if fields := d.wordsOf(comment); (len(fields) == d.width || len(d.rows) == 0) && namesColumnsAbove(r, fields, d.rows) {
			d.header, d.hasHeader, d.start = fields, true, comment.end
			return true
		}
	}
	return false
}

// takeGivenHeader finds the header that the user says there is. It is the comment
// above the first row, if that fits and the row looks like an edge.
func (d *dialect) takeGivenHeader(r *edges.Reading, comments []row, isEdge bool) error {
	first := d.rows[0]
	isNumbers := isPositions(first, d.width) || d.seemsToCount()
	for i, comment := range slices.Backward(comments) {
		fields := d.wordsOf(comment)
		isTight := i == len(comments)-1 && len(comment.raw) > 1 && comment.raw[1] != ' ' // as in #from to
		wasHeader := r.Before != nil && slices.Contains(fields, r.Before.Src)
		if len(fields) == d.width && (isEdge || isTight) && (!isNumbers || wasHeader) {
			d.header, d.hasHeader, d.start = fields, true, comment.end
			return nil
		}
	}
	if mayCount(first) {
		d.counts, d.hasComments = []row{first}, len(comments) > 0
	}
	d.take(0)
	if len(comments) > 0 && !isNumbers && d.counts == nil && r.Before == nil && recurs(first, d.rows) {
		return edgeBelowComments(r, first)
	}
	return nil
}

// edgeBelowComments is the error for a --header yes that would cost an edge.
func edgeBelowComments(r *edges.Reading, first row) error {
	return edges.Errorf(r.Line(first.line), "%s looks like an edge, and would be taken as the header; "+
		"leave out --header yes if the header is a comment, and otherwise remove the comments", edges.Quote(first.raw))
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
func (d *dialect) judgePositions(r *edges.Reading, hasComments bool) error {
	first := d.rows[0]
	below := slices.DeleteFunc(slices.Clone(d.rows[1:]), func(other row) bool { return other.raw == first.raw })
	if len(below) == 0 {
		return nil
	}
	isLikeBelow := true
	for column := range d.width {
		hasInteger := slices.ContainsFunc(below, func(r row) bool { return column < len(r.fields) && isPlainInteger(r.fields[column]) })
		if !hasInteger && (column < 2 || !numeric(below, column) && len(below) > 1) {
			d.hasHeader, d.start, d.rows, d.repeated = true, first.end, below, first.fields
			return nil
		}
		isLikeBelow = isLikeBelow && hasInteger
	}
	// A list that begins with the edge 0,1 goes on with small ids, and vertex 0 seldom has that edge alone.
	goesOn := slices.ContainsFunc(below[0].ends(), func(id string) bool { return id == "0" || id == "1" || id == "2" })
	hasZero := slices.ContainsFunc(below, func(r row) bool { return slices.Contains(r.ends(), "0") })
	isEdge := isLikeBelow && (goesOn && (hasZero || len(below) == 1) || countsRows(d.rows)) || d.delimiter == ' ' && (goesOn || hasZero)
	if d.delimiter != ' ' && d.delimiter != '\t' { // Public lists of edges have blanks or tabs. Below pandas' header any rows may follow.
		isRepeated := d.width == 2 && len(below) < len(d.rows)-1 // Both readings then give one graph.
		isEdge = isLikeBelow && (isRepeated || isEdge && isPart(r))
	}
	if isEdge || hasComments || r.Before != nil || r.FollowsHeaderless() {
		return nil
	}
	return edges.Errorf(r.Line(first.line), "%s may be the header that pandas writes, or an edge; %s", edges.Quote(first.raw), headerRemedy)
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

// isAskedFor reports whether fields hold a name that an option asks for.
func isAskedFor(r *edges.Reading, fields []string) bool {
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
	return hasWordAboveNumbers(record, below)
}

func hasWordAboveNumbers(record row, below []row) bool {
	for column, name := range record.fields {
		if !isNumberOrNull(name) && numeric(below[:min(1, len(below))], column) && numeric(below, column) {
			return true
		}
	}
	return false
}

// isAboveRowNames reports whether a row is the header of R's write.table, which has
// no name for the quoted names of the rows.
func (d *dialect) isAboveRowNames(record row, below []row) bool {
	isBare := func(r row) bool { return !strings.HasPrefix(r.raw, `"`) }
	// Other programs quote all cells or none, and put no blanks between them.
	isOfR := func(r row) bool {
		return d.delimiter == ' ' || strings.Count(r.raw, `"`) < 2*d.width || len(r.fields) > 1 && !isNumber(r.fields[1])
	}
	return record.width+1 == d.width && len(record.fields) >= 2 && len(below) > 0 && isOfR(below[0]) &&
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
		return !slices.Equal(r.fields, record.fields) && slices.ContainsFunc(r.ends(), func(id string) bool {
			return id != "" && slices.Contains(record.ends(), id)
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
	return guess.NamesEnds(fields, fieldsOf(below)) == guess.SureHeader || namesEnds(row{fields: fields}) || isAskedFor(r, fields)
}

func fieldsOf(rows []row) [][]string {
	fields := make([][]string, len(rows))
	for i, r := range rows {
		fields[i] = r.fields
	}
	return fields
}
