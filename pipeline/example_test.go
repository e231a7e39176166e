package pipeline_test

import (
	"context"
	"fmt"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// text is a source of edges in any text format.
type text string

func (t text) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	return formats.ReadEdges(ctx, formats.File{Name: "example", Stream: strings.NewReader(string(t))}, formats.ReadOptions{}, report, emit)
}

// printer is a sink that prints the members.
type printer struct{}

func (printer) Open(context.Context, *arrow.Schema) error { return nil }
func (printer) Commit(context.Context) error              { return nil }
func (printer) Abort()                                    {}

func (printer) Write(_ context.Context, batch arrow.Record) error {
	for row := range int(batch.NumRows()) {
		fmt.Println(batch.Column(1).ValueStr(row))
	}
	return nil
}

func Example() {
	edges := text("src,dst\nann,bob\nbob,cid\ncid,ann\ncid,dee\n")
	summary, err := pipeline.Run(context.Background(), pipeline.Job{}, edges, printer{})
	if err != nil {
		panic(err)
	}
	fmt.Println(summary.Cliques, "cliques")
	// Unordered output:
	// ["ann","bob","cid"]
	// ["cid","dee"]
	// 2 cliques
}
