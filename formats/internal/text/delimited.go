package text

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// Delimited is a table with an edge on each row. Any text may be one.
var Delimited = Format{Judge: judgeDelimited, Read: readDelimited}

func judgeDelimited(f *File) edges.Confidence {
	isBlank := len(bytes.TrimSpace(f.head())) == 0
	if isBlank || f.reading.Delimiter != "" {
		return edges.Certain
	}
	return edges.Possible
}

// delimited reads the rows of one file.
type delimited struct {
	dialect
	reading *edges.Reading
	layout  *edges.Layout
	place   func(line int) string
	// integers says that the sample's ids are numbers.
	integers bool
	// guessEncoding lets values that are not UTF-8 be Windows-1252. The first
	// lines with either are noted, as a file cannot be both.
	guessEncoding          bool
	legacyLine, modernLine int
}

func readDelimited(ctx context.Context, f *File) error {
	r, c, sample := f.reading, f.chunks, f.sample
	if hint := excelHint.FindSubmatch(sample); hint != nil {
		if r.Delimiter == "" {
			r.Delimiter = string(hint[1])
		}
		c.skip(len(hint[0]))
		sample = sample[len(hint[0]):]
	}
	d := &delimited{dialect: sniff(r, sample), reading: r, place: c.place, guessEncoding: !f.knownEncoding}
	r.Input.Header = new(d.header != nil)
	names := slices.Clone(d.header)
	for i, name := range names {
		if !utf8.ValidString(name) {
			names[i] = string(fromWindows1252([]byte(name)))
		}
	}
	if d.header == nil {
		names = edges.Positions(d.width)
	}
	if len(d.rows) > 0 {
		r.FirstRow = c.place(c.line - 1 + d.rows[0].line)
	}
	var err error
	if d.layout, err = r.Choose(names, d.sampler(sample)); err != nil {
		if len(bytes.TrimSpace(sample)) == 0 {
			return nil
		}
		return err
	}
	if err := d.checkNotation(); err != nil {
		return err
	}
	if d.integers = numeric(d.rows, d.layout.Columns[0]) && numeric(d.rows, d.layout.Columns[1]); d.integers {
		r.ExpectIntegers()
	}
	c.skip(d.start)
	err = d.readRows(ctx, c)
	if err == nil && d.header == nil && len(d.rows) > 10 && slices.Equal(d.rows[0].fields[min(1, len(d.rows[0].fields)):], []string{fmt.Sprint(r.Input.Rows - 1)}) {
		r.Report.Warn("%s: took %s as an edge, though it may count the vertices and edges; --header yes skips it", r.Name, edges.Quote(d.rows[0].raw))
	}
	return err
}

// sampler returns the Sampler of the rows, which it splits when first asked.
func (d *delimited) sampler(sample []byte) edges.Sampler {
	var rows [][][]byte
	return func(column int) ([]edges.Vector, error) {
		if rows == nil {
			s := d.over(sample[d.start:], 1)
			for len(rows) < edges.SampleRows && s.next() {
				if !s.comment && s.err == nil && d.fits(&s) && !d.repeatsHeader(&s) {
					rows = append(rows, slices.Clone(s.fields))
				}
			}
		}
		values := edges.Vector{Kind: edges.Untyped}
		for _, fields := range rows {
			if column < len(fields) {
				values.AddBytes(fields[column])
			} else {
				values.AddNull()
			}
		}
		return []edges.Vector{values}, nil
	}
}

// fits reports whether a record has the table's width, but for trailing separators.
func (d *delimited) fits(s *splitter) bool {
	return s.filled() <= d.width && (len(s.fields) >= d.width || d.header == nil && d.padded())
}

func (d *delimited) repeatsHeader(s *splitter) bool {
	return d.header != nil && slices.EqualFunc(s.fields[:d.width], d.header, func(a []byte, b string) bool { return string(a) == b })
}

func (d *delimited) readRows(ctx context.Context, c *chunker) error {
	c.boundary = d.wholeRecords
	return d.reading.Parallel(ctx, func(start func(edges.Task) error) error {
		return c.each(func(text chunk) error {
			return start(func(send func(edges.Batch) error) error { return d.parse(text, send) })
		})
	})
}

func (d *delimited) parse(text chunk, send func(edges.Batch) error) error {
	if rows, ok := d.parseIntegers(text); ok {
		return send(d.layout.Assemble(rows))
	}
	s := d.over(text.data, text.line)
	var lines []int
	var repeatedHeader int
	rows := edges.Rows{Vectors: make([]edges.Vector, len(d.layout.Columns)), Names: !d.integers}
	rows.Place = func(row int) string { return d.place(lines[row]) }
	for i := range rows.Vectors {
		rows.Vectors[i].Kind = edges.Untyped
	}
	var fatal error
	for fatal == nil && s.next() {
		switch {
		case s.comment:
			fatal = d.checkComment(&s)
		case s.err != nil:
			rows.Bad = append(rows.Bad, edges.BadRow{Row: len(lines), Err: edges.Errorf(d.place(s.firstLine), "%w (%s)", s.err, edges.Quote(s.raw))})
		case !d.fits(&s) || len(s.fields) <= slices.Max(d.layout.Columns):
			err := edges.Errorf(d.place(s.firstLine), "expected %d columns, found %d (%s)", d.width, len(s.fields), edges.Quote(s.raw))
			rows.Bad = append(rows.Bad, edges.BadRow{Row: len(lines), Err: err})
		case d.repeatsHeader(&s):
			repeatedHeader = s.firstLine
		default:
			for i, column := range d.layout.Columns {
				rows.Vectors[i].AddBytes(s.fields[column])
			}
			lines = append(lines, s.firstLine)
		}
	}
	legacy, modern := d.recode(rows.Vectors, lines)
	batch := d.layout.Assemble(rows)
	batch.Before = func() error {
		if repeatedHeader > 0 {
			d.reading.Report.Warn("%s: skipped a repeat of the header", d.place(repeatedHeader))
		}
		return d.noteEncodings(legacy, modern)
	}
	if err := send(batch); err != nil {
		return err
	}
	return fatal
}

