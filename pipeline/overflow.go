package pipeline

// This file keeps a loader within its budget. A loader begins in memory. Once its
// graphs would no longer fit, it moves its rows to scratch and goes on there. If not
// even the vertices fit, or the job needs the whole graph, it only takes a census.

import (
	"context"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/internal/scratch"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/spill"
)

// overflow is what a loader has in place of its blocks and its Numberer, once it has spilled.
type overflow struct {
	numberer ids.Compact
	rows     *rowFile
	// rowNames holds a hash of each name that an event gave its row, with the version.
	rowNames spill.Writer[[3]uint64]
	// hasEvents says that some block has them.
	hasEvents bool
}

// keepToBudget is called after each batch, and once more at the end.
func (l *loader) keepToBudget(ctx context.Context, isAtEnd bool) error {
	if l.census != nil {
		return nil
	}
	l.measure(isAtEnd)
	isSmall := l.size.rows <= int64(tuning.smallGraph)
	fits := l.overflow == nil && l.fitsInMemory(isSmall)
	isBelowLeast := l.job.memory() < l.size.leastMemory()
	isExempt := fits && l.job.IsMemoryDefault
	switch {
	case isBelowLeast && !isExempt, !fits && l.wholeFor != "":
		l.beginCensus()
	case l.overflow != nil:
	case !fits:
		if err := l.space.Check(); err != nil {
			return err
		}
		return l.spill(ctx)
	case !isSmall && l.mayLeaveRowsOut:
		// The job would fit, so it does without scratch if it has none.
		if l.mayLeaveRowsOut = false; l.space.Check() == nil {
			return l.spill(ctx)
		}
	}
	return nil
}

func (l *loader) fitsInMemory(isSmall bool) bool {
	needed := l.job.wholeMemory(l.size, l.purpose)
	switch {
	case tuning.spillAfter > 0 && l.size.rows >= tuning.spillAfter:
		return false
	case l.job.spare(needed) >= 0:
		return true
	case !l.job.IsMemoryDefault:
		return false
	default:
		// The estimate is cautious. Where nobody has set a budget, a job that cannot spill tries its luck a little further.
		return isSmall || l.job.spare(needed*3/4) >= 0 && (l.wholeFor != "" || l.space.Check() != nil)
	}
}

// measure brings the size up to date. Counting ids in a bitmap can wait for a few rows.
func (l *loader) measure(isAtEnd bool) {
	l.size.keys, l.size.hasWeights = int64(len(l.groups)), l.weighted
	if len(l.job.Keys) == 0 {
		l.size.largest = l.size.rows
	}
	switch {
	case l.overflow != nil:
		l.size.ids = l.overflow.numberer.Size()
	case isAtEnd || l.size.rows-l.rowsMeasured >= l.numberer.StepsOfSize():
		l.size.ids, l.rowsMeasured = l.numberer.Size(), l.size.rows
	}
}

func (l *loader) beginCensus() {
	l.census = &census{size: l.size}
	l.blocks, l.lastVersions = nil, nil
	if l.overflow != nil {
		l.overflow.numberer.Each(l.census.addInteger, l.census.addText)
	} else {
		l.census.addDictionary(l.numberer.Finish())
	}
	for key := range l.byKey {
		l.census.keys.add(xxh3.HashString(key), 0)
	}
	l.space.Close()
	l.overflow, l.groups, l.byKey = nil, nil, nil
}

// spill moves all that was read so far to scratch.
func (l *loader) spill(ctx context.Context) error {
	names, blocks := l.numberer.Finish(), l.blocks
	l.blocks, l.space.Allowance = nil, smallFiles
	l.overflow = &overflow{rows: &rowFile{file: l.space.NewFile()}}
	l.overflow.rowNames.File = l.space.NewFile()
	for name, version := range l.lastVersions {
		l.overflow.noteVersion(name, version)
	}
	l.lastVersions = nil
	for i, b := range blocks {
		blocks[i] = block{}
		ends := []arrow.Array{names.Take(b.src)}
		if b.dst != nil {
			ends = append(ends, names.Take(b.dst))
		}
		if err := l.overflow.add(ctx, l.space, b, ends); err != nil {
			return err
		}
	}
	return nil
}

// smallFiles is what scratch files may take in memory, in a job that is short of it.
const smallFiles = 2 << 20

func (o *overflow) noteVersion(name string, version int) {
	hash := xxh3.HashString128(name)
	o.rowNames.Add([3]uint64{hash.Hi, hash.Lo, uint64(version)})
}

// add numbers the one or two ends of a block, and writes it.
func (o *overflow) add(ctx context.Context, space *scratch.Space, b block, ends []arrow.Array) (err error) {
	if renumber := o.numberer.Widen(ends...); renumber != nil {
		o.rows.renumber = renumber
		if o.rows, err = o.rows.rewritten(ctx, space, func(*block) {}); err != nil {
			return err
		}
	}
	if b.src, err = o.numberer.Add(ends[0]); err == nil && len(ends) > 1 {
		b.dst, err = o.numberer.Add(ends[1])
	}
	if err != nil {
		return badBatch("a column of ids: %w", err)
	}
	o.hasEvents = o.hasEvents || b.deletes != nil && b.versions == nil && (b.weights != nil || hasTrue(b.deletes))
	return o.rows.add(&b)
}

// finishSpilled does for rows in scratch what the end of load does for those in memory.
func (l *loader) finishSpilled(ctx context.Context) (err error) {
	o, text := l.overflow, l.space.NewFile()
	defer text.Close()
	l.job.Progress(Progress{Stage: "build"})
	if l.ids, o.rows.renumber, err = o.numberer.Finish(text); err != nil {
		return err
	}
	l.spilled = o.rows
	if l.versions > 0 {
		if err := l.foldSpilledRows(ctx); err != nil {
			return err
		}
	}
	if o.hasEvents {
		if err := l.foldSpilledEvents(ctx); err != nil {
			return err
		}
	}
	return l.tally(ctx)
}
