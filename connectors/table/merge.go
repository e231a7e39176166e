package table

// This file makes the manifest that a job publishes.

import (
	"cmp"
	"context"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/pipeline"
)

// nextManifest describes the table after the job. Its Files are those that an
// update keeps, and then the new ones.
func (w *Writer) nextManifest(ctx context.Context, old *Table, whole *pipeline.Summary) (*manifest, error) {
	summary := *whole
	summary.Inputs = nil // The identity has them.
	m := &manifest{
		Manifest: Manifest{
			FormatVersion: firstFormat,
			Fingerprint:   w.claim.Fingerprint,
			Complete:      whole.Complete,
			Identity:      w.claim.Identity,
			Reading:       w.claim.Reading,
			Summary:       &summary,
		},
		Earlier: w.claim.Earlier[:min(len(w.claim.Earlier), mostAuthors)],
		Zoned:   w.claim.Zoned,
	}
	if m.Job.Result != "" {
		m.FormatVersion = formatVersion
	} else if w.options.Update || w.isDelta || len(m.Zoned) > 0 {
		m.FormatVersion = formatOfKeys
	}
	if m.Split == pipeline.SplitFolders {
		m.Inputs = whole.Inputs // The claim has those of one shard.
		m.KeysHash = hashOf(w.content.KeysOfShard)
	}
	records := w.writtenKeys()
	if w.options.Update {
		if err := w.addKeptKeys(ctx, m, records, old); err != nil {
			return nil, err
		}
	}
	for _, file := range w.files {
		m.Files = append(m.Files, file.File)
	}
	slices.SortFunc(m.Files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	if w.isDelta || folderKeys(m.Job) != nil {
		m.Keys = sortedRecords(records)
	}
	if w.options.Update {
		m.describeAllKeys()
	}
	return m, nil
}

// addKeptKeys carries over what an update leaves alone.
func (w *Writer) addKeptKeys(ctx context.Context, m *manifest, records map[string]*keyRecord, old *Table) error {
	p, holdings := w.details.Plan, old.holdings(m.Job.Keys)
	if err := w.checkSameOptions(old); err != nil {
		return err
	}
	if err := w.checkNoConflict(old, p); err != nil {
		return err
	}
	if err := w.checkKept(ctx, old, p, holdings); err != nil {
		return err
	}
	for name, h := range holdings {
		if !p.keeps(name) {
			continue
		}
		if h.record == nil {
			counted, err := old.tally(ctx, h.files)
			if err != nil {
				return err
			}
			h.record = &keyRecord{Key: h.key, tally: counted}
			if w.isDelta {
				h.record.Paths = hashPaths(h.files)
			}
		}
		records[name] = h.record
		m.Files = append(m.Files, h.files...)
	}
	if old.stored != nil && len(records) > len(p.Writes) {
		m.Reading.Where = eitherOf(old.stored.Reading.Where, m.Reading.Where)
	}
	return nil
}

// eitherOf returns a filter that passes all that one of two does.
func eitherOf(one, other map[string][]string) map[string][]string {
	either := map[string][]string{}
	for column, values := range one {
		if len(other[column]) > 0 {
			either[column] = slices.Compact(slices.Sorted(slices.Values(slices.Concat(values, other[column]))))
		}
	}
	return either
}

// updatedGraph starts the hash of the edges in the manifest of an updated table.
const updatedGraph = "keys-"

// describeAllKeys makes the summary that of the whole table, as far as the records
// tell. The hash of the edges becomes one that no single job has.
func (m *manifest) describeAllKeys() {
	s := m.Summary
	s.Keys, s.Tau = int64(len(m.Keys)), nil
	s.Vertices, s.Edges, s.Degeneracy, s.DegeneracyAtLeast = 0, 0, 0, nil
	atLeast := 0
	for _, record := range m.Keys {
		s.Vertices += record.Vertices
		s.Edges += record.Edges
		s.Degeneracy = max(s.Degeneracy, record.Degeneracy)
		atLeast = max(atLeast, *cmp.Or(record.DegeneracyAtLeast, &record.Degeneracy))
	}
	if atLeast < s.Degeneracy {
		s.DegeneracyAtLeast = &atLeast
	}
	m.countCliques(m.Keys)
	m.Graph = updatedGraph + hashOf(m.Keys)
}

// countCliques sets the summary's counts to those of some keys.
func (m *manifest) countCliques(records []*keyRecord) {
	m.Summary.Cliques, m.Summary.Histogram, m.Summary.Largest = new(big.Int), pipeline.Histogram{}, 0
	if m.Summary.Communities != nil {
		m.Summary.Communities = &pipeline.CommunitySummary{ByK: pipeline.Histogram{}, BySize: pipeline.Histogram{}}
	}
	for _, record := range records {
		if m.Job.Result == "" {
			record.addTo(m.Summary, m.Job.Long)
		} else {
			record.Found.AddTo(m.Summary)
		}
	}
}

// noteUpdate keeps for the attempt's summary what an update does to a table.
func (w *Writer) noteUpdate(t *Table, p *plan) {
	w.update = &pipeline.UpdateSummary{Written: len(p.Writes), Removed: len(p.Removes)}
	for name := range maps.Keys(t.holdings(w.claim.Job.Keys)) {
		if p.keeps(name) {
			w.update.Kept++
		}
	}
}
