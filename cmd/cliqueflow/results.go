package main

// This file has the commands that give what cliques lead to.

import (
	"context"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/internal/flags"
)

type communitiesCommand struct {
	Communities flags.Communities `embed:"" group:"Which communities:"`
	Result      flags.Result      `embed:""`
}

func (*communitiesCommand) Help() string {
	return `Two cliques of k vertices are adjacent if they share k-1. A community is the vertices of all that a chain of adjacent ones joins, so a vertex may be in several, or in none. The columns are k, community, size and members.

Examples:

  cliqueflow communities edges.parquet -k 4 -o communities
  cliqueflow communities edges.csv -k 3..10 --layout long -o members.csv`
}

func (c *communitiesCommand) run(ctx context.Context, a *app) error {
	return a.write(ctx, cliqueflow.Communities, *c)
}

type verticesCommand struct {
	Filter   flags.Filter   `embed:"" group:"Which cliques count:"`
	Result   flags.Result   `embed:""`
	Vertices flags.Vertices `embed:"" group:"Output:"`
}

func (*verticesCommand) Help() string {
	return `The columns are vertex, cliques and largest. No clique is listed, and the counts are exact, however large.

Examples:

  cliqueflow vertices edges.parquet -o features.parquet
  cliqueflow vertices s3://lake/edges --key day --min-size 3 -o s3://lake/features`
}

func (c *verticesCommand) run(ctx context.Context, a *app) error {
	return a.write(ctx, cliqueflow.Vertices, *c)
}
