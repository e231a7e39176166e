package edges

import (
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// Kind is what the values of a Vector are.
type Kind uint8

// The kinds. Those from Text on are stored as bytes.
const (
	Int     Kind = iota
	Float        // in Floats
	Float32      // in Floats, and exact only up to 2^24
	Text
	Binary
	Decimal // exact numbers, in digits
	Untyped // the fields of a text file, which may be numbers or names
)

// Vector holds the values of one column for some rows.
type Vector struct {
	Kind   Kind
	Ints   []int64
	Floats []float64
	Bytes  []byte
	// Offsets is empty, or one longer than the number of values.
	Offsets []int32
	// Nulls lists, ascending, the rows whose value is a mere placeholder.
	Nulls []int
	// names lists, ascending, the rows of a Decimal or Untyped vector that are known to hold text.
	names []int
}

// NewVector returns an empty vector with room for some rows.
func NewVector(kind Kind, rows int) Vector {
	switch kind {
	case Int:
		return Vector{Ints: make([]int64, 0, rows)}
	case Float, Float32:
		return Vector{Kind: kind, Floats: make([]float64, 0, rows)}
	default:
		return Vector{Kind: kind, Bytes: make([]byte, 0, 12*rows), Offsets: make([]int32, 0, rows+1)}
	}
}

// Len returns the number of rows.
func (v *Vector) Len() int { return len(v.Ints) + len(v.Floats) + max(len(v.Offsets)-1, 0) }

// At returns the bytes of a row.
func (v *Vector) At(row int) []byte { return v.Bytes[v.Offsets[row]:v.Offsets[row+1]] }

// AddBytes appends a value. Of one that is too long it keeps just enough to be
// refused later, which also keeps a batch within Arrow's 32-bit offsets.
func (v *Vector) AddBytes(value []byte) {
	v.Bytes = append(v.Bytes, value[:min(len(value), MaxID+1)]...)
	v.seal()
}

// AddString is AddBytes for a string.
func (v *Vector) AddString(value string) {
	v.Bytes = append(v.Bytes, value[:min(len(value), MaxID+1)]...)
	v.seal()
}

// AddName appends what is known to be text, to a vector that may also hold numbers.
func (v *Vector) AddName(value []byte) {
	v.names = append(v.names, v.Len())
	v.AddBytes(value)
}

// AddQuoted appends a cell that stood in quotes to an Untyped vector. Quotes tell a name such
// as "NA", and empty text, from no value. They say nothing of a number, as some programs quote every cell.
func (v *Vector) AddQuoted(value []byte) {
	if len(value) == 0 || MeansNull(string(value)) {
		v.AddName(value)
	} else {
		v.AddBytes(value)
	}
}

func (v *Vector) isName(row int) bool {
	_, found := slices.BinarySearch(v.names, row)
	return found
}

func (v *Vector) isNull(row int) bool {
	_, found := slices.BinarySearch(v.Nulls, row)
	return found
}

func (v *Vector) seal() {
	if len(v.Offsets) == 0 {
		v.Offsets = append(v.Offsets, 0)
	}
	v.Offsets = append(v.Offsets, int32(len(v.Bytes)))
}

// AddNull appends a row that has no value.
func (v *Vector) AddNull() {
	v.Nulls = append(v.Nulls, v.Len())
	switch v.Kind {
	case Int:
		v.Ints = append(v.Ints, 0)
	case Float, Float32:
		v.Floats = append(v.Floats, 0)
	default:
		v.seal()
	}
}

// AddDecimal appends unscaled / 10^scale.
func (v *Vector) AddDecimal(unscaled *big.Int, scale int) {
	digits := new(big.Int).Abs(unscaled).String() + strings.Repeat("0", max(-scale, 0))
	if scale > 0 {
		digits = strings.Repeat("0", max(scale+1-len(digits), 0)) + digits
		digits = digits[:len(digits)-scale] + "." + digits[len(digits)-scale:]
	}
	if unscaled.Sign() < 0 {
		digits = "-" + digits
	}
	v.AddString(digits)
}

// AddPackedDecimal is AddDecimal for a big-endian integer in two's complement. It
// adds nothing and returns false if that is empty, or would have too many digits.
func (v *Vector) AddPackedDecimal(packed []byte, scale int64) bool {
	const mostDigits = 4096
	if len(packed) == 0 || len(packed) > mostDigits || scale > mostDigits || scale < -mostDigits {
		return false
	}
	unscaled := new(big.Int).SetBytes(packed)
	if isNegative := packed[0] >= 0x80; isNegative {
		unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(packed))))
	}
	if unscaled.Sign() == 0 {
		scale = max(scale, 0) // Zeros that follow would not be a number.
	}
	v.AddDecimal(unscaled, int(scale))
	return true
}

