// Command ownsink serves a benchmark. It lists the cliques of a file into a Sink of its
// own, with Go's default collector, and prints the summary.
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow"
)

// discard makes no promise about its batches, as the Sink of most programs does not.
type discard struct{}

func (discard) Open(context.Context, *arrow.Schema) error { return nil }
func (discard) Write(context.Context, arrow.Record) error { return nil }
func (discard) Commit(context.Context) error              { return nil }
func (discard) Abort()                                    {}

func main() {
	summary, err := cliqueflow.Run(context.Background(), cliqueflow.Spec{Inputs: os.Args[1:2], Sink: discard{}, Threads: 2})
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(summary)
	}
	if err != nil {
		log.Fatal(err)
	}
}
