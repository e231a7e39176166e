package kafka

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
)

// Source is a pipeline.Source of the events on a topic, up to the committed end
// of each partition when it starts.
type Source struct {
	Topic   *Topic
	Options formats.ReadOptions
	// Registry, if not nil, has the schemas of Avro messages.
	Registry *Registry
	// DeadLetter, if not nil, gets the malformed messages, which are then skipped.
	DeadLetter *Topic
	// Pin, if not nil, may replace the offsets, so that all attempts at a job
	// read the same.
	Pin func(ctx context.Context, proposed formats.Input) (formats.Input, error)
	// History is what earlier inputs have shown. Reading keeps it current.
	History formats.History
	// FollowsEdges says that earlier inputs had edges, which the events of Read may delete.
	FollowsEdges bool
	// Memory, unless it is 0, is that of the job. It fetches less at a time if it is small.
	Memory uint64
	// Progress, if not nil, is told which share of the offsets Read has passed.
	Progress func(done float64)

	messages int64 // those read so far
	decoder  *formats.Decoder
	// These are the decoder's.
	report     *formats.Report
	firstRules bool
}

// Read implements pipeline.Source.
func (s *Source) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	span, err := s.wholeSpan(ctx, report)
	if err != nil {
		return err
	}
	s.WarnOfStarts(report, span.From)
	in := s.Describe(span.From, span.To)
	in.TopicID, in.LeaderEpochs = span.TopicID, span.LeaderEpochs
	span.hasAllEdges = !s.FollowsEdges
	var offsets int64
	for partition, end := range span.To {
		offsets += end - span.From[partition]
	}
	_, err = s.ReadSpan(ctx, span, report, func(batch arrow.Record) error {
		in.Rows += batch.NumRows()
		if s.Progress != nil {
			s.Progress(min(float64(s.messages)/float64(offsets), 1))
		}
		return emit(batch)
	})
	if err == nil {
		report.Inputs = append(report.Inputs, in)
	}
	return err
}

// wholeSpan returns all that the topic has, or what the Pin puts in its place.
func (s *Source) wholeSpan(ctx context.Context, report *formats.Report) (Span, error) {
	starts, err := s.Starts(ctx)
	if err != nil {
		return Span{}, err
	}
	span, err := s.Topic.after(ctx, Position{Offsets: starts})
	if err != nil {
		return span, err
	}
	if s.Pin != nil {
		proposed := s.Describe(starts, span.To)
		proposed.TopicID, proposed.LeaderEpochs = span.TopicID, span.LeaderEpochs
		in, err := s.Pin(ctx, proposed)
		if err != nil {
			return span, err
		}
		// A transaction matters to the job only if that is where its offsets end.
		maps.DeleteFunc(span.Blocked, func(partition int, _ int64) bool { return in.Offsets[partition] != span.To[partition] })
		span.From, span.To, span.TopicID, span.LeaderEpochs = in.Starts, in.Offsets, in.TopicID, in.LeaderEpochs
		if _, err := s.Topic.endAfter(ctx, span.End()); err != nil {
			return span, err
		}
	}
	for _, partition := range slices.Sorted(maps.Keys(span.Blocked)) {
		report.Warn("%s: a transaction is open, so the %d offsets from here on were not read", s.Topic.place(partition, span.To[partition]), span.Blocked[partition])
	}
	return span, nil
}

// Describe returns the topic as an input that was read between some offsets.
func (s *Source) Describe(starts, ends map[int]int64) formats.Input {
	return formats.Input{Name: s.Topic.location, Format: "kafka", Starts: starts, Offsets: ends}
}

// Starts returns the first offsets of the partitions that no longer start at 0.
func (s *Source) Starts(ctx context.Context) (map[int]int64, error) {
	start, err := s.Topic.list(ctx, logStart)
	maps.DeleteFunc(start.Offsets, func(_ int, offset int64) bool { return offset == 0 })
	return start.Offsets, err
}

// WarnOfStarts says that a first read misses what retention has removed.
func (s *Source) WarnOfStarts(report *formats.Report, starts map[int]int64) {
	if partitions := slices.Sorted(maps.Keys(starts)); len(partitions) > 0 {
		report.Warn("%s no longer starts at offset 0, so the graph lacks the events that retention has removed (partitions %v; %d starts at offset %d)",
			s.Topic.location, partitions, partitions[0], starts[partitions[0]])
	}
}

// Pending is After for offsets alone, which cannot show that a topic was made anew.
func (s *Source) Pending(ctx context.Context, from map[int]int64) (Span, error) {
	return s.After(ctx, Position{Offsets: from})
}

// After returns what is committed after a position. It fails with [ErrDiverged] if the
// topic does not go on from there.
func (s *Source) After(ctx context.Context, from Position) (Span, error) {
	span, err := s.Topic.after(ctx, from)
	if err != nil {
		return span, err
	}
	span.TombstoneLife, err = s.Topic.recentTombstoneLife(ctx)
	return span, err
}

// ReadSpan is Read for a span. It returns where the next one starts.
func (s *Source) ReadSpan(ctx context.Context, span Span, report *formats.Report, emit func(arrow.Record) error) (_ map[int]int64, err error) {
	if s.report != report || s.firstRules != span.FirstRules {
		options := s.Options
		options.FirstRules = options.FirstRules || span.FirstRules
		if s.decoder, err = formats.NewDecoder(s.Topic.location, options, report); err != nil {
			return nil, err
		}
		s.report, s.firstRules = report, span.FirstRules
	}
	history := cmp.Or(span.History, &s.History)
	s.decoder.IntegerIDs, s.decoder.History = span.IntegerIDs, *history
	s.decoder.HasAllEdges = span.hasAllEdges
	s.decoder.NeedsTimes, s.decoder.TimeColumn = span.NeedsTimes, span.TimeColumn
	span.memory = s.Memory
	room := cmp.Or(span.MostEvents, math.MaxInt64)
	return s.Topic.readMessages(ctx, span, func() int64 { return room }, func(messages []formats.Message) error {
		s.messages += int64(len(messages))
		events, rejects, err := s.decoder.DecodeWith(s.Registry.lookUpFor(ctx, s.Topic), messages)
		if err != nil {
			return err
		}
		*history = s.decoder.History
		if err := s.reject(ctx, rejects, report); err != nil || events == nil {
			return err
		}
		room -= events.NumRows()
		err = emit(events)
		if span.IsFull != nil && span.IsFull() {
			room = 0
		}
		return err
	})
}

func (s *Source) reject(ctx context.Context, rejects []formats.Reject, report *formats.Report) error {
	for _, r := range rejects {
		if s.DeadLetter == nil && !s.Options.SkipBadRows {
			return fmt.Errorf("%w; if only a few messages are like this, --on-bad-row skip passes over them for good, as does --dead-letter TOPIC outside listen", r.Err)
		}
		report.Skip(r.Err)
	}
	if s.DeadLetter == nil || len(rejects) == 0 {
		return nil
	}
	return s.DeadLetter.Bury(ctx, s.Topic, rejects)
}
