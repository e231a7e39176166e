package watch

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const testWindow = time.Minute

// timedTopic has one partition. A watch of it ends once it has found nothing new a few times.
type timedTopic struct {
	burstyTopic
	options    formats.ReadOptions
	emptyLooks int
	blocked    map[int]int64
}

func (t *timedTopic) After(_ context.Context, from kafka.Position) (kafka.Span, error) {
	return faulty.Result(t.fault, func() (kafka.Span, error) {
		span := kafka.Span{From: from.Offsets, To: map[int]int64{0: int64(len(t.messages))}, SeenAt: time.Now(), Blocked: t.blocked}
		if span.Size() == 0 {
			t.emptyLooks++
		}
		if t.emptyLooks > 2 {
			return span, errCaughtUp
		}
		return span, nil
	})
}

func (t *timedTopic) ReadSpan(_ context.Context, span kafka.Span, report *formats.Report, emit func(arrow.Record) error) (map[int]int64, error) {
	end := span.To[0]
	if span.MostEvents > 0 {
		end = min(end, span.From[0]+span.MostEvents)
	}
	decoder := testkit.Must(formats.NewDecoder("edges", t.options, report))
	decoder.NeedsTimes, decoder.TimeColumn = span.NeedsTimes, span.TimeColumn
	events, rejects := decoder.Decode(t.messages[span.From[0]:end])
	if len(rejects) > 0 {
		return nil, rejects[0].Err
	}
	return map[int]int64{0: end}, t.fault.Call(func() error {
		if events == nil {
			return nil
		}
		return emit(events)
	})
}

// timedEvent is what a message says. Its times are in milliseconds.
type timedEvent struct {
	key           string
	src, dst, row int
	weight        int
	isDelete      bool
	time, written int64
}

// story is a random run of events, restarts and crashes.
type story struct {
	t      *testing.T
	random *rand.Rand
	config Config
	// age is how long ago the events happened when they are written, as in a replay.
	age    time.Duration
	disk   *faulty.Disk
	topic  *timedTopic
	events []timedEvent
	output *compacted
}

func newStory(t *testing.T, seed uint64) *story {
	random := rand.New(rand.NewPCG(seed, 17))
	s := &story{t: t, random: random, disk: faulty.NewDisk(t), topic: new(timedTopic), output: newCompacted()}
	s.config = Config{State: filepath.Join(s.disk.Root, "state"), Sink: s.output, Window: testWindow, MaxEvents: 1 + random.Int64N(30)}
	s.config.Job = pipeline.Job{Keys: []string{"k"}, Shards: 1 + random.IntN(3), Threads: 1}
	s.topic.options = formats.ReadOptions{Keys: []string{"k"}, Weight: "w"}
	if seed&1 != 0 {
		s.config.TimeColumn, s.age = "at", time.Duration(random.IntN(2))*1000*time.Hour
	}
	if seed&2 != 0 {
		s.topic.options.Identity = "key"
	}
	switch seed / 4 % 3 {
	case 1:
		s.config.Job.MinWeight = new(1.0)
	case 2:
		s.config.Job.Keep = []string{"mutual"}
	}
	s.config.Source = &kafka.Source{Options: s.topic.options}
	return s
}

// write adds an event. One in ten is late, and with a column one in twenty is far ahead.
func (s *story) write() {
	r := s.random
	e := timedEvent{key: string(rune('a' + r.IntN(4))), src: r.IntN(5), dst: r.IntN(5), row: r.IntN(40), weight: r.IntN(4), isDelete: r.IntN(6) == 0}
	e.time = time.Now().Add(-s.age - time.Duration(r.IntN(3))*time.Second).UnixMilli()
	switch odd := r.IntN(20); {
	case odd < 2:
		e.time -= time.Hour.Milliseconds()
	case odd == 2 && s.config.TimeColumn != "":
		e.time += 1e12
	}
	e.written = e.time
	if s.config.TimeColumn != "" {
		e.written = time.Now().UnixMilli()
	}
	op := map[bool]string{true: "delete", false: "insert"}[e.isDelete]
	s.events = append(s.events, e)
	s.topic.messages = append(s.topic.messages, formats.Message{
		Offset: int64(len(s.topic.messages)), Time: e.written, Key: fmt.Append(nil, e.row),
		Value: fmt.Appendf(nil, `{"src":%d,"dst":%d,"k":%q,"w":%d,"at":%d,"op":%q}`, e.src, e.dst, e.key, e.weight, e.time, op),
	})
}

func (s *story) deletes(e timedEvent) bool {
	return e.isDelete || s.config.Job.MinWeight != nil && e.weight < 1
}

// countedTimes follows the manual. It gives the time that counts for each event, and how
// far the window of a quiet topic is behind the real time.
func (s *story) countedTimes() (times []int64, delay int64) {
	var last *timedEvent
	var delays []int64
	futures := 0
	for _, e := range s.events {
		switch {
		case s.deletes(e):
		case e.time > time.Now().Add(time.Hour).UnixMilli():
			futures++
			if futures == 2 && delays == nil {
				delays = []int64{0}
			}
			e.time = e.written - delay
		default:
			if last != nil {
				delays = append(delays, max(last.written-last.time, e.written-e.time))
				delay = slices.Min(delays)
			}
			last, futures = &e, 0
		}
		times = append(times, e.time)
	}
	return times, delay
}

