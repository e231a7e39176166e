// Package formats turns bytes into Arrow batches of edges, and batches of edges
// or cliques into bytes.
//
// A batch of edges has the columns src and dst, each int64 or utf8, and no
// nulls. It may have a float64 column weight. Any further columns are utf8 keys.
// A batch with the column vertex in place of src and dst declares vertices,
// which need have no edge. A batch with the boolean column _deleted holds events,
// each of which replaces all earlier rows of its edge.
//
// A batch of cliques has the columns size (int32) and members (an ascending
// list of int64 or of utf8), then clique_id (utf8) if it was asked for, and then
// the keys. In the long layout it has clique_id, size, vertex and the keys.
package formats

import "github.com/cliqueflow/cliqueflow/formats/internal/edges"

// The names of columns.
const (
	Src      = edges.SrcColumn
	Dst      = edges.DstColumn
	Weight   = edges.WeightColumn
	Vertex   = edges.VertexColumn
	Size     = "size"
	Members  = "members"
	CliqueID = "clique_id"
	Deleted  = edges.DeletedColumn
	// Op and Epoch follow the other columns in a batch of changed cliques.
	Op    = "op"
	Epoch = "epoch"
)

// The values of Op.
const (
	OpInsert = "insert"
	OpDelete = "delete"
)

type (
	// ReadOptions says how to read edges. Each field is named after the flag
	// in docs/input.md that sets it. The zero value decides all from the data.
	ReadOptions = edges.Options
	// Report says what was read, and what a user should know about it.
	Report = edges.Report
	// Input describes a file or a topic as it was read.
	Input = edges.Input
	// InputError is a fault in the input itself, so that a retry is useless.
	InputError = edges.Error
)
