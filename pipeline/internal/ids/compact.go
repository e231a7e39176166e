package ids

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"iter"
	"math"
	"math/bits"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/engine/large"
)

// Compact is a Numberer for a job that is short of memory. It takes at most 28 bytes
// for each id besides its text, and keeps no column. For that it uses one thread.
type Compact struct {
	mode mode
	seen Set
	// entries has a word for each number: the integer, or where its text is. It and
	// the text are in chunks, so that they grow without a copy.
	entries [][]uint64
	text    [][]byte
	size    Size
	// A slot has the upper half of an id's hash, and one more than its number.
	slots   []uint64
	touched uint64 // of no use, but that it makes loads happen
}

// Size is how many ids there are.
type Size struct {
	Count int64
	// Text is the bytes of all, if they are strings.
	Text int64
	// IsHashed is false while they are all small integers.
	IsHashed bool
}

const (
	entriesInChunk = 1 << 16
	textBits       = 20 // of a place in a chunk of text, and of a length
)

// Size returns how many ids there are so far.
func (c *Compact) Size() Size { return c.size }

func (c *Compact) entry(number uint32) *uint64 {
	return &c.entries[number/entriesInChunk][number%entriesInChunk]
}

func (c *Compact) textOf(number uint32) []byte {
	const mask = 1<<textBits - 1
	entry := *c.entry(number)
	return c.text[entry>>(2*textBits)][entry>>textBits&mask:][:entry&mask]
}

func (c *Compact) keepText(id []byte) (entry uint64) {
	if len(c.text) == 0 || len(c.text[len(c.text)-1])+len(id) >= 1<<textBits {
		c.text = append(c.text, make([]byte, 0, 1<<textBits))
	}
	last := len(c.text) - 1
	entry = uint64(last)<<(2*textBits) | uint64(len(c.text[last]))<<textBits | uint64(len(id))
	c.text[last] = append(c.text[last], id...)
	c.size.Text += int64(len(id))
	return entry
}

func (c *Compact) addEntry(entry uint64) {
	if c.size.Count%entriesInChunk == 0 {
		c.entries = append(c.entries, make([]uint64, entriesInChunk))
	}
	*c.entry(uint32(c.size.Count)) = entry
	c.size.Count++
}

