package cliqueflow

import (
	"cmp"
	"context"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/internal/inspect"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Overview describes a stored table.
type Overview struct {
	// Summary is that of the job which wrote the table. For a single file it has
	// only the numbers of cliques.
	*pipeline.Summary
	// Top holds some of the largest cliques or communities, the largest first. It is empty for vertices.
	Top []Clique `json:"top"`
	// Manifest is nil for a single file.
	Manifest *table.Manifest `json:"-"`
}

// Clique is a maximal clique or a community, with its ids as text.
type Clique struct {
	// Key has a value for each of the job's Keys.
	Key     []string `json:"key,omitempty"`
	Members []string `json:"members"`
	// K is 0 unless it is a community.
	K int `json:"k,omitempty"`
}

// Show describes the table, or the Parquet file of cliques, at spec.Output.
func Show(ctx context.Context, spec Spec) (*Overview, error) {
	r, err := newRunner(spec, showChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	t, err := r.openIntactTable(ctx)
	if err != nil {
		return nil, err
	}
	overview := &Overview{Manifest: t.Manifest, Top: []Clique{}}
	keys := r.Keys // A single file does not say which of its columns they are.
	if t.Manifest != nil {
		summary := *t.Manifest.Summary
		summary.Inputs = t.Manifest.Inputs
		overview.Summary = &summary
		keys = t.Manifest.Job.Keys
	} else if overview.Summary, err = inspect.Tally(ctx, t.Read); err != nil {
		return nil, err
	}
	if overview.Result == pipeline.ResultVertices {
		return overview, nil
	}
	if t.Manifest != nil && t.IsRewritten() { // Another engine may have deleted rows.
		counted, err := inspect.Tally(ctx, t.Read)
		if err != nil {
			return nil, err
		}
		if overview.Communities == nil {
			overview.Cliques, overview.Largest, overview.Histogram = counted.Cliques, counted.Largest, counted.Histogram
		} else {
			overview.Communities = cmp.Or(counted.Communities, new(pipeline.CommunitySummary))
		}
	}
	sizes := overview.Histogram
	if overview.Communities != nil {
		sizes = overview.Communities.BySize
	}
	largest, err := inspect.Largest(ctx, t.Read, keys, sizes, r.Top)
	if err != nil {
		return nil, err
	}
	for _, clique := range largest {
		overview.Top = append(overview.Top, Clique{Key: clique.Key, Members: clique.Members, K: clique.K})
	}
	return overview, nil
}

// PrintRows writes all rows of the table at spec.Output to spec.Stdout. The Format
// is "jsonl", which is the default, or "csv".
func PrintRows(ctx context.Context, spec Spec) error {
	r, err := newRunner(spec, printChecks)
	if err != nil {
		return err
	}
	defer r.close()
	t, err := r.openIntactTable(ctx)
	if err != nil {
		return err
	}
	sink, err := r.openSink(ctx, output{kind: toStdout, format: cmp.Or(r.Format, "jsonl")})
	if err != nil {
		return err
	}
	isOpen := false // Only the first batch tells the schema.
	readErr := t.Read(ctx, func(_ string, batch arrow.Record) error {
		if !isOpen {
			if err := sink.Open(ctx, batch.Schema()); err != nil {
				return err
			}
			isOpen = true
		}
		return sink.Write(ctx, batch)
	})
	if !isOpen {
		return readErr
	}
	// Even after an error the sink is flushed, so that it ends with a whole row.
	return cmp.Or(readErr, sink.Commit(ctx))
}

func (r *runner) openIntactTable(ctx context.Context) (*table.Table, error) {
	t, err := table.Open(ctx, r.Output, r.storage())
	if err != nil {
		return nil, err
	}
	return t, t.CheckFiles()
}
