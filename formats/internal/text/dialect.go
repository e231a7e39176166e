package text

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// row is a record or a comment of the sample.
type row struct {
	fields  []string // less the empty ones at the end
	width   int      // with them
	raw     string
	line    int
	end     int // in the sample
	comment bool
	broken  bool
	// attributes may be a dict of NetworkX.
	attributes string
	// isUnderlined says that a rule follows.
	isUnderlined bool
}

// ends returns the first two fields, which mostly are the ends.
func (r row) ends() []string { return r.fields[:min(2, len(r.fields))] }

const (
	// The dialect is chosen from this many records,
	sampledRows = 200
	// and a header is among this many.
	titleRows = 10
)

// row returns a copy of the last record.
func (s *splitter) row() row {
	r := row{width: len(s.fields), raw: string(s.raw), line: s.firstLine, end: s.at, comment: s.comment, broken: s.err != nil}
	r.attributes = string(s.attributes())
	for _, field := range s.fields[:s.filled()] {
		r.fields = append(r.fields, string(field))
	}
	return r
}

func sampleRows(s splitter, sample []byte) (records, comments []row) {
	s.data, s.line = sample, 1
	for len(records) < sampledRows && s.next() {
		r := s.row()
		switch {
		case !r.comment:
			records = append(records, r)
		case s.isDecoration && len(records) > 0:
			records[len(records)-1].isUnderlined = !footer.Match(s.raw)
		case !s.isDecoration && len(records) == 0:
			comments = append(comments, r)
		}
	}
	return records, comments
}

// usualWidth returns the commonest number of fields that is at least two, and
// how many records have it. The earlier wins a tie.
func usualWidth(records []row) (width, count int) {
	counts := map[int]int{}
	for _, r := range records {
		if len(r.fields) >= 2 && !r.broken {
			if counts[r.width]++; counts[r.width] > count {
				width, count = r.width, counts[r.width]
			}
		}
	}
	return width, count
}

func isInteger(field string) bool {
	digits, fraction, _ := strings.Cut(strings.TrimPrefix(field, "-"), ".")
	return digits != "" && strings.Trim(digits, "0123456789") == "" && strings.Trim(fraction, "0") == ""
}

func isNumber(field string) bool {
	_, err := edges.ParseNumber([]byte(field))
	return err == nil && strings.ContainsAny(field, "0123456789")
}

var excelHint = regexp.MustCompile(`\A"?(?i:sep)=([[:ascii:]])"?[,;\t]*(\r\n|\r|\n)`)

// chooseDelimiter returns the delimiter that splits the sample most evenly.
// Among equals it prefers one that yields usual column names, then integers,
// then no stray quotes, and then the one least likely to be part of a name.
// rival is another that is as good.
func chooseDelimiter(sample []byte, comments string) (best, rival byte) {
	var bestScore []int
	sample = withoutAttributes(sample)
	for _, delimiter := range []byte("\x01\t;|, ") {
		if delimiter != ' ' && bytes.IndexByte(sample, delimiter) < 0 {
			continue
		}
		records, _ := sampleRows(fileSplitter(delimiter, comments), sample)
		_, even := usualWidth(records)
		var named, integers, strays int
		for i, r := range records {
			if i < titleRows {
				if _, _, found := guess.UsualPair(r.fields); found {
					named = 1
				}
			}
			if len(r.fields) >= 2 && isInteger(r.fields[0]) && isInteger(r.fields[1]) {
				integers++
			}
			if slices.ContainsFunc(r.fields, func(f string) bool { return strings.HasSuffix(f, `"`) }) {
				strays++
			}
		}
		// A few bad rows, or a title, must not hand the choice to another delimiter.
		most := 0
		if 2*even > len(records) {
			most = 1
		}
		score := []int{most, most * named, most * integers, even, -strays}
		switch order := slices.Compare(score, bestScore); {
		case order > 0:
			best, rival, bestScore = delimiter, 0, score
		case order == 0 && delimiter != ' ' && best > '\t' && named+integers == 0 && even > 0:
			rival = delimiter
		}
	}
	return best, rival
}

// dialect is how one file of delimited text is written.
type dialect struct {
	splitter
	width  int
	header []string // nil if there is none
	start  int      // where the rows begin in the sample
	rows   []row    // of the sample, from there on
	counts []row    // the lines above them that may count the vertices and edges
	// hasHeader is also set for a header that holds no names, as pandas' 0,1.
	hasHeader bool
	// repeated, unless it is nil, is a header that is no edge if it comes again, but a sign of joined files.
	repeated []string
	// hasComments says that the counts were taken for the header, though a comment above them may be it.
	hasComments bool
	// isWhole says that the file has no rows beyond the sample's.
	isWhole bool
	// looksRagged says that the rows differ in width. If the ends are also given by position,
	// isRagged lets a row have any number of further fields.
	looksRagged, isRagged bool
	// watched is nil unless the whole file has to confirm what its first row is.
	watched *watchedRow
	// unitsLine is that of a row that may hold units or an edge, or 0.
	unitsLine int
}

func commentMarks(r *edges.Reading) string {
	switch r.Comments {
	case "":
		return "#%"
	case "none":
		return ""
	default:
		return r.Comments
	}
}

// table is the sample, split at its likeliest delimiter.
type table struct {
	splitter
	// rival is another delimiter that is as good, or 0.
	rival   byte
	records []row
	// remarks holds the comments above the first record.
	remarks []row
}

