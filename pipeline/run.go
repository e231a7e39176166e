package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/cliqueflow/cliqueflow/engine"
)

// run is one job under way.
type run struct {
	*dataset
	// groups holds those of the dataset that the job is to search.
	groups     []*group
	job        Job
	containing []uint32
	hive       bool // each key goes to files of its own
	began      time.Time
	// split is Identity.Split, and partitionsLarge says whether large graphs are searched in partitions.
	split           int
	partitionsLarge bool
	// keep, if not nil, is given the shelf once that is filled.
	keep func(context.Context, *io.SectionReader) error
	// built, if not nil, is told of each graph that this shard counts.
	built func(key []string, graph *Summary)

	mu      sync.Mutex
	summary Summary
	// owned describes the graphs that this shard counts in a table's summary.
	// Shard 0 also counts the shared graphs, so that the totals count each once.
	owned Summary

	// Progress is counted in the rows of the graphs searched.
	rowsDone, rowsAll float64
	// listed counts the cliques under a limit.
	listed   atomic.Uint64
	ballast  ballast
	reporter reporter
	// smallRoom shares the memory for communities among the small graphs.
	smallRoom func() *semaphore.Weighted

	// end is when a search is cut short. It is the job's Deadline, but for overtime.
	end time.Time
}

// newRun loads a source. The run must be closed.
func newRun(ctx context.Context, job Job, source Source, need purpose) (*run, error) {
	job, err := job.readyFor(source)
	if err != nil {
		return nil, err
	}
	r := &run{job: job, began: time.Now(), summary: newSummary(), owned: newSummary(), end: job.Deadline}
	r.reporter.to = job.Progress
	r.smallRoom = sync.OnceValue(func() *semaphore.Weighted { return semaphore.NewWeighted(r.roomForCommunities(new(graph))) })
	if prepared, isPrepared := source.(*Prepared); isPrepared && need.opensPrepared {
		r.dataset, err = prepared.open(job)
	} else {
		r.dataset, err = load(ctx, job, source, need)
	}
	if err != nil {
		return nil, err
	}
	r.groups, r.job.Threads = r.dataset.groups, r.affordableThreads(need)
	r.ballast.isAffordable = r.fitsWhole && r.job.spare(r.job.wholeMemory(r.size, need)) >= 2*ballastSize
	r.summary.Seconds.Read = time.Since(r.began).Seconds()
	if r.containing, err = r.find(job.Containing); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

// readyFor validates a job, and fills in what it leaves to the defaults or to a prepared graph.
func (j Job) readyFor(source Source) (_ Job, err error) {
	if prepared, isPrepared := source.(*Prepared); isPrepared {
		if j, err = prepared.Adopt(j); err != nil {
			return j, err
		}
	}
	if err := j.Validate(); err != nil {
		return j, err
	}
	return j.withDefaults(), j.checkShards()
}

// start loads a source for a search. Unless begun is 0, it is the split of the job's
// unfinished work. A job keeps to that if it can.
func start(ctx context.Context, job Job, source Source, begun int) (*run, error) {
	var need purpose
	_, isDealt := source.(Dealt)
	isSharded := job.Shards > 1
	switch {
	case cmp.Or(job.Algorithm, engine.Auto) != engine.Auto:
		need.wholeFor, need.ordersEdges = fmt.Sprint("--algorithm ", job.Algorithm), true
	case isSharded && begun == SplitWhole:
		need.wholeFor = "the job, as an earlier release has begun it,"
	default:
		need.opensPrepared, need.mayLeaveRowsOut = true, isSharded && len(job.Keys) > 0 && !isDealt
	}
	r, err := newRun(ctx, job, source, need)
	if err != nil {
		return nil, err
	}
	r.job.Progress = r.reporter.report
	hasLarge := need.wholeFor == "" && slices.ContainsFunc(r.groups, r.isLarge)
	switch {
	case r.isDealt:
		r.split = SplitFolders
	case isSharded && (begun == SplitWhole || begun == SplitRedone):
		r.split = begun
	case isSharded || begun == SplitPartitions || hasLarge && !r.fitsWhole:
		r.split = SplitPartitions
	case begun == SplitWhole:
		r.split = begun
	default:
		r.split = SplitRounds
	}
	r.partitionsLarge = hasLarge && !r.holdsGraphsWhole()
	return r, nil
}

func (r *run) output(sink Sink, keys []string) *output {
	o := newOutput(r.job, r.ids, sink, keys, r.dictionaryBytes() == 0)
	o.ballast = &r.ballast
	return o
}

// complete adds to a summary what all shards know alike.
func (r *run) complete(s *Summary) *Summary {
	if s.Result = r.job.Result; s.Result == ResultCommunities && s.Communities == nil {
		s.Communities = newCommunitySummary()
	}
	s.Algorithm, s.Inputs, s.Warnings = r.job.Algorithm, r.report.Inputs, slices.Clone(r.report.Warnings)
	s.Dropped.BadRows += r.report.BadRows
	s.Dropped.Deleted += r.deleted
	s.Dropped.Filtered += r.light
	if len(r.job.Keys) == 0 {
		s.Keys = 0
	}
	s.Seconds = r.summary.Seconds
	t := &s.Seconds
	t.Total = time.Since(r.began).Seconds()
	t.Search = max(t.Total-t.Read-t.Build-t.Order, 0)
	for _, seconds := range []*float64{&t.Read, &t.Build, &t.Order, &t.Search, &t.Total} {
		*seconds = math.Round(*seconds*1e6) / 1e6
	}
	return s
}

func (r *run) finish(err error) (*Summary, error) {
	if err != nil {
		return nil, err
	}
	r.summary.Spilled = !r.fitsWhole && !r.isShelved
	if r.job.Shards > 1 {
		r.summary.Shard = fmt.Sprintf("%d/%d", r.job.Shard, r.job.Shards)
	}
	return r.complete(&r.summary), nil
}

// searchable is an engine.Plan or an engine.StoredPlan.
type searchable interface {
	Threads() int
	Largest() *engine.Largest
	Count(ctx context.Context) (*engine.Result, error)
	ListBatches(ctx context.Context, visit func(thread int, batch engine.Batch) error) (*engine.Result, error)
	CountByVertex(ctx context.Context, to *engine.VertexCounts) (*engine.Result, error)
	Communities(ctx context.Context, options engine.CommunityOptions, visit func(k int, members []uint32) error) (*engine.Result, error)
}

// planned is a graph with its plan.
type planned struct {
	*graph
	plan searchable
}

func (r *run) engineOptions() engine.Options {
	options := r.job.engineOptions()
	options.WholeRoots, options.SerialOrder = r.holdsGraphsWhole(), r.split != SplitRounds
	if r.job.Result == ResultCommunities {
		options.MinSize, options.MaxSize = r.job.leastCliqueOfCommunities(), 0
	}
	options.OrderEdgesUntil = r.orderEdgesUntil()
	options.Found, options.FoundLarger = r.reporter.found, r.reporter.foundLarger
	if r.job.Limit > 0 {
		options.Limit = max(r.job.Limit-r.listed.Load(), 1)
	}
	return options
}

// inStage returns a context in which the engine reports on a stretch of a stage. Only
// the first graph has stages of its own: with the later ones, the search has begun.
func (r *run) inStage(ctx context.Context, stage string, from, to float64) context.Context {
	if r.rowsDone > 0 {
		return ctx
	}
	r.job.Progress(Progress{Stage: stage, Done: from})
	return engine.WithProgress(ctx, func(done float64) { r.job.Progress(Progress{Stage: stage, Done: from + done*(to-from)}) })
}

// plan builds and orders a group's graph. If it is alone, it has all threads,
// and is timed and reported. The plan is nil if the graph can have no clique.
func (r *run) plan(ctx context.Context, g *group, alone, owned bool, progress func(float64)) (*graph, *engine.Plan, error) {
	stage := func(name string, share float64, seconds *float64) (_ context.Context, done func()) {
		if !alone {
			return ctx, func() {}
		}
		began := time.Now()
		return r.inStage(ctx, name, 0, share), func() { *seconds += time.Since(began).Seconds() }
	}
	building, done := stage("build", 1, &r.summary.Seconds.Build)
	if err := r.fetch(ctx, g); err != nil {
		return nil, nil, err
	}
	prepared := r.prepare(r.job, g)
	if prepared.isSmall = !alone; alone {
		prepared.held = bytesPerRowOfPlan * int64(g.rows)
	}
	built, summary, err := prepared.build(building)
	if done(); err != nil {
		return nil, nil, err
	}
	ordering, done := stage("order", r.orderShare(), &r.summary.Seconds.Order)
	defer done()
	options, possible := r.engineOptions(), false
	if options.Keep, options.Progress = prepared.keep, progress; !alone {
		options.Threads = 1
	}
	var plan *engine.Plan
	if options.Containing, possible = prepared.locals(r.containing); possible {
		planning, end := r.planning(ordering)
		plan, err = engine.NewPlan(planning, built, options)
		if err = end(err); err != nil {
			summary.setDegeneracy(0, max(built.Vertices()-1, 0)) // The summary of a job that timed out tells of the graph.
			r.describe(g, summary, owned)
			return nil, nil, err
		}
		summary.Degeneracy, g.largest = plan.Degeneracy(), plan.Largest()
		if tau, known := plan.Tau(); known {
			summary.Tau = &tau
		}
	}
	r.describe(g, summary, owned)
	return prepared, plan, nil
}

// orderShare is the part of the stage order that comes before the plan is split.
func (r *run) orderShare() float64 {
	if r.job.Shards > 1 {
		return 0.2
	}
	return 0.9
}

// describe adds a group's graph to the summaries.
func (r *run) describe(g *group, summary *Summary, owned bool) {
	if owned && r.built != nil {
		r.built(g.key, summary)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.summary.addGraphs(summary); owned {
		r.owned.addGraphs(summary)
	}
}
