package text

import (
	"bytes"
	"errors"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// splitter cuts delimited text into records and fields. Unlike encoding/csv it
// takes any line end, runs of blanks as a delimiter, and padding around quotes.
type splitter struct {
	delimiter byte // a space stands for any run of spaces and tabs
	comments  string
	// isFile allows for what programs put in files: \" within quotes, attributes in
	// braces, and the rules and footers of a printed table. Messages have none.
	isFile bool
	// isWide lifts the limit of mostFields, for formats in which each field counts.
	isWide bool

	data []byte
	at   int
	line int // of the text at at

	// Of the last record:
	fields    [][]byte
	inQuotes  []int // the fields that stood in quotes
	raw       []byte
	firstLine int
	comment   bool
	// isDecoration marks a comment that is a rule or a footer.
	isDecoration bool
	// trailer holds the attributes after fields that blanks separate.
	trailer []byte
	err     error
}

var (
	errOpenQuote  = errors.New("a quote is never closed")
	errAfterQuote = errors.New("text follows a closing quote")
	byteOrderMark = []byte("\xef\xbb\xbf")
)

// mostFields bounds the memory that one absurd line takes.
const mostFields = 1 << 16

func fileSplitter(delimiter byte, comments string) splitter {
	return splitter{delimiter: delimiter, comments: comments, isFile: true}
}

// over returns a splitter of the same dialect for some text, which begins at a line.
func (s *splitter) over(data []byte, line int) splitter {
	return splitter{delimiter: s.delimiter, comments: s.comments, isFile: s.isFile, isWide: s.isWide, data: data, line: line}
}

func (s *splitter) skipPadding() {
	for s.at < len(s.data) && (s.data[s.at] == ' ' || s.data[s.at] == '\t' && s.delimiter != '\t') {
		s.at++
	}
}

func (s *splitter) atLineEnd() bool {
	return s.at == len(s.data) || s.data[s.at] == '\n' || s.data[s.at] == '\r'
}

func (s *splitter) skipToLineEnd() {
	for !s.atLineEnd() {
		s.at++
	}
}

// atErrorCell reports whether the next field is a spreadsheet's error, such as
// #N/A, which would otherwise make its row a comment.
func (s *splitter) atErrorCell() bool {
	cell := *s
	for !cell.atLineEnd() && s.data[cell.at] != s.delimiter && s.data[cell.at] != '\t' {
		cell.at++
	}
	return edges.MeansNull(string(bytes.TrimSpace(s.data[s.at:cell.at])))
}

// next moves to the next record or comment that is not blank.
func (s *splitter) next() bool {
	for s.at < len(s.data) {
		s.fields, s.inQuotes, s.firstLine, s.trailer, s.err = s.fields[:0], s.inQuotes[:0], s.line, nil, nil
		if bytes.HasPrefix(s.data[s.at:], byteOrderMark) { // files joined end to end
			s.at += len(byteOrderMark)
		}
		s.skipPadding()
		start := s.at
		s.comment = !s.atLineEnd() && strings.IndexByte(s.comments, s.data[s.at]) >= 0 && !s.atErrorCell()
		if !s.comment && string(s.data[s.at:]) != "\x1a" { // the end mark of DOS
			s.splitRecord()
		}
		s.skipToLineEnd()
		s.raw = s.data[start:s.at]
		s.isDecoration = s.isFile && !s.comment && isDecoration(s.raw)
		if s.isDecoration {
			s.fields, s.comment, s.err = s.fields[:0], true, nil
		}
		s.at, s.line = afterLineEnd(s.data, s.at), s.line+1
		if s.comment || s.err != nil || s.filled() > 0 {
			return true
		}
	}
	return false
}

// filled returns the number of fields, less the empty ones at the end.
func (s *splitter) filled() int {
	n := len(s.fields)
	for n > 0 && len(s.fields[n-1]) == 0 {
		n--
	}
	return n
}

func (s *splitter) splitRecord() {
	blanks := s.delimiter == ' '
	for s.isWide || len(s.fields) < mostFields {
		switch {
		case blanks && s.atLineEnd():
			return
		case blanks && s.atTrailer():
			s.trailer, _ = cutLine(s.data[s.at:])
			return
		case s.isFile && s.takeAttributes(), s.isFile && s.takeEscaped():
		case !s.atLineEnd() && s.data[s.at] == '"':
			if s.quoted(); s.err != nil {
				return
			}
		default:
			s.bare()
		}
		end := s.at
		if s.skipPadding(); s.atLineEnd() {
			return
		}
		if s.data[s.at] == s.delimiter {
			s.at++
			s.skipPadding()
		} else if !blanks || s.at == end {
			s.err = errAfterQuote
			return
		}
	}
}

// atTrailer reports whether the rest of the line is a remark, or the attributes
// that NetworkX writes after an edge.
func (s *splitter) atTrailer() bool {
	rest := s.data[s.at:]
	return len(s.fields) >= 2 && (bytes.HasPrefix(rest, []byte("{'")) || bytes.HasPrefix(rest, []byte("{}")) ||
		bytes.HasPrefix(rest, []byte("# ")))
}

// takeAttributes takes NetworkX's attributes as one field, whatever delimiters
// they hold, if they are the rest of the line.
func (s *splitter) takeAttributes() bool {
	if len(s.fields) < 2 || s.atLineEnd() || s.data[s.at] != '{' {
		return false
	}
	rest, _ := cutLine(s.data[s.at:])
	if !isAttributes(rest) {
		return false
	}
	s.fields = append(s.fields, rest)
	s.at += len(rest)
	return true
}

func (s *splitter) bare() {
	data, start, end, other := s.data, s.at, s.at, s.delimiter
	if other == ' ' {
		other = '\t'
	}
	for end < len(data) && data[end] != s.delimiter && data[end] != other && data[end] != '\n' && data[end] != '\r' {
		end++
	}
	s.at = end
	field := data[start:end]
	if len(field) > 0 && (field[0] == 0xc2 || field[len(field)-1] <= ' ' || field[len(field)-1] == 0xa0) {
		field = bytes.Trim(field, " \t\u00a0")
	}
	s.fields = append(s.fields, field)
}

// wholeRecords returns how much of some text is whole records, which may have
// line ends within quotes.
func (s splitter) wholeRecords(data []byte) int {
	s.data, s.at, s.fields, s.inQuotes = data[:lastLineEnd(data)], 0, nil, nil
	if bytes.IndexByte(s.data, '"') < 0 {
		return len(s.data)
	}
	for start := 0; s.next(); start = s.at {
		// No field is as long as a chunk, so beyond that the quote is a stray.
		if errors.Is(s.err, errOpenQuote) && len(s.data)-start < 4*chunkSize {
			return start
		}
	}
	return len(s.data)
}

// SplitMessage calls visit with the fields of each record of a short text. If
// no delimiter is given, it is the likeliest one that the first line has.
func SplitMessage(content []byte, delimiter string, visit func(fields [][]byte, delimiter byte) error) error {
	s := splitter{delimiter: ' ', data: content}
	first, _ := cutLine(content)
	if delimiter != "" {
		s.delimiter = delimiter[0]
	}
	for _, candidate := range []byte("\t;|,") {
		if delimiter == "" && bytes.IndexByte(first, candidate) >= 0 {
			if trial := (splitter{delimiter: candidate, data: first}); trial.next() && trial.err == nil && len(trial.fields) > 1 {
				s.delimiter = candidate
				break
			}
		}
	}
	for s.next() {
		if s.err != nil {
			return s.err
		}
		if bytes.HasPrefix(s.raw, []byte("# ")) || bytes.HasPrefix(s.raw, []byte("% ")) {
			continue
		}
		if err := visit(s.fields, s.delimiter); err != nil {
			return err
		}
	}
	return nil
}
