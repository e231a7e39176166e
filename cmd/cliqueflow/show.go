package main

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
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

type shownClique struct {
	Key     []string `json:"key,omitempty"`
	Members []string `json:"members"`
}

func (c *showCommand) run(ctx context.Context, a *app) error {
	if !slices.Contains([]string{"", "jsonl", "csv"}, c.Format) {
		return usage("show prints rows as jsonl or csv, not %q", c.Format)
	}
	t, err := table.Open(ctx, c.Table, a.storage())
	if err == nil {
		err = t.CheckFiles()
	}
	if err != nil {
		return err
	}
	if c.Format != "" {
		return c.printRows(ctx, a, t)
	}
	var shown struct {
		*pipeline.Summary
		Top []shownClique `json:"top"`
	}
	var keys []string
	if t.Manifest != nil {
		shown.Summary, keys = t.Manifest.Summary, t.Manifest.Job.Keys
		shown.Inputs = t.Manifest.Inputs
	} else if shown.Summary, err = tally(ctx, t.Read); err != nil {
		return err
	}
	if shown.Top, err = largest(ctx, t.Read, keys, shown.Histogram, int(c.Top)); err != nil {
		return err
	}
	return a.report(false, shown, nil, func(p *page) {
		if t.Manifest != nil {
			p.line("table", "%s: %s", c.Table, describeFiles(t.Files()))
			p.summary(shown.Summary)
		} else {
			p.cliques(shown.Summary)
		}
		for i, clique := range shown.Top {
			p.line([]string{"largest", ""}[min(i, 1)], "%s", clique.describe(keys))
		}
	})
}

func (c shownClique) describe(keys []string) (text string) {
	const shown = 16
	for i, key := range keys {
		text += key + "=" + c.Key[i] + " "
	}
	text += "[" + strings.Join(c.Members[:min(len(c.Members), shown)], ", ")
	if len(c.Members) > shown {
		text += " and " + counted(len(c.Members)-shown, "other")
	}
	return text + "]"
}

func (c *showCommand) printRows(ctx context.Context, a *app, t *table.Table) error {
	sink, err := a.sink(ctx, outputFlags{}, c.Format)
	if err != nil {
		return err
	}
	opened := false
	err = t.Read(ctx, func(_ string, batch arrow.Record) error {
		if !opened {
			if err := sink.Open(ctx, batch.Schema()); err != nil {
				return err
			}
			opened = true
		}
		return sink.Write(ctx, batch)
	})
	if opened {
		err = cmp.Or(err, sink.Commit(ctx))
	}
	return err
}

// tally makes the summary of cliques that have no manifest.
func tally(ctx context.Context, stored pipeline.Stored) (*pipeline.Summary, error) {
	s, one := &pipeline.Summary{Cliques: new(big.Int), Histogram: pipeline.Histogram{}, Complete: true}, big.NewInt(1)
	return s, stored.Cliques(ctx, nil, func(c *pipeline.Clique) error {
		if s.Histogram[c.Size] == nil {
			s.Histogram[c.Size] = new(big.Int)
		}
		s.Histogram[c.Size].Add(s.Histogram[c.Size], one)
		s.Cliques.Add(s.Cliques, one)
		s.Largest = max(s.Largest, c.Size)
		return nil
	})
}

var errEnough = errors.New("enough rows are read")

// largest returns some of the largest cliques. The histogram tells which sizes
// those have, and so when to stop reading.
func largest(ctx context.Context, stored pipeline.Stored, keys []string, histogram pipeline.Histogram, count int) ([]shownClique, error) {
	top, wanted, total, least := []shownClique{}, map[int]int64{}, 0, 0
	for _, size := range slices.Backward(slices.Sorted(maps.Keys(histogram))) {
		if total < count {
			wanted[size], least = min(histogram[size].Int64(), int64(count-total)), size
			total += int(wanted[size])
		}
	}
	if total == 0 {
		return top, nil
	}
	err := atLeast(stored, int64(least)).Cliques(ctx, keys, func(c *pipeline.Clique) error {
		if wanted[c.Size]--; wanted[c.Size] >= 0 {
			if top = append(top, shownClique{cloned(c.Key), cloned(c.Members)}); len(top) == total {
				return errEnough
			}
		}
		return nil
	})
	slices.SortStableFunc(top, func(a, b shownClique) int { return len(b.Members) - len(a.Members) })
	if errors.Is(err, errEnough) {
		err = nil
	}
	return top, err
}

func cloned(texts []string) (own []string) {
	for _, text := range texts {
		own = append(own, strings.Clone(text))
	}
	return own
}

// atLeast leaves out the rows of smaller cliques, before they are turned into text.
func atLeast(stored pipeline.Stored, size int64) pipeline.Stored {
	return func(ctx context.Context, emit func(string, arrow.Record) error) error {
		return stored(ctx, func(file string, batch arrow.Record) (err error) {
			sizes, found := columnOf[*array.Int64](batch, formats.Size)
			if !found {
				return emit(file, batch) // to be refused
			}
			for row := 0; row < sizes.Len() && err == nil; row++ {
				if sizes.Value(row) >= size {
					err = emit(file, batch.NewSlice(int64(row), int64(row+1)))
				}
			}
			return err
		})
	}
}

func columnOf[T arrow.Array](batch arrow.Record, name string) (column T, found bool) {
	if at := batch.Schema().FieldIndices(name); len(at) > 0 {
		column, found = batch.Column(at[0]).(T)
	}
	return column, found
}
