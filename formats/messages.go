package formats

import "github.com/cliqueflow/cliqueflow/formats/internal/messages"

type (
	// Message is a record of a topic. A nil Value makes it a tombstone.
	Message = messages.Message
	// Reject is a message that gave no event, and why.
	Reject = messages.Reject
	// Decoder turns the messages of one topic into batches of events.
	// docs/kafka.md gives their formats.
	Decoder = messages.Decoder
)

// NewDecoder returns a decoder that adds its warnings to a report.
func NewDecoder(topic string, options ReadOptions, report *Report) (*Decoder, error) {
	return messages.NewDecoder(topic, options, report)
}
