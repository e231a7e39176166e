package edges

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// Sampler returns the first values of a column, up to SampleRows, in one or more
// pieces. It returns none for a column that cannot hold ids.
type Sampler func(column int) ([]Vector, error)

// SampleRows is how many rows a Sampler should give, if there are as many.
const SampleRows = guess.SampleRows

// ErrDoubt is wrapped by the error for ends that the evidence does not settle.
var ErrDoubt = errors.New("cannot tell which columns are the ends of the edges")

// A part of a table with fewer rows than this, and no more than the first part,
// follows that one. So few rows may raise a doubt by chance.
const rowsToDissent = 50

// chooseEnds fills in the first two of the columns.
func (r *Reading) chooseEnds(names []string, values Sampler, columns []int) (err error) {
	// If columns have numbers for names, two numbers are either both names or both positions.
	choices := names
	if positions := Positions(len(names)); slices.Contains(positions, r.Src) && slices.Contains(positions, r.Dst) &&
		(Named(names, r.Src) < 0 || Named(names, r.Dst) < 0) {
		choices = positions
	}
	for i, choice := range []string{r.Src, r.Dst} {
		if choice != "" {
			if columns[i], err = r.find(choices, []string{"--src", "--dst"}[i], choice); err != nil {
				return err
			}
		}
	}
	if columns[0] >= 0 && columns[0] == columns[1] {
		return Errorf(r.Name, "--src and --dst both choose column %s", Quote(names[columns[0]]))
	}
	// A sample that could not be read must not pass for one without evidence.
	var sampleErr error
	sample := guess.Sample{Names: names, HasNames: !isPositional(names), Values: func(column int) []string {
		if values == nil || sampleErr != nil {
			return nil
		}
		var pieces []Vector
		pieces, sampleErr = values(column)
		return sampledIDs(pieces)
	}}
	question := guess.Question{Sample: sample, Given: [2]int(columns), Free: r.freeColumns(names, columns)}
	decision := r.decide(question)
	if sampleErr != nil {
		return sampleErr
	}
	if err := r.refuseDoubt(decision, sample); err != nil {
		return err
	}
	copy(columns, decision.Ends[:])
	src, dst := names[columns[0]], names[columns[1]]
	r.choice = choice{
		input: r.Name, names: [2]string{src, dst}, at: decision.Ends, width: len(names),
		positional: !sample.HasNames, usual: decision.IsNamed, hasTwoSorts: decision.HasTwoSorts,
	}
	return nil
}

// isPositional reports whether the input names no column, but for attributes
// that follow its fields.
func isPositional(names []string) bool {
	return len(names) >= 2 && names[0] == "1" && names[1] == "2"
}

// freeColumns returns the columns that have no use yet and may be an end.
func (r *Reading) freeColumns(names []string, used []int) []int {
	// A partition column is more often a key than an end, so it is the last guess.
	var stored, partitions []int
	for column, name := range names {
		// Data frames write their row numbers under names like these.
		isIndex := name == "" || strings.HasPrefix(name, "Unnamed: ") || strings.HasPrefix(name, "__index_level_")
		_, isPartition := r.Table.Partition[name]
		switch {
		case slices.Contains(used, column), isIndex && len(names) > 2, guess.Simplified(name) == WeightColumn:
		case isPartition:
			partitions = append(partitions, column)
		default:
			stored = append(stored, column)
		}
	}
	return append(stored, partitions...)
}

// decide follows an earlier reading of this file, or the job's first file, before
// it asks for the evidence.
func (r *Reading) decide(q guess.Question) guess.Decision {
	settle := func(src, dst string) (guess.Decision, bool) {
		settled := q
		settled.Earlier, settled.Free = []int{Named(q.Names, src), Named(q.Names, dst)}, nil
		if slices.Contains(settled.Earlier, -1) || settled.Earlier[0] == settled.Earlier[1] {
			return guess.Decision{}, false
		}
		return guess.Decide(settled), true
	}
	if r.Before != nil {
		if decision, found := settle(r.Before.Src, r.Before.Dst); found {
			return decision
		}
	}
	first := r.Report.first
	if q.HasNames && !first.positional && first.width > 0 {
		if decision, found := settle(first.names[0], first.names[1]); found {
			return decision
		}
	}
	if q.HasNames || !first.positional || first.width != len(q.Names) {
		return guess.Decide(q)
	}
	q.Earlier, q.EarlierHasTwoSorts = first.at[:], first.hasTwoSorts
	decision := guess.Decide(q)
	switch {
	case decision.Verdict != guess.Moved && decision.Verdict != guess.InDoubt:
	case decision.Rows < rowsToDissent && int64(decision.Rows) <= first.rows && !decision.HasTwoSorts:
		return guess.Decision{Verdict: guess.Settled, Ends: first.at}
	case decision.Verdict == guess.Moved:
		decision.Verdict, decision.Choices, decision.Ends = guess.InDoubt, [][2]int{decision.Ends}, first.at
		decision.Reason += ", unlike in " + first.input
	}
	return decision
}

