package messages

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/arrowio"
	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// numberLike matches what a file's reader would fold to an integer, or refuse.
var numberLike = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.0+|(\.\d+)?[eE]\+\d\d+)$`)

func (d *Decoder) field(value []byte) *fastjson.Value {
	if _, isInt := edges.ParseInt(value); !d.options.TextIDs && (isInt || len(value) > 0 && value[0] <= '9' && numberLike.Match(value)) {
		return d.arena.NewNumberString(string(value))
	}
	return text.NewJSONString(&d.arena, value)
}

// addText reads lines of delimited fields, the first of which may name them.
func (d *Decoder) addText(content []byte, as role) error {
	var header []string
	rows := 0
	err := text.SplitMessage(content, d.options.Delimiter, func(fields [][]byte, delimiter byte) error {
		names := make([]string, len(fields))
		for i, field := range fields {
			names[i] = string(field)
		}
		if rows++; rows == 1 && names[0] != "" && names[0][0] > '9' {
			if _, _, found := guess.UsualPair(names); found {
				header = names
				return nil
			}
		}
		edge := d.arena.NewArray()
		if header != nil {
			edge = d.arena.NewObject()
		}
		for i, field := range fields {
			if header == nil {
				edge.SetArrayItem(i, d.field(field))
			} else if len(fields) == len(header) {
				edge.Set(header[i], d.field(field))
			}
		}
		switch {
		case len(fields) < 2 || header != nil && len(fields) != len(header):
			return noEdgeError{fmt.Errorf("expected %d columns, found %d (%s)", max(len(header), 2), len(fields), edges.Quote(strings.Join(names, string(delimiter))))}
		case header == nil && len(fields) > 2 && slices.ContainsFunc(names, func(name string) bool { return name == "-" || strings.EqualFold(name, "delete") }):
			return errors.New("text can delete an edge only under a header that names the column op")
		}
		events := len(d.deletes)
		if err := d.addEdge(edge, as); err != nil || len(d.deletes) == events {
			return err
		}
		return d.checkWords(header != nil, delimiter, fields, content)
	})
	if src, dst, _ := guess.UsualPair(header); err == nil && rows == 1 && header != nil && (src > 1 || dst > 1) && d.options.Src == "" {
		return fmt.Errorf("a header holds for its own message only; pass --src %d --dst %d", src+1, dst+1)
	}
	return err
}

// checkWords keeps a stray sentence from passing for the edge just added.
func (d *Decoder) checkWords(hasHeader bool, delimiter byte, fields [][]byte, content []byte) error {
	hasText := d.hasTextEnd()
	isSettled := hasHeader || d.options.Format == "text" || d.options.Delimiter != ""
	switch {
	case isSettled || !hasText || d.isInteger(d.values[0]) && d.isInteger(d.values[1]):
		d.History.Delimited = true
		d.doubts.hasSureText = d.doubts.hasSureText || hasText
	case delimiter == ' ':
		if d.History.Delimited || len(fields) > len(d.columns)+min(len(d.TimeColumn), 1) {
			return strayError(content, "--input-format text takes its first words as ids")
		}
		d.doubtText(spacedWords, content)
	case bytes.Contains(content, []byte{delimiter, ' '}):
		d.doubtText(prose, content)
	default:
		d.History.Delimited = true
		d.doubtText(names, content)
	}
	d.noteTypeOfIDs(hasText)
	return nil
}

func (d *Decoder) addArrow(content []byte) error {
	const name = "the Arrow data"
	visit := func(schema *arrow.Schema, record arrow.Record) (err error) {
		for from := int64(0); record != nil && from < record.NumRows() && err == nil; from += edges.BatchRows {
			err = d.addRecord(arrowio.Leaves(schema.Fields(), arrowio.Leaf{}), record, from, min(from+edges.BatchRows, record.NumRows()))
		}
		return err
	}
	if bytes.HasPrefix(content, []byte(arrowio.FileMagic)) {
		return arrowio.File(name, bytes.NewReader(content), int64(len(content)), visit)
	}
	return arrowio.Stream(name, bytes.NewReader(content), visit)
}

func (d *Decoder) addRecord(leaves []arrowio.Leaf, record arrow.Record, from, to int64) error {
	names := arrowio.Names(leaves)
	if _, _, usual := guess.UsualPair(names); !usual && len(names) >= 2 && d.options.Src+d.options.Dst == "" {
		names[0], names[1] = edges.SrcColumn, edges.DstColumn
	}
	columns := make([]func(row int) *fastjson.Value, len(leaves))
	for i, leaf := range leaves {
		if v, err := leaf.Vector(record, from, to); err == nil { // a column of another type is missed only if it is needed
			columns[i] = d.cells(v)
		}
	}
	for row := range int(to - from) {
		d.arena.Reset()
		d.current.hasParsedKey = false // The arena held its fields.
		edge := d.arena.NewObject()
		for i, cell := range columns {
			if cell != nil {
				edge.Set(names[i], cell(row))
			}
		}
		if err := d.addRecordEdge(edge, asEvent); err != nil {
			return err
		}
	}
	return nil
}

func (d *Decoder) cells(v edges.Vector) func(row int) *fastjson.Value {
	texts := v.AsText()
	return func(row int) *fastjson.Value {
		value := texts.At(row)
		switch _, null := slices.BinarySearch(v.Nulls, row); {
		case null:
			return d.arena.NewNull()
		case v.Kind == edges.Text || v.Kind == edges.Binary:
			return text.NewJSONString(&d.arena, value)
		case len(v.Floats) > 0 && len(value) > 15 && !bytes.Contains(value, []byte(".")): // so that it is seen to be inexact
			return d.arena.NewNumberString(string(value) + ".0")
		default:
			return d.arena.NewNumberString(string(value))
		}
	}
}
