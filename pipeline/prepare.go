package pipeline

import (
	"context"
	"io"
	"slices"
	"sync/atomic"

	"github.com/cliqueflow/cliqueflow/formats"
)

// GraphStore takes a prepared graph.
type GraphStore interface {
	// Has is called once the edges are read, with a hash of them and of the job. If it
	// returns a summary, the store has that graph already, and nothing more is done.
	Has(ctx context.Context, hash string) (*Preparation, error)
	// Save stores the bytes that [OpenPrepared] takes.
	Save(ctx context.Context, data *io.SectionReader, summary *Preparation) error
}

// Preparation describes a Prepare that is done.
type Preparation struct {
	// Rows counts those that the graphs have, and Vertices the ids of all together.
	Rows     int64 `json:"rows"`
	Vertices int64 `json:"vertices"`
	Keys     int64 `json:"keys,omitempty"`
	// Bytes is the size of the prepared graph.
	Bytes int64 `json:"bytes"`
	// Unchanged says that it was there before, and nothing was written.
	Unchanged bool `json:"unchanged"`
	// Spilled says that the rows did not fit in memory.
	Spilled bool `json:"spilled,omitempty"`
	// Seconds has no Search. The rest of its Total is the time to store the graph.
	Seconds  Seconds         `json:"seconds"`
	Inputs   []formats.Input `json:"inputs,omitempty"`
	Warnings []string        `json:"warnings,omitempty"`
}

// Prepare reads, numbers and orders the graphs of a source, within the job's memory.
// Of the job, only what makes the graphs counts, and whether Keep asks for directions.
// Weights are kept if the source has them.
func Prepare(ctx context.Context, job Job, source Source, store GraphStore) (*Preparation, error) {
	job.Containing = nil
	r, err := newRun(ctx, job, source, purpose{keepsWeights: true})
	if err != nil {
		return nil, err
	}
	defer r.close()
	hash := r.hash()
	done, err := store.Has(ctx, r.hashOfPreparation(hash))
	if done != nil || err != nil {
		return done, err
	}
	r.keyedGraphs() // which notes the hash of each
	how := storing{job: r.job, weights: r.weighted, directions: r.job.directed()}
	if err := r.shelve(ctx, r.groups, how, &r.summary.Seconds); err != nil {
		return nil, err
	}
	done = &Preparation{Vertices: int64(r.ids.Len()), Spilled: !r.fitsWhole, Inputs: r.report.Inputs, Warnings: r.report.Warnings}
	for _, g := range r.groups {
		done.Rows += int64(g.rows)
		if g.stored == nil && g.filed.file == nil {
			if err := r.file(g, r.shelf); err != nil {
				return nil, err
			}
		}
	}
	if len(r.job.Keys) > 0 {
		done.Keys = int64(len(r.groups))
	}
	r.everywhere = slices.Compact(slices.Sorted(slices.Values(r.everywhere)))
	data, err := r.seal(how, hash)
	if err != nil {
		return nil, err
	}
	done.Bytes = data.Size()
	if err := store.Save(ctx, r.whileSaving(data), done); err != nil {
		return nil, err
	}
	done.Seconds = r.complete(&r.summary).Seconds
	done.Seconds.Search = 0
	return done, nil
}

// whileSaving returns the data, which now tell how far they have been read.
func (r *run) whileSaving(data *io.SectionReader) *io.SectionReader {
	return io.NewSectionReader(&savedData{SectionReader: data, progress: r.job.Progress}, 0, data.Size())
}

type savedData struct {
	*io.SectionReader
	progress func(Progress)
	read     atomic.Int64
}

// ReadAt expects that a store goes over the data twice, the first time for a hash.
func (s *savedData) ReadAt(into []byte, offset int64) (int, error) {
	s.progress(Progress{Stage: "save", Done: min(float64(s.read.Add(int64(len(into))))/float64(2*s.Size()), 1)})
	return s.SectionReader.ReadAt(into, offset)
}
