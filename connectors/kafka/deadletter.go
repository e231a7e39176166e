package kafka

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/cliqueflow/cliqueflow/formats"
)

// Bury writes malformed messages of another topic as they were, with headers
// that say where they are from and what is wrong. One that is too large for this
// topic is cut short, and has the further header cliqueflow.truncated.
func (t *Topic) Bury(ctx context.Context, origin *Topic, rejects []formats.Reject) error {
	// Small letters go together. One that might not fit goes alone, so that cutting it
	// repeats no other.
	const smallLetter = 512
	for len(rejects) > 0 {
		var letters []kafkago.Message
		for _, r := range rejects {
			isSmall := len(r.Key)+len(r.Value) <= smallLetter
			if !isSmall {
				break
			}
			letters = append(letters, letterOf(origin, r, smallLetter))
		}
		err := t.produce(ctx, letters)
		if err != nil && !errors.Is(err, ErrTooLarge) {
			return buryError(origin, rejects[0], err)
		}
		if err == nil && len(letters) > 0 {
			rejects = rejects[len(letters):]
			continue
		}
		alone := max(len(letters), 1)
		for _, r := range rejects[:alone] {
			if err := t.buryAlone(ctx, origin, r); err != nil {
				return buryError(origin, r, err)
			}
		}
		rejects = rejects[alone:]
	}
	return nil
}

// buryAlone halves a letter until the topic takes it.
func (t *Topic) buryAlone(ctx context.Context, origin *Topic, r formats.Reject) error {
	for longest := max(len(r.Key), len(r.Value), len(r.Err.Error())); ; longest /= 2 {
		err := t.produce(ctx, []kafkago.Message{letterOf(origin, r, longest)})
		if longest == 0 || !errors.Is(err, ErrTooLarge) {
			return err
		}
	}
}

// letterOf cuts the key and the value to some length. The error gets twice as much.
func letterOf(origin *Topic, r formats.Reject, longest int) kafkago.Message {
	cut := func(content []byte, length int) []byte { return content[:min(len(content), length)] }
	letter := kafkago.Message{Partition: byKey, Key: cut(r.Key, longest), Value: cut(r.Value, longest), Headers: []kafkago.Header{
		{Key: "cliqueflow.topic", Value: []byte(origin.name)},
		{Key: "cliqueflow.partition", Value: []byte(strconv.Itoa(r.Partition))},
		{Key: "cliqueflow.offset", Value: strconv.AppendInt(nil, r.Offset, 10)},
		{Key: "cliqueflow.error", Value: cut([]byte(r.Err.Error()), 2*longest)},
	}}
	if len(r.Key) > longest || len(r.Value) > longest {
		letter.Headers = append(letter.Headers, kafkago.Header{Key: "cliqueflow.truncated", Value: []byte(strconv.Itoa(len(r.Key) + len(r.Value)))})
	}
	return letter
}

func buryError(origin *Topic, r formats.Reject, err error) error {
	if errors.Is(err, ErrDiverged) {
		err = errors.New(err.Error()) // It is the dead letter topic that has diverged, and a restart mends that.
	}
	return fmt.Errorf("%s: the message is malformed, and could not be written as a dead letter: %w", origin.place(r.Partition, r.Offset), err)
}