// refuseDoubt returns the error for a decision that does not settle the ends.
func (r *Reading) refuseDoubt(d guess.Decision, sample guess.Sample) error {
	switch d.Verdict {
	case guess.TooFewColumns:
		return Errorf(r.Name, "an edge needs two id columns, and the columns are %s; --src and --dst choose them", Listed(sample.Names))
	case guess.InDoubt:
		return Errorf(cmp.Or(r.FirstRow, r.Name), "%w: %s; %s", ErrDoubt, d.Reason, r.remedy(sample.Names, d))
	default:
		return nil
	}
}

// remedy gives the flags for each choice of a decision that is in doubt.
func (r *Reading) remedy(names []string, d guess.Decision) string {
	var choices []string
	for _, ends := range d.Choices {
		choices = append(choices, flagsFor(names, ends))
	}
	var advice string
	switch own := flagsFor(names, d.Ends); {
	case d.MayMixKinds:
		advice = "if they are one kind, pass " + own + "; if they are two, first give each kind ids of its own, such as u7 and i7"
		if choices != nil {
			advice += "; if other columns are the ends, pass " + strings.Join(choices, ", or ")
		}
	case choices != nil:
		advice = "pass whichever is right: " + strings.Join(append(choices, own), ", or ")
	case len(names) == 2:
		advice = "if each row is an edge after all, pass " + own
	default:
		advice = "if each row is an edge after all, --src and --dst choose among " + Listed(names)
	}
	switch {
	case !d.MayBeLists:
		return advice
	case r.Input.Header != nil && *r.Input.Header:
		return "if each row lists the neighbours of its first id, pass --input-format adjacency --header yes; otherwise, " + advice
	default:
		return ListAdvice + "; otherwise, " + advice
	}
}

// ListAdvice is for a table whose rows may be adjacency lists.
const ListAdvice = "if each row lists the neighbours of its first id, --input-format adjacency reads that from text"

// plainName matches a name that a shell passes on as it is.
var plainName = regexp.MustCompile(`^\w[\w.]{0,40}$`)

// flagsFor returns the flags that choose some ends, ready to be pasted.
func flagsFor(names []string, ends [2]int) string {
	spell := func(column int) string {
		name, position := names[column], strconv.Itoa(column+1)
		switch {
		case plainName.MatchString(name) && lookUp(names, name) == column:
			return name
		case lookUp(names, position) == column:
			return position
		default:
			return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
		}
	}
	return fmt.Sprintf("--src %s --dst %s", spell(ends[0]), spell(ends[1]))
}

// sampledIDs spells values as the ids that they would be, and a null as "".
func sampledIDs(pieces []Vector) (ids []string) {
	for _, piece := range pieces {
		text, first := piece.AsText(), len(ids)
		for row := range text.Len() {
			value := text.At(row)
			if piece.Kind == Untyped || piece.Kind == Decimal {
				value = asID(value)
			}
			ids = append(ids, string(value))
		}
		for _, row := range piece.Nulls {
			ids[first+row] = ""
		}
	}
	return ids[:min(len(ids), SampleRows)]
}

func asID(value []byte) []byte {
	if _, isInteger := ParseInt(value); isInteger || len(value) == 0 {
		return value
	}
	if n, digits := shortestForm(value); digits > 0 {
		return strconv.AppendInt(nil, n, 10)
	}
	if n, isWhole := wholeNumber(value); isWhole {
		return strconv.AppendInt(nil, n, 10)
	}
	if MeansNull(string(value)) {
		return nil
	}
	return value
}
