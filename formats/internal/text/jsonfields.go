package text

// This file chooses the fields of JSON records. Unlike the rows of a table, records need not all
// have the same fields: many writers leave out a null.

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/valyala/fastjson"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// jsonFields is how the records of one file are read.
type jsonFields struct {
	reading *edges.Reading
	layout  *edges.Layout
	names   []string
	// events is nil unless the records are change events.
	events *envelope
	// widest is the most fields that a record of the sample has, if the names did not settle the ends. Otherwise it is 0.
	widest int
}

// parseSample parses the first records, and passes over those that are not valid.
func parseSample(texts [][]byte, most int) (records []*fastjson.Value) {
	for _, text := range texts[:min(len(texts), most)] {
		if record, err := parseFileJSON(new(fastjson.Parser), text); err == nil {
			records = append(records, record)
		}
	}
	return records
}

func isContainer(value *fastjson.Value) bool {
	return value != nil && (value.Type() == fastjson.TypeObject || value.Type() == fastjson.TypeArray)
}

// plainFields lists the fields of an object that hold neither an object nor a list.
func plainFields(record *fastjson.Value) (names []string) {
	record.GetObject().Visit(func(key []byte, field *fastjson.Value) {
		if !isContainer(field) {
			names = append(names, string(key))
		}
	})
	return names
}

func hasUsualEnds(names []string) bool {
	_, _, found := guess.UsualPair(names)
	return found
}

// givenEnds returns the ends that the options name, or that the job being checked took. Either may be "".
func givenEnds(r *edges.Reading) []string {
	if r.Before != nil {
		return []string{cmp.Or(r.Src, r.Before.Src), cmp.Or(r.Dst, r.Before.Dst)}
	}
	return []string{r.Src, r.Dst}
}

// hasGivenEnds reports whether some ends are given, and the names have those.
func hasGivenEnds(r *edges.Reading, names []string) bool {
	given := slices.DeleteFunc(givenEnds(r), func(end string) bool { return end == "" })
	return len(given) > 0 && !slices.ContainsFunc(given, func(end string) bool { return !isInteger(end) && edges.Named(names, end) < 0 })
}

// chooseFields lays out the input after its first records.
func chooseFields(r *edges.Reading, texts [][]byte, place string) (*jsonFields, error) {
	records := parseSample(texts, sampledRows)
	if len(records) == 0 {
		_, err := parseFileJSON(new(fastjson.Parser), texts[0])
		return nil, &edges.Error{Place: place, Err: err}
	}
	j := &jsonFields{reading: r, events: envelopeOf(records)}
	if j.events != nil && j.events.hasLists(records) && r.Before == nil {
		return nil, &edges.Error{Place: place, Err: j.events.refusal("holds a list of rows, which is not read")}
	}
	var first error
	for _, j.names = range j.candidates(records) {
		var err error
		if j.layout, err = r.Choose(j.names, sampleFields(texts, j.names)); err == nil || errors.Is(err, edges.ErrDoubt) {
			return j, err
		}
		first = cmp.Or(first, err)
	}
	for _, record := range records { // Events that only delete have no new row to choose from.
		if err := j.check(record, nil); err != nil {
			return nil, &edges.Error{Place: r.Name, Err: err}
		}
	}
	return nil, first
}

// candidates returns the lists of fields by which the records may be read, the likeliest first.
func (j *jsonFields) candidates(records []*fastjson.Value) (all [][]string) {
	for _, record := range records {
		if names := j.fieldsOf(record); !slices.ContainsFunc(all, func(other []string) bool { return slices.Equal(names, other) }) {
			all = append(all, names)
		}
	}
	keep := func(hasEnds func([]string) bool) bool {
		found := slices.ContainsFunc(all, hasEnds)
		all = slices.DeleteFunc(all, func(names []string) bool { return found && !hasEnds(names) })
		return found
	}
	if slices.ContainsFunc(givenEnds(j.reading), isInteger) || records[0].Type() != fastjson.TypeObject {
		return all // The first record says what the positions mean.
	}
	if !keep(func(names []string) bool { return hasGivenEnds(j.reading, names) }) && !keep(hasUsualEnds) {
		for _, record := range records {
			j.widest = max(j.widest, record.GetObject().Len())
		}
	}
	fullest := all[0]
	for _, names := range all {
		if len(names) > len(fullest) && !slices.ContainsFunc(fullest, func(name string) bool { return !slices.Contains(names, name) }) {
			fullest = names
		}
	}
	return slices.Insert(all, 0, fullest)
}

// fieldsOf lists the fields of a record. Of a change event, only those of the new row may be guessed as ends.
func (j *jsonFields) fieldsOf(record *fastjson.Value) []string {
	names := FieldNames(record)
	if j.events == nil || !isContainer(Lookup(record, j.events.row)) && !isContainer(Lookup(record, j.events.old)) {
		return names
	}
	asked := append(j.reading.Asked(), givenEnds(j.reading)...)
	return slices.DeleteFunc(names, func(name string) bool { return !j.events.isOfRow(name) && edges.Named(asked, name) < 0 })
}

// sampleFields returns the Sampler of some edges, which it parses when first asked.
func sampleFields(texts [][]byte, names []string) edges.Sampler {
	var records []*fastjson.Value
	return func(column int) ([]edges.Vector, error) {
		if records == nil {
			records = parseSample(texts, edges.SampleRows)
		}
		sample := edges.Vector{Kind: edges.Decimal}
		for _, record := range records {
			switch field := Lookup(record, names[column]); {
			case field == nil || field.Type() == fastjson.TypeNull || isContainer(field):
				sample.AddNull()
			case field.Type() == fastjson.TypeString:
				sample.AddName(field.GetStringBytes())
			default:
				sample.AddBytes(field.MarshalTo(nil))
			}
		}
		return []edges.Vector{sample}, nil
	}
}

// check returns an error for a record that shows that the file is not what its first records made it seem.
// used names the fields that are read.
func (j *jsonFields) check(record *fastjson.Value, used []string) error {
	switch {
	case j.reading.Before != nil:
	case j.events != nil:
		return j.events.check(record, used, j.reading.Where)
	case j.widest > 0 && record.Type() == fastjson.TypeObject && record.GetObject().Len() > j.widest:
		names := FieldNames(record)
		if src, dst, found := guess.UsualPair(names); found {
			return fmt.Errorf("%w: the first records lack %s and %s, and may be nodes; take those records out, or pass --src %s --dst %s if each is an edge",
				edges.ErrDoubt, edges.Quote(names[src]), edges.Quote(names[dst]), used[0], used[1])
		}
	}
	return nil
}
