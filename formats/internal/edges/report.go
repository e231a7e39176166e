package edges

import (
	"fmt"
	"path"
	"slices"
)

// Report says what was read, and what a user should know about it.
type Report struct {
	Inputs []Input
	// BadRows counts the rows that were skipped.
	BadRows int64
	// Warnings holds the first few skipped rows, and notes that cannot change the answer.
	Warnings []string
	// KeyTypes holds the type that the inputs declare for each key, if any does.
	KeyTypes map[string]string

	passed map[filterValue]bool
	values jobValues
	first  choice // of the first input that had rows
	// The names of an input of adjacency lists, and of one with unnamed columns beyond its ends.
	lists, wideTable string
	// The last row that was noted as the first of a file, and that file.
	firstRow, firstRowInput string
}

// Input describes a file or a topic as it was read.
type Input struct {
	Name   string `json:"name"`
	Format string `json:"format"`
	Rows   int64  `json:"rows"`
	// Src and Dst are the id columns, by name or by position.
	Src string `json:"src,omitempty"`
	Dst string `json:"dst,omitempty"`
	// Header says whether the first row of text was taken as column names.
	Header *bool `json:"header,omitempty"`
	// Offsets gives, for each partition of a topic, the offset at which
	// reading ended.
	Offsets map[int]int64 `json:"offsets,omitempty"`
	// Starts gives the offsets at which it began, where those are not 0.
	Starts map[int]int64 `json:"start_offsets,omitempty"`
	// HasSkippedRows says that further rows were not read, as statistics show that they fail a filter.
	HasSkippedRows bool `json:"-"`
	// HasCountedVertices says that a count above the rows of text declared the vertices.
	HasCountedVertices bool `json:"counted_vertices,omitempty"`
	// TopicID and LeaderEpochs, if the brokers tell them, say which log the offsets
	// are in. A topic that is made anew, or cut back, uses its offsets again.
	TopicID      string        `json:"topic_id,omitempty"`
	LeaderEpochs map[int]int32 `json:"leader_epochs,omitempty"`
	// Subset, unless it is empty, says in words which of a topic's edges a watch has kept.
	Subset string `json:"subset,omitempty"`
}

const (
	shownBadRows = 5
	mostWarnings = 20
)

// Warn adds a warning, unless there are plenty.
func (r *Report) Warn(format string, args ...any) {
	switch warning := fmt.Sprintf(format, args...); {
	case slices.Contains(r.Warnings, warning):
	case len(r.Warnings) < mostWarnings:
		r.Warnings = append(r.Warnings, warning)
	case len(r.Warnings) == mostWarnings:
		r.Warnings = append(r.Warnings, "further warnings are not shown")
	}
}

// Skip counts a bad row.
func (r *Report) Skip(row error) {
	if r.BadRows++; r.BadRows <= shownBadRows {
		r.Warn("skipped %v", row)
	}
}

// Recall makes the reading follow the record of an earlier job, if that has the
// input under its name, or else under that name in another folder.
func (r *Reading) Recall() {
	at := slices.IndexFunc(r.Recorded, func(in Input) bool { return in.Name == r.Name })
	if at < 0 {
		at = slices.IndexFunc(r.Recorded, func(in Input) bool { return path.Base(in.Name) == path.Base(r.Name) })
	}
	if at < 0 {
		return
	}
	r.Before = &r.Recorded[at]
	if r.Before.Header != nil && !*r.Before.Header && r.Header == "" {
		r.Header = "no"
	}
}
