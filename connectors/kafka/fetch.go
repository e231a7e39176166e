package kafka

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"

	"github.com/cliqueflow/cliqueflow/formats"
)

// rawFetch is a fetch whose answer keeps its records as bytes. The library's
// own decoding hides where a batch ends, and drops a damaged one in silence.
type rawFetch struct {
	fetch.Request
	version int16
}

func (r *rawFetch) Prepare(version int16)                   { r.version = version }
func (r *rawFetch) Required(map[protocol.ApiKey]int16) bool { return true }

func (r *rawFetch) RawExchange(conn io.ReadWriter) (protocol.Message, error) {
	const correlation, firstWithTransactions = -2, 4
	if r.version < firstWithTransactions {
		return nil, kafkago.UnsupportedVersion
	}
	if err := protocol.WriteRequest(conn, r.version, correlation, clientID, &r.Request); err != nil {
		return nil, err
	}
	var head struct{ Size, Correlation int32 }
	if err := binary.Read(conn, binary.BigEndian, &head); err != nil {
		return nil, err
	}
	if head.Correlation != correlation || head.Size < 4 || head.Size > maxBatch {
		return nil, fmt.Errorf("an answer of %d bytes is for another request, or beyond the limit of %d MiB", head.Size, maxBatch>>20)
	}
	body := make([]byte, head.Size-4)
	if _, err := io.ReadFull(conn, body); err != nil {
		return nil, err
	}
	answer := new(rawAnswer)
	return answer, protocol.Unmarshal(body, r.version, answer)
}

type rawAnswer struct {
	ThrottleTimeMs int32 `kafka:"min=v1,max=v11"`
	ErrorCode      int16 `kafka:"min=v7,max=v11"`
	SessionID      int32 `kafka:"min=v7,max=v11"`
	Topics         []struct {
		Topic      string         `kafka:"min=v0,max=v11"`
		Partitions []rawPartition `kafka:"min=v0,max=v11"`
	} `kafka:"min=v0,max=v11"`
}

type rawPartition struct {
	Partition            int32                       `kafka:"min=v0,max=v11"`
	ErrorCode            int16                       `kafka:"min=v0,max=v11"`
	HighWatermark        int64                       `kafka:"min=v0,max=v11"`
	LastStableOffset     int64                       `kafka:"min=v4,max=v11"`
	LogStartOffset       int64                       `kafka:"min=v5,max=v11"`
	AbortedTransactions  []fetch.ResponseTransaction `kafka:"min=v4,max=v11"`
	PreferredReadReplica int32                       `kafka:"min=v11,max=v11"`
	Records              []byte                      `kafka:"min=v0,max=v11"`
}

func (*rawAnswer) ApiKey() protocol.ApiKey { return protocol.Fetch }

var errNoProgress = errors.New("the broker has sent nothing new")

func (t *Topic) fault(partition int, offset int64, err error) error {
	return &formats.InputError{Place: fmt.Sprintf("%s: partition %d, offset %d", t.location, partition, offset), Err: err}
}

// fetch returns the next committed records of a range that is not empty, and
// the offset to go on from, which is always further.
func (t *Topic) fetch(ctx context.Context, partition int, from, to int64, bytes int) (records []record, next int64, err error) {
	empty := 0
	err = t.retry(ctx, func(ctx context.Context) error {
		p, err := t.fetchOnce(ctx, partition, from, bytes)
		if errors.Is(err, kafkago.OffsetOutOfRange) {
			return t.fault(partition, from, errors.New("the offset is needed and is gone: retention has removed it, or the topic was made anew"))
		} else if err != nil {
			return err
		}
		if records, next, err = parseBatches(p.Records, p.AbortedTransactions, partition, from, to); err != nil {
			return t.fault(partition, next, err)
		}
		if len(p.Records) == 0 && p.LastStableOffset >= to {
			if empty++; empty == 3 { // compaction has taken all the rest
				next = to
			}
		}
		if next == from {
			return errNoProgress
		}
		return nil
	})
	return records, next, err
}

func (t *Topic) fetchOnce(ctx context.Context, partition int, from int64, bytes int) (*rawPartition, error) {
	reply, err := t.transport.RoundTrip(ctx, t.client.Addr, &rawFetch{Request: fetch.Request{
		ReplicaID: -1, MaxWaitTime: 500, MinBytes: 1, MaxBytes: int32(bytes), IsolationLevel: int8(kafkago.ReadCommitted), SessionEpoch: -1,
		Topics: []fetch.RequestTopic{{Topic: t.name, Partitions: []fetch.RequestPartition{{
			Partition: int32(partition), CurrentLeaderEpoch: -1, FetchOffset: from, LogStartOffset: -1, PartitionMaxBytes: int32(bytes),
		}}}},
	}})
	answer, _ := reply.(*rawAnswer)
	switch {
	case err != nil:
		return nil, err
	case answer.ErrorCode != 0:
		return nil, kafkago.Error(answer.ErrorCode)
	case len(answer.Topics) != 1 || len(answer.Topics[0].Partitions) != 1: // a quota is used up
		return nil, errNoProgress
	}
	p := &answer.Topics[0].Partitions[0]
	switch {
	case p.ErrorCode != 0:
		return nil, kafkago.Error(p.ErrorCode)
	case answer.ThrottleTimeMs > 0 && len(p.Records) == 0:
		return nil, errNoProgress
	}
	return p, nil
}
