// Package rowkind tells the rows of communities and of vertices from those of cliques. One
// name never settles that, as a key of cliques may be named k, community or cliques, and
// in another program's Delta table a key may be the first column.
package rowkind

import (
	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/formats"
)

// IsCommunities reports whether the columns begin with k and community.
func IsCommunities(schema *arrow.Schema) bool {
	return schema.NumFields() > 1 && schema.Field(0).Name == formats.K && schema.Field(1).Name == formats.Community
}

// IsVertices reports whether the columns are the figures of vertices. No key may be named vertex or size.
func IsVertices(schema *arrow.Schema) bool {
	return schema.HasField(formats.Vertex) && schema.HasField(formats.Cliques) && !schema.HasField(formats.Size)
}
