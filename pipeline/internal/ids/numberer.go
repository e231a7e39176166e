// Package ids maps vertex ids to the numbers from 0, in ascending order of id.
// So a clique's numbers sort as its ids do, and neither depends on row order.
package ids

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"strconv"
	"sync/atomic"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/engine/large"
)

// mode is how ids are held. It only ever moves down this list.
type mode int

const (
	direct  mode = iota // small integers stand for themselves, in a bitmap
	hashed              // integers are interned, as 8 bytes that sort like them
	textual             // all ids are interned as text
)

// directLimit keeps the bitmap within 32 MiB.
const directLimit = 1 << 28

// IsSmall reports whether an integer id can stand for itself.
func IsSmall(id int64) bool { return uint64(id) < directLimit }

// Numberer collects columns of ids. Until Finish their numbers are provisional.
type Numberer struct {
	threads int
	mode    mode
	seen    Set
	table   *table
	columns [][]uint32
}

// NewNumberer returns an empty Numberer.
func NewNumberer(threads int) *Numberer { return &Numberer{threads: threads} }

// Add returns the numbers of a column of int64 or utf8. The Numberer keeps the
// slice, and rewrites it when it has to. One id in text makes all ids text.
func (n *Numberer) Add(column arrow.Array) ([]uint32, error) {
	numbers := make([]uint32, column.Len())
	switch values := column.(type) {
	case *array.Int64:
		if n.mode != direct || !n.addDirect(values.Int64Values(), numbers) {
			n.switchTo(max(n.mode, hashed))
			n.table.intern(encode(values.Int64Values(), n.mode), numbers)
		}
	case *array.String:
		n.switchTo(textual)
		n.table.intern(textsOf(values), numbers)
	default:
		return nil, errType(column)
	}
	if n.table != nil && n.table.bound() > math.MaxInt32 {
		return nil, errManyVertices
	}
	n.columns = append(n.columns, numbers)
	return numbers, nil
}

var errManyVertices = fmt.Errorf("there are more vertices than the limit of %d", math.MaxInt32)

func errType(column arrow.Array) error {
	return fmt.Errorf("ids must be int64 or utf8, not %v", column.DataType())
}

// Size returns how many ids there are so far. While they are small integers, it
// takes a step for each 64 up to the highest.
func (n *Numberer) Size() (size Size) {
	if n.mode == direct {
		for _, word := range n.seen.words {
			size.Count += int64(bits.OnesCount64(word))
		}
		return size
	}
	size.IsHashed = true
	for i := range n.table.shards {
		size.Count += int64(len(n.table.shards[i].offsets) - 1)
		if n.mode == textual {
			size.Text += int64(len(n.table.shards[i].bytes))
		}
	}
	return size
}

// StepsOfSize returns about how long Size takes.
func (n *Numberer) StepsOfSize() int64 { return int64(len(n.seen.words)) }

// addDirect takes the ids for their own numbers, on all threads, unless one is too large for that.
func (n *Numberer) addDirect(values []int64, numbers []uint32) bool {
	const piece = 1 << 14
	pieces := (len(values) + piece - 1) / piece
	for {
		// A piece that has an id beyond the bitmap adds nothing. The bitmap then grows, which is rare.
		room := n.seen.room()
		var beyond atomic.Uint64
		Parallel(n.threads, pieces, func(i int) {
			own := numbers[i*piece : min((i+1)*piece, len(values))]
			if all := narrow(own, values[i*piece:]); all >= room {
				beyond.Or(all)
			} else {
				n.seen.addShared(own)
			}
		})
		all := beyond.Load()
		if all == 0 && room > 0 || all >= directLimit {
			return all == 0
		}
		n.seen.Grow(max(1<<bits.Len64(all), 64))
	}
}

// narrow copies the lower halves of some ids, and returns all their bits together.
func narrow(numbers []uint32, values []int64) (all uint64) {
	for i, id := range values[:len(numbers)] {
		all |= uint64(id)
		numbers[i] = uint32(id)
	}
	return all
}

const signBit = 1 << 63

// encode writes integers as the table holds them in some mode.
func encode(values []int64, in mode) texts {
	t := texts{make([]byte, 0, 8*len(values)), make([]int32, 1, len(values)+1)}
	for _, id := range values {
		if in == textual {
			t.bytes = strconv.AppendInt(t.bytes, id, 10)
		} else {
			t.bytes = binary.BigEndian.AppendUint64(t.bytes, uint64(id)^signBit)
		}
		t.offsets = append(t.offsets, int32(len(t.bytes)))
	}
	return t
}

func decode(id []byte) int64 { return int64(binary.BigEndian.Uint64(id) ^ signBit) }

// switchTo numbers all columns so far again, in another mode.
func (n *Numberer) switchTo(next mode) {
	if next == n.mode {
		return
	}
	old := n.table
	n.mode, n.table, n.seen = next, newTable(n.threads), Set{}
	for _, numbers := range n.columns {
		values := make([]int64, len(numbers))
		for i, number := range numbers {
			if values[i] = int64(number); old != nil {
				values[i] = decode(old.id(number))
			}
		}
		n.table.intern(encode(values, n.mode), numbers)
	}
}

// Finish gives all columns their final numbers.
func (n *Numberer) Finish() *Dictionary {
	d := new(Dictionary)
	var renumber func(numbers []uint32)
	if n.mode == direct {
		d.Ints = large.Plain[int64](n.seen.Count())[:0]
		for id := range n.seen.All() {
			d.Ints = append(d.Ints, int64(id))
		}
		renumber = n.seen.Rank
		if count := len(d.Ints); count == 0 || d.Ints[count-1] == int64(count-1) {
			renumber = func([]uint32) {} // The ids are the numbers from 0.
		}
	} else {
		final := make([]uint32, n.table.bound())
		if n.mode == textual {
			d.offsets = []int64{0}
		}
		for rank, item := range n.table.sorted() {
			if final[item.number] = uint32(rank); n.mode == hashed {
				d.Ints = append(d.Ints, decode(n.table.id(item.number)))
			} else {
				d.bytes = append(d.bytes, n.table.id(item.number)...)
				d.offsets = append(d.offsets, int64(len(d.bytes)))
			}
		}
		renumber = lookUpIn(final)
	}
	Parallel(n.threads, len(n.columns), func(i int) { renumber(n.columns[i]) })
	*n = Numberer{}
	return d
}

func lookUpIn(final []uint32) (renumber func(numbers []uint32)) {
	return func(numbers []uint32) {
		for i, number := range numbers {
			numbers[i] = final[number]
		}
	}
}
