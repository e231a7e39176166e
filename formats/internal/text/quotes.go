package text

import (
	"bytes"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// quoted takes a field in quotes, within which a quote is written twice.
func (s *splitter) quoted() {
	start, doubled := s.at+1, false
	for end := start; ; end, doubled = end+2, true {
		step := bytes.IndexByte(s.data[end:], '"')
		if step < 0 {
			s.err = errOpenQuote
			return
		}
		if end += step; end+1 < len(s.data) && s.data[end+1] == '"' {
			continue
		}
		field, opening := s.data[start:end], s.at
		s.at = end + 1
		if bytes.ContainsAny(field, "\r\n") {
			// A stray quote must not swallow the rows up to the next one.
			if s.skipPadding(); !s.atLineEnd() && s.data[s.at] != s.delimiter && (s.delimiter != ' ' || s.at == end+1) {
				s.at, s.err = opening, errOpenQuote
				return
			}
			s.at, s.line = end+1, s.line+countLines(field)
		}
		if doubled {
			field = bytes.ReplaceAll(field, []byte(`""`), []byte(`"`))
		}
		s.inQuotes, s.fields = append(s.inQuotes, len(s.fields)), append(s.fields, field)
		return
	}
}

// addField appends a field of the last record to a vector.
func (s *splitter) addField(to *edges.Vector, column int) {
	if slices.Contains(s.inQuotes, column) {
		to.AddQuoted(s.fields[column])
	} else {
		to.AddBytes(s.fields[column])
	}
}

// takeEscaped takes a field in which a quote is written as \", as Spark does it.
// In plain CSV a backslash means nothing, so "C:\" is a whole field. Each field is
// judged alone, so that an id is read the same wherever it stands.
func (s *splitter) takeEscaped() bool {
	if s.atLineEnd() || s.data[s.at] != '"' {
		return false
	}
	inner := bytes.IndexByte(s.data[s.at+1:], '"')
	if inner < 1 || s.data[s.at+inner] != '\\' {
		return false
	}
	line, _ := cutLine(s.data[s.at:])
	field, size := unescape(line)
	if size == 0 || !s.endsField(line[size:]) {
		return false
	}
	plain := s.over(line, 0)
	plain.quoted()
	if plain.err == nil && s.endsField(line[plain.at:]) && (plain.at >= size || line[size-2] == s.delimiter) {
		return false // Both readings are whole, and the last quote belongs to the plain one.
	}
	s.fields = append(s.fields, field)
	s.at += size
	return true
}

// unescape returns the content of the quotes that a line starts with, and their
// size. That is 0 if they are not closed.
func unescape(line []byte) (field []byte, size int) {
	for at := 1; at < len(line); at++ {
		switch {
		case line[at] == '"':
			return field, at + 1
		case line[at] == '\\' && at+1 < len(line) && (line[at+1] == '"' || line[at+1] == '\\'):
			at++
		}
		field = append(field, line[at])
	}
	return nil, 0
}

// endsField reports whether a field may end before the rest of a line.
func (s *splitter) endsField(rest []byte) bool {
	if len(rest) > 0 && rest[0] == s.delimiter {
		return true
	}
	rest = bytes.TrimLeft(rest, " ")
	return len(rest) == 0 || rest[0] == s.delimiter
}
