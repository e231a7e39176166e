package engine

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// Algorithm names a way to search. All give the same cliques.
type Algorithm string

const (
	// Auto branches on vertices where the graph is light and on edges in a
	// heavy core, and ends small branches with a table of subsets.
	Auto Algorithm = "auto"
	// HBBMCPlusPlus is the paper's algorithm with graph reduction and early
	// termination.
	HBBMCPlusPlus Algorithm = "hbbmc++"
)

// ErrOptions is wrapped by every error about options that make no sense.
var ErrOptions = errors.New("invalid options")

// Options adjusts a search. The zero value is the fastest choice.
type Options struct {
	// Algorithm is Auto by default.
	Algorithm Algorithm
	// Threads is runtime.GOMAXPROCS by default. Each needs a few bytes for each
	// vertex.
	Threads int
	// Progress, if not nil, is told now and then which share of the search is
	// done, from 0 to 1. Calls come from the search's threads, one at a time.
	Progress func(done float64)
}

// Validate returns the error that NewPlan would give for these options, so
// that a program can fail before it loads a graph.
func (o Options) Validate() error {
	_, err := o.resolve()
	return err
}

// rootKind is how the first branching step divides the graph.
type rootKind int

const (
	edgeRoots      rootKind = iota // in all of the core that the reduction leaves
	heavyEdgeRoots                 // only in a heavy core; vertex roots elsewhere
)

// recipe is an algorithm as a combination of parts.
type recipe struct {
	name  Algorithm
	roots rootKind
	rules search.Rules
}

var recipes = []recipe{
	{Auto, heavyEdgeRoots, search.Rules{Plex: 3, SettleSparse: true, Subsets: true}},
	{HBBMCPlusPlus, edgeRoots, search.Rules{Plex: 3, SettleSparse: true}},
}

// maxThreads is far above any machine, and keeps a typo from exhausting memory.
const maxThreads = 4096

// settings are options, checked and with the defaults filled in.
type settings struct {
	recipe
	run search.Run
}

func (o Options) resolve() (settings, error) {
	s := settings{run: search.Run{Threads: o.Threads, Progress: o.Progress}}
	if o.Threads < 0 || o.Threads > maxThreads {
		return s, fmt.Errorf("%w: threads must be from 1 to %d, not %d", ErrOptions, maxThreads, o.Threads)
	}
	if o.Threads == 0 {
		s.run.Threads = runtime.GOMAXPROCS(0)
	}
	var err error
	if s.run.Kernels, err = kernel.Select(os.Getenv("CLIQUEFLOW_SIMD")); err != nil {
		return s, fmt.Errorf("%w: CLIQUEFLOW_SIMD: %w", ErrOptions, err)
	}
	var names []string
	for _, s.recipe = range recipes {
		if s.name == o.Algorithm || o.Algorithm == "" {
			return s, nil
		}
		names = append(names, string(s.name))
	}
	return s, fmt.Errorf("%w: unknown algorithm %q; the algorithms are %s", ErrOptions, o.Algorithm, strings.Join(names, ", "))
}
