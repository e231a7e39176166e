package main

import (
	"cmp"
	"context"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/internal/flags"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

type runCommand struct {
	Flags  flags.Run    `embed:""`
	Time   flags.Time   `embed:"" group:"Search:"`
	Budget flags.Budget `embed:"" group:"Memory:"`
}

func (*runCommand) Help() string {
	return `An output that is a folder becomes a Parquet table. The same command resumes a table after a crash, and does nothing to one that is finished.

Examples:

  cliqueflow run edges.parquet -o cliques
  cliqueflow run edges.csv --min-size 5 | head
  cliqueflow run s3://lake/edges --key day -o s3://lake/cliques --shard 3/16
  cliqueflow run s3://lake/edges/day=2026-01-05 --key day --update --format delta -o s3://lake/cliques`
}

func (c *runCommand) run(ctx context.Context, a *app) error {
	return a.write(ctx, cliqueflow.Run, *c)
}

// write runs a command that writes rows, with its flags.
func (a *app) write(ctx context.Context, run func(context.Context, cliqueflow.Spec) (*pipeline.Summary, error), command any) error {
	spec, err := a.spec(command)
	if err != nil {
		return err
	}
	if err := a.guardTerminal(&spec); err != nil {
		return err
	}
	summary, err := run(ctx, spec)
	if summary == nil { // A job that timed out has one beside its error.
		return err
	}
	return cmp.Or(err, a.report(isStdout(spec.Output), summary, func(p *page) {
		p.summary(summary)
		p.table(summary, spec.Output)
	}))
}

type countCommand struct {
	Inputs []string     `arg:"" name:"input" help:"Where the edges are."`
	Job    flags.Job    `embed:""`
	Time   flags.Time   `embed:"" group:"Search:"`
	Budget flags.Budget `embed:"" group:"Memory:"`
}

func (*countCommand) Help() string {
	return `Counts are exact, however large.

Examples:

  cliqueflow count edges.parquet
  cliqueflow count edges.csv --largest --json`
}

func (c *countCommand) run(ctx context.Context, a *app) error {
	spec, err := a.spec(*c)
	if err != nil {
		return err
	}
	summary, err := cliqueflow.Count(ctx, spec)
	if err != nil {
		return err
	}
	return a.report(false, summary, func(p *page) { p.summary(summary) })
}

type statsCommand struct {
	Inputs []string     `arg:"" name:"input" help:"Where the edges are."`
	Input  flags.Input  `embed:"" group:"Input:"`
	Graph  flags.Graph  `embed:"" group:"Input:"`
	Budget flags.Budget `embed:"" group:"Memory:"`
}

func (*statsCommand) Help() string {
	return `The degeneracy and tau tell how dense the densest part of the graph is, and so how hard it is to search. The report defines both.

It also says whether the condition holds under which edge branching has the better worst case.

Example:

  cliqueflow stats edges.parquet`
}

func (c *statsCommand) run(ctx context.Context, a *app) error {
	spec, err := a.spec(*c)
	if err != nil {
		return err
	}
	stats, err := cliqueflow.Stats(ctx, spec)
	if err != nil {
		return err
	}
	return a.report(false, stats, func(p *page) { p.stats(stats) })
}
