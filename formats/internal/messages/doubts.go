package messages

// Some messages make sense on one topic, and are a stray or a fault on another. This
// file judges them by the rest of their batch, and by the history of the topic.

import (
	"fmt"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// History is what the messages of a topic have shown so far.
type History struct {
	// Records says that there were edges in JSON or Arrow.
	Records bool `json:"records,omitempty"`
	// Delimited says that there were edges that cannot be mere words.
	Delimited bool `json:"delimited,omitempty"`
	// TextIDs says that there were ids that are strings.
	TextIDs bool `json:"text_ids,omitempty"`
	// Deletes says that there were deletes other than tombstones.
	Deletes bool `json:"deletes,omitempty"`
	// ChangeEvents says that there were change events of a database.
	ChangeEvents bool `json:"change_events,omitempty"`
}

type doubtKind int

const (
	// These are lines of text with no header, whose ids are no integers.
	spacedWords doubtKind = iota // ann bob
	prose                        // ann, bob
	names                        // ann,bob

	// These are tombstones whose key names no edge.
	scalarKey   // 17
	oneFieldKey // {"id":17}
	widerKey    // {"shop":3,"id":17}
)

type doubt struct {
	kind doubtKind
	// index is the message's place in the batch.
	index int
	// content is that of a line of text, and err the fault of a tombstone.
	content []byte
	err     error
}

// doubts are those of one batch.
type doubts struct {
	all []doubt
	// hasSureText says that there are string ids besides the doubtful ones.
	hasSureText bool
	// hasNames says that one doubt is of that kind.
	hasNames bool
	// hasIntegers says that an edge has integer ids. firstName is the index of the first
	// message with another, once hasText is set.
	hasIntegers, hasText bool
	firstName            int
}

func (d *Decoder) doubtText(kind doubtKind, content []byte) {
	d.doubts.hasNames = d.doubts.hasNames || kind == names
	d.doubts.all = append(d.doubts.all, doubt{kind: kind, index: d.current.index, content: content})
}

// noteTypeOfIDs is for the event that was just added.
func (d *Decoder) noteTypeOfIDs(hasText bool) {
	d.History.TextIDs = d.History.TextIDs || hasText
	switch {
	case !hasText:
		d.doubts.hasIntegers = true
	case !d.doubts.hasText:
		d.doubts.hasText, d.doubts.firstName = true, d.current.index
	}
}

// warnOfFirstName tells of a batch that turns integer ids into strings.
func (d *Decoder) warnOfFirstName(messages []Message, before History) {
	d.hasTakenIntegers = d.hasTakenIntegers || d.doubts.hasIntegers
	mayTurn := !before.TextIDs && !d.IntegerIDs && !d.options.IntegerIDs && !d.options.TextIDs
	if mayTurn && d.hasTakenIntegers && d.doubts.hasText {
		d.report.Warn("%s: an id is not an integer, so all ids are read as strings; --id-type settles it", d.place(&messages[d.doubts.firstName]))
	}
}

func (d *Decoder) doubtTombstone(err error) {
	kind := scalarKey
	if key := d.keyFields(); key != nil {
		kind = widerKey
		if key.GetObject().Len() == 1 {
			kind = oneFieldKey
		}
	}
	d.doubts.all = append(d.doubts.all, doubt{kind: kind, index: d.current.index, err: err})
}

// settleDoubts returns the faults of the doubtful messages that are malformed.
func (d *Decoder) settleDoubts() map[int]error {
	faults := map[int]error{}
	for _, doubt := range d.doubts.all {
		switch {
		case d.fitsTopic(doubt.kind):
		case doubt.err != nil:
			faults[doubt.index] = doubt.err
		case doubt.kind == spacedWords:
			faults[doubt.index] = strayError(doubt.content, "--input-format text takes its first words as ids")
		default:
			faults[doubt.index] = strayError(doubt.content, "--delimiter, with the character between its ids, takes it as one")
		}
	}
	return faults
}

func strayError(content []byte, advice string) error {
	return fmt.Errorf("%s is not JSON, and unlike an edge of this topic; %s", edges.Quote(content), advice)
}

func (d *Decoder) fitsTopic(kind doubtKind) bool {
	h := d.History
	switch kind {
	case spacedWords:
		return !h.Records || d.options.FirstRules
	case prose:
		return !h.Records && (!h.Delimited || d.doubts.hasSureText || d.doubts.hasNames) || d.options.FirstRules
	case names:
		return !h.Records || d.doubts.hasSureText || d.options.FirstRules
	case scalarKey: // Debezium, for one, follows a delete with a tombstone for the row's key.
		return h.ChangeEvents || h.Deletes
	case widerKey:
		return h.ChangeEvents
	default:
		return true
	}
}

// warnOfDoubts tells of the doubtful messages that were taken.
func (d *Decoder) warnOfDoubts(messages []Message) {
	for _, doubt := range d.doubts.all {
		switch {
		case doubt.err != nil:
			d.warnOfRows(&messages[doubt.index], "passed over this tombstone and others like it, whose key names no edge")
		case doubt.kind == spacedWords:
			d.hasTakenWords = true
		case !d.History.Records:
			d.hasTakenNames = true
		}
	}
	if d.hasTakenWords && d.History.Delimited || d.hasTakenNames && d.History.Records {
		d.hasTakenWords, d.hasTakenNames = false, false
		d.warn("took earlier messages of two words as edges, though later ones have another form; --input-format or --id-type int64 settles it")
	}
}
