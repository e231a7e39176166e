package avro

// This file splits a container file into its blocks of records.

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/twmb/avro/ocf"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// Magic is how a container file begins.
const Magic = "Obj\x01"

// maxBlock limits a block, compressed or not.
const maxBlock = 256 << 20

var errFileCutShort = errors.New("the Avro file is cut short, or still being written")

type container struct {
	source *bufio.Reader
	// err is the first fault. After it, reading gives zeros.
	err    error
	schema *Schema
	// mark ends the header and each block.
	mark []byte
	// codec is nil unless it is one of the library's.
	codec     ocf.Codec
	codecName string
}

// openContainer reads the header. The container must be closed.
func openContainer(source io.Reader) (*container, error) {
	c := &container{source: bufio.NewReader(source)}
	if string(c.take(int64(len(Magic)))) != Magic {
		return nil, errors.New("this is no Avro container file, or it is cut short")
	}
	metadata := map[string]string{}
	for count := c.long(); count != 0; count = c.long() {
		if count < 0 {
			count = -count
			c.long() // The size of the block follows.
		}
		for ; count > 0 && c.err == nil; count-- {
			name := string(c.take(c.long()))
			metadata[name] = string(c.take(c.long()))
		}
	}
	c.mark = c.take(16)
	if c.err != nil {
		return nil, c.err
	}
	var err error
	if c.schema, err = Parse(metadata["avro.schema"]); err != nil {
		return nil, fmt.Errorf("the Avro schema cannot be read: %w", err)
	}
	return c, c.chooseCodec(cmp.Or(metadata["avro.codec"], "null"))
}

func (c *container) chooseCodec(name string) (err error) {
	switch c.codecName = name; name {
	case "null", "bzip2":
	case "deflate":
		c.codec = ocf.DeflateCodec(0)
	case "snappy":
		c.codec = ocf.SnappyCodec()
	case "zstandard":
		c.codec, err = ocf.ZstdCodec(nil, nil)
	default:
		err = fmt.Errorf("the Avro file is compressed with %s; write it with deflate, snappy, zstandard or bzip2", edges.Quote(name))
	}
	return err
}

func (c *container) close() {
	if c.codec != nil {
		c.codec.Close()
	}
}

func (c *container) note(err error) {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errFileCutShort
	}
	c.err = cmp.Or(c.err, err)
}

func (c *container) long() int64 {
	n, err := binary.ReadVarint(c.source)
	c.note(err)
	if c.err != nil {
		return 0
	}
	return n
}

// take uses memory only as the bytes arrive.
func (c *container) take(size int64) []byte {
	if size < 0 || size > maxBlock {
		c.note(fmt.Errorf("an Avro block claims %d bytes, beyond the limit of %d MiB", size, maxBlock>>20))
	}
	if c.err != nil {
		return nil
	}
	var data bytes.Buffer
	data.Grow(int(min(size, 1<<20)) + bytes.MinRead)
	_, err := io.CopyN(&data, c.source, size)
	c.note(err)
	return data.Bytes()
}

// nextBlock returns io.EOF if the file ends before another.
func (c *container) nextBlock() (records int64, data []byte, err error) {
	if _, err := c.source.Peek(1); err != nil {
		return 0, nil, err
	}
	records = c.long()
	data = c.take(c.long())
	if mark := c.take(16); !bytes.Equal(mark, c.mark) || records < 0 {
		c.note(errors.New("an Avro block is damaged: it does not end in the file's mark, or has a negative count"))
	}
	if c.err != nil {
		return 0, nil, c.err
	}
	if data, err = c.inflate(data); err != nil {
		return 0, nil, fmt.Errorf("an Avro block is damaged: %s", err.Error()) // It may be an io.EOF.
	}
	return records, data, nil
}

func (c *container) inflate(data []byte) ([]byte, error) {
	if bounded, hasCodec := c.codec.(ocf.BoundedDecompressor); hasCodec {
		return bounded.DecompressBounded(data, maxBlock)
	}
	if c.codecName == "null" {
		return data, nil
	}
	data, err := io.ReadAll(io.LimitReader(bzip2.NewReader(bytes.NewReader(data)), maxBlock+1))
	if len(data) > maxBlock {
		return nil, fmt.Errorf("it inflates beyond the limit of %d MiB", maxBlock>>20)
	}
	return data, err
}
