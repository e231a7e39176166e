package kafka

import (
	"encoding/binary"
	"hash/crc32"
	"time"

	"github.com/klauspost/compress/s2"
	kafkago "github.com/segmentio/kafka-go"
)

// encodeBatch returns a batch in Kafka's record format 2, compressed with Snappy.
func encodeBatch(messages []kafkago.Message, producer Producer, sequence int32, now time.Time) []byte {
	const recordOverhead = 16
	size := 0
	for i := range messages {
		size += recordOverhead + len(messages[i].Key) + len(messages[i].Value)
	}
	records := make([]byte, 0, size)
	var record []byte
	for i := range messages {
		m := &messages[i]
		record = append(record[:0], 0, 0) // It has no attributes, and the time of its batch.
		record = binary.AppendVarint(record, int64(i))
		record = appendField(record, m.Key)
		record = appendField(record, m.Value)
		record = binary.AppendVarint(record, int64(len(m.Headers)))
		for _, header := range m.Headers {
			record = appendField(record, []byte(header.Key))
			record = appendField(record, header.Value)
		}
		records = appendField(records, record)
	}
	body := s2.EncodeSnappy(nil, records)
	if producer.ID < 0 {
		sequence = -1
	}
	batch, _ := binary.Append(make([]byte, 0, headerSize+len(body)), binary.BigEndian, batchHeader{ // Its size is fixed, so this cannot fail.
		Length:          int32(headerSize - afterLength + len(body)),
		LeaderEpoch:     noEpoch,
		Magic:           2,
		Attributes:      snappyCodec,
		LastOffsetDelta: int32(len(messages) - 1),
		FirstTime:       now.UnixMilli(),
		MaxTime:         now.UnixMilli(),
		Producer:        producer.ID,
		ProducerEpoch:   producer.Epoch,
		BaseSequence:    sequence,
		Records:         int32(len(messages)),
	})
	batch = append(batch, body...)
	binary.BigEndian.PutUint32(batch[afterCRC-4:], crc32.Checksum(batch[afterCRC:], castagnoli))
	return batch
}

// appendField writes nil as null.
func appendField(to, field []byte) []byte {
	if field == nil {
		return binary.AppendVarint(to, -1)
	}
	return append(binary.AppendVarint(to, int64(len(field))), field...)
}