// padded reports whether the sample's last column is only a trailing separator.
func (d *delimited) padded() bool {
	return !slices.ContainsFunc(d.rows, func(r row) bool { return len(r.fields) >= d.width })
}

// checkComment refuses a comment that may as well be an edge from a name like
// #golang, unless the user has said what a comment is.
func (d *delimited) checkComment(s *splitter) error {
	if d.integers || d.reading.Comments != "" || len(s.raw) < 2 || strings.IndexByte(" \t#%", s.raw[1]) >= 0 {
		return nil
	}
	fields := d.split(string(s.raw))
	if len(fields) != d.width || d.header != nil && slices.Equal(fields[1:], d.header[1:]) {
		return nil
	}
	return edges.Errorf(d.place(s.firstLine), "%s may be a comment or an edge; pass --comments '%c' or --comments none", edges.Quote(s.raw), s.raw[0])
}

func fromWindows1252(value []byte) (text []byte) {
	for _, c := range value {
		r := charmap.Windows1252.DecodeByte(c)
		if r == utf8.RuneError { // unassigned; Windows keeps the number
			r = rune(c)
		}
		text = utf8.AppendRune(text, r)
	}
	return text
}

// recode converts the values that are not UTF-8. It returns a line that had
// one, and a line that had UTF-8 beyond ASCII, or 0.
func (d *delimited) recode(vectors []edges.Vector, lines []int) (legacy, modern int) {
	for i, v := range vectors {
		if !d.guessEncoding || isASCII(v.Bytes) {
			continue
		}
		vectors[i] = edges.Vector{Kind: v.Kind}
		for row, line := range lines {
			value := v.At(row)
			switch {
			case len(value) > edges.MaxID || isASCII(value):
			case utf8.Valid(value):
				modern = line
			default:
				value, legacy = fromWindows1252(value), line
			}
			vectors[i].AddBytes(value)
		}
	}
	return legacy, modern
}

func isASCII(text []byte) bool {
	var all byte
	for _, c := range text {
		all |= c
	}
	return all < utf8.RuneSelf
}

func (d *delimited) noteEncodings(legacy, modern int) error {
	if legacy > 0 && d.legacyLine == 0 {
		d.reading.Report.Warn("%s: the text is not UTF-8, and was read as Windows-1252; --encoding names another", d.place(legacy))
	}
	d.legacyLine, d.modernLine = max(d.legacyLine, legacy), max(d.modernLine, modern)
	if d.legacyLine > 0 && d.modernLine > 0 {
		return edges.Errorf(d.place(d.legacyLine), "this line is not UTF-8, but line %d is; --encoding names the file's encoding", d.modernLine)
	}
	return nil
}

// parseIntegers is the fast way through the commonest chunk by far: lines of
// nothing but plain integers with single delimiters. It gives up on any other.
func (d *delimited) parseIntegers(text chunk) (edges.Rows, bool) {
	if !d.integers || d.reading.TextIDs || len(d.layout.Columns) != 2 {
		return edges.Rows{}, false
	}
	lines := bytes.Count(text.data, []byte("\n"))
	src, dst := make([]int64, 0, lines), make([]int64, 0, lines)
	values, column := make([]int64, d.width), 0
	data, other := text.data, d.delimiter
	if other == ' ' {
		other = '\t'
	}
	for at := 0; at < len(data); at++ {
		start := at
		var n int64
		for ; at < len(data) && data[at]-'0' <= 9; at++ {
			n = 10*n + int64(data[at]-'0')
		}
		if digits := at - start; at == len(data) || digits == 0 || digits > 18 || digits > 1 && data[start] == '0' {
			return edges.Rows{}, false
		}
		values[column] = n
		if column++; column < len(values) {
			if data[at] != d.delimiter && data[at] != other {
				return edges.Rows{}, false
			}
			continue
		}
		if data[at] == '\r' && at+1 < len(data) {
			at++
		}
		if data[at] != '\n' {
			return edges.Rows{}, false
		}
		src, dst, column = append(src, values[d.layout.Columns[0]]), append(dst, values[d.layout.Columns[1]]), 0
	}
	return edges.Rows{Vectors: []edges.Vector{{Ints: src}, {Ints: dst}}}, column == 0
}
