package pipeline

import (
	"context"
	"math"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
)

// These are the values of Identity.Split: the ways in which the cliques of a job go to
// its shards and parts. Any change to an order, an estimate or the tasks needs a new
// one, so that no release resumes the parts of another.
const (
	// SplitWhole orders each graph in memory on one thread, and divides no root. It
	// serves only to finish what an earlier release has begun.
	SplitWhole = 1
	// SplitPartitions searches each large graph in partitions. It does not depend on
	// the memory, so shards agree however much each has.
	SplitPartitions = 2
	// SplitFolders is SplitPartitions for a source that is [Dealt].
	SplitFolders = 3
	// SplitRedone is SplitPartitions for a job whose shards under SplitFolders found
	// different types of id. One attempt then does all of them again.
	SplitRedone = 4
	// SplitRounds is SplitWhole with the order in rounds, for a job without shards that fits in memory.
	SplitRounds = 5
)

// holdsGraphsWhole reports whether the split searches even a large graph in memory.
func (r *run) holdsGraphsWhole() bool { return r.split == SplitWhole || r.split == SplitRounds }

// Dealt is the Source of a shard that reads only some keys, as each lies in files of its own.
type Dealt struct {
	// Common has the keys whose roots all shards divide, and Own those of this shard alone.
	Common, Own Source
	// Hash identifies the files of all shards.
	Hash string
}

// Read implements Source.
func (d Dealt) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	if err := d.Common.Read(ctx, report, emit); err != nil {
		return err
	}
	return d.Own.Read(ctx, report, emit)
}

// Deal gives keys of some weights to so many shards, the heaviest first. A key that would
// outweigh a shard gets -1, if it weighs enough to be worth dividing: all shards share it.
func Deal(weights []int64, shards int, leastShared int64) (owners []int) {
	var total int64
	order := make([]int, len(weights))
	for i, weight := range weights {
		order[i], total = i, total+weight
	}
	slices.SortStableFunc(order, func(a, b int) int { return int(weights[b] - weights[a]) })
	owners, loads := make([]int, len(weights)), make([]int64, shards)
	for _, i := range order {
		if shards > 1 && weights[i] >= leastShared && float64(weights[i])*float64(shards) > 1.25*float64(total) {
			owners[i] = -1
			continue
		}
		owners[i] = slices.Index(loads, slices.Min(loads))
		loads[owners[i]] += weights[i]
	}
	return owners
}

// share returns the groups that this shard does alone, and those that are so
// large that all shards split their roots.
func (r *run) share() (own, common []*group) {
	for i, owner := range r.owners() {
		switch owner {
		case -1:
			common = append(common, r.groups[i])
		case r.job.Shard:
			own = append(own, r.groups[i])
		}
	}
	return own, common
}

func (r *run) owners() []int {
	weights, total := make([]int64, len(r.groups)), int64(0)
	for i, g := range r.groups {
		weights[i] = int64(g.rows + 1)
		total += weights[i]
	}
	owners, loads := make([]int, len(weights)), make([]int64, r.job.Shards)
	switch isWhole := r.job.result().isWhole; {
	case isWhole && r.split == SplitFolders: // The keys that all have read go round.
		common := 0
		for i, g := range r.groups {
			if owners[i] = r.job.Shard; g.isCommon {
				owners[i], common = common%r.job.Shards, common+1
			}
		}
	case isWhole && r.job.Shards > 1:
		return Deal(weights, r.job.Shards, math.MaxInt64)
	case r.split == SplitFolders:
		for i, g := range r.groups {
			if owners[i] = r.job.Shard; g.isCommon {
				owners[i] = -1
			}
		}
	case len(r.groups) == 1:
		owners[0] = -1
	case !r.holdsGraphsWhole():
		return Deal(weights, r.job.Shards, smallGroup)
	default:
		for i, g := range r.groups {
			if g.rows >= smallGroup && r.job.Shards > 1 && int64(g.rows*r.job.Shards) > total/4 {
				owners[i] = -1
				continue
			}
			owners[i] = slices.Index(loads, slices.Min(loads))
			loads[owners[i]] += weights[i]
		}
	}
	return owners
}
