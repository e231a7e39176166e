package text

// This file checks on the whole file a guess about its first row, if that holds words.
// The ids of an edge mostly occur again, and the names of columns do not.

import (
	"path"
	"regexp"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// watchedRow is a first row whose first two words are looked for among the ids.
type watchedRow struct {
	row
	isHeader bool
	// hasRecurred is set once a further row has had one of the words.
	hasRecurred bool
}

// isIn reports whether a further record has one of the row's words as an end.
func (w *watchedRow) isIn(s *splitter, ends []int) bool {
	if w == nil || string(s.raw) == w.raw {
		return false
	}
	return slices.ContainsFunc(ends, func(column int) bool {
		return column < len(s.fields) && (string(s.fields[column]) == w.fields[0] || string(s.fields[column]) == w.fields[1])
	})
}

// partName matches the files of Spark, Hadoop and Hive, which have no header by default.
var partName = regexp.MustCompile(`^(part-|\d{6}_\d)`)

func isPart(r *edges.Reading) bool { return partName.MatchString(path.Base(r.Name)) }

// checkFirstRow refuses a header whose words are ids too, and an edge that touches no
// other unless that is usual for the file.
func (d *delimited) checkFirstRow() error {
	r, w := d.reading, d.watched
	switch {
	case w == nil || w.isHeader != w.hasRecurred:
		return nil
	case w.isHeader:
		return headerOrEdge(r, w.row)
	}
	if earlier := r.RepeatsFirstRow(w.raw); earlier != "" {
		return edges.Errorf(r.Line(w.line), "%s may be a header or an edge, and %s begins with it too; %s", edges.Quote(w.raw), earlier, headerRemedy)
	}
	const enoughRows = 20
	below := d.rows[1:]
	lone := loneRows(below)
	isOfParts := isPart(r) && (lone > 0 || len(below) < enoughRows)
	isUsual := len(below) < manyRows && 2*lone >= len(below) && !guess.HasGivenNames(fieldsOf(below))
	if isOfParts || isUsual || r.FollowsHeaderless() {
		return nil
	}
	return headerOrEdge(r, w.row)
}

// countIDs says how often each id occurs in some rows.
func countIDs(rows []row) map[string]int {
	counts := map[string]int{}
	for _, r := range rows {
		for _, id := range r.ends() {
			counts[id]++
		}
	}
	return counts
}

// loneRows counts the rows that share no id with another.
func loneRows(rows []row) (lone int) {
	counts := countIDs(rows)
	for _, r := range rows {
		if !slices.ContainsFunc(r.ends(), func(id string) bool { return counts[id] > 1 }) {
			lone++
		}
	}
	return lone
}
