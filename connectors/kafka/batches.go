package kafka

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/segmentio/kafka-go/compress"
	"github.com/segmentio/kafka-go/protocol/fetch"

	"github.com/cliqueflow/cliqueflow/formats"
)

// maxBatch limits a batch of records, compressed or not.
const maxBatch = 256 << 20

type record struct {
	formats.Message
	time int64
}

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

// parseBatches returns the committed records in a range, and the offset after
// the last whole batch. The data may begin before the range, and end anywhere.
func parseBatches(data []byte, aborted []fetch.ResponseTransaction, partition int, from, to int64) (records []record, next int64, err error) {
	slices.SortFunc(aborted, func(a, b fetch.ResponseTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	aborting := map[int64]bool{} // by producer
	for next = from; len(data) > magicAt && next < to; {
		if data[magicAt] != 2 {
			return nil, next, fmt.Errorf("the records have format %d, from before Kafka 0.11; copy them to a new topic", data[magicAt])
		}
		var h batchHeader
		if _, short := binary.Decode(data, binary.BigEndian, &h); short != nil || afterLength+int(h.Length) > len(data) {
			break
		}
		size := afterLength + int(h.Length)
		if size < headerSize || crc32.Checksum(data[afterCRC:size], castagnoli) != h.CRC {
			return nil, next, errDamaged
		}
		if records == nil && h.Records > 0 { // room for the rest, if it is like this batch
			records = make([]record, 0, min(int(h.Records)*(len(data)/size+1), int(to-from), len(data)))
		}
		last := h.BaseOffset + int64(h.LastOffsetDelta)
		for ; len(aborted) > 0 && aborted[0].FirstOffset <= last; aborted = aborted[1:] {
			aborting[aborted[0].ProducerID] = true
		}
		if h.Attributes&controlBit != 0 { // the end of a transaction
			delete(aborting, h.Producer)
		} else if h.Attributes&transactionBit == 0 || !aborting[h.Producer] {
			if records, err = h.appendRecords(records, data[headerSize:size], partition, next, to); err != nil {
				return nil, next, err
			}
		}
		next, data = min(max(next, last+1), to), data[size:]
	}
	return records, next, nil
}

func (h *batchHeader) expand(body []byte) ([]byte, error) {
	if h.Attributes&codecBits == 0 || h.Records == 0 {
		return body, nil
	}
	codec := compress.Compression(h.Attributes & codecBits).Codec()
	if codec == nil {
		return nil, fmt.Errorf("the records have the unknown codec %d", h.Attributes&codecBits)
	}
	reader := codec.NewReader(bytes.NewReader(body))
	defer reader.Close()
	plain := bytes.NewBuffer(make([]byte, 0, 4*len(body)))
	if _, err := plain.ReadFrom(io.LimitReader(reader, maxBatch+1)); err != nil {
		return nil, fmt.Errorf("%w: %s: %v", errDamaged, codec.Name(), err) //nolint:errorlint // must not pass for a broken connection
	}
	if plain.Len() > maxBatch {
		return nil, fmt.Errorf("the batch of records expands beyond the limit of %d MiB", maxBatch>>20)
	}
	return plain.Bytes(), nil
}

func (h *batchHeader) appendRecords(records []record, body []byte, partition int, from, to int64) ([]record, error) {
	body, err := h.expand(body)
	if err != nil {
		return nil, err
	}
	all := fields{rest: body}
	for range h.Records {
		f := fields{rest: all.bytes()}
		if len(f.rest) == 0 {
			return nil, errDamaged
		}
		f.rest = f.rest[1:] // attributes, of which none is defined
		r := record{time: h.FirstTime + f.number()}
		r.Message = formats.Message{Partition: partition, Offset: h.BaseOffset + f.number(), Key: f.bytes(), Value: f.bytes()}
		if f.broken {
			return nil, errDamaged
		}
		if h.Attributes&brokerTimeBit != 0 {
			r.time = h.MaxTime
		}
		if r.Offset >= from && r.Offset < to {
			records = append(records, r)
		}
	}
	if h.Records != 0 && len(all.rest) > 0 {
		return nil, errDamaged
	}
	return records, nil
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
