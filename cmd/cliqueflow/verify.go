package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"reflect"
	"strconv"

	"github.com/alecthomas/kong"
	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

type verifyCommand struct {
	Table  string     `arg:"" help:"A table, or a Parquet file of cliques."`
	Inputs []string   `arg:"" name:"input" help:"Where the edges are."`
	Sample sampleSize `help:"Test only some rows, 10,000 unless a number follows, and do not look for missing ones."`
	Input  inputFlags `embed:"" group:"Input (default: as in the manifest):"`
	Query  queryFlags `embed:"" group:"Which cliques (for a file, which has no manifest):"`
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
	number, notNumber := strconv.ParseInt(next.String(), 10, 64)
	if next.Type != kong.FlagValueToken && (notNumber != nil || number < 1) {
		*s = usual
		return nil
	}
	switch text := ctx.Scan.Pop().String(); {
	case notNumber == nil && number > 0:
		*s = sampleSize(number)
	case text == "true":
		*s = usual
	case text != "false":
		return fmt.Errorf("expected a number of rows, found %q", text)
	}
	return nil
}

func (c *verifyCommand) run(ctx context.Context, a *app) error {
	t, err := table.Open(ctx, c.Table, a.storage())
	if err != nil {
		return err
	}
	job, source, err := c.prepare(a, t.Manifest)
	if err != nil {
		return err
	}
	var miscount error
	stored, stride := pipeline.Stored(func(ctx context.Context, emit func(string, arrow.Record) error) error {
		if miscount = t.Read(ctx, emit); !errors.Is(miscount, table.ErrRowCount) {
			return miscount
		}
		return nil // the search will name the row
	}), int64(0)
	if c.Sample > 0 {
		stored, stride = sample(t, int64(c.Sample))
	}
	verdict, err := pipeline.Verify(ctx, job, source, stored, stride)
	if damage := t.CheckFiles(); damage != nil && err != nil {
		return fmt.Errorf("%w; %w", err, damage)
	} else if err = cmp.Or(err, miscount, damage); err != nil {
		return err
	}
	if m := t.Manifest; m != nil && c.Sample == 0 &&
		!maps.EqualFunc(m.Summary.Histogram, verdict.Histogram, func(a, b *big.Int) bool { return a.Cmp(b) == 0 }) {
		return &formats.InputError{Place: c.Table, Err: errors.New("the manifest's histogram is not that of the rows")}
	}
	return a.report(false, verdict, verdict.Warnings, func(p *page) {
		p.line("verified", "%s: maximal, and none repeated", counted(verdict.Checked, "clique"))
		p.line("missing", "%s", map[bool]string{true: "none", false: "not looked for"}[verdict.NoneMissing])
	})
}

// prepare returns the job that made a table. The flags may change how its
// input is read, which may since have been converted.
func (c *verifyCommand) prepare(a *app, m *table.Manifest) (pipeline.Job, *inputs, error) {
	job, source, err := a.prepare(c.Inputs, jobFlags{Input: c.Input, Query: c.Query})
	if err != nil {
		return job, nil, err
	}
	if source.output = c.Table; m == nil {
		return job, source, nil
	}
	own := m.Job
	if !reflect.ValueOf(c.Query).IsZero() {
		a.warn([]string{"the table's manifest says which cliques it should hold, so the flags that choose cliques were not used"})
	}
	own.Threads, own.Progress, source.pin = job.Threads, job.Progress, m.Pin
	// Options that are not set have no JSON, so they leave the manifest's alone.
	given, err := json.Marshal(source.reading)
	source.reading = m.Reading
	return own, source, cmp.Or(err, json.Unmarshal(given, &source.reading))
}

// sample returns the starts of a few files, and the stride that takes about so
// many cliques from them.
func sample(t *table.Table, cliques int64) (pipeline.Stored, int64) {
	const mostFiles, rowsRead = 64, 1 << 20
	all := t.Files()
	var chosen []table.File
	for i := range min(len(all), mostFiles) {
		chosen = append(chosen, all[i*len(all)/min(len(all), mostFiles)])
	}
	each, total := max(rowsRead, cliques)/int64(max(len(chosen), 1)), int64(0)
	for _, f := range chosen {
		total += min(max(f.Rows, 0), each)
	}
	return func(ctx context.Context, emit func(string, arrow.Record) error) error {
		for _, f := range chosen {
			var rows int64
			err := t.ReadFile(ctx, f, func(file string, batch arrow.Record) error {
				if rows += batch.NumRows(); rows > each {
					if whole := lastCliqueStart(batch); whole > 0 {
						return cmp.Or(emit(file, batch.NewSlice(0, int64(whole))), errEnough)
					}
				}
				return emit(file, batch)
			})
			if err != nil && !errors.Is(err, errEnough) {
				return err
			}
		}
		return nil
	}, max(total/cliques, 1)
}

// lastCliqueStart returns a row before which no clique of the long layout is cut.
func lastCliqueStart(batch arrow.Record) int {
	row := int(batch.NumRows()) - 1
	if ids, found := columnOf[*array.String](batch, formats.CliqueID); found {
		for row > 0 && ids.Value(row) == ids.Value(row-1) {
			row--
		}
	}
	return row
}
