package messages

// This file reads the key of a message, which may name an edge or a table's row.

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// parseKey returns nil unless the key is Avro, a JSON object or a Struct. The envelope
// of a scalar gives that scalar. Only Avro can be faulty: any other key is then mere bytes.
func (d *Decoder) parseKey() (*fastjson.Value, error) {
	key, err := d.decodeAvro(d.current.Key, true)
	if key != nil || err != nil {
		return key, err
	}
	switch content := bytes.TrimSpace(withoutSchemaID(d.current.Key)); {
	case bytes.HasPrefix(content, []byte("{")):
		if key, err = text.ParseJSON(&d.keyParser, content); err == nil {
			key, err = d.unwrapped(key)
		}
	case bytes.HasPrefix(content, structStart):
		key, err = d.parseStruct(content)
	}
	if err != nil {
		return nil, nil
	}
	return key, nil
}

// keyFields returns the key as an object, or nil if it is none.
func (d *Decoder) keyFields() *fastjson.Value {
	if !d.current.hasParsedKey {
		d.current.keyFields, _ = d.parseKey() // A faulty key has no fields.
		d.current.hasParsedKey = true
	}
	if !isObject(d.current.keyFields) {
		return nil
	}
	return d.current.keyFields
}

func (d *Decoder) keysNameRows() bool { return d.options.Identity == edges.KeyIdentity }

// nameRow makes the events of the current message replace the row that its key names.
func (d *Decoder) nameRow() error {
	if len(d.current.Key) == 0 {
		return errors.New("the message has no key to name its row, which --identity key needs")
	}
	key, err := d.parseKey()
	if err != nil {
		return fmt.Errorf("the key: %w", err)
	}
	return d.nameEvents(d.rowName(key))
}

// nameEvents makes the events from the current message's first on replace a row.
func (d *Decoder) nameEvents(row string) error {
	if len(d.deletes) == d.current.firstEvent {
		if err := d.addEmptyRow(); err != nil {
			return err
		}
	}
	for len(d.rowNames) < len(d.deletes) {
		d.rowNames = append(d.rowNames, "")
	}
	d.rowNames[d.current.firstEvent] = row
	return nil
}

// addEmptyRow adds the event that leaves a row with no edge. Its values mean nothing.
func (d *Decoder) addEmptyRow() error {
	d.values = d.values[:0]
	for _, column := range d.columns {
		value := d.arena.NewNumberInt(0)
		if len(d.values) >= d.firstFilter() {
			value = text.NewJSONString(&d.arena, []byte(d.options.Where[column][0]))
		}
		d.values = append(d.values, value)
	}
	return d.addEvent(true, 0)
}

// rowName takes the parsed key, or nil for the bytes of the current one. The name is
// short whatever the key, and stays the same when the key's schema changes.
// The states of watch hold these names, so the method must not change.
func (d *Decoder) rowName(key *fastjson.Value) string {
	named := append([]byte(path.Base(d.topic)), 0)
	if key != nil {
		named = key.MarshalTo(named)
	} else {
		named = append(named, d.current.Key...)
	}
	sum := sha256.Sum256(named)
	return base64.RawURLEncoding.EncodeToString(sum[:16])
}

// judgeKey warns if the key of the current message names a table's row. The keys
// of a topic are alike, so one in each batch is enough.
func (d *Decoder) judgeKey(event *fastjson.Value) {
	if d.hasJudgedKey || d.hasWarnedOfRows || d.keysNameRows() || len(d.current.Key) == 0 || d.current.isNotice {
		return
	}
	d.hasJudgedKey = true
	key := d.keyFields()
	if key == nil {
		mayBeTwoIDs := bytes.ContainsAny(d.current.Key, ",;|\t ") && !d.isBinary(d.current.Key) && d.current.keyFields == nil
		if d.History.ChangeEvents && !mayBeTwoIDs {
			d.warnOfRows(d.current.Message, "the key of this change event names no edge")
		}
		id := event.Get("id")
		if id != nil && !slices.Contains(d.ends[:], "id") && bytes.Equal(d.textOf(id), bytes.Trim(d.current.Key, `"`)) {
			d.warnOfRows(d.current.Message, `the key is the field "id"`)
		}
		return
	}
	key = d.columnsOfKey(key)
	others := slices.DeleteFunc(text.FieldNames(key), func(name string) bool {
		return slices.Contains(d.columns, name) || slices.Contains(d.ends[:], name)
	})
	hasEnds := d.findEnds(key, asKey) == nil
	// A plain producer may well key its events by one end, or by an edge and more.
	isPlainRow := !hasEnds && len(others) == key.GetObject().Len()
	if len(others) > 0 && (d.History.ChangeEvents && (!hasEnds || key.GetObject().Len() > 2) || isPlainRow) {
		d.warnOfRows(d.current.Message, fmt.Sprintf("the key has the field %s, which is no end of an edge", edges.Quote(others[0])))
	}
}

func (d *Decoder) warnOfRows(m *Message, sign string) {
	if !d.hasWarnedOfRows {
		d.hasWarnedOfRows = true
		d.report.Warn("%s: %s; if the messages are a table's rows, pass --identity key, or updates and deletes may leave wrong edges", d.place(m), sign)
	}
}
