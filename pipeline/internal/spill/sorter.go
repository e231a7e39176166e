package spill

import (
	"context"
	"sort"

	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
)

// Record is some words. Records sort by their first word, then by their second, and so on.
type Record interface {
	[1]uint64 | [2]uint64 | [3]uint64 | [4]uint64
}

// Sorter sorts more records than fit in memory. It sorts runs of them as they come,
// keeps those in a file, and merges them in one pass.
type Sorter[R Record] struct {
	threads        int
	filling, spare []R
	file           *scratch.File
	runs           []run[R]
	err            error
}

// run is sorted records: some that are read, and those that follow in the file.
type run[R Record] struct {
	read      []R
	next, end int64 // in records
}

// More memory makes a Sorter no faster once its runs have so many bytes, and are so few.
const (
	longRun = 32 << 20
	fewRuns = 64
)

// NewSorter returns a sorter for at most about so many records, which holds so many bytes.
func NewSorter[R Record](space *scratch.Space, records, memory int64, threads int) *Sorter[R] {
	size := int(max(min(records, memory/2/sizeOf[R](), max(longRun/sizeOf[R](), records/fewRuns)), 4))
	return &Sorter[R]{threads: threads, filling: large.Make[R](size)[:0], spare: large.Make[R](size), file: space.NewFile()}
}

// Add adds a record. An error shows in Err and in Each.
func (s *Sorter[R]) Add(record R) {
	if len(s.filling) == cap(s.filling) {
		s.endRun()
	}
	s.filling = append(s.filling, record)
}

// Err returns the first error of Add.
func (s *Sorter[R]) Err() error { return s.err }

func (s *Sorter[R]) endRun() {
	if s.err == nil {
		first := Count[R](s.file)
		s.err = Append(s.file, sorted(s.filling, s.spare, s.threads))
		s.runs = append(s.runs, run[R]{next: first, end: Count[R](s.file)})
	}
	s.filling = s.filling[:0]
}

// Each gives all records in order, in batches that last for the call. That uses up the sorter.
func (s *Sorter[R]) Each(ctx context.Context, visit func([]R) error) error {
	defer func() {
		s.file.Close()
		s.filling, s.spare, s.runs = nil, nil, nil
	}()
	if len(s.runs) == 0 {
		all := sorted(s.filling, s.spare, s.threads)
		for ; len(all) > 0 && s.err == nil; all = all[min(len(all), batchSize):] {
			if s.err = ctx.Err(); s.err == nil {
				s.err = visit(all[:min(len(all), batchSize)])
			}
		}
		return s.err
	}
	if s.endRun(); s.err != nil {
		return s.err
	}
	return s.merge(ctx, visit)
}

// merge reads the start of each run, takes all records up to the lowest of their
// last ones, and sorts those within the cache. That beats a heap, which has a
// jump that cannot be predicted at each level, and it uses all threads.
func (s *Sorter[R]) merge(ctx context.Context, visit func([]R) error) error {
	const cachedRecords, fewestOfRun = 1 << 19, 1 << 13
	each := max(min(cap(s.filling)/2/len(s.runs), max(cachedRecords/len(s.runs), fewestOfRun)), 1)
	s.filling, s.spare = nil, nil
	all := large.Make[R](3 * each * len(s.runs))
	buffers, batch, spare := all[:len(all)/3], all[len(all)/3:2*len(all)/3], all[2*len(all)/3:]
	for ctx.Err() == nil {
		var limit *R
		for i := range s.runs {
			r := &s.runs[i]
			if err := s.refill(r, buffers[i*each:(i+1)*each]); err != nil {
				return err
			}
			if r.next < r.end && (limit == nil || isLess(&r.read[len(r.read)-1], limit)) {
				limit = &r.read[len(r.read)-1]
			}
		}
		batch = batch[:0]
		for i := range s.runs {
			r := &s.runs[i]
			count := sort.Search(len(r.read), func(at int) bool { return limit != nil && isLess(limit, &r.read[at]) })
			batch, r.read = append(batch, r.read[:count]...), r.read[count:]
		}
		if err := visit(sorted(batch, spare, s.threads)); err != nil || limit == nil {
			return err
		}
	}
	return ctx.Err()
}

// refill tops up a run's buffer once half of it is used.
func (s *Sorter[R]) refill(r *run[R], buffer []R) error {
	if r.next == r.end || 2*len(r.read) > len(buffer) {
		return nil
	}
	kept := copy(buffer, r.read)
	r.read = buffer[:min(int64(len(buffer)), int64(kept)+r.end-r.next)]
	err := Read(s.file, r.next*sizeOf[R](), r.read[kept:])
	r.next += int64(len(r.read) - kept)
	return err
}
