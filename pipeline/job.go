package pipeline

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
)

// Job says which cliques to find, and how to lay them out. The zero value finds
// all. Its JSON form holds what decides the output, and goes in a manifest.
type Job struct {
	// Result names what is computed from each graph: ResultCommunities, ResultVertices, or
	// if it is empty the maximal cliques.
	Result string `json:"result,omitempty"`
	// K is the size of the cliques that communities are made of. MaxK, unless it is 0, makes
	// that a range. MinSize and MaxSize then bound the communities, and not the cliques.
	K    int `json:"k,omitempty"`
	MaxK int `json:"max_k,omitempty"`
	// TextCounts gives the column cliques of the vertices as digits, whatever its values.
	TextCounts bool `json:"text_counts,omitempty"`

	// Keys names columns of the edges. Each of their values has its own graph.
	Keys []string `json:"key,omitempty"`
	// MinWeight, if not nil, drops the rows that weigh less, as if the input
	// did not have them.
	MinWeight *float64 `json:"min_weight,omitempty"`
	// Mutual then drops the edges that are given in one direction only.
	Mutual bool `json:"mutual,omitempty"`

	// These are as in engine.Options. Largest holds for each key, and Limit for
	// all together. Containing has ids as text.
	Algorithm  engine.Algorithm `json:"algorithm,omitempty"`
	Plex       *int             `json:"plex,omitempty"`
	EdgeDepth  int              `json:"edge_depth,omitempty"`
	MinSize    int              `json:"min_size,omitempty"`
	MaxSize    int              `json:"max_size,omitempty"`
	Containing []string         `json:"containing,omitempty"`
	Largest    bool             `json:"largest,omitempty"`
	Limit      uint64           `json:"limit,omitempty"`
	// Keep holds conditions on the edges within a maximal clique: "mutual",
	// "min-weight=X" and "mean-weight=X". An edge weighs as much as the
	// heaviest of its rows. A single vertex meets them all.
	Keep []string `json:"keep,omitempty"`

	// IDs adds the column clique_id.
	IDs bool `json:"ids,omitempty"`
	// Long gives each member a row of its own.
	Long bool `json:"long,omitempty"`
	// NoHive makes keys columns in a Table too.
	NoHive bool `json:"no_hive,omitempty"`
	// PartSize is the size in bytes that a Table's files aim at. It is 128 MiB
	// by default.
	PartSize uint64 `json:"part_size,omitempty"`

	// Shards, if above 1, divides the work, of which this job does share number
	// Shard, counted from 0.
	Shards int `json:"shards,omitempty"`
	Shard  int `json:"-"`
	// Threads is runtime.GOMAXPROCS by default.
	Threads int `json:"-"`
	// Memory, unless it is 0, is the most bytes that the process should hold. A job
	// that does not fit spills to files in Scratch, which is os.TempDir by default.
	// Garbage counts too, so the program should also set debug.SetMemoryLimit.
	Memory  uint64 `json:"-"`
	Scratch string `json:"-"`
	// IsMemoryDefault says that nobody chose the Memory. A job that fits then runs even
	// if that is less than one that spills would need.
	IsMemoryDefault bool `json:"-"`
	// Deadline, unless it is zero, ends the search at that time. The job then succeeds with what
	// it has found, and its summary has TimedOut. It still reads and builds a whole graph.
	Deadline time.Time `json:"-"`
	// Progress, if not nil, is called often, from any thread.
	Progress func(Progress) `json:"-"`
}

const maxShards = 99999 // the names of parts have five digits for it

var reservedColumns = []string{
	formats.Src, formats.Dst, formats.Weight, formats.Vertex, formats.Size, formats.Members, formats.CliqueID,
	formats.Deleted, formats.Op, formats.Epoch,
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrOptions, fmt.Sprintf(format, args...))
}

// Validate returns an error if the job makes no sense whatever the input.
func (j Job) Validate() error {
	for i, key := range j.Keys {
		if key == "" || slices.Contains(reservedColumns, strings.ToLower(key)) || slices.Contains(j.Keys[:i], key) {
			return invalid("a key may not be named %q: it is empty, given twice, or one of %v", key, reservedColumns)
		}
	}
	if err := j.validateResult(); err != nil {
		return err
	}
	switch {
	case j.Shards < 0 || j.Shards > maxShards || j.Shard < 0 || j.Shard >= max(j.Shards, 1):
		return invalid("there is no shard %d of %d; they count from 0, and are at most %d", j.Shard, j.Shards, maxShards)
	case j.Shards > 1 && j.Limit > 0:
		return invalid("shards cannot share a limit")
	case j.MinWeight != nil && (math.IsNaN(*j.MinWeight) || math.IsInf(*j.MinWeight, 0)):
		return invalid("the least weight must be a finite number")
	}
	if _, err := parseConditions(j.Keep); err != nil {
		return err
	}
	return j.engineOptions().Validate()
}

// NeedsWeights reports whether the edges must have the column weight.
func (j Job) NeedsWeights() bool {
	return j.MinWeight != nil || slices.ContainsFunc(j.Keep, func(c string) bool { return strings.Contains(c, "weight") })
}

// directed reports whether an edge's two directions are told apart.
func (j Job) directed() bool { return j.Mutual || slices.Contains(j.Keep, "mutual") }

// withDefaults gives each setting one form, so that equal jobs compare equal.
func (j Job) withDefaults() Job {
	j.Algorithm, j.Threads = cmp.Or(j.Algorithm, engine.Auto), cmp.Or(j.Threads, runtime.GOMAXPROCS(0))
	j.MinSize, j.Shards, j.PartSize = max(j.MinSize, 1), max(j.Shards, 1), cmp.Or(j.PartSize, 128<<20)
	j.Containing, j.Keep = slices.Sorted(slices.Values(j.Containing)), slices.Sorted(slices.Values(j.Keep))
	j.IDs, j.NoHive = j.IDs || j.Long, j.NoHive && len(j.Keys) > 0
	if j.Result == ResultCommunities { // They always have their ids.
		j.MaxK, j.IDs = max(j.MaxK, j.K), false
	}
	if j.Progress == nil {
		j.Progress = func(Progress) {}
	}
	return j
}

func (j Job) engineOptions() engine.Options {
	return engine.Options{
		Algorithm: j.Algorithm, Plex: j.Plex, EdgeDepth: j.EdgeDepth, MinSize: j.MinSize, MaxSize: j.MaxSize,
		Largest: j.Largest, Limit: j.Limit, Threads: j.Threads,
	}
}

// conditions is Job.Keep, parsed.
type conditions struct {
	mutual      bool
	least, mean float64 // minus infinity if not asked for
}

func parseConditions(keep []string) (conditions, error) {
	c := conditions{least: math.Inf(-1), mean: math.Inf(-1)}
	for _, condition := range keep {
		name, value, _ := strings.Cut(condition, "=")
		x, err := strconv.ParseFloat(value, 64)
		switch finite := err == nil && !math.IsNaN(x) && !math.IsInf(x, 0); {
		case condition == "mutual":
			c.mutual = true
		case name == "min-weight" && finite:
			c.least = max(c.least, x)
		case name == "mean-weight" && finite:
			c.mean = max(c.mean, x)
		default:
			return c, invalid("cannot keep %q; the conditions are mutual, min-weight=NUMBER and mean-weight=NUMBER", condition)
		}
	}
	return c, nil
}
