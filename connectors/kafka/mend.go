package kafka

import (
	"context"
	"encoding/hex"
	"fmt"
	"strings"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	kafkago "github.com/segmentio/kafka-go"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Mender is a sink that is given all the cliques that a topic should have. It writes
// those that the topic lacks, and a tombstone for each other that it has.
type Mender struct {
	// Changes counts what it has written.
	Changes pipeline.Changes

	output     *Output
	partitions []int
	mu         sync.Mutex
	// unclaimed holds a hash of each clique that the topic has, until that is given.
	unclaimed map[heldClique]uint64
}

type heldClique struct {
	id        [16]byte
	partition int32
}

// heldAs returns false for a key that is no clique_id.
func heldAs(key []byte, partition int) (held heldClique, isClique bool) {
	held.partition = int32(partition)
	if len(key) != hex.EncodedLen(len(held.id)) {
		return held, false
	}
	_, err := hex.Decode(held.id[:], key)
	return held, err == nil && hex.EncodeToString(held.id[:]) == string(key)
}

// Fence makes each partition refuse the late requests of the processes that this one
// succeeds. It writes a tombstone for a key that no clique has.
func (s *Output) Fence(ctx context.Context) error {
	var tombstones []kafkago.Message
	for _, partition := range s.topic.spreadPartitions() {
		tombstones = append(tombstones, kafkago.Message{Partition: partition, Key: []byte(strings.Repeat("0", 32))})
	}
	return s.topic.produce(ctx, tombstones)
}

// Mend reads the topic, and returns a sink that is to be opened once. It leaves alone
// the messages that are no cliques, and those whose value isOwn refuses.
func (s *Output) Mend(ctx context.Context, isOwn func(value []byte) bool) (*Mender, error) {
	const smallReads = 256 << 20 // It reads as a job of this memory would, to leave room for the cliques.
	t := s.topic
	start, err := t.list(ctx, logStart)
	if err != nil {
		return nil, err
	}
	span, err := t.after(ctx, start)
	if err != nil {
		return nil, err
	}
	for partition := range span.Blocked {
		return nil, fmt.Errorf("%s: a transaction is open, and hides which cliques the topic has", t.place(partition, span.To[partition]))
	}
	span.memory = smallReads
	m := &Mender{output: s, partitions: t.spreadPartitions(), unclaimed: map[heldClique]uint64{}}
	_, err = t.readMessages(ctx, span, unlimited, func(messages []formats.Message) error {
		for _, message := range messages {
			held, isClique := heldAs(message.Key, message.Partition)
			switch {
			case !isClique:
			case message.Value != nil && isOwn(message.Value):
				m.unclaimed[held] = xxh3.Hash(message.Value)
			default:
				delete(m.unclaimed, held)
			}
		}
		return nil
	})
	return m, err
}

// Open implements pipeline.Sink.
func (m *Mender) Open(ctx context.Context, schema *arrow.Schema) error {
	return m.output.Open(ctx, schema)
}

// Write implements pipeline.Sink.
func (m *Mender) Write(ctx context.Context, batch arrow.Record) error {
	var missing []kafkago.Message
	messages := messagesOf(batch)
	m.mu.Lock()
	for _, message := range messages {
		held, _ := heldAs(message.Key, partitionOf(message.Key, m.partitions))
		hash, isHeld := m.unclaimed[held]
		delete(m.unclaimed, held)
		if !isHeld || hash != xxh3.Hash(message.Value) {
			missing = append(missing, message)
			m.Changes.Added++
		}
	}
	m.mu.Unlock()
	return m.output.send(ctx, missing)
}

// Commit implements pipeline.Sink.
func (m *Mender) Commit(ctx context.Context) error {
	for held := range m.unclaimed {
		tombstone := kafkago.Message{Partition: int(held.partition), Key: hex.AppendEncode(nil, held.id[:])}
		if err := m.output.send(ctx, []kafkago.Message{tombstone}); err != nil {
			return err
		}
		m.Changes.Removed++
	}
	return m.output.Commit(ctx)
}

// Abort implements pipeline.Sink.
func (m *Mender) Abort() { m.output.Abort() }
