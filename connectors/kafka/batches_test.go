package kafka

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// batchAt has the library write a batch with a value, an empty one and a null.
func batchAt(offset uint64, codec protocol.Attributes) []byte {
	records := []protocol.Record{{Value: kafkago.NewBytes([]byte("1 2"))}, {Value: kafkago.NewBytes([]byte{})}, {Key: kafkago.NewBytes([]byte("k"))}}
	var data bytes.Buffer
	testkit.Must((&protocol.RecordSet{Version: 2, Attributes: codec, Records: protocol.NewRecordReader(records...)}).WriteTo(&data))
	batch := data.Bytes()[4:]
	binary.BigEndian.PutUint64(batch, offset)
	return batch
}

func resealed(batch []byte) []byte {
	binary.BigEndian.PutUint32(batch[afterLength-4:], uint32(len(batch)-afterLength))
	binary.BigEndian.PutUint32(batch[afterCRC-4:], crc32.Checksum(batch[afterCRC:], castagnoli))
	return batch
}

func TestBatchesAreCutToTheRange(t *testing.T) {
	for codec := range protocol.Attributes(5) {
		emptied := batchAt(13, codec)[:headerSize] // as compaction leaves one
		clear(emptied[headerSize-4:])
		data := slices.Concat(batchAt(10, codec), resealed(emptied), batchAt(16, codec)[:70])
		records, next, err := parseBatches(data, nil, 0, 11, 99)
		if err != nil || next != 16 || len(records) != 2 || records[0].Offset != 11 || records[0].Value == nil || records[1].Value != nil {
			t.Errorf("codec %d: %v, next %d (%v)", codec, records, next, err)
		}
	}
}

func TestADamagedBatchIsAnError(t *testing.T) {
	data := slices.Concat(batchAt(0, 0), batchAt(3, 0))
	data[len(data)-3] ^= 1
	if _, at, err := parseBatches(data, nil, 0, 0, 6); at != 3 || err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Error(at, err)
	}
}

// FuzzBatches wants offsets within the range, or an error.
func FuzzBatches(f *testing.F) {
	for codec := range protocol.Attributes(5) {
		f.Add(batchAt(1, codec))
	}
	f.Fuzz(func(t *testing.T, batch []byte) {
		if len(batch) >= headerSize {
			batch = resealed(slices.Clone(batch))
		}
		records, next, _ := parseBatches(batch, nil, 0, 2, 50)
		if next < 2 || next > 50 || slices.ContainsFunc(records, func(r record) bool { return r.Offset < 2 || r.Offset >= 50 }) {
			t.Fatal(records, next)
		}
	})
}