// hashInteger mixes the bits of an integer id.
func hashInteger(id int64) uint64 {
	high, low := bits.Mul64(uint64(id)^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return (high ^ low) * 0xbf58476d1ce4e5b9
}

func (c *Compact) home(hash uint64) int { return int(hash >> 32 * uint64(len(c.slots)) >> 32) }

// rehash makes new slots for so many ids. The old ones go first.
func (c *Compact) rehash(room int64) {
	c.slots = nil
	c.slots = large.Make[uint64](int(max(room*15/8, 1024)))
	for number := range uint32(c.size.Count) {
		hash := hashInteger(int64(*c.entry(number)))
		if c.mode == textual {
			hash = xxh3.Hash(c.textOf(number))
		}
		at := c.home(hash)
		for c.slots[at] != 0 {
			at = c.after(at)
		}
		c.slots[at] = hash>>32<<32 | uint64(number+1)
	}
}

func (c *Compact) after(at int) int {
	if at+1 == len(c.slots) {
		return 0
	}
	return at + 1
}

// Widen must get the columns of a batch before Add does. If that changes the numbers
// that were given out, it returns a function that rewrites them.
func (c *Compact) Widen(columns ...arrow.Array) (renumber func(numbers []uint32)) {
	needed := c.mode
	for _, column := range columns {
		switch values := column.(type) {
		case *array.Int64:
			if needed == direct && allBits(values.Int64Values()) >= directLimit {
				needed = hashed
			}
		case *array.String:
			needed = textual
		}
	}
	if needed == c.mode {
		return nil
	}
	if c.mode == direct {
		old := c.seen
		c.seen, c.size, renumber = Set{}, Size{IsHashed: true}, old.Rank
		for _, id := range old.Seal() {
			c.addEntry(uint64(id))
		}
	}
	if needed == textual {
		var id []byte
		for number := range uint32(c.size.Count) {
			id = strconv.AppendInt(id[:0], int64(*c.entry(number)), 10)
			*c.entry(number) = c.keepText(id)
		}
	}
	c.mode = needed
	c.rehash(c.size.Count)
	return renumber
}

func allBits(values []int64) (all uint64) {
	for _, id := range values {
		all |= uint64(id)
	}
	return all
}

// Add returns the provisional numbers of a column of int64 or utf8.
func (c *Compact) Add(column arrow.Array) ([]uint32, error) {
	numbers := make([]uint32, column.Len())
	switch values := column.(type) {
	case *array.Int64:
		integers := values.Int64Values()
		switch c.mode {
		case direct:
			c.addDirect(integers, numbers)
			return numbers, nil
		case hashed:
			return numbers, c.intern(integers, texts{}, numbers)
		default:
			return numbers, c.intern(nil, encode(integers, textual), numbers)
		}
	case *array.String:
		return numbers, c.intern(nil, textsOf(values), numbers)
	default:
		return nil, errType(column)
	}
}

func (c *Compact) addDirect(integers []int64, numbers []uint32) {
	c.seen.Grow(1 << bits.Len64(allBits(integers)))
	added, words := uint64(0), c.seen.words
	for i, id := range integers {
		v := uint32(id)
		added += ^words[v/64] >> (v % 64) & 1
		words[v/64] |= 1 << (v % 64)
		numbers[i] = v
	}
	c.size.Count += int64(added)
}

// intern numbers some integers, or else some strings.
func (c *Compact) intern(integers []int64, column texts, numbers []uint32) error {
	var hashes [256]uint64
	for from := 0; from < len(numbers); from += len(hashes) {
		count := min(len(hashes), len(numbers)-from)
		if room := c.size.Count + int64(count); room > math.MaxInt32 {
			return errManyVertices
		} else if 5*room > 4*int64(len(c.slots)) {
			c.rehash(room)
		}
		for i := range count {
			if integers != nil {
				hashes[i] = hashInteger(integers[from+i])
			} else {
				hashes[i] = xxh3.Hash(column.at(from + i))
			}
		}
		c.touch(hashes[:count])
		for i, hash := range hashes[:count] {
			row, at := from+i, c.home(hash)
			for ; c.slots[at] != 0; at = c.after(at) {
				number := uint32(c.slots[at]) - 1
				if c.slots[at]>>32 != hash>>32 {
					continue
				}
				if integers != nil && int64(*c.entry(number)) == integers[row] || integers == nil && bytes.Equal(c.textOf(number), column.at(row)) {
					break
				}
			}
			if c.slots[at] == 0 {
				switch {
				case integers != nil:
					c.addEntry(uint64(integers[row]))
				case len(column.at(row)) >= 1<<textBits:
					return fmt.Errorf("an id has %d bytes", len(column.at(row)))
				default:
					c.addEntry(c.keepText(column.at(row)))
				}
				c.slots[at] = hash>>32<<32 | uint64(c.size.Count)
			}
			numbers[row] = uint32(c.slots[at]) - 1
		}
	}
	return nil
}

// touch loads what the lookups of some hashes will need, so that their cache misses overlap.
func (c *Compact) touch(hashes []uint64) {
	var found [256]uint32
	touched, count := c.touched, 0
	for _, hash := range hashes {
		touched += c.slots[c.home(hash)]
	}
	for _, hash := range hashes {
		at := c.home(hash)
		for c.slots[at] != 0 && c.slots[at]>>32 != hash>>32 {
			at = c.after(at)
		}
		if c.slots[at] != 0 {
			found[count] = uint32(c.slots[at]) - 1
			count++
		}
	}
	for _, number := range found[:count] {
		touched += *c.entry(number)
	}
	for i := 0; i < count && c.mode == textual; i++ {
		if id := c.textOf(found[i]); len(id) > 0 {
			touched += uint64(id[0])
		}
	}
	c.touched = touched
}

// Each calls one of two functions with every id so far.
func (c *Compact) Each(integer func(int64), text func([]byte)) {
	for id := range c.seen.All() {
		integer(int64(id))
	}
	for number := uint32(0); c.mode != direct && int64(number) < c.size.Count; number++ {
		if c.mode == hashed {
			integer(int64(*c.entry(number)))
		} else {
			text(c.textOf(number))
		}
	}
}

// Scratch is where Finish keeps text for a moment, so that it is never in memory twice.
type Scratch interface {
	io.Writer
	io.ReaderAt
}

// Finish returns the ids, and a function that turns provisional numbers into final ones.
func (c *Compact) Finish(scratch Scratch) (d *Dictionary, renumber func(numbers []uint32), err error) {
	defer func() { *c = Compact{} }()
	d, count := new(Dictionary), int(c.size.Count)
	if c.mode == direct {
		seen := c.seen
		seen.Count()
		d.Ints = large.Make[int64](count)[:0]
		for id := range seen.All() {
			d.Ints = append(d.Ints, int64(id))
		}
		if count == 0 || d.Ints[count-1] == int64(count-1) {
			return d, func([]uint32) {}, nil
		}
		return d, seen.Rank, nil
	}
	c.slots = nil
	items := c.sorted()
	if c.mode == textual {
		if err := c.sortText(items, scratch, d); err != nil {
			return nil, nil, err
		}
	} else {
		c.entries = nil
		d.Ints = large.Make[int64](count)
		for rank, it := range items {
			d.Ints[rank] = int64(it.key ^ signBit)
		}
	}
	final := large.Make[uint32](count)
	for rank, it := range items {
		final[it.number] = uint32(rank)
	}
	return d, lookUpIn(final), nil
}

func (c *Compact) allText() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for number := range uint32(c.size.Count) {
			if !yield(c.textOf(number)) {
				return
			}
		}
	}
}

// sorted returns all numbers in the order of their ids.
func (c *Compact) sorted() []item {
	items, skip := large.Make[item](int(c.size.Count)), 0
	if c.mode == textual {
		skip = sharedPrefix(c.allText())
	}
	for number := range uint32(len(items)) {
		items[number] = item{*c.entry(number) ^ signBit, number}
		if c.mode == textual {
			items[number].key = head(c.textOf(number)[skip:])
		}
	}
	sortItems(items, 56, func(a, b item) int {
		if a.key != b.key || c.mode == hashed {
			return cmp.Compare(a.key, b.key)
		}
		return bytes.Compare(c.textOf(a.number), c.textOf(b.number))
	})
	return items
}

func (c *Compact) sortText(items []item, scratch Scratch, d *Dictionary) error {
	var end uint64
	for i, it := range items {
		n, err := scratch.Write(c.textOf(it.number))
		if err != nil {
			return err
		}
		end += uint64(n)
		items[i].key = end
	}
	c.entries, c.text = nil, nil
	d.offsets, d.bytes = large.Make[int64](len(items)+1), large.Make[byte](int(end))
	for i, it := range items {
		d.offsets[i+1] = int64(it.key)
	}
	_, err := scratch.ReadAt(d.bytes, 0)
	return err
}
