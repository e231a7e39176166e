package formats

import "github.com/cliqueflow/cliqueflow/formats/internal/messages"

// Message is a record of a topic.
//
//	type Message struct {
//		Partition int
//		Offset    int64
//		Key       []byte
//		Value     []byte // nil for a tombstone
//		Time      int64  // in milliseconds since 1970; negative if there is none
//	}
type Message = messages.Message

// Reject is a message that gave no event, and why.
//
//	type Reject struct {
//		Message
//		Err error
//	}
type Reject = messages.Reject

// History is what the messages of a topic have shown, by which later ones are
// judged. A program that stores it reads the same after a restart.
//
//	type History struct {
//		Records      bool // there were edges in JSON or Arrow
//		Delimited    bool // there were edges that cannot be mere words
//		TextIDs      bool // there were ids that are strings
//		Deletes      bool // there were deletes other than tombstones
//		ChangeEvents bool // there were change events of a database
//	}
type History = messages.History

// Schema is what a schema registry has under an id.
//
//	type Schema struct {
//		Type  string   // AVRO, JSON or PROTOBUF; empty if the registry has no such id
//		Texts []string // the schemas that it refers to, each after those that it needs, and then itself
//	}
type Schema = messages.Schema

// Decoder turns the messages of one topic, in order, into batches of events.
// docs/messages.md gives their formats. For Avro, DecodeWith looks up schemas. If that
// fails it returns the error, and takes no message for malformed.
//
//	type Decoder struct {
//		IntegerIDs bool    // makes a message malformed if it has any other id
//		History    History // what earlier messages have shown; Decode keeps it current
//		HasAllEdges bool // the graph has no edges but those of this decoder's messages
//		NeedsTimes bool // adds the columns Time and Written
//		TimeColumn string // the field that has an event's time, in place of its message
//	}
//
//	func (*Decoder) Decode(messages []Message) (events arrow.Record, rejects []Reject) // events may be nil
//	func (*Decoder) DecodeWith(registry func(id uint32) (Schema, error), messages []Message) (events arrow.Record, rejects []Reject, err error)
type Decoder = messages.Decoder

// NewDecoder returns a decoder that adds its warnings to a report.
func NewDecoder(topic string, options ReadOptions, report *Report) (*Decoder, error) {
	return messages.NewDecoder(topic, options, report)
}
