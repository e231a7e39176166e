package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/formats/packed"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// fileSink writes a format to memory, from packed cliques or from Arrow batches.
type fileSink struct {
	format            string
	isPacked, isPlain bool
	file              bytes.Buffer
	writer            formats.Writer
}

func (s *fileSink) Open(_ context.Context, schema *arrow.Schema) (err error) {
	s.writer, err = formats.NewWriter(&s.file, schema, formats.WriteOptions{Format: s.format})
	return err
}

func (s *fileSink) WriteCliques(_ context.Context, batch *packed.Cliques) error {
	return s.writer.(packed.Writer).WriteCliques(batch)
}

func (s *fileSink) Write(_ context.Context, batch arrow.Record) error { return s.writer.Write(batch) }
func (s *fileSink) TakesCliques() bool                                { return s.isPacked }
func (s *fileSink) TakesDictionaries() bool                           { return s.format == "parquet" && !s.isPlain }
func (s *fileSink) BorrowsBatches() bool                              { return true }
func (s *fileSink) Commit(context.Context) error                      { return s.writer.Close() }
func (s *fileSink) Abort()                                            {}

func (s *fileSink) parquetFile() *parquet.File {
	return testkit.Must(parquet.OpenFile(bytes.NewReader(s.file.Bytes()), int64(s.file.Len())))
}

// content returns the lines of the file. For Parquet those are its rows as another library reads them, and its bounds.
func (s *fileSink) content() (lines []string) {
	if s.format != "parquet" {
		return strings.Split(s.file.String(), "\n")
	}
	file := s.parquetFile()
	for _, group := range file.Metadata().RowGroups {
		for _, column := range group.Columns {
			lines = append(lines, fmt.Sprintf("%q to %q", column.MetaData.Statistics.MinValue, column.MetaData.Statistics.MaxValue))
		}
	}
	reader := parquet.NewReader(file)
	for some, err := make([]parquet.Row, 1000), error(nil); !errors.Is(err, io.EOF); {
		var count int
		if count, err = reader.ReadRows(some); !errors.Is(err, io.EOF) {
			testkit.Check(err)
		}
		for _, row := range some[:count] {
			var line []byte
			for _, value := range row {
				line = append(value.AppendBytes(line), '|')
			}
			lines = append(lines, string(line))
		}
	}
	return lines
}

// columnSource is a Source of one batch, whose rows take turns between two keys.
type columnSource struct {
	src, dst []int64
	// spell, if not nil, gives the ids as text.
	spell func(id int64) string
}

func (c columnSource) Read(_ context.Context, _ *formats.Report, emit func(arrow.Record) error) error {
	columns := []arrow.Array{ids.Int64s(c.src), ids.Int64s(c.dst), ids.Strings(len(c.src), func(text []byte, row int) []byte {
		return append(text, []string{`a"b`, "=c"}[row%2]...)
	})}
	for i, end := range [][]int64{c.src, c.dst} {
		if c.spell != nil {
			columns[i] = ids.Strings(len(end), func(text []byte, row int) []byte { return append(text, c.spell(end[row])...) })
		}
	}
	fields := []arrow.Field{{Name: formats.Src, Type: columns[0].DataType()}, {Name: formats.Dst, Type: columns[1].DataType()}}
	return emit(array.NewRecord(arrow.NewSchema(append(fields, textFields("k")...), nil), columns, int64(len(c.src))))
}

func randomColumns(vertices, edges int) (c columnSource) {
	r := seeded(vertices)
	for range edges {
		c.src, c.dst = append(c.src, r.Int64N(int64(vertices))-5), append(c.dst, r.Int64N(int64(vertices))-5)
	}
	return c
}

func awkwardName(id int64) string {
	return []string{"", `"`, "=", "a,b\n", "é\u2028", "a name of over sixteen bytes "}[(id+6)%6] + strconv.FormatInt(id, 10)
}

func checkPackedLikeArrow(t *testing.T, job Job, source Source, sink *fileSink) {
	t.Helper()
	job.Threads = 1 // The rows then come in one order.
	other := &fileSink{format: sink.format, isPlain: true}
	testkit.Must(Run(t.Context(), job, source, other))
	testkit.Must(Run(t.Context(), job, source, sink))
	got, want := sink.content(), other.content()
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			t.Fatalf("%s, %+v: line %d is %q, want %q", sink.format, job, i, got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
		}
	}
}

