package pipeline

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cliqueflow/cliqueflow/engine"
)

// task is a piece of a shard's work: one part of a plan, or a bundle of small
// groups. The tasks depend on the graphs and the job alone, so a second attempt
// meets the same ones in the same order.
type task struct {
	planned
	bundle []*group
	// bytes guesses the size of its cliques in Parquet.
	bytes uint64
	// isOnlyPart says that its plan is known to have no other, on any shard.
	isOnlyPart bool
	// tellsProgress says that its plan reports on all parts of the graph together.
	tellsProgress bool
}

// lacksLargest reports whether time ran out in the search for the largest size. The
// task is then none that another attempt would meet.
func (t task) lacksLargest() bool {
	return t.plan != nil && t.plan.Largest() != nil && t.plan.Largest().TimedOut
}

const (
	// A group with fewer rows is not worth several threads, nor an estimate.
	smallGroup = 1024
	// A bundle has about this many rows, or if each key gets a file, this many
	// keys, of which openFiles are under way at a time.
	bundleRows = 1 << 20
	bundleKeys = 512
	openFiles  = 16
	// However many cliques there are, a graph has no more parts on one shard.
	mostParts = 4096
)

// ready brings the groups of a shard to where its tasks find them, unless they are there.
func (r *run) ready(ctx context.Context, groups []*group) error {
	switch {
	case r.isShelved && slices.ContainsFunc(groups, func(g *group) bool { return g.stored == nil && g.filed.file == nil }):
		return errors.New("the prepared graph lacks some keys of this shard")
	case r.isShelved || r.fitsWhole && !r.partitionsLarge:
		return nil
	}
	slices.SortFunc(groups, func(a, b *group) int { return slices.Compare(a.key, b.key) })
	if err := r.shelve(ctx, groups, r.storing(), &r.summary.Seconds); err != nil {
		return err
	}
	if r.keep == nil || r.fitsWhole {
		return nil
	}
	data, err := r.seal(r.storing(), r.hash())
	if err != nil {
		return err
	}
	return r.keep(ctx, r.whileSaving(data))
}

// eachTask calls do with the shard's tasks. If sized, none is much larger than
// a part.
func (r *run) eachTask(ctx context.Context, sized bool, do func(task) error) error {
	own, common := r.share()
	if err := r.ready(ctx, slices.Concat(own, common)); err != nil {
		return err
	}
	isSmall := func(g *group) bool { return g.rows < smallGroup && !r.isPartitioned(g) }
	for _, g := range slices.Concat(own, common) {
		r.rowsAll += float64(g.rows + 1)
	}
	small := slices.DeleteFunc(slices.Clone(own), func(g *group) bool { return !isSmall(g) })
	for len(small) > 0 {
		count, rows := 0, 0
		for count < len(small) && rows < min(bundleRows, int(r.job.PartSize/8)+1) && (!r.hive || count < bundleKeys) {
			count, rows = count+1, rows+small[count].rows+1
		}
		if err := do(task{bundle: small[:count], bytes: 8 * uint64(rows)}); err != nil {
			return err
		}
		small, r.rowsDone = small[count:], r.rowsDone+float64(rows)
		r.job.Progress(Progress{Stage: "search", Done: r.rowsDone / r.rowsAll})
	}
	for _, g := range own {
		if !isSmall(g) {
			if err := r.eachPart(ctx, g, 0, 1, sized, do); err != nil {
				return err
			}
		}
	}
	for _, g := range common {
		if err := r.eachPart(ctx, g, r.job.Shard, r.job.Shards, sized, do); err != nil {
			return err
		}
	}
	return nil
}

// eachPart calls do with one shard's parts of a group's plan.
func (r *run) eachPart(ctx context.Context, g *group, shard, shards int, sized bool, do func(task) error) error {
	if r.isPartitioned(g) {
		return r.eachStoredPart(ctx, g, shard, shards, sized, do)
	}
	var rowsEach float64
	prepared, plan, err := r.plan(ctx, g, true, shard == 0, func(done float64) {
		r.job.Progress(Progress{Stage: "search", Done: (r.rowsDone + done*rowsEach) / r.rowsAll})
	})
	if err != nil || plan == nil {
		return err
	}
	began := time.Now()
	planning, end := r.planning(ctx)
	parts, bytes, err := r.splitPlan(planning, plan, g.rows, shards, sized)
	err = end(err)
	r.summary.Seconds.Order += time.Since(began).Seconds()
	rowsEach = float64(g.rows+1) / float64(max(len(parts)/shards, 1))
	for i := shard; i < len(parts) && err == nil; i += shards {
		err = do(task{planned: planned{prepared, parts[i]}, bytes: bytes, isOnlyPart: len(parts) == 1})
		r.rowsDone += rowsEach
	}
	return err
}

// splitPlan returns the parts of all shards, and the bytes of each.
func (r *run) splitPlan(ctx context.Context, plan *engine.Plan, rows, shards int, sized bool) (parts []*engine.Plan, bytes uint64, err error) {
	count, bytes := 1, r.job.bytesOfWhole(rows)
	if sized && r.job.canDivide() {
		cliques, members, err := plan.Estimate(ctx)
		if err != nil {
			return nil, 0, err
		}
		count, bytes = r.partsFor(cliques, members, shards)
	}
	parts, err = plan.Split(r.inStage(ctx, "order", r.orderShare(), 1), count*shards)
	return parts, bytes, err
}

// canDivide reports whether the rows of one graph may go to several parts.
func (j Job) canDivide() bool { return j.Limit == 0 && !j.result().isWhole }

// bytesOfWhole guesses the size in Parquet of a whole result, from the rows of its graph.
func (j Job) bytesOfWhole(rows int) uint64 {
	if !j.result().isWhole {
		return 0
	}
	return 8 * uint64(rows)
}

// partsFor returns in how many parts a shard writes its share of a graph, and the bytes of each.
func (r *run) partsFor(cliques, members uint64, shards int) (count int, bytes uint64) {
	bytes = r.job.result().parquetSize(r.job, cliques, members) / uint64(shards)
	count = int(min(max((bytes+r.job.PartSize/2)/r.job.PartSize, 1), mostParts))
	if count > 1 {
		bytes = r.job.PartSize
	}
	return count, bytes
}
