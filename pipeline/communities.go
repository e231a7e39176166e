package pipeline

// This file has the result that gives the k-clique communities.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/cliqueflow/cliqueflow/engine"
)

var communitiesResult = &result{
	name:     ResultCommunities,
	columns:  communityFields,
	reserved: communityColumns,
	validate: validateCommunities,
	compute:  listCommunities,
	isWhole:  true,
	whenCut:  "communities may be missing; those that are given are whole",
}

// CommunitySummary counts the communities of a job.
type CommunitySummary struct {
	Count int64 `json:"count"`
	// ByK counts them for each k that has any, and BySize by their number of members.
	ByK    Histogram `json:"by_k"`
	BySize Histogram `json:"by_size"`
}

func newCommunitySummary() *CommunitySummary {
	return &CommunitySummary{ByK: Histogram{}, BySize: Histogram{}}
}

func (c *CommunitySummary) add(other *CommunitySummary) {
	c.Count += other.Count
	c.ByK.addAll(other.ByK)
	c.BySize.addAll(other.BySize)
}

func validateCommunities(j Job) error {
	switch {
	case j.K == 0:
		return invalid("communities need -k, the size of the cliques that they are made of, such as -k 4 or -k 3..10")
	case j.K < 2:
		return invalid("-k must be at least 2, not %d", j.K)
	case j.MaxK != 0 && j.MaxK < j.K:
		return invalid("the range of -k must rise, and %d..%d does not", j.K, j.MaxK)
	default:
		return nil
	}
}

// leastCliqueOfCommunities returns the size below which the search needs no clique.
func (j Job) leastCliqueOfCommunities() int {
	const leastByCliques = 4
	switch {
	case len(j.Keep) > 0:
		return j.K
	case max(j.K, j.MaxK) < leastByCliques:
		return math.MaxInt32
	default:
		return max(j.K, leastByCliques)
	}
}

func listCommunities(ctx context.Context, r *run, p planned, o *output, found *Summary) error {
	room := r.roomForCommunities(p.graph)
	options := engine.CommunityOptions{LeastK: r.job.K, MostK: r.job.MaxK, Memory: room}
	if p.isSmall { // Several are under way at once.
		var reserved int64
		defer func() { r.smallRoom().Release(reserved) }()
		options.Reserve = func(ctx context.Context, bytes int64) (err error) {
			if err = r.smallRoom().Acquire(ctx, bytes); err == nil {
				reserved = bytes
			}
			return err
		}
	} else {
		ctx = engine.WithProgress(ctx, func(done float64) {
			r.job.Progress(Progress{Stage: "search", Done: (r.rowsDone + done*float64(p.rows+1)) / r.rowsAll})
		})
	}
	counted, one := newCommunitySummary(), big.NewInt(1)
	rows := communityRows{output: o, key: p.key, longestRow: r.job.longestRow()}
	result, err := p.plan.Communities(ctx, options, func(k int, members []uint32) error {
		if len(members) < r.job.MinSize || len(members) > cmp.Or(r.job.MaxSize, len(members)) {
			return nil
		}
		counted.Count++
		counted.ByK.add(k, one)
		counted.BySize.add(len(members), one)
		return rows.add(ctx, k, members, p.graph)
	})
	if tooMany, isMemory := errors.AsType[*engine.CommunityMemoryError](err); isMemory {
		return r.explainCommunityMemory(tooMany, p.graph)
	}
	if err == nil {
		err = rows.flush(ctx)
	}
	found.Communities = counted
	return found.addResult(result, err)
}

// searchShare is the part of the working memory that the partitions of a stored graph
// get, when the cliques that they give are to be held: one in so many.
const searchShare = 4

// heldBesideCommunities returns the bytes that the job holds while it searches a graph.
func (r *run) heldBesideCommunities(g *graph) int64 {
	if r.fitsWhole {
		return r.job.wholeMemory(r.size, purpose{})
	}
	return r.held() + g.held
}

func (r *run) roomForCommunities(g *graph) int64 {
	return max(r.job.spare(r.heldBesideCommunities(g)), leastWorking) + r.searchMemoryBeyondBudget(g)
}

// searchMemoryBeyondBudget is for a graph that fits whole and is still stored, as that of a
// shard is. Its partitions take the place of the whole graph, so the budget has them already.
func (r *run) searchMemoryBeyondBudget(g *graph) int64 {
	if r.fitsWhole {
		return g.searchMemory
	}
	return 0
}

func (r *run) explainCommunityMemory(e *engine.CommunityMemoryError, g *graph) error {
	what := "the communities"
	if len(g.key) > 0 {
		what += fmt.Sprintf(" of key %q", g.key)
	}
	if e.Cliques == nil {
		return r.job.errMemory(r.budgetForCommunities(e.Needed, g), "the job holds the edges for %s", what)
	}
	count := humanize.BigComma(e.Cliques)
	if e.IsPartial {
		count = "over " + count
	}
	var remedies []string
	if e.Needed > 0 {
		remedies = append(remedies, fmt.Sprintf("--memory %dMiB", r.budgetForCommunities(e.Needed, g)>>20+1))
	}
	if e.FittingK > 0 {
		remedies = append(remedies, fmt.Sprintf("-k %d or more", e.FittingK))
	} else if e.IsPartial {
		remedies = append(remedies, "a larger -k")
	}
	if len(r.job.Keep) == 0 {
		remedies = append(remedies, "-k 2 or 3, which hold no cliques")
	}
	remedies = append(remedies, "fewer edges, as from --min-weight or --key")
	return invalid("%s need %s maximal cliques of at least %d vertices in memory, and %s; what would help is %s",
		what, count, e.LeastK, r.job.describeMemory(), strings.Join(remedies, ", or "))
}

// budgetForCommunities returns a budget in which a graph's communities have so many bytes.
func (r *run) budgetForCommunities(needed int64, g *graph) int64 {
	needed -= g.searchMemory
	withWholeGraph := r.job.budgetFor(r.job.wholeMemory(r.size, purpose{}) + needed)
	if r.fitsWhole {
		return withWholeGraph
	}
	// The share of the partitions grows with the budget. One that is large enough holds the graph whole.
	budget := r.job.budgetFor(r.heldBesideCommunities(g) + (needed+g.searchMemory)*searchShare/(searchShare-1))
	if !r.isShelved && budget >= r.job.budgetFor(r.job.wholeMemory(r.size, purpose{})) {
		return max(budget, withWholeGraph)
	}
	return budget
}
