package text

import (
	"bytes"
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
func sniff(r *edges.Reading, t *table) dialect {
	d := dialect{splitter: t.splitter, rows: t.records}
	d.width, _ = usualWidth(t.records)
	if r.Header != "yes" {
		d.setCountsAside()
	}
	if r.Header != "no" && d.counts == nil {
		d.findHeader(r, t.remarks)
	}
	if t.rival != 0 && d.header == nil {
		r.Report.Warn("%s: split the rows at %q, though %q would do as well; --delimiter settles it", r.Name, d.delimiter, t.rival)
	}
	if d.header != nil && len(d.rows) == 0 {
		d.width = len(d.header)
	}
	if d.width = max(d.width, 2); d.header != nil {
		d.fitHeader(r)
	}
	d.skipUnits(r)
	return d
}

// fitHeader gives the header and the rows one width, where that is plainly meant.
func (d *dialect) fitHeader(reading *edges.Reading) {
	filled := 0
	for _, r := range d.rows {
		if r.width == d.width {
			filled = max(filled, len(r.fields))
		}
	}
	switch {
	case filled <= len(d.header) && len(d.header) <= d.width: // trailing separators
	case filled == len(d.header)+1 && (countsRows(d.rows) || strings.HasPrefix(d.rows[0].raw, `"`) && hasUniqueFirsts(d.rows) && numeric(d.rows, 0)): // R names no column for its row numbers
		d.header = slices.Insert(d.header, 0, "")
		if !strings.HasPrefix(d.rows[0].raw, `"`) {
			reading.Report.Warn("%s: the rows have one more column than the header, and the first was taken as row numbers; name every column to settle it", reading.Name)
		}
	}
	d.width = len(d.header)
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
