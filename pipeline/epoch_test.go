package pipeline

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// batches is a Source in memory.
type batches []arrow.Record

func (b batches) Read(_ context.Context, _ *formats.Report, emit func(arrow.Record) error) (err error) {
	for i := 0; i < len(b) && err == nil; i++ {
		err = emit(b[i])
	}
	return err
}

type discard struct{ collector }

func (*discard) Write(context.Context, arrow.Record) error { return nil }

// BenchmarkEpoch deletes 50 random edges of com-dblp in each epoch, and puts
// back those of the last. Beside further copies of the graph, that should take
// no longer. The full run starts from batches in memory, and writes nothing.
func BenchmarkEpoch(b *testing.B) {
	file := testkit.Must(os.Open(testkit.Data(b, "graphs/com-dblp.csv.gz")))
	defer file.Close()
	var source batches
	var edges []Event
	job := Job{Threads: 1, IDs: true}
	testkit.Check(formats.ReadEdges(b.Context(), formats.File{Stream: file}, formats.ReadOptions{}, new(formats.Report), func(batch arrow.Record) (err error) {
		source = append(source, batch)
		edges, _, err = job.AppendEvents(edges, batch)
		return err
	}))
	for _, copies := range []int{1, 4} {
		b.Run(fmt.Sprint("copies=", copies), func(b *testing.B) {
			stream := testkit.Must(NewStream(job, false))
			for copy := range copies {
				own := slices.Clone(edges)
				for i := 0; i < len(own) && copy > 0; i++ {
					own[i].Src, own[i].Dst = fmt.Sprintf("%d%09s", copy, own[i].Src), fmt.Sprintf("%d%09s", copy, own[i].Dst)
				}
				testkit.Check(stream.Replay(b.Context(), own))
			}
			began := time.Now()
			testkit.Must(Run(b.Context(), job, source, new(discard)))
			full, random := time.Since(began), seeded(1)
			var events []Event
			b.ReportAllocs()
			runtime.GC()
			for b.Loop() {
				events = slices.Clone(events[max(len(events)-50, 0):])
				for i := range events {
					events[i].Delete = false
				}
				for range 50 {
					events = append(events, edges[random.IntN(len(edges))])
					events[len(events)-1].Delete = true
				}
				testkit.Must(stream.Apply(b.Context(), 1, events, new(discard)))
			}
			b.ReportMetric(full.Seconds()*float64(b.N)/b.Elapsed().Seconds(), "epochs/run")
		})
	}
}

// BenchmarkHub replaces half of a star's leaves in one epoch. It fails if ten
// times the leaves take more than 15 times as long.
func BenchmarkHub(b *testing.B) {
	const leaves, mostRatio = 50_000, 15
	var small, large []float64
	for b.Loop() {
		small = append(small, secondsToReplaceLeaves(b, leaves))
		large = append(large, secondsToReplaceLeaves(b, 10*leaves))
	}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
	ratio := median(large) / median(small)
	b.ReportMetric(median(small), "s/small")
	b.ReportMetric(median(large), "s/large")
	b.ReportMetric(ratio, "ratio")
	if ratio > mostRatio {
		b.Errorf("ten times the leaves took %.1f times as long", ratio)
	}
}

func secondsToReplaceLeaves(b *testing.B, leaves int) float64 {
	var star, change []Event
	for leaf := 1; leaf <= leaves; leaf++ {
		star = append(star, Event{Src: "0", Dst: strconv.Itoa(leaf)})
		if leaf%2 == 0 {
			change = append(change, Event{Src: "0", Dst: strconv.Itoa(leaf), Delete: true}, Event{Src: "0", Dst: strconv.Itoa(leaves + leaf)})
		}
	}
	stream := testkit.Must(NewStream(Job{}, false))
	testkit.Check(stream.Replay(b.Context(), star))
	runtime.GC()
	began := time.Now()
	changes := testkit.Must(stream.Apply(b.Context(), 2, change, new(discard)))
	seconds := time.Since(began).Seconds()
	if half := int64(leaves / 2); changes != (Changes{Added: half, Removed: half}) {
		b.Fatalf("%d leaves gave %+v", leaves, changes)
	}
	return seconds
}
