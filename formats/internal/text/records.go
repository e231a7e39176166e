package text

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// eachRecord calls visit with the remaining records of a file whose lines may have any
// number of fields. If the ids are names, it refuses a comment that may be a record.
func (f *File) eachRecord(dialect splitter, hasNames bool, visit func(*splitter) error) error {
	dialect.isWide = true
	f.chunks.boundary = dialect.wholeRecords
	var footers footers
	var records int64
	err := f.chunks.each(func(text chunk) error {
		s := dialect.over(text.data, text.line)
		for s.next() {
			switch {
			case s.isDecoration:
				footers.note(&s)
			case !s.comment:
				records++
				if err := visit(&s); err != nil {
					return err
				}
			case hasNames && f.reading.Comments == "" && mayBeName(s.raw):
				return commentOrEdge(f.reading.Line(s.firstLine), s.raw)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return footers.check(f.reading, records)
}

// mayBeName reports whether a comment begins as a name like #golang does.
func mayBeName(comment []byte) bool {
	return len(comment) >= 2 && strings.IndexByte(" \t#%", comment[1]) < 0
}

func commentOrEdge(place string, comment []byte) error {
	return edges.Errorf(place, "%s may be a comment or an edge; pass --comments '%c' or --comments none", edges.Quote(comment), comment[0])
}

// fault returns what is wrong with a record that could not be split, with its text.
func (s *splitter) fault() error { return fmt.Errorf("%w (%s)", s.err, edges.Quote(s.raw)) }

// choosesEnds reports whether the options say that the file has a column for each end.
func (f *File) choosesEnds() bool { return f.reading.Src != "" || f.reading.Dst != "" }

// isWhole reports whether the records of the sample are all that the file has.
func (f *File) isWhole(records []row) bool { return f.chunks.ended && len(records) < sampledRows }

// wasReadAsTable reports whether the job that is being checked took the file for a table.
func (f *File) wasReadAsTable() bool {
	return f.reading.Before != nil && f.reading.Before.Format == "text"
}

// byShape is the confidence of a format that has no mark, and knows a file by the
// shape of its rows. A plain table is certain once a delimiter is given.
func (f *File) byShape(fits bool) edges.Confidence {
	if f.wasReadAsTable() {
		return edges.Impossible
	}
	if f.reading.Delimiter != "" {
		return edges.Certain.If(fits)
	}
	return edges.Likely.If(fits)
}

// hasUsualHeader reports whether one of the first records names the ends of edges.
func hasUsualHeader(records []row) bool {
	return slices.ContainsFunc(records[:min(len(records), titleRows)], namesEnds)
}

func namesEnds(r row) bool {
	_, _, found := guess.UsualPair(r.fields)
	return found
}
