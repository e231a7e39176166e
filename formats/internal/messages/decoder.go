// Package messages reads edge events from the messages of a topic. It turns
// text, Avro and Arrow into JSON values, so that an edge has one meaning in all.
package messages

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/arrowio"
	"github.com/cliqueflow/cliqueflow/formats/internal/avro"
	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// Message is a record of a topic.
type Message struct {
	Partition  int
	Offset     int64
	Key, Value []byte
	// Time is its timestamp, in milliseconds since 1970. It is negative if there is none.
	Time int64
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
	// History is what the messages so far have shown. Decode keeps it current.
	History History
	// HasAllEdges says that the graph has no edges but those of this decoder's messages.
	// It then leaves out the deletes that Where would give for ids that it has not met.
	HasAllEdges bool
	// NeedsTimes gives the events their times. An insert has that of its field TimeColumn,
	// or if that is empty that of its message.
	NeedsTimes bool
	TimeColumn string

	topic   string
	options edges.Options
	report  *edges.Report
	layout  *edges.Layout
	// columns names the layout's columns: the ends, the weight, keys and filters.
	columns []string
	// ends names the id fields of the last object.
	ends [2]string
	// metIDs holds hashes of the ids that have passed Where, if HasAllEdges is set.
	metIDs                            map[uint64]struct{}
	hasWarnedOfRows, hasTakenIntegers bool
	// These say which doubtful text was taken, while the topic had no other form.
	hasTakenWords, hasTakenNames bool

	parser, keyParser fastjson.Parser
	arena             fastjson.Arena
	values            []*fastjson.Value
	digits            []byte
	avroReader        avro.ValueReader
	// schemas holds those that a registry has given. An id never changes its schema.
	schemas map[uint32]knownSchema

	// Of the batch under way:
	registry Registry
	// registryErr is a failure to get a schema, which voids the batch.
	registryErr error
	rows        *text.JSONRows
	deletes     []bool
	// times and written have those of each event and of its message, if times are needed.
	times, written []int64
	doubts         doubts
	// rowNames has a name for each event, if a message's key names a row.
	rowNames []string
	// hasJudgedKey is set once a key was searched for signs of a table's rows.
	hasJudgedKey bool

	current current
}

// current is the message that is being read.
type current struct {
	*Message
	// index is its place in the batch, and firstEvent that of its first event.
	index, firstEvent int
	// isNotice says that it is a heartbeat or the like, and about no edge or row.
	isNotice bool
	// envelope is the change event around the edge, if there is one.
	envelope *fastjson.Value
	// keyFields is the parsed key, once hasParsedKey is set.
	keyFields    *fastjson.Value
	hasParsedKey bool
}

// NewDecoder returns a decoder.
func NewDecoder(topic string, options edges.Options, report *edges.Report) (*Decoder, error) {
	if !slices.Contains([]string{"", "text", "jsonl", "avro", "arrow"}, options.Format) {
		return nil, edges.Errorf(topic, "messages are JSON, Avro, text or Arrow, and not %s", options.Format)
	}
	d := &Decoder{topic: topic, options: options, report: report, metIDs: map[uint64]struct{}{}, schemas: map[uint32]knownSchema{}}
	options.Src, options.Dst = cmp.Or(options.Src, edges.SrcColumn), cmp.Or(options.Dst, edges.DstColumn)
	if d.columns = []string{options.Src, options.Dst}; options.Weight != "" {
		d.columns = append(d.columns, options.Weight)
	}
	d.columns = slices.Concat(d.columns, options.Keys, slices.Sorted(maps.Keys(options.Where)))
	var err error
	d.layout, err = (&edges.Reading{Options: options, Name: topic, Report: report}).Choose(d.columns, nil)
	return d, err
}

func (d *Decoder) place(m *Message) string {
	return fmt.Sprintf("%s: partition %d, offset %d", d.topic, m.Partition, m.Offset)
}

func (d *Decoder) warn(warning string) { d.report.Warn("%s: %s", d.topic, warning) }

// Decode returns the events of some messages, or nil if they have none. A
// malformed message gives none at all. The rejects keep the order of the messages.
func (d *Decoder) Decode(messages []Message) (events arrow.Record, rejects []Reject) {
	events, rejects, _ = d.DecodeWith(nil, messages) // Only a registry can fail.
	return events, rejects
}

// DecodeWith is Decode for messages that may be Avro. Each call must have the same
// registry, or nil. If that fails, nothing is read, and no message is malformed.
func (d *Decoder) DecodeWith(registry Registry, messages []Message) (events arrow.Record, rejects []Reject, err error) {
	d.registry, d.registryErr = registry, nil
	failed, history := map[int]error{}, d.History
	var batch arrow.Record
	// Each further round reads again, without what the malformed messages have added.
	for known := -1; known < len(failed); {
		known = len(failed)
		d.History = history
		batch = d.decodeAllBut(messages, failed)
		if d.registryErr != nil {
			d.History = history
			return nil, nil, d.registryErr
		}
		if len(failed) == known {
			for index, err := range d.settleDoubts() {
				failed[index] = &edges.Error{Place: d.place(&messages[index]), Err: err}
			}
		}
	}
	d.warnOfDoubts(messages)
	d.warnOfFirstName(messages, history)
	for _, i := range slices.Sorted(maps.Keys(failed)) {
		rejects = append(rejects, Reject{messages[i], failed[i]})
	}
	if batch == nil {
		return nil, rejects, nil
	}
	return d.asEvents(batch), rejects, nil
}

