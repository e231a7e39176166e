package cliqueflow_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/connectors/watch"
	"github.com/cliqueflow/cliqueflow/formats"
)

// newFolder returns an empty folder, which the caller removes.
func newFolder() string {
	folder, err := os.MkdirTemp("", "cliques")
	if err != nil {
		log.Fatal(err)
	}
	return folder
}

// One Spec writes a table, verifies it and shows it.
func Example() {
	ctx, folder := context.Background(), newFolder()
	defer os.RemoveAll(folder)

	spec := cliqueflow.Spec{Inputs: []string{"testdata/friends.csv"}, Output: folder, MinSize: 3}
	summary, err := cliqueflow.Run(ctx, spec)
	if err != nil {
		panic(err)
	}
	if _, err := cliqueflow.Verify(ctx, spec); err != nil {
		panic(err)
	}
	overview, err := cliqueflow.Show(ctx, spec)
	if err != nil {
		panic(err)
	}
	fmt.Println(summary.Cliques, "cliques; the largest is", overview.Top[0].Members)
	// Output: 2 cliques; the largest is [ann bob cid dee]
}

// Each value of a key has a graph of its own.
func ExampleCount() {
	ctx := context.Background()

	edges := "day,src,dst\nmon,1,2\nmon,2,3\nmon,3,1\ntue,1,2\n"
	summary, err := cliqueflow.Count(ctx, cliqueflow.Spec{
		Inputs: []string{"-"},
		Stdin:  strings.NewReader(edges),
		Keys:   []string{"day"},
	})
	if err != nil {
		panic(err)
	}
	fmt.Println(summary.Keys, "graphs, with cliques by size:", summary.Histogram)
	// Output: 2 graphs, with cliques by size: map[2:1 3:1]
}

// Shards may run on different machines, in any order. The last one publishes the table.
func ExampleRun_shards() {
	ctx, folder := context.Background(), newFolder()
	defer os.RemoveAll(folder)

	spec := cliqueflow.Spec{Inputs: []string{"testdata/friends.csv"}, Output: folder, Shards: 2}
	for spec.Shard = range spec.Shards {
		summary, err := cliqueflow.Run(ctx, spec)
		if err != nil {
			panic(err)
		}
		fmt.Println("shard", summary.Shard, "published:", summary.Table.Published)
	}
	// Output:
	// shard 0/2 published: false
	// shard 1/2 published: true
}

// collector is a sink that keeps the members of each clique, as JSON.
type collector struct {
	mu      sync.Mutex
	cliques []string
}

func (*collector) Open(context.Context, *arrow.Schema) error { return nil }
func (*collector) Commit(context.Context) error              { return nil }
func (*collector) Abort()                                    {}

// Write is called by several threads at once.
func (c *collector) Write(_ context.Context, batch arrow.Record) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	members := batch.Column(batch.Schema().FieldIndices(formats.Members)[0])
	for row := range members.Len() {
		c.cliques = append(c.cliques, members.ValueStr(row))
	}
	return nil
}

// A sink gives the cliques to the program itself.
func ExampleRun_sink() {
	ctx := context.Background()

	found := new(collector)
	_, err := cliqueflow.Run(ctx, cliqueflow.Spec{Inputs: []string{"testdata/friends.csv"}, Sink: found})
	if err != nil {
		panic(err)
	}
	slices.Sort(found.cliques)
	fmt.Println(found.cliques)
	// Output: [["ann","bob","cid","dee"] ["dee","eve","fay"] ["fay","gus"]]
}

// triangle is a source of three edges.
type triangle struct{}

func (triangle) Read(_ context.Context, _ *formats.Report, emit func(arrow.Record) error) error {
	schema := arrow.NewSchema([]arrow.Field{
		{Name: formats.Src, Type: arrow.PrimitiveTypes.Int64},
		{Name: formats.Dst, Type: arrow.PrimitiveTypes.Int64},
	}, nil)
	batch := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	batch.Field(0).(*array.Int64Builder).AppendValues([]int64{1, 2, 3}, nil)
	batch.Field(1).(*array.Int64Builder).AppendValues([]int64{2, 3, 1}, nil)
	return emit(batch.NewRecord())
}

// A source gives edges that the program has. With no Output, the rows are printed.
func ExampleRun_source() {
	ctx := context.Background()

	if _, err := cliqueflow.Run(ctx, cliqueflow.Spec{Source: triangle{}}); err != nil {
		panic(err)
	}
	// Output: {"size":3,"members":[1,2,3]}
}

// An error in the input names its place.
func ExampleExitCode() {
	ctx := context.Background()

	_, err := cliqueflow.Count(ctx, cliqueflow.Spec{Inputs: []string{"-"}, Stdin: strings.NewReader("1,2\n2,3\n17\n")})
	if fault, isInput := errors.AsType[*formats.InputError](err); isInput {
		fmt.Println("mend", fault.Place)
	}
	fmt.Println("exit code", cliqueflow.ExitCode(err))
	// Output:
	// mend stdin:3
	// exit code 65
}

// This example needs a broker, so it is compiled and not run.
func ExampleWatch() {
	ctx := context.Background()

	err := cliqueflow.Watch(ctx, cliqueflow.Spec{
		Inputs: []string{"kafka://localhost:9092/edges"},
		Output: "kafka://localhost:9092/cliques",
		State:  "state",
		Published: func(_ context.Context, epoch watch.Epoch) error {
			log.Println("epoch", epoch.Number, "added", epoch.Added, "and removed", epoch.Removed)
			return nil
		},
	})
	log.Println("stopped:", err)
}
