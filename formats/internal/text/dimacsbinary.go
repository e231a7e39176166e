package text

// The binary form of DIMACS has three parts: a line with the length of the preamble; the
// preamble, which is the comments and the problem line of the text form; and the lower triangle
// of the adjacency matrix, with its diagonal. Each row of the triangle begins a new byte, and its
// first column is the highest bit.

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// longestPreamble is well above the 10,000 bytes that the DIMACS converters allow.
const longestPreamble = 64 << 10

var preambleLength = regexp.MustCompile(`\A(\d{2,5})\n[cp]`)

// binaryDIMACS gives a binary DIMACS file as the text that it stands for.
type binaryDIMACS struct {
	name           string
	source         *bufio.Reader
	vertices, rows int64
	bits           []byte
	text           bytes.Buffer
}

// expandBinaryDIMACS returns the text form of a binary DIMACS file, and any other file as it is.
func expandBinaryDIMACS(name string, source io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(source, longestPreamble)
	head, err := buffered.Peek(len("99999\np"))
	length := preambleLength.FindSubmatch(head)
	if length == nil {
		return buffered, unlessEOF(err)
	}
	start := len(length[1]) + 1
	size, _ := strconv.Atoi(string(length[1])) // These are a few digits.
	if start+size > longestPreamble {
		return buffered, nil
	}
	if head, err = buffered.Peek(start + size); err != nil {
		return buffered, unlessEOF(err)
	}
	problem := dimacsStart.FindSubmatch(head[start:])
	if problem == nil {
		return buffered, nil
	}
	b := &binaryDIMACS{name: name, source: buffered}
	b.vertices, _ = edges.ParseInt(problem[1]) // The reader of the text refuses a bad count.
	b.text.Write(head[start:])
	b.text.WriteByte('\n')
	_, err = buffered.Discard(start + size)
	return b, err
}

func unlessEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (b *binaryDIMACS) Read(p []byte) (int, error) {
	for b.text.Len() == 0 {
		if err := b.expandRow(); err != nil {
			return 0, err
		}
	}
	return b.text.Read(p)
}

// expandRow writes the edges of the next row, or returns io.EOF after the last.
func (b *binaryDIMACS) expandRow() error {
	if b.rows == b.vertices {
		if _, err := b.source.ReadByte(); err != nil {
			return err
		}
		return edges.Errorf(b.name, "the binary DIMACS file goes on after the rows of its %d vertices, so it is damaged", b.vertices)
	}
	size := int(b.rows/8 + 1)
	b.bits = slices.Grow(b.bits[:0], size)[:size]
	if _, err := io.ReadFull(b.source, b.bits); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return edges.Errorf(b.name, "the binary DIMACS file is cut short after %d of its %d vertices", b.rows, b.vertices)
	} else if err != nil {
		return err
	}
	b.rows++
	for column := range b.rows {
		if b.bits[column/8]&(0x80>>(column%8)) != 0 {
			line := strconv.AppendInt(append(b.text.AvailableBuffer(), "e "...), b.rows, 10)
			b.text.Write(append(strconv.AppendInt(append(line, ' '), column+1, 10), '\n'))
		}
	}
	return nil
}