// decodeAllBut passes over the messages that have failed, and adds those that do.
func (d *Decoder) decodeAllBut(messages []Message, failed map[int]error) arrow.Record {
	d.rows = text.NewJSONRows(d.layout, d.columns, len(messages))
	d.deletes, d.rowNames = d.deletes[:0], d.rowNames[:0]
	d.times, d.written = nil, nil // The last batch has kept them.
	d.doubts = doubts{hasSureText: d.History.TextIDs || d.options.TextIDs}
	d.hasJudgedKey = false
	owners := make([]int, 0, len(messages))
	for i := range messages {
		if failed[i] == nil {
			d.current = current{Message: &messages[i], index: i, firstEvent: len(d.deletes)}
			if err := d.add(); err != nil {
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
	return batch.Record
}

// asEvents adds the columns that events have, and edges lack.
func (d *Decoder) asEvents(batch arrow.Record) arrow.Record {
	deleted := array.NewBooleanBuilder(memory.DefaultAllocator)
	deleted.AppendValues(d.deletes, nil)
	fields := append(batch.Schema().Fields(), arrow.Field{Name: edges.DeletedColumn, Type: deleted.Type()})
	columns := append(slices.Clone(batch.Columns()), deleted.NewArray())
	if d.keysNameRows() {
		names := array.NewStringBuilder(memory.DefaultAllocator)
		names.AppendValues(d.rowNames, nil)
		fields = append(fields, arrow.Field{Name: edges.RowColumn, Type: names.Type()})
		columns = append(columns, names.NewArray())
	}
	if d.NeedsTimes {
		names := []string{edges.TimeColumn, edges.WrittenColumn}
		times := edges.Record(names, []edges.Vector{{Kind: edges.Int, Ints: d.times}, {Kind: edges.Int, Ints: d.written}})
		fields, columns = append(fields, times.Schema().Fields()...), append(columns, times.Columns()...)
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), columns, batch.NumRows())
}

// role is what an edge is read as.
type role int

const (
	asEvent role = iota // it says itself whether it deletes
	asInsert
	asDelete
	asKey // deletes, and may have nothing but the ends
)

// add reads the current message.
func (d *Decoder) add() (err error) {
	d.arena.Reset()
	if d.current.Value == nil {
		err = d.addTombstone()
	} else {
		err = d.addContent(&d.parser, d.current.Value, asEvent)
	}
	isOnlyNotice := d.current.isNotice && len(d.deletes) == d.current.firstEvent
	if err == nil && d.keysNameRows() && !isOnlyNotice {
		err = d.nameRow()
	}
	return err
}

// noEdgeError says that something has not the two ends of an edge. In the key of
// a tombstone, that may be no fault.
type noEdgeError struct{ error }

func (d *Decoder) addTombstone() error {
	switch {
	case len(d.current.Key) == 0:
		return errors.New("the tombstone has no key to name its edge")
	case d.keysNameRows():
		return nil
	}
	err := d.addContent(&d.keyParser, d.current.Key, asKey)
	if err == nil {
		return nil
	}
	isRowID := errors.As(err, new(noEdgeError)) && len(d.deletes) == d.current.firstEvent
	err = fmt.Errorf("the key of the tombstone: %w", err)
	if !isRowID {
		return err
	}
	d.doubtTombstone(fmt.Errorf("%w; if the key names a row, pass --identity key", err))
	return nil
}

func (d *Decoder) addContent(parser *fastjson.Parser, content []byte, as role) error {
	if len(content) > text.MaxLine {
		return fmt.Errorf("the message is longer than the limit of %d MiB", text.MaxLine>>20)
	}
	value, err := d.decodeAvro(content, as == asKey)
	switch {
	case err != nil:
		return err
	case value != nil:
		return d.addAvro(value, as)
	case d.options.Format == "avro" && as != asKey:
		return errors.New("it is not Avro of a known schema; that has the schema's id before it, and needs --schema-registry URL")
	default:
		return d.addPlainContent(parser, withoutSchemaID(content), as)
	}
}

// addPlainContent reads the formats that need no schema.
func (d *Decoder) addPlainContent(parser *fastjson.Parser, content []byte, as role) error {
	format, trimmed := d.options.Format, bytes.TrimSpace(bytes.TrimPrefix(content, []byte("\ufeff")))
	if as == asKey || format == "avro" {
		format = ""
	}
	isArrow := bytes.HasPrefix(content, []byte(arrowio.StreamMagic)) || bytes.HasPrefix(content, []byte(arrowio.FileMagic+"\x00"))
	switch {
	case len(trimmed) == 0:
		return errors.New("the message is empty, which is not the null of a tombstone")
	case format == "arrow", format == "" && isArrow && as != asKey:
		return d.addArrow(content)
	case format == "jsonl", format == "" && (trimmed[0] == '{' || trimmed[0] == '['):
		return d.addJSON(parser, trimmed, as)
	case d.isBinary(content):
		return noEdgeError{d.binaryError(content)}
	case bytes.HasPrefix(trimmed, structStart):
		object, err := d.parseStruct(trimmed)
		if err != nil {
			return err
		}
		return d.addElement(object, as)
	default:
		return d.addText(trimmed, as)
	}
}

// isBinary reports whether something has a byte that no line of ids has. The tags
// and lengths of Protobuf are such bytes.
func (d *Decoder) isBinary(content []byte) bool {
	if d.options.FirstRules {
		return content[0] == 0
	}
	isControl := func(c byte) bool {
		return c < ' ' && c != '\t' && c != '\n' && c != '\r' && d.options.Delimiter != string(rune(c))
	}
	return slices.ContainsFunc(content, isControl) || !utf8.Valid(content)
}
