package text

// This file knows the rows that are as wide as an edge, and likely none: a row of
// totals at the end, and a header that sorting has moved.

import (
	"regexp"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

var totalsLabel = regexp.MustCompile(`^(?i:(grand |sub-? ?|overall )?totals?\b.{0,12}|sum|count|all|average|mean|rows|records|` +
	`(gesamt|zwischen)?summe|gesamt(ergebnis)?|totale?|totaal|totalt|suma|soma|razem|итого|всего|合計|合计|总计|総計|합계):?$`)

// strayRow says what the last record likely is in place of an edge, or is "". isLastChunk
// says that the splitter holds the end of the file.
func (d *delimited) strayRow(s *splitter, isLastChunk bool) string {
	r := d.reading
	if r.TextIDs || r.Before != nil && !r.SkipBadRows || len(s.fields) < 2 {
		return ""
	}
	switch {
	case s.firstLine == d.unitsLine:
		return "units or types"
	case d.header == nil && r.Header == "" && mayBeHeader(s):
		return "a header"
	case len(s.fields) > 2 && isTotal(s.fields[1]): // as ROLLUP writes it
		return "totals"
	case !d.beginsWithNumbers && !isLastChunk:
		return ""
	case !isLabelledNumbers(s) && !isTotal(s.fields[0]) && (string(s.fields[0]) != "All" || string(s.fields[1]) != "All"):
		return ""
	}
	isTotals := totalsLabel.Match(s.fields[0])
	if isTotals && d.beginsWithNumbers {
		return "totals"
	}
	isAbove := func(r row) bool { return r.line < s.firstLine && slices.Contains(r.fields, string(s.fields[0])) }
	// Below nothing but numbers, any word may be a label of totals in some language.
	isBelowNumbers := d.beginsWithNumbers && numeric(d.rows[:1], d.layout.Columns[0]) && numeric(d.rows[:1], d.layout.Columns[1])
	if isLastChunk && (isTotals || isBelowNumbers) && isAtEnd(*s) && !slices.ContainsFunc(d.rows, isAbove) {
		return "totals"
	}
	return ""
}

func (d *delimited) strayError(s *splitter, what string) error {
	return edges.Errorf(d.place(s.firstLine), "%s looks like %s, and not like an edge; --on-bad-row skip drops it, and --id-type string takes it as an edge",
		edges.Quote(s.raw), what)
}

// isTotal knows the commonest labels, and is quick enough for every row.
func isTotal(field []byte) bool {
	switch string(field) {
	case "Total", "TOTAL", "Grand Total", "Subtotal":
		return true
	default:
		return false
	}
}

// mayBeHeader reports whether a record begins with the commonest names of the ends.
func mayBeHeader(s *splitter) bool {
	switch string(s.fields[0]) {
	case "src", "source", "Source":
		return namesEnds(s.row())
	default:
		return false
	}
}

// isLabelledNumbers reports whether a record is a word and then nothing but numbers.
func isLabelledNumbers(s *splitter) bool {
	isWord := func(field []byte) bool { return len(field) > 0 && field[0] > '9' && !edges.MeansNull(string(field)) }
	return isWord(s.fields[0]) && s.filled() > 1 && !slices.ContainsFunc(s.fields[1:], func(field []byte) bool { return len(field) > 0 && field[0] > '9' })
}

// isAtEnd reports whether no more than a few further totals follow the last record.
func isAtEnd(s splitter) bool {
	const mostTotals = 3
	s.fields = nil
	for totals := 0; s.next(); {
		if s.comment {
			continue
		}
		if totals++; totals > mostTotals || s.err != nil || !totalsLabel.Match(s.fields[0]) {
			return false
		}
	}
	return true
}

// beginsWithNumbers reports whether each row begins with a number, but for the last and for totals.
func beginsWithNumbers(rows []row) bool {
	return len(rows) > 2 && numeric(rows[:1], 0) && !slices.ContainsFunc(rows[:len(rows)-1], func(r row) bool {
		return len(r.fields) > 0 && !isNumberOrNull(r.fields[0]) && !totalsLabel.MatchString(r.fields[0])
	})
}
