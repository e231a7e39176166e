// Package formats turns bytes into Arrow batches of edges, and batches of edges
// or cliques into bytes.
//
// It is low-level. A program that calls cliqueflow.Run needs it only for
// [InputError], or for the batches of a source or a sink of its own.
//
// A batch of edges has the columns src and dst, each int64 or utf8, and no
// nulls. It may have a float64 column weight. Any further columns are utf8 keys.
// A batch with the column vertex in place of src and dst declares vertices,
// which need have no edge. A batch with nothing but the keys is a [KeyBatch].
// A batch with the boolean column _deleted holds events,
// each of which replaces all earlier rows of its edge. If it also has the utf8
// column _row, an event instead replaces the row of that name, and one whose name
// is empty adds to the row of the event before. An event that deletes then gives its
// row no edge, and an edge lives while any row has it.
//
// A batch of cliques has the columns size (int32) and members (an ascending
// list of int64 or of utf8), then clique_id (utf8) if it was asked for, and then
// the keys. In the long layout it has clique_id, size, vertex and the keys.
//
// A batch of communities has k (int32), community (utf8), size, members or in the long
// layout vertex, and the keys. A batch of vertices has vertex, cliques (int64, or utf8
// of digits), largest (int32) and the keys.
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
	Row      = edges.RowColumn
	// Time and Written are the last columns of events that have times: that of the event
	// and that of its message, as int64 milliseconds since 1970.
	Time    = edges.TimeColumn
	Written = edges.WrittenColumn
	// Op and Epoch follow the other columns in a batch of changed cliques.
	Op    = "op"
	Epoch = "epoch"
	// K and Community are columns of communities, and Cliques and Largest of vertices.
	K         = "k"
	Community = "community"
	Cliques   = "cliques"
	Largest   = "largest"
)

// Digits is a key in the metadata of a utf8 column that holds whole numbers of any
// length. JSON gets them without quotes.
const Digits = "cliqueflow.digits"

// The values of Op.
const (
	OpInsert = "insert"
	OpDelete = "delete"
)

// ReadOptions says how to read edges. The zero value decides all from the data.
// docs/input.md has the rules, under the flags of the same names.
//
//	type ReadOptions struct {
//		Format       string              // a name from InputFormats, such as "parquet" or "text"
//		Src          string              // the column of one end, by name or by position from 1
//		Dst          string              // the column of the other end
//		Weight       string              // a column of numbers to carry along
//		HasMinWeight bool                // the caller drops light edges, so a dense matrix of weights is read
//		IsDirected   bool                // gives an edge both ways if its file declares it undirected
//		Keys         []string            // columns or Hive folders to carry along as text
//		DeclaresKeys bool                // adds batches of nothing but keys, for the rows that give no edge
//		Where        map[string][]string // keeps the rows with one of these values in each column
//		TextIDs      bool                // makes all ids strings
//		IntegerIDs   bool                // makes a row bad if an id is no 64-bit integer
//		SkipBadRows  bool                // drops and counts bad rows, which otherwise are errors
//		Identity     string              // "key" if a message replaces the row that its key names
//		FirstRules   bool                // reads messages as a watch with a state of format 1 did
//		Threads      int                 // limits the goroutines that decode
//		Recorded     []Input             // an earlier job's inputs, which are read as they were then
//		Header       string              // "yes" or "no": whether text starts with column names
//		Delimiter    string              // the byte between fields; a space is any run of blanks
//		Comments     string              // the characters that start a comment line, or "none"
//		Encoding     string              // the character set of text, as browsers name it
//	}
//
//	func (ReadOptions) Validate() error // fails if the options make no sense whatever the input
type ReadOptions = edges.Options

// Report says what was read, and what a user should know about it.
//
//	type Report struct {
//		Inputs   []Input
//		BadRows  int64             // the rows that were skipped
//		Warnings []string          // the first skipped rows, and notes that cannot change the answer
//		KeyTypes map[string]string // the type that the inputs declare for each key
//	}
//
//	func (*Report) HasPassed(name, value string) bool // reports whether NotePassed was told of a value
//	func (*Report) NotePassed(name, value string)     // notes that an edge which passes Where has this value
//	func (*Report) Skip(row error)                    // counts a bad row
//	func (*Report) Warn(format string, args ...any)   // adds a warning, unless there are plenty
//
// A key's type is "long", "integer" (of up to 32 bits), "date", "timestamp" (an
// instant), "boolean" or "string". Any other type counts as "string", and so do
// a timestamp without a zone and types on which the inputs disagree. Text, Hive
// folders and topics declare no type.
type Report = edges.Report

// Input describes a file or a topic as it was read.
//
//	type Input struct {
//		Name    string
//		Format  string
//		Rows    int64
//		Src     string        // the column of one end, by name or by position
//		Dst     string        // the column of the other end
//		Header  *bool         // whether the first row of text was taken as column names
//		Offsets map[int]int64 // for each partition of a topic, where reading ended
//		Starts  map[int]int64 // where it began, if that is not 0
//
//		HasSkippedRows     bool // further rows were not read, as statistics show that they fail Where
//		HasCountedVertices bool // a count above the rows of text declared the vertices
//
//		TopicID      string        // tells the topic from one that was made anew
//		LeaderEpochs map[int]int32 // tell each partition from one that was cut back
//		Subset       string        // which of a topic's edges a watch has kept, unless it is all
//	}
type Input = edges.Input

// InputError is a fault in the input itself, so that a retry is useless.
//
//	type InputError struct {
//		Place string // a file with a line or a row, or a partition with an offset
//		Err   error
//	}
//
//	func (*InputError) Error() string
//	func (*InputError) Unwrap() error
type InputError = edges.Error
