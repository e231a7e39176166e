package markup

import (
	"bufio"
	"errors"
	"io"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// gmlStream reads the pairs of GML one at a time.
type gmlStream struct {
	reading *edges.Reading
	source  *bufio.Reader
	line    int
	depth   int
	token   []byte
}

// gmlPair is a key with its value, or with a list that has just been opened.
type gmlPair struct {
	key, value string
	isList     bool
	line       int
}

// gmlToken is what kind of token was read.
type gmlToken int

const (
	endOfFile gmlToken = iota
	opening
	closing
	word
	quoted
)

func newGMLStream(f *text.File) *gmlStream {
	return &gmlStream{reading: f.Reading(), source: bufio.NewReader(f.Stream()), line: 1}
}

func (s *gmlStream) errorf(format string, args ...any) error {
	return edges.Errorf(s.reading.Line(s.line), format, args...)
}

// pairs calls visit with each pair of the list that was opened last, and passes over
// whatever visit leaves unread of it.
func (s *gmlStream) pairs(visit func(gmlPair) error) error {
	for depth := s.depth; s.depth >= depth; {
		kind, err := s.next()
		switch {
		case err != nil:
			return err
		case kind == endOfFile && s.depth == 0:
			return nil
		case kind == closing && s.depth > 0:
			s.depth--
			continue
		case kind != word || !isLetter(s.token[0]):
			return s.unexpected(kind, "a key")
		}
		isOwn := s.depth == depth
		pair, err := s.withValue()
		if err == nil && isOwn {
			err = visit(pair)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' || c == '_' }

// withValue reads the value of the key that was read last.
func (s *gmlStream) withValue() (gmlPair, error) {
	pair := gmlPair{key: string(s.token), line: s.line}
	kind, err := s.next()
	switch {
	case err != nil:
	case kind == opening && s.depth == deepest:
		err = s.errorf("the GML is nested deeper than the limit of %d", deepest)
	case kind == opening:
		s.depth, pair.isList = s.depth+1, true
	case kind == word:
		pair.value = string(s.token)
	case kind == quoted:
		pair.value = text.Unescape(string(s.token))
	default:
		err = s.unexpected(kind, "a value for "+edges.Quote(pair.key))
	}
	return pair, err
}

func (s *gmlStream) unexpected(kind gmlToken, expected string) error {
	if kind == endOfFile {
		return s.errorf("the GML is cut short")
	}
	return s.errorf("not valid GML: expected %s, found %s", expected, edges.Quote(s.token))
}

const gmlBlanks = " \t\r\n"

// next reads a token, less any quotes, into s.token.
func (s *gmlStream) next() (gmlToken, error) {
	for {
		first, err := s.source.ReadByte()
		if errors.Is(err, io.EOF) {
			return endOfFile, nil
		}
		s.token = append(s.token[:0], first)
		switch {
		case err != nil:
			return endOfFile, err
		case first == '\n':
			s.line++
		case strings.IndexByte(gmlBlanks, first) >= 0:
		case first == '#':
			if _, err := s.takeUntil("\r\n"); err != nil {
				return endOfFile, err
			}
		case first == '[':
			return opening, nil
		case first == ']':
			return closing, nil
		case first == '"':
			return s.takeQuoted()
		default:
			_, err := s.takeUntil(gmlBlanks + `[]"`)
			return word, err
		}
	}
}

func (s *gmlStream) takeQuoted() (gmlToken, error) {
	s.token = s.token[:0]
	isClosed, err := s.takeUntil(`"`)
	if err != nil {
		return endOfFile, err
	}
	if !isClosed {
		return endOfFile, s.errorf("a quote is never closed, so the GML may be cut short")
	}
	if _, err = s.source.Discard(1); err != nil {
		return endOfFile, err
	}
	// Otherwise the rest of a label such as "a "b" c" would pass for another pair.
	next, err := s.source.Peek(1)
	if err == nil && strings.IndexByte(gmlBlanks+"]#", next[0]) < 0 && s.reading.Before == nil {
		return endOfFile, s.errorf("text follows the quote after %s; within a string, GML writes a quote as &quot;", edges.Quote(s.token))
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return quoted, err
}

// takeUntil adds to the token all before the next of some bytes, and reports whether one came.
func (s *gmlStream) takeUntil(stops string) (found bool, err error) {
	for len(s.token) <= text.MaxLine {
		c, err := s.source.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return false, nil
		case err != nil:
			return false, err
		case strings.IndexByte(stops, c) >= 0:
			return true, s.source.UnreadByte()
		case c == 0:
			return false, s.errorf("found a NUL byte, so the file is damaged")
		case c == '\n':
			s.line++
		}
		s.token = append(s.token, c)
	}
	return false, s.errorf("a value is longer than the limit of %d MiB, or a quote is never closed", text.MaxLine>>20)
}
