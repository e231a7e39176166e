package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/parquet-go/bitpack"
	"github.com/parquet-go/parquet-go/encoding"
	"github.com/parquet-go/parquet-go/encoding/bytestreamsplit"
	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/plain"
	"github.com/parquet-go/parquet-go/format"
)

var errFewValues = errors.New("a page has fewer values than its header declares")

// decodeRuns reads count values in Parquet's hybrid of runs and bit packing.
// The library's decoder would take each run's length on trust.
func decodeRuns(values []int32, data []byte, width uint, count int) ([]int32, error) {
	values = slices.Grow(values[:0], count+8)
	for len(values) < count {
		header, size := binary.Uvarint(data)
		if size <= 0 || width > 32 {
			return nil, errFewValues
		}
		data = data[size:]
		at, left := len(values), uint64(count-len(values))
		if header&1 == 0 {
			var word [4]byte
			if size = int(width+7) / 8; copy(word[:size], data) < size {
				return nil, errFewValues
			}
			values = values[:at+int(min(header>>1, left))]
			for i, value := at, int32(binary.LittleEndian.Uint32(word[:])); i < len(values); i++ {
				values[i] = value
			}
		} else {
			groups := min(header>>1, (left+7)/8)
			if size = min(int(groups)*int(width), len(data)); uint64(8*size) < min(8*groups, left)*uint64(width) {
				return nil, errFewValues
			}
			packed := data
			if padded := int(groups)*int(width) + bitpack.PaddingInt32; len(data) < padded {
				packed = append(make([]byte, 0, padded), data...)[:padded]
			}
			if values = values[:at+8*int(groups)]; width == 0 {
				clear(values[at:])
			} else {
				bitpack.Unpack(values[at:], packed, width)
			}
		}
		data = data[size:]
	}
	return values[:count], nil
}

// cutLevels decodes the levels that lead a page of version 1.
func cutLevels(levels []int32, data []byte, width uint, count int) (decoded []int32, rest []byte, err error) {
	if len(data) < 4 || int(binary.LittleEndian.Uint32(data)) > len(data)-4 {
		return nil, nil, errFewValues
	}
	end := 4 + binary.LittleEndian.Uint32(data)
	decoded, err = decodeRuns(levels, data[4:end], width, count)
	return decoded, data[end:], err
}

// stored holds values as the file has them, in the slice for its physical type.
type stored struct {
	int32s  []int32 // booleans too
	int64s  []int64
	floats  []float32
	doubles []float64
	bytes   []byte
	offsets []uint32 // into bytes, unless all have one size
	size    int
}

func (s *stored) at(i int) []byte {
	if s.size > 0 {
		return s.bytes[i*s.size:][:s.size]
	}
	return s.bytes[s.offsets[i]:s.offsets[i+1]]
}

var encodings = map[format.Encoding]encoding.Encoding{
	format.Plain:                new(plain.Encoding),
	format.DeltaBinaryPacked:    new(delta.BinaryPackedEncoding),
	format.DeltaLengthByteArray: new(delta.LengthByteArrayEncoding),
	format.DeltaByteArray:       new(delta.ByteArrayEncoding),
	format.ByteStreamSplit:      new(bytestreamsplit.Encoding),
}

// decode replaces the values by count others.
func (s *stored) decode(l *leaf, name format.Encoding, data []byte, count int) (err error) {
	if count == 0 {
		return nil
	}
	if l.Type.V == format.Boolean {
		return s.decodeBooleans(name, data, count)
	}
	coder, known := encodings[name]
	if !known {
		return fmt.Errorf("the encoding %v is not supported", name)
	}
	if name != format.Plain && name != format.ByteStreamSplit {
		if err := checkDeltaHeader(data, count); err != nil {
			return err
		}
	}
	var found int
	switch l.Type.V {
	case format.Int32:
		s.int32s, err = coder.DecodeInt32(s.int32s[:0], data)
		found = len(s.int32s)
	case format.Int64:
		s.int64s, err = coder.DecodeInt64(s.int64s[:0], data)
		found = len(s.int64s)
	case format.Float:
		s.floats, err = coder.DecodeFloat(s.floats[:0], data)
		found = len(s.floats)
	case format.Double:
		s.doubles, err = coder.DecodeDouble(s.doubles[:0], data)
		found = len(s.doubles)
	case format.ByteArray:
		s.bytes, s.offsets, err = coder.DecodeByteArray(s.bytes[:0], data, s.offsets[:0])
		found = len(s.offsets) - 1
	default:
		if s.size = int(l.TypeLength.V); l.Type.V == format.Int96 {
			s.size = 12
		}
		s.bytes, err = coder.DecodeFixedLenByteArray(s.bytes[:0], data, s.size)
		found = len(s.bytes) / s.size
	}
	if err == nil && found < count {
		err = errFewValues
	}
	return err
}

func (s *stored) decodeBooleans(name format.Encoding, data []byte, count int) (err error) {
	if name == format.RLE {
		s.int32s, _, err = cutLevels(s.int32s, data, 1, count)
	} else { // plain booleans are one packed run without its header
		s.int32s, err = decodeRuns(s.int32s, append(binary.AppendUvarint(nil, uint64(len(data))<<1|1), data...), 1, count)
	}
	return err
}

// checkDeltaHeader compares the count that the decoder will allocate for.
func checkDeltaHeader(data []byte, count int) error {
	var field uint64
	for range 3 { // values in a block, its parts, and all values
		var size int
		if field, size = binary.Uvarint(data); size <= 0 {
			return errFewValues
		}
		data = data[size:]
	}
	if field != uint64(count) {
		return fmt.Errorf("a page declares %d values and holds %d", count, field)
	}
	return nil
}
