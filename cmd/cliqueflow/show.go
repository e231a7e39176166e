package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/cliqueflow/cliqueflow"
)

type showCommand struct {
	Table  string `arg:"" help:"A table, or a Parquet file of cliques."`
	Top    uint16 `default:"5" placeholder:"N" help:"Number of largest cliques to show (default: 5)."`
	Format string `placeholder:"FORMAT" help:"Print all rows instead, as jsonl or csv."`
}

func (*showCommand) Help() string {
	return `Examples:

  cliqueflow show cliques
  cliqueflow show cliques --format jsonl | head`
}

func (c *showCommand) run(ctx context.Context, a *app) error {
	spec, err := a.spec()
	if err != nil {
		return err
	}
	spec.Output = c.Table
	if c.Format != "" {
		spec.Format = c.Format
		spec.Stdout = a.dataStream()
		return cliqueflow.PrintRows(ctx, spec)
	}
	spec.Top = int(c.Top)
	if c.Top == 0 {
		spec.Top = -1 // The flag's 0 means none, and the Spec's means the default.
	}
	overview, err := cliqueflow.Show(ctx, spec)
	if err != nil {
		return err
	}
	return a.report(false, overview, func(p *page) { p.overview(c.Table, overview) })
}

func (p *page) overview(location string, o *cliqueflow.Overview) {
	var keys []string
	if o.Manifest != nil {
		keys = o.Manifest.Job.Keys
		p.line("table", "%s: %s", location, describeFiles(o.Manifest.Files))
		p.summary(o.Summary)
	} else {
		p.cliques(o.Summary)
	}
	label := "largest"
	for _, clique := range o.Top {
		p.line(label, "%s", describeClique(clique, keys))
		label = ""
	}
}

func describeClique(c cliqueflow.Clique, keys []string) (text string) {
	const shown = 16
	for i, key := range keys {
		text += key + "=" + c.Key[i] + " "
	}
	if c.K > 0 {
		text += fmt.Sprintf("k=%d ", c.K)
	}
	text += "[" + strings.Join(c.Members[:min(len(c.Members), shown)], ", ")
	if len(c.Members) > shown {
		text += " and " + counted(len(c.Members)-shown, "other")
	}
	return text + "]"
}
