package watch

import (
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// A watch with a window or with shards writes format 3. Any other writes format 2, so that
// the releases which know only that one can still take over its state.
const (
	plainVersion  = 2
	formatVersion = 3
)

// The types of ids.
const (
	integerIDs = "int64"
	stringIDs  = "string"
)

// record fixes an epoch. It holds the events themselves, since compaction or
// retention may change what its offsets give by the time of a replay.
type record struct {
	FormatVersion int      `json:"format_version"`
	Epoch         int64    `json:"epoch"`
	Settings      settings `json:"settings"`
	reading
	// Output is the output topic as it was before the epoch.
	Output kafka.Ledger `json:"output,omitzero"`
	// Table says that the epoch has a full table.
	Table bool `json:"table,omitempty"`
	// Resync says that the events give the whole graph, in place of the one before.
	Resync bool `json:"resync,omitempty"`
	// AbandonsLast says that the epoch before was never finished, and does not count.
	AbandonsLast bool `json:"abandons_last,omitempty"`
	// Bytes estimates the memory of the graph and the epoch, for the advice of a later start.
	Bytes int64 `json:"bytes,omitempty"`
	// Expired counts those of the events that the window has added.
	Expired int              `json:"expired,omitempty"`
	Events  []pipeline.Event `json:"events"`
}

// reading is how far the topic was read, and how. Each epoch takes it over from the last.
type reading struct {
	// IDType is empty until there has been an edge.
	IDType string `json:"id_type,omitempty"`
	// Starts is where the graph's first event is, and Position where the epoch ends.
	Starts map[int]int64 `json:"start_offsets,omitempty"`
	kafka.Position
	// LoadEnds is where the topic ended when it was first read, until that is reached.
	LoadEnds map[int]int64 `json:"load_end_offsets,omitempty"`
	// CaughtUpAt is the last time at which all of the topic was read. It is zero if
	// that is not known.
	CaughtUpAt time.Time `json:"caught_up_at,omitzero"`
	// TombstoneLife is the topic's delete.retention.ms at that time, if it is known.
	TombstoneLife *time.Duration  `json:"tombstone_life_ns,omitempty"`
	History       formats.History `json:"history,omitzero"`
	// Clock is zero unless there is a window.
	Clock clock `json:"clock,omitzero"`
	// FirstRules says that the state began in format 1, and reads messages as it did then.
	FirstRules bool `json:"first_rules,omitempty"`
}

// upgrade fills in what a record of format 1 lacks.
func (r *record) upgrade() {
	if r.FormatVersion == 1 {
		r.FirstRules = true
		r.History.TextIDs = r.IDType == stringIDs
	}
}

// wasCounted reports whether the epoch is known to have an end, as its changes were
// counted before it was recorded.
func (r *record) wasCounted() bool { return r.FormatVersion > 1 }

// caughtUpWith notes that all of the topic is read, as it was when a span was seen.
func (r *reading) caughtUpWith(span kafka.Span) {
	r.CaughtUpAt, r.TombstoneLife = span.SeenAt, span.TombstoneLife
}

func (r *reading) hasReached(ends map[int]int64) bool {
	for partition, end := range ends {
		if r.Offsets[partition] < end {
			return false
		}
	}
	return true
}
