package parquet

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
)

// dictionary is that of one column in a row group, and has only the values that occur. It maps
// the indices of a source, which may have every vertex of a graph, to its own.
type dictionary struct {
	entries int
	values  []byte // plain

	source  arrow.Array
	place   []uint32 // by source index: one more than its own, or 0
	sources []uint32 // those that have a place
	own     []uint32 // the result of translate
}

// places recycles the zeroed arrays, which a table of many files needs often.
var places sync.Pool

// translate returns the dictionary's own indices for some of a source. The result lasts until the next call.
func (d *dictionary) translate(source arrow.Array, given []uint32) []uint32 {
	if d.source == nil {
		if place, ok := places.Get().(*[]uint32); ok {
			d.place = *place
		}
	}
	if d.source == nil || d.source.Data() != source.Data() {
		d.forget()
		if d.source = source; len(d.place) < source.Len() {
			d.place = make([]uint32, source.Len())
		}
	}
	return d.translateBy(given, func(index uint32) { d.values = appendPlain(d.values, source, int(index), int(index)+1) })
}

// translateSizes is translate for a column of int32, whose small values are their own indices.
func (d *dictionary) translateSizes(sizes []int32) []uint32 {
	given := arrow.Uint32Traits.CastFromBytes(arrow.Int32Traits.CastToBytes(sizes))
	return d.translateBy(given, func(size uint32) {
		d.place = append(d.place, make([]uint32, max(int(size)+1-len(d.place), 0))...)
		d.values = binary.LittleEndian.AppendUint32(d.values, size)
	})
}

func (d *dictionary) translateBy(given []uint32, addValue func(index uint32)) []uint32 {
	d.own = slices.Grow(d.own[:0], len(given))[:len(given)]
	for i := 0; ; {
		i += translateKnown(d.own[i:], given[i:], d.place)
		if i == len(given) {
			return d.own
		}
		addValue(given[i])
		d.entries++
		d.sources, d.place[given[i]] = append(d.sources, given[i]), uint32(d.entries)
	}
}

// translateKnown returns how many indices come before the first that has no place.
// On its own, with no call in it, the loop keeps all in registers.
//
//go:noinline
func translateKnown(to, from, place []uint32) int {
	to = to[:len(from)]
	for i, index := range from {
		if int(index) >= len(place) || place[index] == 0 {
			return i
		}
		to[i] = place[index] - 1
	}
	return len(from)
}

// addText adds a string, whether the dictionary has it or not, and returns its index.
func (d *dictionary) addText(value []byte) uint32 {
	d.values = appendText(d.values, value)
	d.entries++
	return uint32(d.entries - 1)
}

// indexBits returns how many bits every index fits in, and indexBytes how many bytes.
func (d *dictionary) indexBits() int  { return max(bits.Len(uint(d.entries-1)), 1) }
func (d *dictionary) indexBytes() int { return (d.indexBits() + 7) / 8 }

func (d *dictionary) forget() {
	for _, index := range d.sources {
		d.place[index] = 0
	}
	d.sources = d.sources[:0]
}

// reset empties the dictionary for the next row group.
func (d *dictionary) reset() {
	d.forget()
	d.entries, d.values = 0, d.values[:0]
}

func (d *dictionary) release() {
	if d.source != nil {
		places.Put(new(d.place))
	}
}

// appendIndices packs indices into whole bytes. That wastes a few bits, but
// Snappy then finds the members that one clique shares with the last.
func appendIndices(to []byte, indices []uint32, width int) []byte {
	end := len(to) + width*len(indices)
	// Each store may run over into the next, which follows it.
	to = slices.Grow(to, width*len(indices)+8)
	packed, at := to[len(to):end+8], 0
	for ; width <= 2 && len(indices) >= 4; at, indices = at+4*width, indices[4:] {
		shift := 8 * width & 31
		low, high := indices[0]|indices[1]<<shift, indices[2]|indices[3]<<shift
		binary.LittleEndian.PutUint64(packed[at:], uint64(low)|uint64(high)<<(2*shift))
	}
	for i, index := range indices {
		binary.LittleEndian.PutUint32(packed[at+i*width:], index)
	}
	return to[:end]
}
