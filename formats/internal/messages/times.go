package messages

// This file finds the time of an event, in milliseconds since 1970.

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/text"
)

// timeOf is for an edge that is inserted.
func (d *Decoder) timeOf(edge *fastjson.Value) (int64, error) {
	if d.TimeColumn == "" {
		if d.current.Time < 0 {
			return 0, errors.New("the message has no timestamp; --time names a column that has the time")
		}
		return d.current.Time, nil
	}
	value := text.Lookup(edge, d.TimeColumn)
	if value == nil && d.current.envelope != nil {
		value = text.Lookup(d.current.envelope, d.TimeColumn)
	}
	if value == nil {
		return 0, fmt.Errorf("there is no field %s; the fields are %s", edges.Quote(d.TimeColumn), edges.Listed(text.FieldNames(edge)))
	}
	spelled := string(d.textOf(value))
	if number, err := strconv.ParseFloat(spelled, 64); err == nil && math.Abs(number) < math.MaxInt64 {
		return d.timeOfNumber(spelled, number), nil
	}
	if moment, isTime := parseTime(spelled); isTime {
		return moment.UnixMilli(), nil
	}
	return 0, fmt.Errorf("field %s holds %s, which is no time; that is a number since 1970, or like 2024-02-29T12:00:00Z",
		edges.Quote(d.TimeColumn), edges.Quote(value.String()))
}

// timeOfNumber tells the unit by the size. For any time from March 1973 to the year 5138,
// only one unit fits.
func (d *Decoder) timeOfNumber(spelled string, number float64) int64 {
	const year1973 = 1e8
	switch size := math.Abs(number); {
	case size < year1973:
		d.warn("took small numbers in " + edges.Quote(d.TimeColumn) + " as seconds since 1970; days, or dates like 20240229, are not understood")
		fallthrough
	case size < 1e11:
		return int64(math.Round(number * 1e3))
	case size < 1e14:
		return int64(number)
	}
	whole, err := strconv.ParseInt(spelled, 10, 64) // A float has too few digits.
	if err != nil {
		whole = int64(number)
	}
	if math.Abs(number) < 1e17 {
		return whole / 1e3
	}
	return whole / 1e6
}

// Each of these also takes a fraction of a second.
var timeLayouts = []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04Z07:00", time.DateOnly}

// parseTime takes a time with no zone as UTC.
func parseTime(spelled string) (time.Time, bool) {
	spelled = strings.Replace(spelled, " ", "T", 1)
	for _, layout := range timeLayouts {
		if moment, err := time.Parse(layout, spelled); err == nil {
			return moment, true
		}
	}
	return time.Time{}, false
}
