package pipeline

import (
	"bytes"
	"fmt"
	"maps"
	"math/big"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
)

// Summary describes a job that is done. With keys, its counts are sums over all
// their graphs, and Degeneracy and Tau are the largest. A shard's summary has
// the graphs that it worked on, and the cliques and branches of its share.
type Summary struct {
	// Result is that of the job.
	Result string `json:"result,omitempty"`

	Vertices int64   `json:"vertices"`
	Edges    int64   `json:"edges"`
	Dropped  Dropped `json:"dropped"`
	// Keys counts the graphs, if the job has keys.
	Keys int64 `json:"keys,omitempty"`

	// Communities is nil unless those are the result. Cliques, Largest and Histogram
	// then describe the cliques that were held to find them.
	Communities *CommunitySummary `json:"communities,omitempty"`

	Cliques   *big.Int  `json:"cliques"`
	Largest   int       `json:"largest"`
	Histogram Histogram `json:"histogram"`
	// Complete is false if a limit left out a clique, or if the job timed out.
	Complete bool `json:"complete"`
	// TimedOut says that the search ended at Job.Deadline. The counts are then those of
	// the rows found, or for a table those of the finished parts.
	TimedOut bool `json:"timed_out,omitempty"`
	// LargestBounds is nil unless a job with Largest timed out.
	LargestBounds *Bounds `json:"largest_bounds,omitempty"`

	Algorithm  engine.Algorithm `json:"algorithm"`
	Degeneracy int              `json:"degeneracy"`
	// DegeneracyAtLeast is nil if the Degeneracy is exact. Otherwise that is an upper
	// bound, and this is a lower one.
	DegeneracyAtLeast *int `json:"degeneracy_at_least,omitempty"`
	// Tau is nil unless the algorithm had to compute it.
	Tau                *int    `json:"tau"`
	VertexRoots        int64   `json:"vertex_roots"`
	EdgeRoots          int64   `json:"edge_roots"`
	Calls              uint64  `json:"calls"`
	PlexBranches       uint64  `json:"plex_branches"`
	TerminatedBranches uint64  `json:"terminated_branches"`
	Seconds            Seconds `json:"seconds"`

	// Spilled says that rows went to scratch.
	Spilled bool `json:"spilled,omitempty"`
	// Shard is "I/N" for one shard of several.
	Shard string `json:"shard,omitempty"`
	// Table is nil unless the output is a Table.
	Table    *TableSummary   `json:"table,omitempty"`
	Inputs   []formats.Input `json:"inputs,omitempty"`
	Warnings []string        `json:"warnings,omitempty"`
}

// Bounds is what is known of the size of the largest clique.
type Bounds struct {
	// AtLeast is the size of the best one that was found.
	AtLeast int `json:"at_least"`
	AtMost  int `json:"at_most"`
}

// Dropped counts the rows that gave no edge.
type Dropped struct {
	SelfLoops int64 `json:"self_loops"`
	// Duplicates repeat another row, in either direction.
	Duplicates int64 `json:"duplicates"`
	// Filtered failed Job.MinWeight or Job.Mutual.
	Filtered int64 `json:"filtered,omitempty"`
	BadRows  int64 `json:"bad_rows,omitempty"`
	// Deleted counts the events that delete an edge or weigh too little, and
	// the rows that they undo.
	Deleted int64 `json:"deleted,omitempty"`
}

// Seconds is the time that each stage took. Order and Search together are all
// the time from the built graph to the last clique, written.
type Seconds struct {
	Read   float64 `json:"read"`
	Build  float64 `json:"build"`
	Order  float64 `json:"order"`
	Search float64 `json:"search"`
	Total  float64 `json:"total"`
}

// TableSummary says what a job did to its Table.
type TableSummary struct {
	// Written counts the parts that the job wrote, and Resumed those that an
	// earlier attempt had.
	Written int `json:"written_parts"`
	Resumed int `json:"resumed_parts"`
	// Published is false while other shards are still to finish, and if the job timed out.
	Published bool `json:"published"`
	// Unchanged says that the table was there before, and nothing was done.
	Unchanged bool `json:"unchanged"`
	// Update is nil unless the job is an update.
	Update *UpdateSummary `json:"update,omitempty"`
}

// UpdateSummary counts the keys of an update, over all its shards.
type UpdateSummary struct {
	Written int `json:"written_keys"`
	Kept    int `json:"kept_keys"`
	Removed int `json:"removed_keys"`
}

