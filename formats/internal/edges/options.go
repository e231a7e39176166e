// Package edges is the part of reading that all formats share: choosing the
// columns, turning their values into ids, weights and keys, and dealing with
// rows that are no edge.
package edges

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
)

// The columns of an edge batch. Any others are keys.
const (
	SrcColumn    = "src"
	DstColumn    = "dst"
	WeightColumn = "weight"
	VertexColumn = "vertex"
	// DeletedColumn is in batches of events only.
	DeletedColumn = "_deleted"
	// RowColumn is in batches of events that replace rows.
	RowColumn = "_row"
	// These two are the last in batches of events that have times.
	TimeColumn    = "_time"
	WrittenColumn = "_written"
)

// KeyIdentity is the Identity under which the key of a message names a row.
const KeyIdentity = "key"

// Limits that several formats share. docs/limits.md lists them all.
const (
	MaxID     = 16 << 10 // bytes
	BatchRows = 64 << 10
)

// FormatNames holds the names in the table of input formats, which package
// formats fills in.
var FormatNames []string

// Options says how to read edges. The zero value decides all from the data.
type Options struct {
	// Format is a name from InputFormats, such as parquet or text.
	Format string `json:"input_format,omitempty"`
	// Src and Dst choose the id columns, by name or by position from 1. The
	// field of a struct is "edge.from".
	Src string `json:"src,omitempty"`
	Dst string `json:"dst,omitempty"`
	// Weight chooses a column of numbers to carry along.
	Weight string `json:"weight,omitempty"`
	// HasMinWeight says that the caller drops edges by their weight. A dense matrix of
	// weights is refused otherwise.
	HasMinWeight bool `json:"-"`
	// IsDirected says that the caller tells the two directions of an edge apart. An edge
	// that its file declares undirected is then given in both.
	IsDirected bool `json:"-"`
	// Keys chooses columns, or Hive folders, to carry along as text.
	Keys []string `json:"key,omitempty"`
	// DeclaresKeys adds batches of nothing but keys, for the rows that give no edge.
	DeclaresKeys bool `json:"-"`
	// Where keeps only the rows that have, in each of these columns or Hive
	// folders, one of the values given for it.
	Where map[string][]string `json:"where,omitempty"`
	// TextIDs makes all ids strings, and takes those in text as they stand.
	TextIDs bool `json:"text_ids,omitempty"`
	// IntegerIDs makes a row bad if an id of it is no 64-bit integer.
	IntegerIDs bool `json:"integer_ids,omitempty"`
	// SkipBadRows drops and counts bad rows, which otherwise are errors.
	SkipBadRows bool `json:"skip_bad_rows,omitempty"`
	// Identity is "key" if a message replaces the row that its key names. If it is
	// empty, an event replaces its edge.
	Identity string `json:"identity,omitempty"`
	// FirstRules reads messages as a watch with a state of format 1 did. An event that
	// fails Where is passed over, a decimal stays base64, and more text is an edge.
	FirstRules bool `json:"first_rules,omitempty"`
	// Threads limits the goroutines that decode.
	Threads int `json:"-"`
	// Recorded holds the inputs of an earlier job. A file that is among them is read
	// as it was then, whatever would be guessed now.
	Recorded []Input `json:"-"`

	// Header is "yes" or "no": whether text starts with column names.
	Header string `json:"header,omitempty"`
	// Delimiter is the byte between the fields of text. A space stands for any
	// run of spaces and tabs.
	Delimiter string `json:"delimiter,omitempty"`
	// Comments holds the characters that start a comment line, or is "none".
	Comments string `json:"comments,omitempty"`
	// Encoding is the name of the text's character set, as browsers know it.
	Encoding string `json:"encoding,omitempty"`
}

// Validate returns an error if the options make no sense whatever the input.
func (o Options) Validate() error {
	_, unknown := htmlindex.Get(o.Encoding)
	switch {
	case o.Format != "" && !slices.Contains(FormatNames, o.Format):
		return fmt.Errorf("unknown input format %q; the formats are %s", o.Format, strings.Join(FormatNames, ", "))
	case !slices.Contains([]string{"", "yes", "no"}, o.Header):
		return fmt.Errorf("the header is yes or no, not %q", o.Header)
	case len(o.Delimiter) > 1 || strings.ContainsAny(o.Delimiter, "\"\r\n"):
		return fmt.Errorf("the delimiter must be one ASCII character other than a quote or a line end, not %q", o.Delimiter)
	case o.Identity != "" && o.Identity != KeyIdentity:
		return fmt.Errorf("--identity is edge or key, not %q", o.Identity)
	case o.TextIDs && o.IntegerIDs:
		return errors.New("the ids cannot be both strings and integers")
	case o.Src != "" && o.Src == o.Dst:
		return fmt.Errorf("--src and --dst both choose column %q", o.Src)
	case o.Encoding != "" && unknown != nil:
		return fmt.Errorf("unknown encoding %q; names are like utf-8, windows-1250 and shift_jis", o.Encoding)
	}
	return nil
}

// Error is a fault in the input itself, so that a retry is useless.
type Error struct {
	// Place is a file with a line or a row, or a partition with an offset.
	Place string
	Err   error
}

func (e *Error) Error() string { return e.Place + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an Error.
func Errorf(place, format string, args ...any) error {
	return &Error{Place: place, Err: fmt.Errorf(format, args...)}
}

// Quote makes a piece of input short and harmless enough for a message.
func Quote[T string | []byte](text T) string {
	const longest = 60
	if len(text) > longest {
		return strconv.Quote(string(text[:longest])) + "…"
	}
	return strconv.Quote(string(text))
}

// Recover turns the panic of a decoder into an Error. It must be deferred.
func Recover(place string, err *error) {
	if cause := recover(); cause != nil {
		*err = Errorf(place, "the data is damaged: %v", cause)
	}
}