// fresh returns the cliques that a batch job finds in the edges inside a window.
func (s *story) fresh(offset int64, windowEnd time.Time) []string {
	times, _ := s.countedTimes()
	live := map[string]timedEvent{}
	for i, e := range s.events[:offset] {
		name := fmt.Sprint(e.key, min(e.src, e.dst), max(e.src, e.dst))
		if s.config.Job.Keep != nil {
			name = fmt.Sprint(e.key, e.src, e.dst)
		}
		e.time = max(times[i], live[name].time)
		if s.topic.options.Identity != "" {
			name, e.time = fmt.Sprint(e.row), times[i]
		}
		live[name] = e
		if s.deletes(e) {
			delete(live, name)
		}
	}
	var file strings.Builder
	for _, e := range live {
		if windowEnd.IsZero() || e.time > windowEnd.Add(-testWindow).UnixMilli() {
			fmt.Fprintf(&file, `{"src":%d,"dst":%d,"k":%q}`+"\n", e.src, e.dst, e.key)
		}
	}
	found := newCompacted()
	job := pipeline.Job{Keys: []string{"k"}, Keep: s.config.Job.Keep, Threads: 1}
	testkit.Must(pipeline.Run(s.t.Context(), job, jsonSource(file.String()), found))
	return found.cliques()
}

type jsonSource string

func (s jsonSource) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	options := formats.ReadOptions{Format: "jsonl", Src: "src", Dst: "dst", Keys: []string{"k"}, Threads: 1}
	return formats.ReadEdges(ctx, formats.File{Name: "edges", Stream: strings.NewReader(string(s))}, options, report, emit)
}

// watch runs one process of a shard, and checks its keys after each epoch.
func (s *story) watch(index int, fault *faulty.Fault, resync bool) {
	ctx := store.WithStandIn(s.t.Context(), s.disk.Store(fault))
	s.topic.fault, s.output.fault, s.topic.emptyLooks = fault, fault, 0
	config := s.config
	config.Job.Shard, config.Resync = index, resync
	isOthers := func(clique string) bool { return !shardOf(config.Job).has([]string{clique[:1]}) }
	config.Published = func(_ context.Context, e Epoch) error {
		got, want := slices.DeleteFunc(s.output.cliques(), isOthers), slices.DeleteFunc(s.fresh(e.Offsets[0], e.WindowEnd), isOthers)
		if !slices.Equal(got, want) {
			s.t.Fatalf("after %+v a reader has %v, and a batch job finds %v", e, got, want)
		}
		return fault.Call(func() error { return nil })
	}
	w := testkit.Must(newWatcher(ctx, config, s.topic))
	w.state.snapshotEpochs = 3
	if err := w.run(ctx); !errors.Is(err, errCaughtUp) && !fault.Struck() {
		s.t.Fatal(err)
	}
}

// pass lets time go by, and ends on a whole second.
func pass(seconds int) {
	time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Duration(1+seconds) * time.Second)))
}

func (s *story) round() {
	r := s.random
	pass([]int{0, 5, 20, 40, 130}[r.IntN(5)])
	for range r.IntN(3) * r.IntN(20) {
		pass(r.IntN(2))
		s.write()
	}
	for index := range s.config.Job.Shards {
		if isDown := r.IntN(4) == 0; isDown {
			continue
		}
		fault := &faulty.Fault{At: 1 + r.Int64N(120), Crash: true, Late: r.IntN(2) == 0}
		s.watch(index, fault, r.IntN(8) == 0)
		if fault.Struck() {
			s.disk.SaveFolders()
		}
		if r.IntN(3) == 0 {
			s.disk.CutPower(faulty.LoseSome, r.Uint64())
		}
	}
}

// After any events, times and crashes, the folded output of all shards is that of a fresh
// run on the edges inside the window. The clock is not real.
func TestShardsKeepTheCliquesOfTheWindow(t *testing.T) {
	seeds, cliques := 48, 0
	if testing.Short() {
		seeds = 12 // That is one for each kind of story.
	}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newStory(t, seed)
				defer s.disk.Close()
				for range 8 {
					s.round()
				}
				pass(0) // No edge then expires in the milliseconds that the shards take below.
				for range 30 {
					s.write()
				}
				for _, quiet := range []int{4, 51, 3, 70} {
					pass(quiet)
					_, delay := s.countedTimes()
					want := s.fresh(int64(len(s.events)), time.Now().Add(-time.Duration(delay)*time.Millisecond))
					for index := range s.config.Job.Shards {
						s.watch(index, new(faulty.Fault), false)
					}
					if got := s.output.cliques(); !slices.Equal(got, want) {
						t.Fatalf("after %d quiet seconds a reader has %v, and a batch job finds %v", quiet, got, want)
					}
					cliques += len(want)
				}
			})
		})
	}
	if cliques < 11*seeds {
		t.Errorf("only %d cliques were compared", cliques)
	}
}
