package table

// This file plans an update: which keys it writes, and which it removes. The first
// attempt stores the plan with its claim, so that all shards divide the same work.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// plan holds, by the name of each key, the hash of the graph that the table had for
// it. That tells later whether another job has changed the key meanwhile.
type plan struct {
	Writes  map[string]string `json:"writes"`
	Removes map[string]string `json:"removes"`
}

func (p *plan) isEmpty() bool { return len(p.Writes)+len(p.Removes) == 0 }

// keeps reports whether the plan leaves a key as it is.
func (p *plan) keeps(name string) bool {
	_, isWritten := p.Writes[name]
	_, isRemoved := p.Removes[name]
	return !isWritten && !isRemoved
}

// planUpdate compares the job's keys with those of a table, which may be empty.
func (w *Writer) planUpdate(ctx context.Context, t *Table) (*plan, error) {
	if err := w.checkSameOptions(t); err != nil {
		return nil, err
	}
	keys, where := w.claim.Job.Keys, w.claim.Reading.Where
	input, holdings := w.inputKeys(), t.holdings(keys)
	// A table from before there were records of keys still has the hash of all its edges.
	hasSameEdges := t.stored != nil && t.stored.Keys == nil && t.stored.Graph == w.claim.Graph && t.CheckFiles() == nil
	p := &plan{Writes: map[string]string{}, Removes: map[string]string{}}
	for name, graph := range input {
		h := holdings[name]
		isCurrent := hasSameEdges
		if h.graph() == graph.Hash {
			var err error
			if isCurrent, err = t.isAsRecorded(ctx, h); err != nil {
				return nil, err
			}
		}
		if !isCurrent {
			p.Writes[name] = h.graph()
		}
	}
	for _, key := range w.content.EmptyKeys {
		if h := holdings[w.keyName(key)]; h != nil {
			p.Removes[w.keyName(key)] = h.graph()
		}
	}
	var absent []string
	for name, h := range holdings {
		if _, isInInput := input[name]; !isInInput && p.keeps(name) && filtersKeys(where, keys) && selects(where, keys, h.key) {
			p.Removes[name], absent = h.graph(), append(absent, name)
		}
	}
	// The input may well be one day's, and --where one tenant's on all days.
	if len(absent) > 0 && !w.options.RemoveEmptyKeys {
		return nil, &formats.InputError{Place: w.location(), Err: fmt.Errorf(
			"--where selects %s, of which the input has no rows; narrow --where to keep what the table has of that, or pass --allow-empty-input to remove it",
			someOf(absent))}
	}
	return p, w.checkKept(ctx, t, p, holdings)
}

// isAsRecorded reports whether a key still has the rows that were written for it.
func (t *Table) isAsRecorded(ctx context.Context, h *holding) (bool, error) {
	if t.checkSizes(h.files) != nil {
		return false, nil
	}
	if !t.isRewritten(h) {
		return true, nil
	}
	if h.record == nil {
		return false, nil
	}
	now, err := t.tally(ctx, h.files)
	if isDamage(err) {
		return false, nil
	}
	return now.Digest == h.record.Digest && maps.Equal(now.Rows, h.record.Rows), err
}

// rowOptions leaves out the options that only say how the rows are found and cut into files.
func rowOptions(job pipeline.Job) pipeline.Job {
	job.Algorithm, job.Plex, job.EdgeDepth = "", nil, 0
	job.PartSize, job.Shards = 0, 0
	return job
}

// rowFilters returns the filters that choose among the rows of a key, in order.
func rowFilters(reading Reading, keys []string) (filters []string) {
	for name, values := range reading.Where {
		for _, value := range values {
			if !slices.Contains(keys, name) {
				filters = append(filters, name+"="+value)
			}
		}
	}
	slices.Sort(filters)
	return slices.Compact(filters)
}

// checkSameOptions refuses to give some keys other cliques or columns than the rest.
func (w *Writer) checkSameOptions(t *Table) error {
	if t.stored == nil {
		return nil
	}
	changes := store.Differences(rowOptions(t.stored.Job), rowOptions(w.claim.Job))
	if was, now := rowFilters(t.stored.Reading, w.claim.Job.Keys), rowFilters(w.claim.Reading, w.claim.Job.Keys); !slices.Equal(was, now) {
		changes = append(changes, fmt.Sprintf("--where on other columns than the keys was %q, and is %q", was, now))
	}
	if changes == nil {
		return nil
	}
	return w.refuse("holds a table with other options, which an update cannot change: %s; give the table's options, or write a new table",
		strings.Join(changes, "; "))
}

// checkKept refuses a plan that would not leave a whole table with one type of id.
func (w *Writer) checkKept(ctx context.Context, t *Table, p *plan, holdings map[string]*holding) error {
	var kept []File
	for _, name := range slices.Sorted(maps.Keys(holdings)) {
		if !p.keeps(name) {
			continue
		}
		if err := t.checkSizes(holdings[name].files); err != nil {
			return fmt.Errorf("%w; an update whose input has %s writes it again", err, name)
		}
		kept = append(kept, holdings[name].files...)
	}
	if len(kept) == 0 || len(p.Writes) == 0 {
		return nil
	}
	hasText, err := t.hasTextIDs(ctx, kept[0])
	switch {
	case err != nil || hasText == hasTextIDs(w.content.Schema):
		return err
	case hasText:
		return w.refuse("has strings as ids, and this input has only integers; --id-type string reads them as strings")
	default:
		return w.refuse("has integers as ids, and this input has strings; to change the type, update all keys at once with --id-type string")
	}
}

func (t *Table) hasTextIDs(ctx context.Context, file File) (hasText bool, err error) {
	if t.snapshot != nil {
		return hasTextIDColumn(t.snapshot.Columns), nil
	}
	errEnough := errors.New("one batch is enough")
	err = t.ReadFile(ctx, file, func(_ string, batch arrow.Record) error {
		hasText = hasTextIDs(batch.Schema())
		return errEnough
	})
	if errors.Is(err, errEnough) {
		return hasText, nil
	}
	return hasText, err
}

func hasTextIDs(schema *arrow.Schema) bool { return hasTextIDColumn(columnsOf(schema)) }

// checkNoConflict fails if another job has changed a key since the plan was made.
// Which of the two inputs is newer is not known, so the later job must not win unseen.
func (w *Writer) checkNoConflict(t *Table, p *plan) error {
	holdings := t.holdings(w.claim.Job.Keys)
	var changed []string
	for name, graph := range w.inputKeys() {
		was, isWritten := p.Writes[name]
		now := holdings[name].graph()
		isAsPlanned := isWritten && now == was || !isWritten && t.stored != nil && t.stored.Graph == w.claim.Graph
		if now != graph.Hash && !isAsPlanned {
			changed = append(changed, name)
		}
	}
	for name, was := range p.Removes {
		if holdings[name] != nil && holdings[name].graph() != was {
			changed = append(changed, name)
		}
	}
	if changed == nil {
		return nil
	}
	return w.refuse("has had %s changed by another job while this update ran, so none of it was published; if this input is the newer one, %s",
		someOf(changed), w.howToBeginAgain())
}
