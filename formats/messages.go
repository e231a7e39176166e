package formats

import "github.com/cliqueflow/cliqueflow/formats/internal/messages"

// Message is a record of a topic.
//
//	type Message struct {
//		Partition int
//		Offset    int64
//		Key       []byte
//		Value     []byte // nil for a tombstone
//	}
type Message = messages.Message

// Reject is a message that gave no event, and why.
//
//	type Reject struct {
//		Message
//		Err error
//	}
type Reject = messages.Reject

// Decoder turns the messages of one topic, in order, into batches of events.
// docs/kafka.md gives their formats.
//
//	type Decoder struct {
//		IntegerIDs bool // makes a message malformed if it has any other id
//	}
//
//	func (*Decoder) Decode(messages []Message) (events arrow.Record, rejects []Reject) // events may be nil
type Decoder = messages.Decoder

// NewDecoder returns a decoder that adds its warnings to a report.
func NewDecoder(topic string, options ReadOptions, report *Report) (*Decoder, error) {
	return messages.NewDecoder(topic, options, report)
}
