package main

import (
	"context"

	"github.com/dustin/go-humanize"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/internal/flags"
)

type prepareCommand struct {
	Inputs []string     `arg:"" name:"input" help:"Where the edges are."`
	Graph  graphFlags   `embed:"" group:"Output:"`
	Insist flags.Insist `embed:"" group:"Output:"`
	Input  flags.Input  `embed:"" group:"Input:"`
	Budget flags.Budget `embed:"" group:"Memory:"`
}

type graphFlags struct {
	Output    string   `short:"o" placeholder:"GRAPH" help:"The folder for the prepared graph."`
	Overwrite bool     `help:"Replace a graph that exists."`
	JobID     string   `name:"job-id" placeholder:"ID" help:"A name that the retries of this job share, and no other job has."`
	Keep      []string `placeholder:"CONDITION" help:"With mutual, store the directions of the edges, so that jobs may --keep mutual."`
}

func (*prepareCommand) Help() string {
	return `The graph is an input for any batch command, and a shard then holds only its own partitions. --key, --min-weight and --mutual are given here, and hold for all those jobs. The same command does nothing to a graph that is finished.

Examples:

  cliqueflow prepare s3://lake/edges --memory 4GiB -o s3://lake/graph
  cliqueflow run s3://lake/graph --shard 3/16 -o s3://lake/cliques`
}

func (c *prepareCommand) run(ctx context.Context, a *app) error {
	spec, err := a.spec(*c)
	if err != nil {
		return err
	}
	done, err := cliqueflow.Prepare(ctx, spec)
	if err != nil {
		return err
	}
	return a.report(false, done, func(p *page) {
		p.inputs(done.Inputs)
		text := counted(done.Rows, "row") + " among " + counted(done.Vertices, "vertex")
		if done.Keys > 0 {
			text += ", over " + counted(done.Keys, "key")
		}
		p.line("read", "%s", text)
		if done.Unchanged {
			p.line("graph", "%s was finished already; nothing was done", spec.Output)
			return
		}
		t := done.Seconds
		p.line("time", "%.2f s (read %.2f, build %.2f, order %.2f)", t.Total, t.Read, t.Build, t.Order)
		p.line("graph", "%s is complete; it has %s", spec.Output, humanize.Bytes(uint64(done.Bytes)))
	})
}
