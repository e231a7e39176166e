package main

import (
	"context"
	"slices"

	"github.com/cliqueflow/cliqueflow/cmd/cliqueflow/internal/models"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

type convertCommand struct {
	Inputs []string    `arg:"" name:"input" help:"Where the edges are."`
	Output outputFlags `embed:"" group:"Output:"`
	Input  inputFlags  `embed:"" group:"Input:"`
}

func (*convertCommand) Help() string {
	return `It writes the columns src and dst, and those that --weight and --key name.

Examples:

  cliqueflow convert edges.csv.gz -o edges.parquet
  cliqueflow convert edges.parquet -o kafka://localhost:9092/edges`
}

func (c *convertCommand) run(ctx context.Context, a *app) error {
	job, source, err := a.prepare(c.Inputs, jobFlags{Input: c.Input})
	if err != nil {
		return err
	}
	if err := a.openSideTopics(ctx, append(slices.Clone(c.Inputs), c.Output.Output)...); err != nil {
		return err
	}
	source.output = c.Output.Output
	return a.convert(ctx, job, source, c.Output)
}

func (a *app) convert(ctx context.Context, job pipeline.Job, source pipeline.Source, output outputFlags) error {
	sink, err := a.edgeSink(ctx, output)
	if err != nil {
		return err
	}
	done, err := pipeline.Convert(ctx, job, source, sink)
	if err == nil {
		err = a.announce(ctx, status{Type: "convert", Output: output.Output, Summary: done})
	}
	if err != nil {
		return err
	}
	return a.report(output.toStdout(), done, done.Warnings, func(p *page) {
		p.inputs(done.Inputs)
		p.line("wrote", "%s among %s", counted(done.Rows, "row"), counted(done.Vertices, "vertex"))
		p.dropped(pipeline.Dropped{BadRows: done.BadRows})
	})
}

type generateCommand struct {
	Model      string      `arg:"" enum:"er,ba,moon-moser,planted" help:"One of er, ba, moon-moser and planted."`
	Vertices   int         `default:"1000" placeholder:"N" help:"Number of vertices (default: 1000)."`
	Density    float64     `default:"10" placeholder:"X" help:"Edges for each vertex (default: 10)."`
	Seed       uint64      `default:"1" placeholder:"N" help:"Seed of the random numbers (default: 1)."`
	Cliques    int         `default:"10" placeholder:"N" help:"Number of planted cliques (default: 10)."`
	CliqueSize int         `default:"12" placeholder:"K" help:"Size of each planted clique (default: 12)."`
	Output     outputFlags `embed:"" group:"Output:"`
}

func (*generateCommand) Help() string {
	return `er has random edges, ba grows by preferential attachment, and planted is er with cliques added. moon-moser has the most maximal cliques that its number of vertices allows.

Examples:

  cliqueflow generate ba --vertices 1000000 --density 20 -o edges.parquet
  cliqueflow generate moon-moser --vertices 300 | cliqueflow count -`
}

func (c *generateCommand) run(ctx context.Context, a *app) error {
	model := models.Model{Name: c.Model, Vertices: c.Vertices, Density: c.Density, Seed: c.Seed, Cliques: c.Cliques, CliqueSize: c.CliqueSize}
	if err := model.Validate(); err != nil {
		return usage("%v", err)
	}
	return a.convert(ctx, pipeline.Job{Threads: a.Threads, Progress: a.meter.update}, model, c.Output)
}
