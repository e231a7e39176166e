package formats

import (
	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// KeyBatch returns a batch that declares some keys, each with a value for each name. It says
// that the input has those keys, though they may get no edge. An update then removes their cliques.
func KeyBatch(names []string, keys [][]string) arrow.Record {
	vectors := make([]edges.Vector, len(names))
	for i := range vectors {
		vectors[i].Kind = edges.Text
		for _, key := range keys {
			vectors[i].AddString(key[i])
		}
	}
	return edges.Record(names, vectors)
}
