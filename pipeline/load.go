package pipeline

import (
	"context"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// block is what is kept of one batch until all ids are known.
type block struct {
	src, dst []uint32 // dst is nil if the batch declares vertices
	weights  []float64
	groups   []uint32 // nil if the batch has no keys
	deletes  []bool   // nil unless the rows are events
	versions []int    // nil unless the events replace rows
}

// purpose is what a command needs of its rows.
type purpose struct {
	// wholeFor, unless it is empty, names what needs each graph whole in memory.
	wholeFor string
	// ordersEdges says that it orders all edges of a graph, and onlyCopies that it builds none.
	ordersEdges, onlyCopies bool
	// keepsWeights keeps any weights, though the job needs none.
	keepsWeights bool
	// opensPrepared leaves a prepared graph where it lies. Otherwise its edges are read.
	opensPrepared bool
	// mayLeaveRowsOut says that the job is a shard which needs only the rows of some keys.
	mayLeaveRowsOut bool
}

type loader struct {
	dataset
	purpose
	job      Job
	numberer *ids.Numberer
	blocks   []block
	byKey    map[string]uint32
	// lastVersions numbers the last version of each row that events name, and
	// isReplaced has a place for each version.
	lastVersions map[string]int
	isReplaced   []bool
	versions     int

	// These are nil while the rows fit.
	overflow *overflow
	census   *census
	// rowsMeasured is how many there were when the ids were last counted.
	rowsMeasured int64
}

// load reads a source. The dataset must be closed.
func load(ctx context.Context, job Job, source Source, need purpose) (*dataset, error) {
	l := &loader{purpose: need, job: job, numberer: ids.NewNumberer(job.Threads), byKey: map[string]uint32{}, lastVersions: map[string]int{}}
	l.space = job.space()
	if len(job.Keys) == 0 {
		l.groups = []*group{{}}
	}
	if prepared, isPrepared := source.(*Prepared); isPrepared {
		l.size.ofSource = prepared.heldByRead()
	}
	err := l.readAll(ctx, source)
	if err == nil {
		err = l.finish(ctx)
	}
	if err != nil {
		l.close()
		return nil, err
	}
	return new(l.dataset), nil
}

func (l *loader) readAll(ctx context.Context, source Source) error {
	l.job.Progress(Progress{Stage: "read"})
	var rows int64
	take := func(batch arrow.Record) error {
		if err := ctx.Err(); err != nil || batch.NumRows() == 0 {
			return err
		}
		if l.job.declaresKeys(batch) {
			return l.addKeys(ctx, batch)
		}
		rows += batch.NumRows()
		l.job.Progress(Progress{Stage: "read", Rows: rows})
		if l.census != nil {
			l.census.addBatch(l.job, batch)
			return nil
		}
		l.size.add(l.job, batch)
		if err := l.add(ctx, batch); err != nil {
			return err
		}
		return l.keepToBudget(ctx, false)
	}
	if dealt, isDealt := source.(Dealt); isDealt {
		if err := dealt.Common.Read(ctx, &l.report, take); err != nil {
			return err
		}
		for _, g := range l.groups {
			g.isCommon = true
		}
		source, l.knownHash, l.isDealt = dealt.Own, dealt.Hash, true
		l.droppedOfCommon = Dropped{BadRows: l.report.BadRows, Filtered: l.light}
	}
	if err := source.Read(ctx, &l.report, take); err != nil {
		return err
	}
	if rows == 0 && !l.isDealt {
		l.report.Warn("the input has no edges")
	}
	return l.keepToBudget(ctx, true)
}

func (l *loader) finish(ctx context.Context) error {
	switch {
	case l.census != nil:
		return l.census.refusal(l.job, l.purpose)
	case l.overflow != nil:
		if err := l.finishSpilled(ctx); err != nil {
			return err
		}
	default:
		l.ids, l.fitsWhole = l.numberer.Finish(), true
		l.foldRows()
		l.foldEvents()
		l.gather()
		l.warnOfTwoSides()
	}
	l.warnOfTwins()
	if len(l.everywhere) > 0 {
		var everywhere ids.Set
		everywhere.Grow(l.ids.Len())
		everywhere.Add(l.everywhere)
		l.distinctEverywhere = everywhere.Count()
	}
	slices.SortFunc(l.groups, func(a, b *group) int { return slices.Compare(a.key, b.key) })
	l.groups = slices.DeleteFunc(l.groups, func(g *group) bool {
		isEmpty := len(l.job.Keys) > 0 && g.rows+g.declarations == 0 // a key leaves with its last edge
		if isEmpty {
			l.emptyKeys = append(l.emptyKeys, g.key)
		}
		return isEmpty
	})
	return ctx.Err()
}

// gather moves the rows of the blocks to their groups.
func (l *loader) gather() {
	var edgeBlocks []block
	var starts []int // where each would begin, were all in one group
	total := 0
	for _, b := range l.blocks {
		switch {
		case b.dst != nil:
			edgeBlocks, starts, total = append(edgeBlocks, b), append(starts, total), total+len(b.src)
			for _, number := range b.groups {
				l.groups[number].rows++
			}
		case b.groups == nil:
			l.everywhere = append(l.everywhere, b.src...)
		default:
			for row, number := range b.groups {
				l.groups[number].declared = append(l.groups[number].declared, b.src[row])
				l.groups[number].declarations++
			}
		}
	}
	l.blocks = nil
	edges, weights := large.Plain[engine.Edge](total), []float64(nil)
	if l.weighted {
		weights = large.Plain[float64](total)
	}
	if len(l.job.Keys) == 0 {
		*l.groups[0] = group{edges: edges, weights: weights, rows: total}
		ids.Parallel(l.job.Threads, len(edgeBlocks), func(i int) {
			b, own := edgeBlocks[i], edges[starts[i]:]
			for row, src := range b.src {
				own[row] = engine.Edge{U: src, V: b.dst[row]}
			}
			if b.weights != nil {
				copy(weights[starts[i]:], b.weights)
			}
		})
		return
	}
	for _, g := range l.groups {
		if g.edges, edges = edges[:0:g.rows], edges[g.rows:]; l.weighted {
			g.weights, weights = weights[:g.rows:g.rows], weights[g.rows:]
		}
	}
	for _, b := range edgeBlocks {
		for row, number := range b.groups {
			g := l.groups[number]
			if b.weights != nil {
				g.weights[len(g.edges)] = b.weights[row]
			}
			g.edges = append(g.edges, engine.Edge{U: b.src[row], V: b.dst[row]})
		}
	}
}
