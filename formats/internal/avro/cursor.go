package avro

// This file reads Avro's binary encoding.

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/google/uuid"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// mostDepth limits the nesting of a type that holds itself.
const mostDepth = 100

var (
	errCutShort = errors.New("the data ends too early")
	errTooDeep  = fmt.Errorf("the data is nested deeper than the limit of %d", mostDepth)
	nullSchema  = &Schema{kind: null}
)

// cursor takes values off the front of some bytes. After a fault it gives zeros.
type cursor struct {
	rest []byte
	err  error
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.rest, c.err = nil, err
	}
}

func (c *cursor) long() int64 {
	n, size := binary.Varint(c.rest)
	switch {
	case size == 0:
		c.fail(errCutShort)
	case size < 0:
		c.fail(errors.New("a number has more than 64 bits"))
	default:
		c.rest = c.rest[size:]
	}
	return n
}

func (c *cursor) take(size int64) (taken []byte) {
	if size < 0 || size > int64(len(c.rest)) {
		c.fail(errCutShort)
		return nil
	}
	taken, c.rest = c.rest[:size], c.rest[size:]
	return taken
}

// bytes reads a string or bytes, fixed or not.
func (c *cursor) bytes(s *Schema) []byte {
	if s.isFixed {
		return c.take(int64(s.size))
	}
	return c.take(c.long())
}

// choice reads which of so many symbols or branches follows. It is negative after a fault.
func (c *cursor) choice(count int) int {
	index := c.long()
	if index < 0 || index >= int64(count) {
		c.fail(fmt.Errorf("the data chooses number %d of %d symbols or branches", index, count))
	}
	if c.err != nil {
		return -1
	}
	return int(index)
}

// resolve returns the type of the next value, which is no union.
func (c *cursor) resolve(s *Schema) *Schema {
	if s.kind != union {
		return s
	}
	if index := c.choice(len(s.branches)); index >= 0 {
		return s.branches[index]
	}
	return nullSchema
}

func (c *cursor) float(s *Schema) float64 {
	var bits [8]byte
	if s.kind == float {
		copy(bits[:], c.take(4))
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(bits[:])))
	}
	copy(bits[:], c.take(8))
	return math.Float64frombits(binary.LittleEndian.Uint64(bits[:]))
}

func (c *cursor) boolean() bool {
	value := c.take(1)
	if len(value) == 1 && value[0] > 1 {
		c.fail(fmt.Errorf("a boolean is %d", value[0]))
	}
	return len(value) == 1 && value[0] == 1
}

// eachElement calls read for each element of an array, or each entry of a map.
func (c *cursor) eachElement(read func()) {
	for count := c.long(); count != 0 && c.err == nil; count = c.long() {
		if count < 0 {
			count = -count
			c.long() // The size of the block follows.
		}
		// Only nulls and empty records take no bytes, and no real list has many of those.
		if count < 0 || count > int64(len(c.rest)) {
			c.fail(errCutShort)
		}
		for ; count > 0 && c.err == nil; count-- {
			read()
		}
	}
}

// addAsText spells a value that holds no others as the readers of Parquet and Arrow do.
func (c *cursor) addAsText(s *Schema, to *edges.Vector) {
	switch s.kind {
	case boolean:
		to.AddString(strconv.FormatBool(c.boolean()))
	case integer:
		to.AddString(strconv.FormatInt(c.long(), 10))
	case float, double:
		to.AddString(spellFloat(c.float(s), s))
	case date:
		to.AddDate(c.long())
	case timestamp:
		to.AddTime(c.long(), s.tick)
	case enum:
		if index := c.choice(len(s.symbols)); index >= 0 {
			to.AddString(s.symbols[index])
		}
	case uuidBytes:
		var id uuid.UUID
		copy(id[:], c.bytes(s))
		to.AddString(id.String())
	case decimal:
		c.addDecimal(c.bytes(s), int64(s.scale), to)
	case scaledDecimal:
		scale := c.long()
		c.addDecimal(c.take(c.long()), scale, to)
	default:
		to.AddBytes(c.bytes(s))
	}
}

func (c *cursor) addDecimal(unscaled []byte, scale int64, to *edges.Vector) {
	if !to.AddPackedDecimal(unscaled, scale) {
		c.fail(errors.New("a decimal is empty, or has too many digits"))
	}
}

// spellFloat gives an exponent to a number that may have lost digits, so that it is no id.
func spellFloat(value float64, s *Schema) string {
	bits, exactLimit := 64, float64(1<<53)
	if s.kind == float {
		bits, exactLimit = 32, 1<<24
	}
	if math.Abs(value) >= exactLimit {
		return strconv.FormatFloat(value, 'e', -1, bits)
	}
	return strconv.FormatFloat(value, 'f', -1, bits)
}

// skip passes over a value.
func (c *cursor) skip(s *Schema, depth int) {
	if depth > mostDepth {
		c.fail(errTooDeep)
	}
	if c.err != nil {
		return
	}
	switch s = c.resolve(s); s.kind {
	case null:
	case boolean:
		c.boolean()
	case integer, date, timestamp, enum:
		c.long()
	case float, double:
		c.float(s)
	case record, scaledDecimal:
		for _, f := range s.fields {
			c.skip(f.Schema, depth+1)
		}
	case array, stringMap:
		c.eachElement(func() {
			if s.kind == stringMap {
				c.take(c.long())
			}
			c.skip(s.element, depth+1)
		})
	default:
		c.bytes(s)
	}
}
