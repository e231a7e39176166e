// Package messages reads edge events from the messages of a topic. It turns
// text and Arrow into JSON values, so that an edge has one meaning in all three.
package messages

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/arrowio"
	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// Message is a record of a topic.
type Message struct {
	Partition  int
	Offset     int64
	Key, Value []byte
}

// Reject is a malformed message.
type Reject struct {
	Message
	Err error
}

// Decoder reads the messages of one topic, in order.
type Decoder struct {
	// IntegerIDs makes a message malformed if it has any other id.
	IntegerIDs bool

	topic   string
	options edges.Options
	report  *edges.Report
	layout  *edges.Layout
	// columns names the layout's columns: the ends, the weight, keys and filters.
	columns []string
	// ends names the id fields of the last object.
	ends [2]string
	// Of the messages so far:
	structured, wordy, debezium bool

	parser, keyParser fastjson.Parser
	arena             fastjson.Arena
	values            []*fastjson.Value
	digits            []byte

	// Of the batch under way:
	message *Message
	rows    *text.JSONRows
	deletes []bool
}

// NewDecoder returns a decoder.
func NewDecoder(topic string, options edges.Options, report *edges.Report) (*Decoder, error) {
	if !slices.Contains([]string{"", "text", "jsonl", "arrow"}, options.Format) {
		return nil, edges.Errorf(topic, "messages are JSON, text or Arrow, and not %s", options.Format)
	}
	d := &Decoder{topic: topic, options: options, report: report}
	options.Src, options.Dst = cmp.Or(options.Src, edges.SrcColumn), cmp.Or(options.Dst, edges.DstColumn)
	if d.columns = []string{options.Src, options.Dst}; options.Weight != "" {
		d.columns = append(d.columns, options.Weight)
	}
	d.columns = slices.Concat(d.columns, options.Keys, slices.Sorted(maps.Keys(options.Where)))
	var err error
	d.layout, err = (&edges.Reading{Options: options, Name: topic, Report: report}).Choose(d.columns)
	return d, err
}

func (d *Decoder) place(m *Message) string {
	return fmt.Sprintf("%s: partition %d, offset %d", d.topic, m.Partition, m.Offset)
}

func (d *Decoder) warn(warning string) { d.report.Warn("%s: %s", d.topic, warning) }

// Decode returns the events of some messages, or nil if they have none. A
// malformed message gives none at all. The rejects keep the order of the messages.
func (d *Decoder) Decode(messages []Message) (events arrow.Record, rejects []Reject) {
	failed := map[int]error{}
	structured := d.structured
	for known := -1; known < len(failed); { // again, without what a malformed message has added
		known, d.structured = len(failed), structured
		d.rows, d.deletes = text.NewJSONRows(d.layout, d.columns, len(messages)), d.deletes[:0]
		owners := make([]int, 0, len(messages))
		for i := range messages {
			if failed[i] == nil {
				if err := d.add(&messages[i]); err != nil {
					failed[i] = &edges.Error{Place: d.place(&messages[i]), Err: err}
				}
			}
			for len(owners) < len(d.deletes) {
				owners = append(owners, i)
			}
		}
		batch := d.rows.Assemble(func(row int) string { return d.place(&messages[owners[row]]) })
		for _, bad := range batch.Bad {
			failed[owners[bad.Row]] = cmp.Or(failed[owners[bad.Row]], bad.Err)
		}
		events = d.withDeletes(batch)
	}
	for _, i := range slices.Sorted(maps.Keys(failed)) {
		rejects = append(rejects, Reject{messages[i], failed[i]})
	}
	return events, rejects
}

func (d *Decoder) withDeletes(batch edges.Batch) arrow.Record {
	if batch.Record == nil {
		return nil
	}
	deleted := array.NewBooleanBuilder(memory.DefaultAllocator)
	for row, is := range d.deletes {
		if batch.Dropped == nil || !batch.Dropped[row] {
			deleted.Append(is)
		}
	}
	fields := append(batch.Record.Schema().Fields(), arrow.Field{Name: edges.DeletedColumn, Type: deleted.Type()})
	return array.NewRecord(arrow.NewSchema(fields, nil), append(slices.Clone(batch.Record.Columns()), deleted.NewArray()), batch.Record.NumRows())
}

// role is what an edge is read as.
type role int

const (
	asEvent role = iota // it says itself whether it deletes
	asInsert
	asDelete
	asKey // deletes, and may have nothing but the ends
)

func (d *Decoder) add(m *Message) error {
	d.message = m
	d.arena.Reset()
	switch {
	case m.Value != nil:
		return d.addContent(&d.parser, m.Value, asEvent)
	case len(m.Key) == 0:
		return errors.New("the tombstone has no key to name its edge")
	}
	if err := d.addContent(&d.keyParser, m.Key, asKey); err != nil {
		return fmt.Errorf("the key of the tombstone: %w", err)
	}
	return nil
}

func (d *Decoder) addContent(parser *fastjson.Parser, content []byte, as role) error {
	format, trimmed := d.options.Format, bytes.TrimSpace(bytes.TrimPrefix(content, []byte("\ufeff")))
	if as == asKey {
		format = ""
	}
	switch {
	case len(content) > text.MaxLine:
		return fmt.Errorf("the message is longer than the limit of %d MiB", text.MaxLine>>20)
	case len(trimmed) == 0:
		return errors.New("the message is empty, which is not the null of a tombstone")
	case format == "arrow", format == "" && (bytes.HasPrefix(content, []byte(arrowio.StreamMagic)) || bytes.HasPrefix(content, []byte(arrowio.FileMagic+"\x00"))):
		return d.addArrow(content)
	case format == "jsonl", format == "" && (trimmed[0] == '{' || trimmed[0] == '['):
		return d.addJSON(parser, trimmed, as)
	case content[0] == 0:
		return errors.New("the message is binary, perhaps Avro or Protobuf; the formats are JSON, text and Arrow")
	default:
		return d.addText(trimmed, as)
	}
}
