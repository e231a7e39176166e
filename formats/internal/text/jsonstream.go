package text

import (
	"bufio"
	"errors"
	"io"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// jsonStream walks through one JSON value that may be larger than memory.
// encoding/json would refuse the NaN that Python writes, and counts no lines.
type jsonStream struct {
	reading *edges.Reading
	source  *bufio.Reader
	line    int
	parser  fastjson.Parser
	text    []byte
}

func newJSONStream(r *edges.Reading, source io.Reader) *jsonStream {
	return &jsonStream{reading: r, source: bufio.NewReader(source), line: 1}
}

func (s *jsonStream) errorf(format string, args ...any) error {
	return edges.Errorf(s.reading.Line(s.line), format, args...)
}

// peek returns the next byte that is no blank, without taking it.
func (s *jsonStream) peek() (byte, error) {
	for {
		c, err := s.source.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return 0, s.errorf("%w", errCutShort)
		case err != nil:
			return 0, err
		case c == '\n':
			s.line++
		case c != ' ' && c != '\t' && c != '\r':
			return c, s.source.UnreadByte()
		}
	}
}

// take takes the next byte that is no blank, if it is the given one.
func (s *jsonStream) take(wanted byte) (bool, error) {
	if c, err := s.peek(); err != nil || c != wanted {
		return false, err
	}
	_, err := s.source.Discard(1)
	return true, err
}

func (s *jsonStream) expect(wanted byte) error {
	if found, err := s.take(wanted); found || err != nil {
		return err
	}
	ahead, _ := s.source.Peek(20) // Less will do for a message.
	return s.errorf("expected %q in the JSON, found %s", wanted, edges.Quote(ahead))
}

// each calls visit for each element between two brackets. visit must take it whole.
func (s *jsonStream) each(opening, closing byte, visit func() error) error {
	if err := s.expect(opening); err != nil {
		return err
	}
	for isFirst := true; ; isFirst = false {
		if isClosed, err := s.take(closing); isClosed || err != nil {
			return err
		}
		if !isFirst {
			if err := s.expect(','); err != nil {
				return err
			}
		}
		if err := visit(); err != nil {
			return err
		}
	}
}

// elements calls visit with each element of an array, and the line that it begins on.
func (s *jsonStream) elements(visit func(value *fastjson.Value, line int) error) error {
	return s.each('[', ']', func() error {
		if _, err := s.peek(); err != nil {
			return err
		}
		line := s.line
		value, err := s.value()
		if err != nil {
			return err
		}
		return visit(value, line)
	})
}

// fields calls visit with each key of an object, and the first byte of its value.
// visit must take the value.
func (s *jsonStream) fields(visit func(key string, first byte) error) error {
	return s.each('{', '}', func() error {
		value, err := s.value()
		if err != nil {
			return err
		}
		if value.Type() != fastjson.TypeString {
			return s.errorf("expected a key in the JSON, found %s", edges.Quote(value.String()))
		}
		key := string(value.GetStringBytes())
		if err := s.expect(':'); err != nil {
			return err
		}
		first, err := s.peek()
		if err != nil {
			return err
		}
		return visit(key, first)
	})
}

func (s *jsonStream) skip() error {
	_, err := s.value()
	return err
}

// value takes a whole value, which lasts until the next.
func (s *jsonStream) value() (*fastjson.Value, error) {
	if _, err := s.peek(); err != nil {
		return nil, err
	}
	line := s.line
	if err := s.takeText(); err != nil {
		return nil, err
	}
	if len(s.text) == 0 {
		return nil, s.errorf("not valid JSON: a value is missing, as after a last comma")
	}
	value, err := parseFileJSON(&s.parser, s.text)
	if err != nil {
		return nil, &edges.Error{Place: s.reading.Line(line), Err: err}
	}
	return value, nil
}

// takeText takes all up to the comma, colon or bracket that follows a value.
func (s *jsonStream) takeText() error {
	depth, isQuoted, isEscaped := 0, false, false
	for s.text = s.text[:0]; len(s.text) <= MaxLine; {
		c, err := s.source.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return s.errorf("%w", errCutShort)
		case err != nil:
			return err
		case isEscaped:
			isEscaped = false
		case isQuoted:
			isQuoted, isEscaped = c != '"', c == '\\'
		case depth == 0 && (c == ',' || c == ':' || c == '}' || c == ']'):
			return s.source.UnreadByte()
		case c == '"':
			isQuoted = true
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		case c == '\n':
			s.line++
		}
		s.text = append(s.text, c)
	}
	return s.errorf("a JSON value is longer than the limit of %d MiB", MaxLine>>20)
}

// hasMore reports whether anything but blanks is left.
func (s *jsonStream) hasMore() (bool, error) {
	_, err := s.peek()
	if errors.Is(err, errCutShort) {
		return false, nil
	}
	return true, err
}
