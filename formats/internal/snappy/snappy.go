// Package snappy writes Snappy blocks in pieces, each in the way that suits its bytes.
//
// A block is its plain length as a varint, and then elements: literals, and copies of
// earlier bytes. So the elements of several pieces can simply follow each other.
package snappy

import (
	"encoding/binary"
	"slices"

	"github.com/klauspost/compress/s2"
)

// AppendHeader begins a block of so many plain bytes.
func AppendHeader(block []byte, length int) []byte {
	return binary.AppendUvarint(block, uint64(length))
}

// Append compresses any bytes.
func Append(block, piece []byte) []byte {
	if len(piece) == 0 {
		return block
	}
	block = slices.Grow(block, s2.MaxEncodedLen(len(piece)))
	own := s2.EncodeSnappy(block[len(block):cap(block)], piece)
	_, header := binary.Uvarint(own)
	return append(block, own[header:]...)
}

// AppendLiteral adds bytes as they are. Its literals are no longer than those of the reference encoder.
func AppendLiteral(block, piece []byte) []byte {
	const longest, lengthInTwoBytes = 1 << 16, 61 << 2
	for literal := range slices.Chunk(piece, longest) {
		block = binary.LittleEndian.AppendUint16(append(block, lengthInTwoBytes), uint16(len(literal)-1))
		block = append(block, literal...)
	}
	return block
}

// Trial compresses a kind of piece only while that pays. It tries again now and then.
// The zero value is ready for use.
type Trial struct{ skips int }

// Append compresses a piece, unless the last one that was tried saved fewer than so many bytes.
func (t *Trial) Append(block, piece []byte, leastSaving int) []byte {
	const skipsAfterFailure = 15
	if t.skips > 0 {
		t.skips--
		return AppendLiteral(block, piece)
	}
	before := len(block)
	block = Append(block, piece)
	if len(piece)-(len(block)-before) < leastSaving {
		t.skips = skipsAfterFailure
	}
	return block
}
