package pipeline

import (
	"encoding/binary"
	"encoding/hex"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/formats/packed"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// cliqueHasher computes clique_id, which must never change: XXH3-128 of the
// number of key values, and then of each value and each member as its length and
// its text. Numbers of things are unsigned varints.
type cliqueHasher struct {
	ids      *ids.Dictionary
	text, id []byte
	keySize  int
}

func newCliqueHasher(names *ids.Dictionary, key []string) *cliqueHasher {
	text := binary.AppendUvarint(nil, uint64(len(key)))
	for _, value := range key {
		text = appendField(text, value)
	}
	return &cliqueHasher{ids: names, text: text, keySize: len(text)}
}

func (h *cliqueHasher) appendMember(text []byte, v uint32) []byte {
	h.id = h.ids.Append(h.id[:0], v)
	return append(binary.AppendUvarint(text, uint64(len(h.id))), h.id...)
}

func (h *cliqueHasher) appendID(to []byte, members []uint32) []byte {
	h.text = h.text[:h.keySize]
	for _, v := range members {
		h.text = h.appendMember(h.text, v)
	}
	return appendHash(to, h.text)
}

// hexPairs has the two digits of each byte.
var hexPairs = func() (pairs [256][2]byte) {
	for value := range pairs {
		hex.Encode(pairs[value][:], []byte{byte(value)})
	}
	return pairs
}()

func appendHash(to, text []byte) []byte {
	var digits [packed.IDLength]byte
	for i, value := range xxh3.Hash128(text).Bytes() {
		*(*[2]byte)(digits[2*i:]) = hexPairs[value]
	}
	return append(to, digits[:]...)
}
