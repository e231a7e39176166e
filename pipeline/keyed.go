package pipeline

import (
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// KeyedTable is a Table that keeps track of each key, so that a job can write some
// of them and keep the others.
type KeyedTable interface {
	Table
	// Expect is called before Claim, and again before Publish if the search has changed the Schema.
	Expect(content Content)
	// Writes is called after Claim, for each of the Content's keys. The job leaves
	// out those for which it is false. All attempts must get the same answers.
	Writes(key []string) bool
	// Built tells of the graph of a key that is written. Only one shard does so for
	// each key. Several threads call it at once.
	Built(key []string, graph *Summary)
}

// Content is what a job has for a table.
type Content struct {
	// Schema is that of the files, with plain ids in place of any dictionary.
	Schema *arrow.Schema
	// KeyTypes is that of formats.Report.
	KeyTypes map[string]string
	// Keys is empty unless each key has a folder.
	Keys []KeyedGraph
	// EmptyKeys holds the keys that the source has, and that have no graph, as when all their rows weigh too little.
	EmptyKeys [][]string
	// KeysOfShard is Keys for one shard of several, even if they have no folders.
	KeysOfShard []KeyedGraph
}

// KeyedGraph identifies the graph of one key.
type KeyedGraph struct {
	Key []string
	// Hash is that of its edges, whatever their order, and whatever other keys the job has.
	Hash string
}

func (r *run) content() Content {
	c := Content{Schema: r.output(nil, r.job.Keys).schema, KeyTypes: r.report.KeyTypes, EmptyKeys: r.emptyKeys}
	if r.hive {
		c.Schema, c.Keys = r.output(nil, nil).schema, r.keyedGraphs()
	}
	if r.job.Shards > 1 {
		if c.KeysOfShard = c.Keys; r.job.NoHive {
			c.KeysOfShard = r.keyedGraphs()
		}
	}
	return c
}

// keepOnly drops the groups that a table does not want.
func (r *run) keepOnly(table KeyedTable) {
	if r.hive {
		r.groups = slices.DeleteFunc(slices.Clone(r.groups), func(g *group) bool { return !table.Writes(g.key) })
		r.built = table.Built
	}
}

// keyedGraphs hashes the ids themselves, as their numbers depend on the other keys.
// Tables store the hashes, so a change here makes the next update write every key.
func (r *run) keyedGraphs() []KeyedGraph {
	if len(r.job.Keys) > 0 && r.fitsWhole {
		idHashes := r.hashIDs()
		everywhere := sumVertices(r.everywhere, idHashes)
		ids.Parallel(r.job.Threads, len(r.groups), func(i int) {
			g := r.groups[i]
			sums := groupSums{2: sumVertices(g.declared, idHashes) + everywhere}
			sums.addRows(sumRows(g.edges, g.weights, r.job.directed(), idHashes))
			g.hash = sums.hash()
		})
	}
	graphs := make([]KeyedGraph, len(r.groups))
	for i, g := range r.groups {
		graphs[i] = KeyedGraph{Key: g.key, Hash: g.hash}
	}
	return graphs
}

// hashIDs tells the integer 7 from the string "7", whose rows differ.
func (d *dataset) hashIDs() []uint64 {
	hashes := large.Make[uint64](d.ids.Len())
	var text []byte
	for v := range hashes {
		if d.ids.IsText() {
			text = d.ids.Append(text[:0], uint32(v))
			hashes[v] = xxh3.Hash(text)
		} else {
			hashes[v] = mix(uint64(d.ids.Ints[v]))
		}
	}
	return hashes
}
