package pipeline

import (
	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/scratch"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// dataset is all the rows of a source, with their ids numbered.
type dataset struct {
	ids    *ids.Dictionary
	groups []*group // in the order of their keys; just one if the job has none
	// emptyKeys holds, in order, the keys that the source has, and that are left with no row.
	emptyKeys [][]string
	// everywhere holds the vertices that were declared for all keys.
	everywhere         []uint32
	distinctEverywhere int
	weighted           bool
	light              int64 // the rows below the least weight
	deleted            int64 // the events that delete, and the rows that they undo
	report             formats.Report
	size               inputSize
	// isDealt says that the source was Dealt. droppedOfCommon counts the light and the bad rows of its Common.
	isDealt         bool
	droppedOfCommon Dropped
	// knownHash, unless it is empty, is Identity.Graph.
	knownHash string

	// fitsWhole says that the groups were given all their rows in memory.
	fitsWhole bool
	space     *scratch.Space
	// spilled holds the rows of a dataset that does not fit, until they go to their groups.
	spilled *rowFile
	// shelf holds the groups that are ready for a search. Those of a prepared graph are
	// so from the start, and isShelved says that.
	shelf     *scratch.File
	isShelved bool
}

// group is the rows of one key. They are in memory, or filed, or stored, or else among
// the spilled ones of the dataset.
type group struct {
	key []string
	// rows counts its edges, and declarations its own declared vertices, with all repeats.
	rows, declarations int
	isCommon           bool // it came from Dealt.Common
	// hash is that of a KeyedGraph, once that is known.
	hash string

	// In memory, they are in the order of the input.
	edges    []engine.Edge
	weights  []float64
	declared []uint32

	filed  filedRows
	stored *storedGraph
	// Among spilled rows it goes by its number, and has its sums already.
	number uint32
	sums   *groupSums
	// read counts its rows while they are read.
	read int64
	// largest is nil until its plan has searched for that size.
	largest *engine.Largest
}

func (d *dataset) close() { d.space.Close() }
