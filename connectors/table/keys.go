package table

// This file keeps track of a table's keys. Maps and errors name a key by its Hive
// folders. A table that has no such folders counts as one key, named "".

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// keyRecord is what a manifest says of one key. A key with no cliques has one too.
type keyRecord struct {
	Key []string `json:"key"`
	// Graph is a hash of its edges. It is empty if the rows were only counted,
	// as for a key that an earlier release wrote.
	Graph string `json:"graph,omitempty"`
	graphSize
	tally
	// Paths is a hash of the names that its files had in a Delta table.
	Paths string `json:"paths,omitempty"`
}

type graphSize struct {
	Vertices   int64 `json:"vertices,omitempty"`
	Edges      int64 `json:"edges,omitempty"`
	Degeneracy int   `json:"degeneracy,omitempty"`
	// DegeneracyAtLeast is that of a pipeline.Summary.
	DegeneracyAtLeast *int `json:"degeneracy_at_least,omitempty"`
}

// folderKeys returns the keys that a job's files have as folders.
func folderKeys(job pipeline.Job) []string {
	if job.NoHive {
		return nil
	}
	return job.Keys
}

func (w *Writer) keyName(key []string) string { return store.HiveFolders(w.claim.Job.Keys, key) }

// Expect implements pipeline.KeyedTable, as do Writes and Built.
func (w *Writer) Expect(content pipeline.Content) { w.content = content }

// Writes is false for the keys that an update keeps.
func (w *Writer) Writes(key []string) bool {
	if w.details.Plan == nil {
		return true
	}
	_, isWritten := w.details.Plan.Writes[w.keyName(key)]
	return isWritten
}

// Built notes the size of a key's graph.
func (w *Writer) Built(key []string, graph *pipeline.Summary) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.graphs[w.keyName(key)] = graphSize{graph.Vertices, graph.Edges, graph.Degeneracy, graph.DegeneracyAtLeast}
}

// inputKeys returns the keys that the job has read, by their names.
func (w *Writer) inputKeys() map[string]pipeline.KeyedGraph {
	if folderKeys(w.claim.Job) == nil {
		return map[string]pipeline.KeyedGraph{"": {Hash: w.claim.Graph}}
	}
	keys := map[string]pipeline.KeyedGraph{}
	for _, graph := range w.content.Keys {
		keys[w.keyName(graph.Key)] = graph
	}
	return keys
}

// writtenKeys returns the records of the keys that the job has written. It returns
// none if some files have no tally, as those of an earlier release do not.
func (w *Writer) writtenKeys() map[string]*keyRecord {
	records := map[string]*keyRecord{}
	for name, graph := range w.inputKeys() {
		if w.Writes(graph.Key) {
			records[name] = &keyRecord{Key: graph.Key, Graph: graph.Hash, graphSize: w.graphs[name]}
		}
	}
	files := map[string][]File{}
	for _, file := range w.files {
		name := w.keyName(file.Key)
		record := records[name]
		if file.Tally == nil || record == nil {
			return nil
		}
		record.add(*file.Tally)
		files[name] = append(files[name], file.File)
	}
	if w.isDelta {
		for name, record := range records {
			record.Paths = hashPaths(files[name])
		}
	}
	return records
}

func hashPaths(files []File) string {
	var paths []string
	for _, file := range files {
		paths = append(paths, file.Path)
	}
	slices.Sort(paths)
	return hashOf(paths)
}

func sortedRecords(records map[string]*keyRecord) []*keyRecord {
	return slices.SortedFunc(maps.Values(records), func(a, b *keyRecord) int { return slices.Compare(a.Key, b.Key) })
}

// holding is what a table has of one key.
type holding struct {
	key []string
	// record is nil if the manifest has none.
	record *keyRecord
	files  []File
}

// graph returns the hash of the edges, or "" if that is not known. h may be nil.
func (h *holding) graph() string {
	if h == nil || h.record == nil {
		return ""
	}
	return h.record.Graph
}

// holdings sorts the files that the table lists by the values of some keys.
func (t *Table) holdings(keys []string) map[string]*holding {
	holdings := map[string]*holding{}
	of := func(key []string) *holding {
		name := store.HiveFolders(keys, key)
		if holdings[name] == nil {
			holdings[name] = &holding{key: key}
		}
		return holdings[name]
	}
	if t.stored != nil && slices.Equal(folderKeys(t.stored.Job), keys) {
		for _, record := range t.stored.Keys {
			of(record.Key).record = record
		}
	}
	for _, file := range t.listed() {
		values := t.foldersOf(file)
		var key []string
		for _, name := range keys {
			if value, found := values[name]; found {
				key = append(key, value)
			}
		}
		// The one file of a table with no cliques belongs to no key.
		if len(key) == len(keys) {
			h := of(key)
			h.files = append(h.files, file)
		}
	}
	return holdings
}

// selects reports whether a key has one of the wanted values in each column that a
// filter names. Columns that are no keys do not count.
func selects(where map[string][]string, keys, values []string) bool {
	for i, key := range keys {
		if wanted, isFiltered := where[key]; isFiltered && !slices.Contains(wanted, values[i]) {
			return false
		}
	}
	return true
}

func filtersKeys(where map[string][]string, keys []string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return len(where[key]) > 0 })
}

// someOf names a few keys in an error.
func someOf(names []string) string {
	const shown = 3
	names = slices.Sorted(slices.Values(names))
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
}
