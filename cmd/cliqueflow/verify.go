package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/alecthomas/kong"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/internal/flags"
)

type verifyCommand struct {
	Table  string       `arg:"" help:"A table, or a Parquet file of cliques."`
	Inputs []string     `arg:"" name:"input" help:"Where the edges are."`
	Sample sampleSize   `help:"Test only some rows, 10,000 unless a number follows, and do not look for missing ones."`
	Input  flags.Input  `embed:"" group:"Input (default: as in the manifest):"`
	Graph  flags.Graph  `embed:"" group:"Input (default: as in the manifest):"`
	Query  flags.Query  `embed:"" group:"Which cliques (for a file, which has no manifest):"`
	Budget flags.Budget `embed:"" group:"Memory:"`
}

func (*verifyCommand) Help() string {
	return `It shows that each row is a maximal clique, that none is repeated and that none is missing. A fault gives exit code 65.

Examples:

  cliqueflow verify cliques edges.parquet
  cliqueflow verify s3://lake/cliques s3://lake/edges --sample`
}

// sampleSize is a flag whose number may be left out.
type sampleSize int64

func (sampleSize) IsBool() bool { return true }

func (s *sampleSize) Decode(ctx *kong.DecodeContext) error {
	const usual = 10_000
	next := ctx.Scan.Peek()
	number, parseErr := strconv.ParseInt(next.String(), 10, 64)
	if next.Type != kong.FlagValueToken && (parseErr != nil || number < 1) {
		*s = usual
		return nil
	}
	switch text := ctx.Scan.Pop().String(); {
	case parseErr == nil && number > 0:
		*s = sampleSize(number)
	case text == "true":
		*s = usual
	case text != "false":
		return fmt.Errorf("expected a number of rows, found %q", text)
	}
	return nil
}

func (c *verifyCommand) run(ctx context.Context, a *app) error {
	spec, err := a.spec(c.Input, c.Graph, c.Query, c.Budget)
	if err != nil {
		return err
	}
	spec.Output = c.Table
	spec.Inputs = c.Inputs
	spec.Sample = int64(c.Sample)
	verdict, err := cliqueflow.Verify(ctx, spec)
	if err != nil {
		return err
	}
	return a.report(false, verdict, func(p *page) {
		p.line("verified", "%s: maximal, and none repeated", counted(verdict.Checked, "clique"))
		if verdict.NoneMissing {
			p.line("missing", "none")
		} else {
			p.line("missing", "not looked for")
		}
	})
}