func TestPackedCliquesGiveTheRowsOfArrowBatches(t *testing.T) {
	if testing.Short() {
		t.Skip("it has one thread, and takes long under the race detector")
	}
	for _, spell := range []func(int64) string{nil, awkwardName, func(id int64) string { return fmt.Sprint("u", id) }} {
		// The ids outgrow an index of one byte.
		source := randomColumns(300, 4000)
		source.spell = spell
		for _, job := range []Job{{}, {IDs: true, Keys: []string{"k"}}, {Long: true}, {Long: true, Keys: []string{"k"}, Limit: 2500}} {
			for _, format := range []string{"csv", "jsonl", "parquet"} {
				checkPackedLikeArrow(t, job, source, &fileSink{format: format, isPacked: true})
			}
			checkPackedLikeArrow(t, job, source, &fileSink{format: "parquet", isPacked: true, isPlain: true})
			checkPackedLikeArrow(t, job, source, &fileSink{format: "parquet"})
		}
	}
}

func TestAColumnGivesUpADictionaryThatDoesNotPay(t *testing.T) {
	if testing.Short() {
		t.Skip("it has one thread, and takes long under the race detector")
	}
	for _, c := range []struct {
		source    columnSource
		wantPlain bool
	}{
		{randomColumns(3_000_000, 110_000), true},
		{columnSource{randomColumns(3_000_000, 110_000).src, randomColumns(3_000_001, 110_000).dst, awkwardName}, true},
		{randomColumns(140_000, 400_000), false},
		{randomColumns(100, 5000), false},
	} {
		sink := &fileSink{format: "parquet", isPacked: true}
		checkPackedLikeArrow(t, Job{}, c.source, sink)
		var encodings []bool
		pages := sink.parquetFile().RowGroups()[0].ColumnChunks()[1].Pages()
		for page, err := pages.ReadPage(); err == nil; page, err = pages.ReadPage() {
			encodings = append(encodings, page.Dictionary() == nil)
		}
		if len(encodings) < 2 || encodings[0] || encodings[len(encodings)-1] != c.wantPlain {
			t.Errorf("these pages are %v: %v", format.Plain, encodings)
		}
	}
}

// keeper is a Sink that keeps its batches.
type keeper struct {
	collector
	mu      sync.Mutex
	batches []arrow.Record
}

func (k *keeper) Write(ctx context.Context, batch arrow.Record) error {
	k.mu.Lock()
	k.batches = append(k.batches, batch)
	k.mu.Unlock()
	return k.collector.Write(ctx, batch)
}

func TestASinkMayKeepItsBatches(t *testing.T) {
	source := randomColumns(100, 5000)
	for _, job := range []Job{{IDs: true}, {Long: true, MinSize: 9}} {
		for _, source.spell = range []func(int64) string{nil, awkwardName} {
			sink, later := new(keeper), new(collector)
			testkit.Must(Run(t.Context(), job, source, sink))
			for _, batch := range sink.batches {
				testkit.Check(later.Write(t.Context(), batch))
			}
			if len(sink.batches) < 2 || !slices.Equal(slices.Sorted(slices.Values(sink.rows)), slices.Sorted(slices.Values(later.rows))) {
				t.Errorf("%+v: %d batches have changed since they were written", job, len(sink.batches))
			}
		}
	}
}

// dropper is a Sink that does nothing.
type dropper struct{ collector }

func (*dropper) Write(context.Context, arrow.Record) error { return nil }

func TestASinkOfAProgramNeedsNoGOGC(t *testing.T) {
	if testing.Short() {
		t.Skip("it has one thread, and takes long under the race detector")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	debug.FreeOSMemory()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	testkit.Must(Run(t.Context(), Job{Threads: 1}, randomColumns(140, 12_000), new(dropper)))
	runtime.ReadMemStats(&after)
	// Without the ballast it collects after every 4 MB or so.
	allocated, collections := after.TotalAlloc-before.TotalAlloc, uint64(after.NumGC-before.NumGC)
	if allocated < 200<<20 || allocated/(collections+1) < 12<<20 {
		t.Errorf("%d collections for %d MB", collections, allocated>>20)
	}
}

func TestLongIDsAreHashedOneCliqueAtATime(t *testing.T) {
	names, long := ids.Empty(true), strings.Repeat("x", 4000)
	var batch listedCliques
	var want []byte
	for i := range 1000 {
		members := []uint32{names.Add(fmt.Sprint(long, i), 0), names.Add(fmt.Sprint(i, long), 0)}
		batch.members, batch.sizes = append(batch.members, members...), append(batch.sizes, 2)
		want = newCliqueHasher(names, []string{"k"}).appendID(want, members)
	}
	var m rowMaker
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	m.fill(newOutput(Job{IDs: true}, names, new(collector), nil, true), []string{"k"}, batch)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; !bytes.Equal(m.CliqueIDs, want) || allocated > 4<<20 {
		t.Errorf("the hashes differ, or took %d bytes for 8 MB of ids", allocated)
	}
}
