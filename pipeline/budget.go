package pipeline

// This file knows how much memory a job takes, by the size of its input.

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/internal/budget"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// tuning holds what tests change, to get the ways of a large graph from a small one.
var tuning = struct {
	// smallGraph is the most rows that a graph has which fits in any budget, and so is
	// never partitioned. It also bounds a core. It decides which part a clique is in.
	smallGraph int
	// working, unless it is 0, is the memory for sorting and for partitions.
	working int64
	// spillAfter, unless it is 0, is the rows after which no input fits.
	spillAfter int64
	// overtime is how long an attempt at a table may pass its deadline for its first part.
	overtime time.Duration
	// planningGrace lets a plan that has run out of time still bound the largest clique.
	planningGrace time.Duration
}{smallGraph: 1 << 19, overtime: 10 * time.Second, planningGrace: time.Second}

// inputSize is what decides the memory of a job.
type inputSize struct {
	ids ids.Size
	// rows counts those of all keys, and largest those of the key that has the most.
	rows, largest int64
	keys          int64
	hasWeights    bool
	// events counts those that may replace other rows, and rowNames the bytes of the rows that they name.
	events, rowNames int64
	// ofSource is the bytes that the source itself is known to hold.
	ofSource int64
}

func (j Job) memory() int64 {
	if j.Memory == 0 || j.Memory > math.MaxInt64 {
		return math.MaxInt64
	}
	return int64(j.Memory)
}

const (
	// Each key has a record here, and others in a table. The least budget has room for some.
	bytesPerKey = 1 << 10
	freeKeys    = 50_000

	// leastWorking is the memory for sorting and for partitions that any budget has.
	leastWorking = 8 << 20
	// bytesPerRowOfPlan is what a graph takes that is built in memory, with its vertices.
	bytesPerRowOfPlan = 64
)

// leastMemory is the smallest budget for a job that spills.
func (s inputSize) leastMemory() int64 {
	return budget.Least + budget.LeastPerVertex*s.ids.Count + s.ids.Text + bytesPerKey*max(s.keys-freeKeys, 0) + s.ofSource
}

// wholeMemory is what the graphs take if they are held whole, at the worst moment.
func (j Job) wholeMemory(s inputSize, need purpose) int64 {
	perRow, perRowOfLargest := int64(8), int64(20)
	if len(j.Keys) > 0 {
		perRow = 22 // The rows are held twice while they move to their keys.
	}
	switch {
	case need.ordersEdges:
		perRowOfLargest += 22
	case need.onlyCopies:
		perRowOfLargest = 8
	}
	if s.hasWeights {
		perRow += 16
	}
	if len(j.Keep) > 0 {
		perRowOfLargest += 32
	}
	writers := int64(j.Threads)
	if len(j.Keys) > 0 {
		writers = max(writers, openFiles)
	}
	perVertex := 48 + 4*writers + 8*int64(j.Threads)
	if j.Result == ResultVertices {
		perVertex += bytesOfVertexCounts
	}
	if s.ids.IsHashed {
		perVertex = max(perVertex, 160)
	}
	const perEvent = 80
	return perRow*s.rows + perRowOfLargest*s.largest + perVertex*s.ids.Count + 3*s.ids.Text +
		bytesPerKey*s.keys + perEvent*s.events + s.rowNames + s.ofSource
}

// spare returns what the budget leaves beside the overhead and so many bytes.
func (j Job) spare(held int64) int64 {
	return j.memory() - budget.Overhead(uint64(j.memory()), j.Threads) - held
}

// budgetFor returns a budget that leaves so many bytes.
func (j Job) budgetFor(bytes int64) int64 {
	for j.Memory = uint64(max(bytes, 1)); j.spare(bytes) < 0; {
		j.Memory += uint64(max(-j.spare(bytes), 1<<20))
	}
	return j.memory()
}

// working returns the bytes for sorting and for partitions, beside the ids and so many more.
func (d *dataset) working(job Job, held int64) int64 {
	if tuning.working > 0 {
		return tuning.working
	}
	spare := job.spare(d.held() + held)
	if d.fitsWhole { // The rows are in memory too, and so is the scratch that they will fill.
		spare /= 4
	}
	return max(spare, leastWorking)
}

// affordableThreads returns how many of the job's threads the budget has buffers for.
func (r *run) affordableThreads(need purpose) int {
	spare, perThread := r.job.spare(r.job.wholeMemory(r.size, need)), int64(4<<20)
	if !r.fitsWhole { // A thread then has arrays for a core too, and the partitions need most.
		spare, perThread = r.job.spare(r.held()+8*r.size.ids.Count), 32<<20
	}
	return int(min(int64(r.job.Threads), 2+max(spare, 0)/perThread))
}

// held returns about how many bytes a dataset holds that is not all in memory.
func (d *dataset) held() int64 {
	size := d.ids.Size()
	held := 8*size.Count + size.Text + bytesPerKey/2*int64(len(d.groups)) + 4*int64(len(d.everywhere)) + d.space.InMemory()
	if d.spilled != nil {
		held += 4 * size.Count // The final numbers.
	}
	return held
}

// errMemory names the memory that would do.
func (j Job) errMemory(needed int64, format string, args ...any) error {
	return invalid("%s, and needs --memory %dMiB; %s", fmt.Sprintf(format, args...), needed>>20+1, j.describeMemory())
}

func (j Job) describeMemory() string {
	origin := "--memory is "
	if j.IsMemoryDefault {
		origin = "this machine or container has "
	}
	return origin + humanize.IBytes(uint64(j.memory()))
}

func (j Job) errVertices(size inputSize) error {
	return j.errMemory(size.leastMemory(), "the job keeps its vertices in memory, of which it has about %d", size.ids.Count)
}

// space returns the scratch of a job, which stays in memory until the job is short of that.
func (j Job) space() *scratch.Space {
	return &scratch.Space{Folder: cmp.Or(j.Scratch, os.TempDir()), Allowance: math.MaxInt64}
}

// dictionaryBytes returns what the writers of Parquet take to translate a dictionary of
// all ids. It is 0 if they get plain ids, as they do from a large graph in a budget.
func (r *run) dictionaryBytes() int64 {
	const affordable = 12 << 20
	writers := r.job.Threads
	if r.hive {
		writers = max(writers, openFiles)
	}
	bytes := 4 * int64(writers) * int64(r.ids.Len()+1)
	if bytes > affordable && (!r.fitsWhole || r.partitionsLarge) {
		return 0
	}
	return bytes
}

// explainMemory names the budget that an engine.MemoryError asks for, beside so many bytes.
func (j Job) explainMemory(err error, held int64) error {
	if tooSmall, isMemory := errors.AsType[*engine.MemoryError](err); isMemory {
		needed := tooSmall.Needed
		if j.Result == ResultCommunities {
			needed *= searchShare
		}
		return j.errMemory(j.budgetFor(held+needed), "the neighbourhood of one vertex is very large")
	}
	return err
}
