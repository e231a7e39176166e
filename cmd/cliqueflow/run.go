package main

import (
	"context"
	"slices"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

type runCommand struct {
	Inputs []string    `arg:"" name:"input" help:"Where the edges are."`
	Output outputFlags `embed:"" group:"Output:"`
	Layout layoutFlags `embed:"" group:"Output:"`
	Job    jobFlags    `embed:""`
}

func (*runCommand) Help() string {
	return `An output that is a folder becomes a Parquet table. The same command resumes a table after a crash, and does nothing to one that is finished.

Examples:

  cliqueflow run edges.parquet -o cliques
  cliqueflow run edges.csv --min-size 5 | head
  cliqueflow run s3://lake/edges --key day -o s3://lake/cliques --shard 3/16`
}

func (c *runCommand) run(ctx context.Context, a *app) error {
	if err := a.openSideTopics(ctx, append(slices.Clone(c.Inputs), c.Output.Output)...); err != nil {
		return err
	}
	summary, err := c.list(ctx, a, nil)
	if err == nil && (summary.Table == nil || summary.Table.Published) {
		err = a.announce(ctx, status{Type: "run", Output: c.Output.Output, Summary: summary})
	}
	if err != nil {
		return err
	}
	return a.report(c.Output.toStdout(), summary, summary.Warnings, func(p *page) {
		p.summary(summary)
		p.table(summary, c.Output.Output)
	})
}

// list does the job. allow, if not nil, may refuse any file that it would read.
func (c *runCommand) list(ctx context.Context, a *app, allow func(string) error) (*pipeline.Summary, error) {
	job, source, err := a.prepare(c.Inputs, c.Job)
	if err != nil {
		return nil, err
	}
	c.Layout.apply(&job)
	source.output, source.allow = c.Output.Output, allow
	format, err := c.Output.format()
	switch {
	case err != nil:
		return nil, err
	case format == tableFormat:
		writer, err := table.NewWriter(ctx, c.Output.Output, table.Options{Overwrite: c.Output.Overwrite, Reading: source.reading, Storage: a.storage()})
		if err != nil {
			return nil, err
		}
		source.pin = writer.Pin
		return pipeline.RunTable(ctx, job, source, writer)
	case job.Shards > 1 && slices.ContainsFunc(c.Inputs, kafka.IsLocation):
		return nil, errUnpinned
	case format == topicFormat:
		job.IDs = true
	case job.Shards > 1 && !c.Output.toStdout():
		return nil, usage("shards cannot share the file %s; name a folder for a table", c.Output.Output)
	}
	sink, err := a.sink(ctx, c.Output, format)
	if err != nil {
		return nil, err
	}
	return pipeline.Run(ctx, job, source, sink)
}

var errUnpinned = usage("shards that read a topic agree on its offsets through a table, so they need one as their output; or else convert the topic first")

func (a *app) prepare(locations []string, flags jobFlags) (pipeline.Job, *inputs, error) {
	job, err := flags.job(a)
	if err != nil {
		return job, nil, err
	}
	source, err := a.inputs(locations, flags.Input)
	return job, source, err
}

type countCommand struct {
	Inputs []string `arg:"" name:"input" help:"Where the edges are."`
	Job    jobFlags `embed:""`
}

func (*countCommand) Help() string {
	return `Counts are exact, however large.

Examples:

  cliqueflow count edges.parquet
  cliqueflow count edges.csv --largest --json`
}

func (c *countCommand) run(ctx context.Context, a *app) error {
	job, source, err := a.prepare(c.Inputs, c.Job)
	if err != nil {
		return err
	}
	if job.Shards > 1 && slices.ContainsFunc(c.Inputs, kafka.IsLocation) {
		return errUnpinned
	}
	if err := a.openSideTopics(ctx, c.Inputs...); err != nil {
		return err
	}
	summary, err := pipeline.Count(ctx, job, source)
	if err != nil {
		return err
	}
	return a.report(false, summary, summary.Warnings, func(p *page) { p.summary(summary) })
}

type statsCommand struct {
	Inputs []string   `arg:"" name:"input" help:"Where the edges are."`
	Input  inputFlags `embed:"" group:"Input:"`
}

func (*statsCommand) Help() string {
	return `It also says whether the condition holds under which edge branching has the better worst case.

Example:

  cliqueflow stats edges.parquet`
}

func (c *statsCommand) run(ctx context.Context, a *app) error {
	job, source, err := a.prepare(c.Inputs, jobFlags{Input: c.Input})
	if err != nil {
		return err
	}
	if err := a.openSideTopics(ctx, c.Inputs...); err != nil {
		return err
	}
	stats, err := pipeline.Measure(ctx, job, source)
	if err != nil {
		return err
	}
	return a.report(false, stats, stats.Warnings, func(p *page) { p.stats(stats) })
}
