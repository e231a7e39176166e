package pipeline

import (
	"context"
	"slices"
	"time"
)

// task is a piece of a shard's work: one part of a plan, or a bundle of small
// groups. The tasks depend on the graphs and the job alone, so a second attempt
// meets the same ones in the same order.
type task struct {
	planned
	bundle []*group
	// bytes guesses the size of its cliques in Parquet.
	bytes uint64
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

// share returns the groups that this shard does alone, and those that are so
// large that all shards split their roots.
func (r *run) share() (own, common []*group) {
	total := 0
	for _, g := range r.groups {
		total += g.rows + 1
	}
	loads := make([]int, r.job.Shards)
	for _, g := range r.groups {
		if len(r.groups) == 1 || g.rows >= smallGroup && r.job.Shards > 1 && g.rows*r.job.Shards > total/4 {
			common = append(common, g)
			continue
		}
		least := slices.Index(loads, slices.Min(loads))
		if loads[least] += g.rows + 1; least == r.job.Shard {
			own = append(own, g)
		}
	}
	return own, common
}

// eachTask calls do with the shard's tasks. If sized, none is much larger than
// a part.
func (r *run) eachTask(ctx context.Context, sized bool, do func(task) error) error {
	own, common := r.share()
	for _, g := range slices.Concat(own, common) {
		r.rowsAll += float64(g.rows + 1)
	}
	small := slices.DeleteFunc(slices.Clone(own), func(g *group) bool { return g.rows >= smallGroup })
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
		if g.rows >= smallGroup {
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
	var rowsEach float64
	p, err := r.plan(ctx, g, true, shard == 0, func(done float64) {
		r.job.Progress(Progress{Stage: "search", Done: (r.rowsDone + done*rowsEach) / r.rowsAll})
	})
	if err != nil || p.plan == nil {
		return err
	}
	began := time.Now()
	var bytes uint64
	if sized && r.job.Limit == 0 {
		cliques, members, err := p.plan.Estimate(ctx)
		if err != nil {
			return err
		}
		bytes = r.job.result().parquetSize(r.job, cliques, members) / uint64(shards)
	}
	count := int(min(max((bytes+r.job.PartSize/2)/r.job.PartSize, 1), mostParts))
	parts, err := p.plan.Split(ctx, count*shards)
	r.summary.Seconds.Order += time.Since(began).Seconds()
	rowsEach = float64(g.rows+1) / float64(count)
	for i := shard; i < len(parts) && err == nil; i += shards {
		t := task{planned: planned{p.graph, parts[i]}, bytes: bytes}
		if count > 1 {
			t.bytes = r.job.PartSize
		}
		err = do(t)
		r.rowsDone += rowsEach
	}
	return err
}
