package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	kafkago "github.com/segmentio/kafka-go"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/retry"
)

// Source is a pipeline.Source of the events on a topic, up to the committed end
// of each partition when it starts.
type Source struct {
	Topic   *Topic
	Options formats.ReadOptions
	// DeadLetter, if not nil, gets the malformed messages, which are then skipped.
	DeadLetter *Topic
	// Pin, if not nil, may replace the offsets, so that all attempts at a job
	// read the same.
	Pin func(ctx context.Context, proposed formats.Input) (formats.Input, error)

	decoder *formats.Decoder
	report  *formats.Report // the decoder's
}

// Read implements pipeline.Source.
func (s *Source) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) (err error) {
	in := s.Describe(nil, nil)
	if in.Starts, err = s.Starts(ctx); err != nil {
		return err
	}
	if in.Offsets, err = s.Topic.bounds(ctx, kafkago.LastOffset); err == nil && s.Pin != nil {
		in, err = s.Pin(ctx, in)
	}
	if err != nil {
		return err
	}
	s.WarnOfStarts(report, in.Starts)
	span := Span{From: in.Starts, To: in.Offsets}
	if _, err = s.ReadSpan(ctx, span, report, func(batch arrow.Record) error {
		in.Rows += batch.NumRows()
		return emit(batch)
	}); err == nil {
		report.Inputs = append(report.Inputs, in)
	}
	return err
}

// Describe returns the topic as an input that was read between some offsets.
func (s *Source) Describe(starts, ends map[int]int64) formats.Input {
	return formats.Input{Name: s.Topic.location, Format: "kafka", Starts: starts, Offsets: ends}
}

// Starts returns the first offsets of the partitions that no longer start at 0.
func (s *Source) Starts(ctx context.Context) (map[int]int64, error) {
	starts, err := s.Topic.bounds(ctx, kafkago.FirstOffset)
	maps.DeleteFunc(starts, func(_ int, offset int64) bool { return offset == 0 })
	return starts, err
}

// WarnOfStarts says that a first read misses what retention has removed.
func (s *Source) WarnOfStarts(report *formats.Report, starts map[int]int64) {
	if partitions := slices.Sorted(maps.Keys(starts)); len(partitions) > 0 {
		report.Warn("%s no longer starts at offset 0, so the graph lacks the events that retention has removed (partitions %v; %d starts at offset %d)",
			s.Topic.location, partitions, partitions[0], starts[partitions[0]])
	}
}

// Pending returns what is committed after some offsets.
func (s *Source) Pending(ctx context.Context, from map[int]int64) (Span, error) {
	// A leader that has just taken over may report an earlier end for a few seconds.
	policy := retry.Policy{FirstPause: time.Second, LongestPause: 2 * time.Second, Attempts: 6}
	span := Span{From: from}
	err := policy.Do(ctx, func() (err error) {
		if span.To, err = s.Topic.bounds(ctx, kafkago.LastOffset); err != nil {
			return retry.Permanent(err) // bounds has retried by itself.
		}
		for partition, offset := range from {
			if span.To[partition] < offset {
				return s.Topic.fault(partition, offset, errors.New("the partition ends before this offset, which was read: the topic was made anew, or lost data"))
			}
		}
		return nil
	})
	return span, err
}

// Span is some of a topic. A partition that From lacks starts at 0.
type Span struct {
	From, To map[int]int64
	// MostEvents, unless 0, ends it after the message that reaches this number.
	MostEvents int64
	// IntegerIDs makes a message malformed if it has any other id.
	IntegerIDs bool
}

// Size returns the number of offsets.
func (s Span) Size() (size int64) {
	for partition, to := range s.To {
		size += to - s.From[partition]
	}
	return size
}

// ReadSpan is Read for a span. It returns where the next one starts.
func (s *Source) ReadSpan(ctx context.Context, span Span, report *formats.Report, emit func(arrow.Record) error) (_ map[int]int64, err error) {
	const batchMessages = 1 << 13
	if s.report != report {
		if s.decoder, err = formats.NewDecoder(s.Topic.location, s.Options, report); err != nil {
			return nil, err
		}
	}
	s.report, s.decoder.IntegerIDs = report, span.IntegerIDs
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	m, err := s.Topic.merge(ctx, span.From, span.To)
	if err != nil {
		return nil, err
	}
	room := span.MostEvents
	if room == 0 {
		room = math.MaxInt64
	}
	for room > 0 {
		messages, err := m.next(ctx, int(min(room, batchMessages)))
		if err != nil || len(messages) == 0 {
			return m.reached, err
		}
		events, rejects := s.decoder.Decode(messages)
		if err = s.reject(ctx, rejects, report); err == nil && events != nil {
			room -= events.NumRows()
			err = emit(events)
		}
		if err != nil {
			return nil, err
		}
	}
	return m.reached, nil
}

func (s *Source) reject(ctx context.Context, rejects []formats.Reject, report *formats.Report) error {
	for _, r := range rejects {
		if s.DeadLetter == nil && !s.Options.SkipBadRows {
			return fmt.Errorf("%w; --on-bad-row skip passes over such messages, as does --dead-letter TOPIC outside listen", r.Err)
		}
		report.Skip(r.Err)
	}
	if s.DeadLetter == nil || len(rejects) == 0 {
		return nil
	}
	return s.DeadLetter.Bury(ctx, s.Topic, rejects)
}
