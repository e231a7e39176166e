package main

import (
	"context"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/internal/flags"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

type convertCommand struct {
	Inputs []string     `arg:"" name:"input" help:"Where the edges are."`
	Output flags.Output `embed:"" group:"Output:"`
	Insist flags.Insist `embed:"" group:"Output:"`
	Input  flags.Input  `embed:"" group:"Input:"`
	Graph  flags.Graph  `embed:"" group:"Input:"`
	Budget flags.Budget `embed:"" group:"Memory:"`
}

func (*convertCommand) Help() string {
	return `It writes the columns src and dst, and those that --weight and --key name.

Examples:

  cliqueflow convert edges.csv.gz -o edges.parquet
  cliqueflow convert edges.parquet -o kafka://localhost:9092/edges`
}

func (c *convertCommand) run(ctx context.Context, a *app) error {
	spec, err := a.spec(*c)
	if err != nil {
		return err
	}
	if err := a.guardTerminal(&spec); err != nil {
		return err
	}
	done, err := cliqueflow.Convert(ctx, spec)
	if err != nil {
		return err
	}
	return a.reportConversion(spec, done)
}

func (a *app) reportConversion(spec cliqueflow.Spec, done *pipeline.Conversion) error {
	return a.report(isStdout(spec.Output), done, func(p *page) {
		p.inputs(done.Inputs)
		p.line("wrote", "%s among %s", counted(done.Rows, "row"), counted(done.Vertices, "vertex"))
		p.dropped(pipeline.Dropped{BadRows: done.BadRows})
	})
}

type generateCommand struct {
	Model      string       `arg:"" enum:"er,ba,moon-moser,planted" help:"One of er, ba, moon-moser and planted."`
	Vertices   int          `default:"1000" placeholder:"N" help:"Number of vertices (default: 1000)."`
	Density    float64      `default:"10" placeholder:"X" help:"Edges for each vertex (default: 10)."`
	Seed       uint64       `default:"1" placeholder:"N" help:"Seed of the random numbers (default: 1)."`
	Cliques    int          `default:"10" placeholder:"N" help:"Number of planted cliques (default: 10)."`
	CliqueSize int          `default:"12" placeholder:"K" help:"Size of each planted clique (default: 12)."`
	Output     flags.Output `embed:"" group:"Output:"`
	Budget     flags.Budget `embed:"" group:"Memory:"`
}

func (*generateCommand) Help() string {
	return `er has random edges, ba grows by preferential attachment, and planted is er with cliques added. moon-moser has the most maximal cliques that its number of vertices allows.

Examples:

  cliqueflow generate ba --vertices 1000000 --density 20 -o edges.parquet
  cliqueflow generate moon-moser --vertices 300 | cliqueflow count -`
}

func (c *generateCommand) run(ctx context.Context, a *app) error {
	spec, err := a.spec(c.Output, c.Budget)
	if err != nil {
		return err
	}
	if err := a.guardTerminal(&spec); err != nil {
		return err
	}
	model := cliqueflow.Model{Name: c.Model, Vertices: c.Vertices, Density: c.Density, Seed: c.Seed, Cliques: c.Cliques, CliqueSize: c.CliqueSize}
	done, err := cliqueflow.Generate(ctx, model, spec)
	if err != nil {
		return err
	}
	return a.reportConversion(spec, done)
}
