package ids

import (
	"sort"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/zeebo/xxh3"
)

// Dictionary gives the id of each number. The ids are all integers or all text.
type Dictionary struct {
	Ints    []int64
	bytes   []byte
	offsets []int64
}

// Empty returns a dictionary for Add to fill. It need not ascend, so it has no Find.
func Empty(text bool) *Dictionary {
	if text {
		return &Dictionary{offsets: []int64{0}}
	}
	return new(Dictionary)
}

// Add adds an id, as the one of its two forms that the dictionary holds.
func (d *Dictionary) Add(text string, value int64) (number uint32) {
	if d.IsText() {
		d.bytes = append(d.bytes, text...)
		d.offsets = append(d.offsets, int64(len(d.bytes)))
	} else {
		d.Ints = append(d.Ints, value)
	}
	return uint32(d.Len() - 1)
}

// OfText returns the dictionary whose Text is this.
func OfText(offsets []int64, text []byte) *Dictionary {
	return &Dictionary{offsets: offsets, bytes: text}
}

// Text returns all ids back to back, and the offsets that cut them. Both are nil for integers.
func (d *Dictionary) Text() (offsets []int64, text []byte) { return d.offsets, d.bytes }

// Size returns how many ids there are.
func (d *Dictionary) Size() Size { return Size{Count: int64(d.Len()), Text: int64(len(d.bytes))} }

// IsText reports whether the ids are text.
func (d *Dictionary) IsText() bool { return d.offsets != nil }

// Len returns the number of ids.
func (d *Dictionary) Len() int { return len(d.Ints) + max(len(d.offsets)-1, 0) }

// Type returns the type of a column of ids.
func (d *Dictionary) Type() arrow.DataType {
	if d.IsText() {
		return arrow.BinaryTypes.String
	}
	return arrow.PrimitiveTypes.Int64
}

func (d *Dictionary) text(number int) []byte { return d.bytes[d.offsets[number]:d.offsets[number+1]] }

// TextLength returns the bytes of some ids together. It is 0 for integers.
func (d *Dictionary) TextLength(numbers []uint32) (length int64) {
	for i := 0; i < len(numbers) && d.IsText(); i++ {
		length += d.offsets[numbers[i]+1] - d.offsets[numbers[i]]
	}
	return length
}

// Append appends an id as text.
func (d *Dictionary) Append(to []byte, number uint32) []byte {
	if d.IsText() {
		return append(to, d.text(int(number))...)
	}
	return strconv.AppendInt(to, d.Ints[number], 10)
}

// Find returns the number of an id that is given as text.
func (d *Dictionary) Find(id string) (number uint32, found bool) {
	var at int
	if d.IsText() {
		at = sort.Search(d.Len(), func(i int) bool { return string(d.text(i)) >= id })
	} else if n, err := strconv.ParseInt(id, 10, 64); err == nil {
		at = sort.Search(d.Len(), func(i int) bool { return d.Ints[i] >= n })
	}
	var buffer [32]byte
	return uint32(at), at < d.Len() && string(d.Append(buffer[:0], uint32(at))) == id
}

func flat(dataType arrow.DataType, length int, buffers ...[]byte) arrow.Array {
	wrapped := []*memory.Buffer{nil}
	for _, buffer := range buffers {
		wrapped = append(wrapped, memory.NewBufferBytes(buffer))
	}
	return array.MakeFromData(array.NewData(dataType, length, wrapped, nil, 0, 0))
}

// Int64s wraps a slice as an Arrow array, as do Int32s, Float64s, Uint32s and Strings.
func Int64s(values []int64) arrow.Array {
	return flat(arrow.PrimitiveTypes.Int64, len(values), arrow.Int64Traits.CastToBytes(values))
}

// Int32s is Int64s for int32.
func Int32s(values []int32) arrow.Array {
	return flat(arrow.PrimitiveTypes.Int32, len(values), arrow.Int32Traits.CastToBytes(values))
}

// Uint32s is Int64s for uint32.
func Uint32s(values []uint32) arrow.Array {
	return flat(arrow.PrimitiveTypes.Uint32, len(values), arrow.Uint32Traits.CastToBytes(values))
}

// Float64s is Int64s for float64.
func Float64s(values []float64) arrow.Array {
	return flat(arrow.PrimitiveTypes.Float64, len(values), arrow.Float64Traits.CastToBytes(values))
}

// Strings makes an array of the text that add appends for each row.
func Strings(rows int, add func(text []byte, row int) []byte) arrow.Array {
	offsets, text := make([]int32, rows+1), []byte(nil)
	for row := range rows {
		text = add(text, row)
		offsets[row+1] = int32(len(text))
	}
	return StringsAt(offsets, text)
}

// StringsAt wraps some text, and the offsets that cut it, as an Arrow array.
func StringsAt(offsets []int32, text []byte) arrow.Array {
	return flat(arrow.BinaryTypes.String, len(offsets)-1, arrow.Int32Traits.CastToBytes(offsets), text)
}

// All returns all ids, without a copy: as int64 or as large_utf8.
func (d *Dictionary) All() arrow.Array {
	if d.IsText() {
		return flat(arrow.BinaryTypes.LargeString, d.Len(), arrow.Int64Traits.CastToBytes(d.offsets), d.bytes)
	}
	return Int64s(d.Ints)
}

// Take returns the ids of some numbers.
func (d *Dictionary) Take(numbers []uint32) arrow.Array {
	if d.IsText() {
		return Strings(len(numbers), func(text []byte, row int) []byte { return append(text, d.text(int(numbers[row]))...) })
	}
	values := make([]int64, len(numbers))
	for i, number := range numbers {
		values[i] = d.Ints[number]
	}
	return Int64s(values)
}

// Hash adds the ids to a hash.
func (d *Dictionary) Hash(to *xxh3.Hasher) {
	for _, data := range [][]byte{arrow.Int64Traits.CastToBytes(d.Ints), arrow.Int64Traits.CastToBytes(d.offsets), d.bytes} {
		_, _ = to.WriteString(strconv.Itoa(len(data)) + ":") // a Hasher never fails
		_, _ = to.Write(data)
	}
}
