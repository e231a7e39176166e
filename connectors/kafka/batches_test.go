package kafka

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"runtime"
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
	return batchOf(records, offset, codec)
}

func batchOf(records []protocol.Record, offset uint64, codec protocol.Attributes) []byte {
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

// parseBatches reads some data in pieces that take so many bytes.
func parseBatches(data []byte, from, to int64, bytes int) (records []record, next int64, err error) {
	reader := batchReader{next: from, to: to}
	reader.load(data, nil)
	for err == nil && reader.next < to && reader.hasWholeBatch() {
		var some []record
		some, err = reader.read(bytes)
		records = append(records, some...)
	}
	return records, reader.next, err
}

func TestBatchesAreCutToTheRange(t *testing.T) {
	for codec := range protocol.Attributes(5) {
		emptied := batchAt(13, codec)[:headerSize] // as compaction leaves one
		clear(emptied[headerSize-4:])
		data := slices.Concat(batchAt(10, codec), resealed(emptied), batchAt(16, codec)[:70])
		records, next, err := parseBatches(data, 11, 99, 1<<20)
		if err != nil || next != 16 || len(records) != 2 || records[0].Offset != 11 || records[0].Value == nil || records[1].Value != nil {
			t.Errorf("codec %d: %v, next %d (%v)", codec, records, next, err)
		}
	}
}

func TestADamagedBatchIsAnError(t *testing.T) {
	data := slices.Concat(batchAt(0, 0), batchAt(3, 0))
	data[len(data)-3] ^= 1
	if _, at, err := parseBatches(data, 0, 6, 1<<20); at != 3 || err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Error(at, err)
	}
}

// A fetch of a few kilobytes can hold hundreds of megabytes, in many batches or in one.
func TestAReadTakesLittleMoreThanItsLimit(t *testing.T) {
	const messages, size, limit = 12, 200_000, 500_000
	for codec := range protocol.Attributes(5) {
		for _, perBatch := range []int{1, messages} {
			var data []byte
			for offset := 0; offset < messages; offset += perBatch {
				records := make([]protocol.Record, perBatch)
				for i := range records {
					records[i].Value = kafkago.NewBytes(bytes.Repeat([]byte{byte(offset + i)}, size))
				}
				data = append(data, batchOf(records, uint64(offset), codec)...)
			}
			reader := batchReader{to: messages}
			reader.load(data, nil)
			for next := int64(0); next < messages; {
				records := testkit.Must(reader.read(limit))
				if len(records) == 0 || len(records)*size > 2*limit {
					t.Fatalf("codec %d, %d in a batch: one read gave %d records", codec, perBatch, len(records))
				}
				for _, r := range records {
					if r.Offset != next || bytes.Count(r.Value, []byte{byte(next)}) != size {
						t.Fatalf("codec %d, %d in a batch: offset %d is wrong", codec, perBatch, next)
					}
					next++
				}
			}
		}
	}
}

func TestASnappyBlockCannotClaimMoreThanItCanHold(t *testing.T) {
	batch := append(batchAt(0, snappyCodec)[:headerSize], binary.AppendUvarint(nil, 200<<20)...)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, _, err := parseBatches(resealed(batch), 0, 3, 1<<20)
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, errDamaged) || taken > 100<<20 {
		t.Error(err, taken)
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
		records, next, _ := parseBatches(batch, 2, 50, 100)
		if next < 2 || next > 50 || slices.ContainsFunc(records, func(r record) bool { return r.Offset < 2 || r.Offset >= 50 }) {
			t.Fatal(records, next)
		}
	})
}
