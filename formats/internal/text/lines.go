// Package text reads edges from text: delimited tables, adjacency lists and
// matrices, JSON, and the graph formats that are made of lines.
package text

import (
	"bytes"
	"fmt"
	"io"
	"iter"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

const (
	// MaxLine is the longest line or JSON value, in bytes.
	MaxLine = 32 << 20
	// chunkSize is how much text one task parses, and how much is sampled.
	chunkSize = 256 << 10
	// A sample with fewer lines than fewestLines grows, up to largestSample.
	fewestLines, largestSample = 8, 4 << 20
)

// chunk is some whole lines.
type chunk struct {
	data []byte
	line int // the number of the first
}

// chunker cuts text into chunks.
type chunker struct {
	name   string
	source io.Reader
	rest   []byte // read, and in no chunk yet
	line   int
	ended  bool
	// boundary returns how much of some text is whole records.
	boundary func(data []byte) int
}

func (c *chunker) place(line int) string { return fmt.Sprintf("%s:%d", c.name, line) }

// fill reads until rest has the given size, or the text ends.
func (c *chunker) fill(size int) error {
	data := append(make([]byte, 0, size), c.rest...)
	for len(data) < size && !c.ended {
		n, err := c.source.Read(data[len(data):size])
		if data, c.ended = data[:len(data)+n], err == io.EOF; err != nil && !c.ended {
			return err
		}
	}
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return edges.Errorf(c.place(c.line+countLines(data[:at])),
			"found a NUL byte: this is not text in UTF-8, nor any other format that cliqueflow reads; "+
				"for UTF-16 without a byte order mark, pass --encoding utf-16le or --encoding utf-16be")
	}
	c.rest = data
	return nil
}

// sample returns the first lines without consuming them.
func (c *chunker) sample() ([]byte, error) {
	err := c.fill(chunkSize)
	// The rows of a matrix are long, and it takes a few to know one. JSON and XML need no lines.
	for err == nil && !c.ended && len(c.rest) < largestSample && countLines(c.rest) < fewestLines && bytes.IndexByte([]byte("[{<"), c.rest[0]) < 0 {
		err = c.fill(2 * len(c.rest))
	}
	if err != nil || c.ended {
		return c.rest, err
	}
	if end := lastLineEnd(c.rest); end > 0 {
		return c.rest[:end], nil
	}
	return c.rest, nil
}

// skip consumes some of the sample.
func (c *chunker) skip(size int) {
	c.line += countLines(c.rest[:size])
	c.rest = c.rest[size:]
}

// each calls visit with the remaining chunks, which it may keep.
func (c *chunker) each(visit func(chunk) error) error {
	for size := chunkSize; ; {
		if !c.ended {
			if err := c.fill(max(size, len(c.rest))); err != nil {
				return err
			}
		}
		if c.ended {
			return visit(chunk{c.rest, c.line})
		}
		end := c.boundary(c.rest)
		if end == 0 {
			if size = 2 * len(c.rest); len(c.rest) >= MaxLine {
				return edges.Errorf(c.place(c.line), "the line is longer than the limit of %d MiB, or a quote is never closed", MaxLine>>20)
			}
			size = min(size, MaxLine)
			continue
		}
		if err := visit(chunk{c.rest[:end], c.line}); err != nil {
			return err
		}
		c.skip(end)
		size = chunkSize
	}
}

// lastLineEnd returns the length of the whole lines. A final CR is none yet, as
// an LF may follow.
func lastLineEnd(data []byte) int {
	return bytes.LastIndexAny(bytes.TrimSuffix(data, []byte("\r")), "\r\n") + 1
}

// countLines counts line ends: LF, CRLF and CR.
func countLines(data []byte) int {
	lines := bytes.Count(data, []byte("\n"))
	if returns := bytes.Count(data, []byte("\r")); returns > 0 {
		lines += returns - bytes.Count(data, []byte("\r\n"))
	}
	return lines
}

// cutLine returns the first line, without its end, and the others.
func cutLine(data []byte) (line, rest []byte) {
	for i, c := range data {
		if c == '\n' || c == '\r' {
			return data[:i], data[afterLineEnd(data, i):]
		}
	}
	return data, nil
}

// afterLineEnd steps over the line end at a position.
func afterLineEnd(data []byte, at int) int {
	if at+1 < len(data) && data[at] == '\r' && data[at+1] == '\n' {
		return at + 2
	}
	return min(at+1, len(data))
}

// lines yields each line, trimmed, under its number.
func (c chunk) lines() iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for number, rest := c.line, c.data; len(rest) > 0; number++ {
			var line []byte
			if line, rest = cutLine(rest); !yield(number, bytes.Trim(line, " \t\x1a")) {
				return
			}
		}
	}
}
