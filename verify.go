package cliqueflow

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/inspect"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Verify checks the table at spec.Output against the inputs, with a search that
// shares no code with that of [Run]. It shows that each row is a maximal clique,
// that none is repeated and that none is missing. A fault is a *formats.InputError.
//
// A table's manifest says which cliques it should hold, and how the edges were
// read. The Spec may change how they are read, as they may have been converted
// since. A Where on the table's keys checks only those that it selects. A single
// Parquet file has no manifest, so there the Spec says all.
func Verify(ctx context.Context, spec Spec) (*pipeline.Verdict, error) {
	r, err := openRunner(ctx, spec, verifyChecks)
	if err != nil {
		return nil, err
	}
	defer r.close()
	t, err := table.Open(ctx, r.Output, r.storage())
	if err != nil {
		return nil, err
	}
	if t, err = t.Select(r.Where); err != nil {
		return nil, err
	}
	job, source := r.job(), r.inputs()
	if t.Manifest != nil {
		job = r.jobOf(t.Manifest)
		source.pin, source.recorded = t.Manifest.Pin, t.Manifest.Inputs
		if source.reading, err = r.readingOf(t.Manifest); err != nil {
			return nil, err
		}
	}
	verdict, err := r.verifyRows(ctx, t, job, source.source())
	if err != nil {
		return nil, err
	}
	hasReadAll := r.Sample == 0
	hasHistogram := t.Manifest != nil && t.Manifest.Summary.Histogram != nil && !t.IsRewritten()
	if hasHistogram && hasReadAll && !maps.EqualFunc(t.Manifest.Summary.Histogram, verdict.Histogram, isSameCount) {
		return nil, &formats.InputError{Place: r.Output, Err: errors.New("the manifest's histogram is not that of the rows")}
	}
	r.warn(verdict.Warnings...)
	return verdict, nil
}

func isSameCount(a, b *big.Int) bool { return a.Cmp(b) == 0 }

// verifyRows reports a wrong clique before a wrong count or file, as that says more.
func (r *runner) verifyRows(ctx context.Context, t *table.Table, job pipeline.Job, source pipeline.Source) (*pipeline.Verdict, error) {
	var countErr error
	var rows pipeline.Stored = func(ctx context.Context, emit func(string, arrow.Record) error) error {
		err := t.Read(ctx, emit)
		if errors.Is(err, table.ErrRowCount) {
			countErr = err
			return nil
		}
		return err
	}
	var stride int64
	if r.Sample > 0 {
		rows, stride = inspect.Sample(t, r.Sample)
	}
	verdict, cliqueErr := pipeline.Verify(ctx, job, source, rows, stride)
	filesErr := t.CheckFiles()
	if cliqueErr != nil && filesErr != nil {
		return nil, fmt.Errorf("%w; %w", cliqueErr, filesErr)
	}
	return verdict, cmp.Or(cliqueErr, countErr, filesErr)
}

// jobOf returns the job that wrote a table.
func (r *runner) jobOf(m *table.Manifest) pipeline.Job {
	job := r.withResources(m.Job)
	if r.asksForOtherCliquesThan(job) {
		r.warn("the table's manifest says which cliques it should hold, so the flags that choose cliques were not used")
	}
	return job
}

// asksForOtherCliquesThan looks only at the settings that are not zero.
func (s Spec) asksForOtherCliquesThan(stored pipeline.Job) bool {
	differs := func(given, sorted []string) bool {
		return len(given) > 0 && !slices.Equal(slices.Sorted(slices.Values(given)), sorted)
	}
	return s.MinSize != 0 && s.MinSize != stored.MinSize ||
		s.MaxSize != 0 && s.MaxSize != stored.MaxSize ||
		s.Limit != 0 && s.Limit != stored.Limit ||
		s.Largest && !stored.Largest ||
		s.Mutual && !stored.Mutual ||
		s.MinWeight != nil && (stored.MinWeight == nil || *s.MinWeight != *stored.MinWeight) ||
		differs(s.Keep, stored.Keep) ||
		differs(s.Containing, stored.Containing)
}

// readingOf lays the Spec's way of reading over that of a manifest.
func (r *runner) readingOf(m *table.Manifest) (table.Reading, error) {
	reading := m.Reading
	reading.IsDirected, reading.HasMinWeight = isDirected(m.Job), m.Job.MinWeight != nil
	if len(reading.Keys) == 0 { // A program that wrote the table with package table may have left them out.
		reading.Keys = slices.Clone(m.Job.Keys)
	}
	// A setting that is zero has no JSON, so it leaves the manifest's alone.
	given, err := json.Marshal(r.reading())
	if err != nil {
		return reading, err
	}
	if r.IDType == "string" || r.IDType == "int64" { // One type takes the place of the other.
		reading.TextIDs, reading.IntegerIDs = false, false
	}
	err = json.Unmarshal(given, &reading)
	return reading, err
}