// asTable splits the sample, once for all the formats that ask.
func (f *File) asTable() *table {
	if f.table != nil {
		return f.table
	}
	r := f.reading
	f.table = &table{splitter: fileSplitter(0, commentMarks(r))}
	if r.Delimiter != "" {
		f.table.delimiter = r.Delimiter[0]
	} else {
		f.table.delimiter, f.table.rival = chooseDelimiter(f.sample, commentMarks(r))
	}
	f.table.records, f.table.remarks = sampleRows(f.table.splitter, f.sample)
	return f.table
}

// sniff finds the dialect of a table.
func sniff(f *File) (dialect, error) {
	r, t := f.reading, f.asTable()
	d := dialect{splitter: t.splitter, rows: t.records, isWhole: f.isWhole(t.records)}
	d.width, _ = usualWidth(t.records)
	d.looksRagged = d.mayBeRagged()
	d.isRagged = d.looksRagged && isInteger(r.Src) && isInteger(r.Dst)
	d.setCountsAside()
	if r.Header != "no" && (d.counts == nil || namesEnds(d.rows[0])) {
		if err := d.findHeader(r, t.remarks); err != nil {
			return d, err
		}
	}
	if t.rival != 0 && d.header == nil && r.Before == nil && !isBetterSplit(t, f.sample) {
		return d, edges.Errorf(r.Name, "the rows may be split at %q or at %q; pass --delimiter '%c' or --delimiter '%c'", d.delimiter, t.rival, d.delimiter, t.rival)
	}
	if d.header != nil && len(d.rows) == 0 {
		d.width = len(d.header)
	}
	if d.width = max(d.width, 2); d.header != nil {
		d.isRagged = false
		if err := d.fitHeader(f); err != nil {
			return d, err
		}
	}
	d.skipUnits(r)
	return d, nil
}

// isBetterSplit reports whether the values speak against the rival delimiter. They do if it is
// a decimal comma, or if ids recur in both columns only without it.
func isBetterSplit(t *table, sample []byte) bool {
	sharesIDs := func(rows []row) bool {
		sources := map[string]bool{}
		for _, r := range rows {
			if len(r.fields) >= 2 {
				sources[r.fields[0]] = true
			}
		}
		return slices.ContainsFunc(rows, func(r row) bool { return len(r.fields) >= 2 && sources[r.fields[1]] })
	}
	hasRival := func(r row) bool {
		return slices.ContainsFunc(r.fields, func(field string) bool { return strings.IndexByte(field, t.rival) >= 0 && !isNumber(field) })
	}
	others, _ := sampleRows(fileSplitter(t.rival, t.comments), sample)
	return !slices.ContainsFunc(t.records, hasRival) || sharesIDs(t.records) && !sharesIDs(others)
}

// mayBeRagged reports whether several rows differ in width, and none by a delimiter within
// an id. Numbers hold none, and names hardly ever a tab.
func (d *dialect) mayBeRagged() bool {
	_, usual := usualWidth(d.rows)
	return len(d.rows)-usual >= 2 && (d.delimiter == '\t' || numeric(d.rows, 0) && numeric(d.rows, 1))
}

// fitHeader gives the header and the rows one width.
func (d *dialect) fitHeader(f *File) error {
	r, records := f.reading, f.asTable().records
	filled := 0
	for _, below := range d.rows {
		if below.width == d.width {
			filled = max(filled, len(below.fields))
		}
	}
	// Most rows have a cell without a name. It is a row number before the others, or a value after them.
	if filled > len(d.header) {
		at := len(records) - len(d.rows) - 1
		isOneMore := filled == len(d.header)+1
		isIndented := at == 0 && bytes.HasPrefix(f.sample, []byte("  ")) // as pandas prints it
		isNumbered := countsRows(d.rows) && (isIndented || !numeric(d.rows, 1) && !numeric(d.rows, 2)) || at >= 0 && d.isAboveRowNames(records[at], d.rows)
		isByPosition := isInteger(r.Src) && isInteger(r.Dst)
		switch {
		case isOneMore && (isNumbered || isByPosition && "--src "+r.Src+" --dst "+r.Dst == d.endsByPosition(r, 2) || !isByPosition && r.Before != nil):
			d.header = slices.Insert(d.header, 0, "")
		case isByPosition:
			d.header = append(d.header, make([]string, filled-len(d.header))...)
		default:
			return edges.Errorf(r.Line(d.rows[0].line), "the header has %d names, and the rows have %d cells (%s); "+
				"if the first is a row number, pass %s; if the names begin with the first, pass %s",
				len(d.header), filled, edges.Quote(d.rows[0].raw), d.endsByPosition(r, 2), d.endsByPosition(r, 1))
		}
	}
	d.width = len(d.header)
	return nil
}

// endsByPosition returns the flags for the ends that the header names, if its first name
// is that of the given column.
func (d *dialect) endsByPosition(r *edges.Reading, first int) string {
	src, dst := edges.Named(d.header, r.Src), edges.Named(d.header, r.Dst)
	if r.Src == "" || src < 0 || dst < 0 {
		src, dst = guess.EndsByName(d.header)
	}
	return fmt.Sprintf("--src %d --dst %d", first+src, first+dst)
}

// countsRows reports whether the first column counts up from 0 or from 1.
func countsRows(rows []row) bool {
	countsFrom := func(first int) bool {
		for i, r := range rows {
			if len(r.fields) == 0 || r.fields[0] != strconv.Itoa(first+i) {
				return false
			}
		}
		return true
	}
	return len(rows) > 1 && (countsFrom(0) || countsFrom(1))
}

// hasUniqueFirsts reports whether each row begins with a value of its own.
func hasUniqueFirsts(rows []row) bool {
	seen := map[string]bool{"": true}
	for _, r := range rows {
		if len(r.fields) == 0 || seen[r.fields[0]] {
			return false
		}
		seen[r.fields[0]] = true
	}
	return true
}