// Histogram gives the number of cliques of each size that occurs.
type Histogram map[int]*big.Int

// MarshalJSON writes the sizes in the order of their numbers.
func (h Histogram) MarshalJSON() ([]byte, error) {
	var text []byte
	for _, size := range slices.Sorted(maps.Keys(h)) {
		text = fmt.Appendf(text, `"%d":%v,`, size, h[size])
	}
	return fmt.Appendf(nil, "{%s}", bytes.TrimSuffix(text, []byte(","))), nil
}

func (h Histogram) add(size int, count *big.Int) {
	if h[size] == nil {
		h[size] = new(big.Int)
	}
	h[size].Add(h[size], count)
}

func (h Histogram) addAll(other Histogram) {
	for size, count := range other {
		h.add(size, count)
	}
}

func histogramOf(counts map[int]int64) Histogram {
	h := Histogram{}
	for size, count := range counts {
		h[size] = big.NewInt(count)
	}
	return h
}

func newSummary() Summary {
	return Summary{Cliques: new(big.Int), Histogram: Histogram{}, Complete: true}
}

func (s *Summary) addCliques(size int, count *big.Int) {
	if count.Sign() == 0 {
		return
	}
	s.Histogram.add(size, count)
	s.Cliques.Add(s.Cliques, count)
	s.Largest = max(s.Largest, size)
}

// addResult takes what a search returns. It gives errTimeUp if that timed out.
func (s *Summary) addResult(r *engine.Result, err error) error {
	if err != nil {
		return err
	}
	for size, count := range r.Histogram {
		s.addCliques(size, count)
	}
	s.addSearch(&Summary{
		Complete: r.Complete, VertexRoots: r.VertexRoots, EdgeRoots: r.EdgeRoots,
		Calls: r.Calls, PlexBranches: r.PlexBranches, TerminatedBranches: r.TerminatedBranches,
	})
	if r.TimedOut {
		return errTimeUp
	}
	return nil
}

// Findings is what the search of one key has found, where its rows do not tell.
type Findings struct {
	Histogram   Histogram         `json:"histogram,omitempty"`
	Communities *CommunitySummary `json:"communities,omitempty"`
}

// AddTo adds the findings to a summary, which must have its Cliques and Histogram.
func (f Findings) AddTo(s *Summary) {
	for size, count := range f.Histogram {
		s.addCliques(size, count)
	}
	if f.Communities != nil {
		if s.Communities == nil {
			s.Communities = newCommunitySummary()
		}
		s.Communities.add(f.Communities)
	}
}

func (s *Summary) findings() Findings { return Findings{s.Histogram, s.Communities} }

// addSearch adds the findings and branches of another summary.
func (s *Summary) addSearch(other *Summary) {
	other.findings().AddTo(s)
	s.Complete = s.Complete && other.Complete
	s.VertexRoots += other.VertexRoots
	s.EdgeRoots += other.EdgeRoots
	s.Calls += other.Calls
	s.PlexBranches += other.PlexBranches
	s.TerminatedBranches += other.TerminatedBranches
}

// addGraphs adds what another summary says of its graphs.
func (s *Summary) addGraphs(other *Summary) {
	if other.Keys == 0 {
		return
	}
	if s.Keys > 0 && (s.Tau == nil || other.Tau == nil) {
		s.Tau = nil
	} else if s.Keys == 0 || *other.Tau > *s.Tau {
		s.Tau = other.Tau
	}
	s.Keys += other.Keys
	s.Vertices += other.Vertices
	s.Edges += other.Edges
	s.Dropped.SelfLoops += other.Dropped.SelfLoops
	s.Dropped.Duplicates += other.Dropped.Duplicates
	s.Dropped.Filtered += other.Dropped.Filtered
	s.setDegeneracy(max(s.leastDegeneracy(), other.leastDegeneracy()), max(s.Degeneracy, other.Degeneracy))
}

func (s *Summary) leastDegeneracy() int {
	if s.DegeneracyAtLeast != nil {
		return *s.DegeneracyAtLeast
	}
	return s.Degeneracy
}

func (s *Summary) setDegeneracy(atLeast, atMost int) {
	s.Degeneracy, s.DegeneracyAtLeast = atMost, nil
	if atLeast < atMost {
		s.DegeneracyAtLeast = &atLeast
	}
}
