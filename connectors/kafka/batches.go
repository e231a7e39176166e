package kafka

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/formats"
)

// maxBatch limits a batch of records, compressed or not.
const maxBatch = 256 << 20

type record = formats.Message

// batchHeader starts a batch in Kafka's record format 2.
type batchHeader struct {
	BaseOffset      int64
	Length          int32 // of what follows it
	LeaderEpoch     int32
	Magic           int8
	CRC             uint32 // of what follows it
	Attributes      int16
	LastOffsetDelta int32
	FirstTime       int64
	MaxTime         int64
	Producer        int64
	ProducerEpoch   int16
	BaseSequence    int32
	Records         int32
}

// Places in a batch, and bits of its attributes.
const (
	afterLength, magicAt, afterCRC, headerSize = 12, 16, 21, 61

	codecBits, brokerTimeBit, transactionBit, controlBit = 7, 1 << 3, 1 << 4, 1 << 5
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	errDamaged = errors.New("the batch of records is damaged")
)

// sizeOf is about the memory that a record takes.
func sizeOf(r *record) int {
	const overhead = 80
	return overhead + len(r.Key) + len(r.Value)
}

type abortedTransaction = kmsg.FetchResponseTopicPartitionAbortedTransaction

// batchReader takes the committed records of a range out of the answers to fetches.
type batchReader struct {
	partition int
	// next and to are what is left of the range.
	next, to int64
	// hasSeenGap says that an offset had no record, so that compaction was at work.
	hasSeenGap bool

	// data is the rest of an answer. It may begin before the range, and end anywhere.
	data []byte
	// aborted holds the transactions that are still to begin, in order.
	aborted []abortedTransaction
	// isAborting has the producers whose transaction under way was aborted.
	isAborting map[int64]bool
}

func (b *batchReader) load(data []byte, aborted []abortedTransaction) {
	slices.SortFunc(aborted, func(a, b abortedTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	b.data, b.aborted, b.isAborting = data, aborted, map[int64]bool{}
}

// hasWholeBatch reports whether read would get further, or fail.
func (b *batchReader) hasWholeBatch() bool {
	for data := b.data; ; {
		h, size, err := firstBatch(data)
		if err != nil || size == 0 || h.end() > b.next {
			return err != nil || size > 0
		}
		data = data[size:]
	}
}

// firstBatch returns the size 0 if the data ends within the batch.
func firstBatch(data []byte) (h batchHeader, size int, err error) {
	if len(data) > magicAt && data[magicAt] != 2 {
		return h, 0, fmt.Errorf("the records have format %d, from before Kafka 0.11; copy them to a new topic", data[magicAt])
	}
	if _, short := binary.Decode(data, binary.BigEndian, &h); short != nil || afterLength+int(h.Length) > len(data) {
		return h, 0, nil
	}
	if size = afterLength + int(h.Length); size < headerSize {
		return h, 0, errDamaged
	}
	return h, size, nil
}

// end is the offset after the batch. Compaction leaves it as it was.
func (h *batchHeader) end() int64 { return h.BaseOffset + int64(h.LastOffsetDelta) + 1 }

// read returns records until they take some bytes, or the data has no whole batch left.
func (b *batchReader) read(bytes int) ([]record, error) {
	taken := takenRecords{room: bytes}
	for b.next < b.to && taken.room > 0 {
		h, size, err := firstBatch(b.data)
		if err != nil {
			return nil, err
		}
		if size == 0 {
			break
		}
		if crc32.Checksum(b.data[afterCRC:size], castagnoli) != h.CRC {
			return nil, errDamaged
		}
		if h.end() > b.next && (h.BaseOffset > b.next || h.Records != h.LastOffsetDelta+1) {
			b.hasSeenGap = true
		}
		if b.isCommitted(&h) && h.Records > 0 && h.end() > b.next && h.BaseOffset < b.to {
			if taken.records == nil { // Make room for the rest, if it is like this batch.
				taken.records = make([]record, 0, min(int(h.Records)*(len(b.data)/size+1), int(b.to-b.next), bytes/sizeOf(new(record))+1))
			}
			isWhole, err := b.takeRecords(&taken, &h, b.data[headerSize:size])
			if err != nil || !isWhole {
				return taken.records, err
			}
		}
		b.next = min(max(b.next, h.end()), b.to)
		b.data = b.data[size:]
	}
	return taken.records, nil
}

// isCommitted must see each batch in order, and may see one again.
func (b *batchReader) isCommitted(h *batchHeader) bool {
	for len(b.aborted) > 0 && b.aborted[0].FirstOffset < h.end() {
		b.isAborting[b.aborted[0].ProducerID] = true
		b.aborted = b.aborted[1:]
	}
	if h.Attributes&controlBit != 0 { // This ends a transaction.
		delete(b.isAborting, h.Producer)
		return false
	}
	return h.Attributes&transactionBit == 0 || !b.isAborting[h.Producer]
}

type takenRecords struct {
	records []record
	room    int
}

// takeRecords stops within a batch that needs more room than is left. The next read
// then inflates that batch again, which costs time and no memory.
func (b *batchReader) takeRecords(taken *takenRecords, h *batchHeader, body []byte) (isWhole bool, err error) {
	// A batch of the usual size is finished, so that it is inflated only once.
	const allowedExcess = 256 << 10
	all, err := newInflater(h.Attributes&codecBits, body)
	if err != nil {
		return false, err
	}
	defer all.release()
	for range h.Records {
		if taken.room < -allowedExcess {
			return false, nil
		}
		content, err := all.next()
		if err != nil {
			return false, err
		}
		r, err := h.parseRecord(content, b.partition)
		if err != nil {
			return false, err
		}
		if r.Offset >= b.next && r.Offset < b.to {
			taken.records = append(taken.records, r)
			taken.room -= max(sizeOf(&r), len(content))
			b.next = r.Offset + 1
		}
	}
	return true, all.finish()
}

func (h *batchHeader) parseRecord(content []byte, partition int) (record, error) {
	f := fields{rest: content[1:]} // The first byte holds attributes, of which none is defined.
	r := record{Time: h.FirstTime + f.number(), Partition: partition, Offset: h.BaseOffset + f.number(), Key: f.bytes(), Value: f.bytes()}
	if f.broken {
		return r, errDamaged
	}
	if h.Attributes&brokerTimeBit != 0 {
		r.Time = h.MaxTime
	}
	return r, nil
}

// fields reads the varints of a record, and the bytes that they count.
type fields struct {
	rest   []byte
	broken bool
}

func (f *fields) number() int64 {
	n, size := binary.Varint(f.rest)
	f.rest, f.broken = f.rest[max(size, 0):], f.broken || size <= 0
	return n
}

// bytes returns nil for null only.
func (f *fields) bytes() (value []byte) {
	size := f.number()
	if f.broken = f.broken || size > int64(len(f.rest)); size >= 0 && !f.broken {
		value, f.rest = f.rest[:size:size], f.rest[size:]
	}
	return value
}