// ShortestDecimal takes the zeros off the end of a decimal's fraction.
func ShortestDecimal(digits []byte) string {
	shortest := string(digits)
	if strings.Contains(shortest, ".") {
		shortest = strings.TrimSuffix(strings.TrimRight(shortest, "0"), ".")
	}
	return shortest
}

// AddDate appends a day since 1970, as Hive writes it.
func (v *Vector) AddDate(days int64) {
	v.Bytes = time.Unix(days*86400, 0).UTC().AppendFormat(v.Bytes, time.DateOnly)
	v.seal()
}

// AddTime appends a moment in UTC, as Hive writes it.
func (v *Vector) AddTime(ticks int64, tick time.Duration) {
	perSecond := int64(time.Second / tick)
	moment := time.Unix(ticks/perSecond, ticks%perSecond*int64(tick))
	v.Bytes = moment.UTC().AppendFormat(v.Bytes, time.DateTime+".999999999")
	v.seal()
}

// Unsign takes the Ints as unsigned. If one is past 2^63 all become digits.
func (v *Vector) Unsign() {
	for _, n := range v.Ints {
		if n < 0 {
			digits := Vector{Kind: Decimal, Nulls: v.Nulls}
			for row, n := range v.Ints {
				if !v.isNull(row) {
					digits.Bytes = strconv.AppendUint(digits.Bytes, uint64(n), 10)
				}
				digits.seal()
			}
			*v = digits
			return
		}
	}
}

// AsText returns numbers as their digits, and any other vector as it is.
func (v *Vector) AsText() Vector {
	if v.Kind >= Text {
		return *v
	}
	text := Vector{Kind: Text, Nulls: v.Nulls}
	for _, n := range v.Ints {
		text.Bytes = strconv.AppendInt(text.Bytes, n, 10)
		text.seal()
	}
	for _, x := range v.Floats {
		text.Bytes = strconv.AppendFloat(text.Bytes, x, 'f', -1, v.floatBits())
		text.seal()
	}
	return text
}

func (v *Vector) floatBits() int {
	if v.Kind == Float32 {
		return 32
	}
	return 64
}

// exactLimit is the first whole number that may have been rounded.
func (v *Vector) exactLimit() float64 {
	if v.Kind == Float32 {
		return 1 << 24
	}
	return math.Ldexp(1, 53)
}

// Without returns the vector less the marked rows.
func (v *Vector) Without(dropped []bool) Vector {
	kept := Vector{Kind: v.Kind}
	nulls := v.Nulls
	for row, drop := range dropped {
		isNull := len(nulls) > 0 && nulls[0] == row
		if isNull {
			nulls = nulls[1:]
		}
		switch {
		case drop:
		case isNull:
			kept.AddNull()
		case v.Kind == Int:
			kept.Ints = append(kept.Ints, v.Ints[row])
		case v.Kind < Text:
			kept.Floats = append(kept.Floats, v.Floats[row])
		default:
			kept.AddBytes(v.At(row))
		}
	}
	return kept
}

// Array hands the values to Arrow, without a copy, as int64, float64 or utf8.
func (v *Vector) Array() arrow.Array {
	var dataType arrow.DataType
	buffers := []*memory.Buffer{nil}
	switch v.Kind {
	case Int:
		dataType = arrow.PrimitiveTypes.Int64
		buffers = append(buffers, memory.NewBufferBytes(arrow.Int64Traits.CastToBytes(v.Ints)))
	case Float, Float32:
		dataType = arrow.PrimitiveTypes.Float64
		buffers = append(buffers, memory.NewBufferBytes(arrow.Float64Traits.CastToBytes(v.Floats)))
	default:
		dataType = arrow.BinaryTypes.String
		buffers = append(buffers, memory.NewBufferBytes(arrow.Int32Traits.CastToBytes(v.Offsets)), memory.NewBufferBytes(v.Bytes))
	}
	return array.MakeFromData(array.NewData(dataType, v.Len(), buffers, nil, 0, 0))
}

// Record joins named vectors of one length into a batch.
func Record(names []string, vectors []Vector) arrow.Record {
	fields, columns := make([]arrow.Field, len(names)), make([]arrow.Array, len(names))
	for i, name := range names {
		columns[i] = vectors[i].Array()
		fields[i] = arrow.Field{Name: name, Type: columns[i].DataType()}
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), columns, int64(vectors[0].Len()))
}
