// Package edges is the part of reading that all formats share: choosing the
// columns, turning their values into ids, weights and keys, and dealing with
// rows that are no edge.
package edges

import (
	"fmt"
	"strconv"
)

// The columns of an edge batch. Any others are keys.
const (
	SrcColumn    = "src"
	DstColumn    = "dst"
	WeightColumn = "weight"
	VertexColumn = "vertex"
)

// Limits that several formats share. docs/limits.md lists them all.
const (
	MaxID     = 16 << 10 // bytes
	BatchRows = 64 << 10
)

// Options says how to read edges. The zero value decides all from the data.
type Options struct {
	// Format is one of parquet, arrow, text, jsonl, dimacs, mtx and metis.
	Format string
	// Src and Dst choose the id columns, by name or by position from 1. The
	// field of a struct is "edge.from".
	Src, Dst string
	// Weight chooses a column of numbers to carry along.
	Weight string
	// Keys chooses columns, or Hive folders, to carry along as text.
	Keys []string
	// Where keeps only the rows that have, in each of these columns or Hive
	// folders, one of the values given for it.
	Where map[string][]string
	// TextIDs takes ids in text as they stand, even if they look like numbers.
	TextIDs bool
	// SkipBadRows drops and counts bad rows, which otherwise are errors.
	SkipBadRows bool
	// Threads limits the goroutines that decode.
	Threads int

	// Header is "yes" or "no": whether text starts with column names.
	Header string
	// Delimiter separates the fields of text. A space stands for any run of
	// spaces and tabs.
	Delimiter byte
	// Comments holds the characters that start a comment line, or is "none".
	Comments string
	// Encoding is the name of the text's character set, as browsers know it.
	Encoding string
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

// Recover, when deferred, turns the panic of a decoder into an Error.
func Recover(place string, err *error) {
	if cause := recover(); cause != nil {
		*err = Errorf(place, "the data is damaged: %v", cause)
	}
}
