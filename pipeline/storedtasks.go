package pipeline

// This file has the tasks of a graph that is searched in partitions.

import (
	"context"
	"slices"
	"time"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
)

// isPartitioned reports whether a group is searched in partitions.
func (r *run) isPartitioned(g *group) bool { return r.partitionsLarge && r.isLarge(g) }

// shelve readies some groups for their search, or for Prepare. It stores the large
// ones, and if the rows are in scratch it files the small ones. Both go to the shelf.
func (d *dataset) shelve(ctx context.Context, groups []*group, how storing, seconds *Seconds) error {
	stage, since := "build", time.Now()
	endStage := func() {
		*map[string]*float64{"build": &seconds.Build, "order": &seconds.Order}[stage] += time.Since(since).Seconds()
		since = time.Now()
	}
	defer endStage()
	d.shelf = d.space.NewFile()
	largeRows := d.space.NewFile()
	defer largeRows.Close()
	wasSpilled := d.spilled != nil
	err := d.separate(ctx, how.job, groups, func(g *group) *scratch.File {
		if d.isLarge(g) {
			return largeRows
		}
		return d.shelf
	})
	if err != nil {
		return err
	}
	groups = slices.DeleteFunc(slices.Clone(groups), func(g *group) bool { return !d.isLarge(g) })
	var rowsDone, rowsAll float64
	for _, g := range groups {
		rowsAll += float64(g.rows + 1)
	}
	how.to = d.shelf
	for _, g := range groups {
		how.progress = func(now string, done float64) {
			if now != stage {
				endStage()
				stage = now
			}
			switch {
			case len(how.job.Keys) > 0: // The stages of all keys count as one.
				if now == "order" {
					done++
				}
				now, done = "order", (rowsDone+done/2*float64(g.rows+1))/rowsAll
			case now == "build" && wasSpilled:
				done = tallyShare + (1-tallyShare)*done
			}
			how.job.Progress(Progress{Stage: now, Done: done})
		}
		if g.stored, err = d.store(ctx, d.rowsOf(g, how.job.Mutual), how); err != nil {
			return err
		}
		g.filed, rowsDone = filedRows{}, rowsDone+float64(g.rows+1)
	}
	return nil
}

// storing returns how the job needs its graphs stored.
func (r *run) storing() storing {
	return storing{job: r.job, weights: len(r.job.Keep) > 0 && r.weighted, directions: slices.Contains(r.job.Keep, "mutual")}
}

// eachStoredPart is eachPart for a graph that is searched in partitions.
func (r *run) eachStoredPart(ctx context.Context, g *group, shard, shards int, sized bool, do func(task) error) error {
	began := time.Now()
	stored, summary := g.stored, g.stored.summary()
	opened, err := stored.open()
	if err == nil && len(r.containing) > 0 {
		around := r.space.NewFile()
		defer around.Close()
		if stored, err = r.storeAround(ctx, stored, opened, around); err == nil {
			summary.setDegeneracy(stored.Degeneracy[0], stored.Degeneracy[1])
			opened, err = stored.open()
		}
	}
	if err != nil {
		return err
	}
	r.describe(g, summary, shard == 0)

	held := 8*stored.Vertices + 4*stored.Outsiders.Count + r.dictionaryBytes()
	if r.job.Result == ResultVertices {
		held += bytesOfVertexCounts * int64(r.ids.Len())
		if !r.fitsWhole && r.job.spare(r.held()+held) < 0 {
			return r.job.errMemory(r.job.budgetFor(r.held()+held+leastWorking), "the job keeps the figures of its %d vertices in memory", r.ids.Len())
		}
	}
	options := engine.StoredOptions{Options: r.engineOptions(), Memory: r.working(r.job, held)}
	if r.job.Result == ResultCommunities {
		options.Memory = max(options.Memory/searchShare, 1)
	}
	searched := &graph{key: g.key, size: r.ids.Len(), rows: g.rows, held: held, stored: opened.Original, searchMemory: options.Memory}
	options.Progress = func(done float64) {
		r.job.Progress(Progress{Stage: "search", Done: (r.rowsDone + done*float64(g.rows+1)) / r.rowsAll})
	}
	if len(r.job.Keep) > 0 {
		c, _ := parseConditions(r.job.Keep) // Validate has checked them
		options.KeepByNotes = c.admitsAll
	}
	splitting := engine.WithProgress(ctx, func(done float64) {
		if r.rowsDone == 0 {
			r.job.Progress(Progress{Stage: "order", Done: done})
		}
	})
	var parts []*engine.StoredPlan
	var bytes uint64
	splitting, end := r.planning(splitting)
	plan, err := engine.NewStoredPlan(splitting, opened, options)
	if err == nil {
		g.largest = plan.Largest()
		parts, bytes, err = r.splitStored(splitting, plan, g.rows, shard, shards, sized)
	}
	err = end(err)
	r.summary.Seconds.Order += time.Since(began).Seconds()
	for i := 0; i < len(parts) && err == nil; i++ {
		err = do(task{planned: planned{searched, parts[i]}, bytes: bytes, tellsProgress: true})
	}
	r.rowsDone += float64(g.rows + 1)
	return r.job.explainMemory(err, r.held()+held)
}

func (r *run) splitStored(ctx context.Context, plan *engine.StoredPlan, rows, shard, shards int, sized bool) (parts []*engine.StoredPlan, bytes uint64, err error) {
	cliques, members, err := plan.Estimate(ctx)
	if err != nil {
		return nil, 0, err
	}
	count, bytes := 1, r.job.bytesOfWhole(rows)
	if sized && r.job.canDivide() {
		count, bytes = r.partsFor(cliques, members, shards)
	}
	parts, err = plan.Split(ctx, shard, shards, count)
	return parts, bytes, err
}

// storeAround stores the graph among the vertices that the cliques must contain and
// their common neighbours. Its maximal cliques are just those that are wanted.
func (r *run) storeAround(ctx context.Context, stored *storedGraph, g *engine.StoredGraph, to *scratch.File) (*storedGraph, error) {
	wanted := slices.Compact(slices.Sorted(slices.Values(r.containing)))
	// It counts, for each vertex, the wanted ones that are it or its neighbours.
	counts := large.Make[uint32](r.ids.Len())
	isWanted := func(v uint32) bool {
		_, found := slices.BinarySearch(wanted, v)
		return found
	}
	err := g.EachList(ctx, false, func(rank uint32, later []uint32, _ []engine.Note) error {
		u := g.Original[rank]
		if isWanted(u) {
			counts[u]++
		}
		for _, other := range later {
			if isWanted(u) {
				counts[g.Original[other]]++
			}
			if isWanted(g.Original[other]) {
				counts[u]++
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	areClique := !slices.ContainsFunc(wanted, func(v uint32) bool { return int(counts[v]) < len(wanted) })
	how := r.storing()
	how.job.Memory = uint64(max(r.job.memory()-4*int64(len(counts))-8*stored.Vertices, 1))
	how.to, how.progress = to, func(string, float64) {}
	return r.store(ctx, stored.rows(g, r.job.Mutual, func(v uint32) bool { return areClique && int(counts[v]) == len(wanted) }), how)
}

// admitsAll is the test of the conditions, for the notes of a clique's edges.
func (c conditions) admitsAll(notes []engine.Note) bool {
	var excess float64
	for _, note := range notes {
		if !c.admits(link{directions: note.Directions, weight: note.Weight}, &excess) {
			return false
		}
	}
	return excess >= 0
}
