package text

// This file knows the numbers above a table that count its vertices and edges.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// integersOf returns the fields of some rows, if all are whole numbers.
func integersOf(rows ...row) (numbers []int64) {
	for _, r := range rows {
		for _, field := range r.fields {
			n, isInteger := edges.ParseInt([]byte(field))
			if !isInteger {
				return nil
			}
			numbers = append(numbers, n)
		}
	}
	return numbers
}

// setCountsAside takes off up to two lines of numbers at the top that are not as wide
// as the table. Whether they count its rows shows at the end.
func (d *dialect) setCountsAside() {
	for len(d.counts) < 2 && len(d.rows) > 1 {
		first := d.rows[0]
		numbers := integersOf(first)
		if len(numbers) == 0 || len(numbers) > 3 || len(numbers) == d.width || len(numbers) > 1 && (first.width == d.width || d.isRagged) {
			return
		}
		d.counts, d.start, d.rows = append(d.counts, first), first.end, d.rows[1:]
	}
}

// mayCount reports whether a row has as many numbers as counts do. A matrix has three: its
// rows, its columns and its entries.
func mayCount(first row) bool {
	numbers := integersOf(first)
	return len(numbers) == 2 || len(numbers) == 3 && numbers[0] == numbers[1]
}

// seemsToCount reports whether the first row counts the others, as far as the sample shows.
func (d *dialect) seemsToCount() bool {
	if d.isWhole {
		return d.countsGraph(int64(len(d.rows) - 1))
	}
	return mayCount(d.rows[0]) && slices.Min(integersOf(d.rows[0])) >= max(largestID(d.rows[1:]), sampledRows/2)
}

// countsGraph reports whether the first row, which is as wide as the others, holds the number
// of those, and one that may count their vertices.
func (d *dialect) countsGraph(rows int64) bool {
	const surelyRows = 1000
	numbers, below := integersOf(d.rows[0]), d.rows[1:]
	at := edgeCountAmong(numbers, rows, below)
	// A triangle that begins "2 3" has such a row by chance.
	if !mayCount(d.rows[0]) || at < 0 || rows < fewestCounted || rows == fewestCounted && at == 0 {
		return false
	}
	vertices := slices.Max(slices.Delete(numbers, at, at+1))
	return vertices >= largestID(below) || d.isWhole && vertices == int64(len(countIDs(below))) || rows >= surelyRows && vertices <= 2*rows
}

func largestID(rows []row) (largest int64) {
	for id := range countIDs(rows) {
		n, _ := edges.ParseInt([]byte(id)) // A name counts as 0.
		largest = max(largest, n)
	}
	return largest
}

const (
	// Nobody writes a count above fewer rows than this.
	fewestCounted = 2
	// An edge is hardly ever the count of this many rows by chance.
	manyRows = 10
)

// edgeCountAmong returns which of some numbers counts the rows, or -1. Each edge may have a row for
// either direction. In a few rows the sample must show that.
func edgeCountAmong(numbers []int64, rows int64, sample []row) int {
	lacksReverse := func(r row) bool {
		return !slices.ContainsFunc(sample, func(other row) bool {
			return len(r.fields) > 1 && slices.Equal(other.ends(), []string{r.fields[1], r.fields[0]})
		})
	}
	for at, n := range slices.Backward(numbers) {
		if n == rows || 2*n == rows && (rows >= manyRows || !slices.ContainsFunc(sample, lacksReverse)) {
			return at
		}
	}
	return -1
}

// idRange is where the ids of some rows lie.
type idRange struct {
	low, high int64
	hasNames  bool
}

var noIDs = idRange{low: math.MaxInt64, high: math.MinInt64}

func (r *idRange) add(other idRange) {
	*r = idRange{min(r.low, other.low), max(r.high, other.high), r.hasNames || other.hasNames}
}

func rangeOf(ends []edges.Vector) idRange {
	ids := noIDs
	for _, end := range ends {
		for row := range end.Len() {
			if end.Kind == edges.Int {
				ids.add(idRange{low: end.Ints[row], high: end.Ints[row]})
			} else if id, isInteger := edges.ParseInt(edges.WithoutPoint(end.At(row))); isInteger {
				ids.add(idRange{low: id, high: id})
			} else if text := string(end.At(row)); text != "" && !edges.MeansNull(text) {
				ids.hasNames = true
			}
		}
	}
	return ids
}

// firstOf returns 0 or 1 if the ids are among those of n vertices that are numbered from there.
func (r idRange) firstOf(n int64) (first int64, fits bool) {
	first = min(r.low, 1)
	return first, !r.hasNames && first >= 0 && r.high < first+n
}

// checkCounts judges the first lines, now that the rows and their ids are known.
func (d *delimited) checkCounts(ctx context.Context) error {
	r := d.reading
	if d.counts == nil {
		return d.checkFirstRowCounts()
	}
	numbers := integersOf(d.counts...)
	at := edgeCountAmong(numbers, r.Input.Rows, d.rows)
	vertices := numbers[0]
	if at == 0 && len(numbers) > 1 {
		vertices = numbers[1]
	}
	first, fits := d.ids.firstOf(vertices)
	isTight := fits && d.ids.high == first+vertices-1
	isAlone, isGiven := len(numbers) == 1, r.Header == "yes"
	countsOnlyEdges := isAlone && at >= 0 && 4*d.ids.high < 3*vertices
	switch {
	case r.Before != nil && !r.Before.HasCountedVertices, countsOnlyEdges && !isTight:
		return nil
	case fits && (isGiven || r.Before != nil) && (at >= 0 || isAlone):
		return d.declareVertices(ctx, first, vertices)
	case fits && isAlone && at >= 0 && (!isTight || d.isWhole && int64(len(countIDs(d.rows))) < vertices): // It may count either.
		return d.refuseCounts(true)
	case fits && at >= 0 && !isAlone && first == 1 && !isTight: // The vertices may as well begin at 0.
		return d.refuseCounts(true)
	case fits && (at >= 0 && !isAlone || isAlone && isTight):
		return d.declareVertices(ctx, first, vertices)
	case d.hasComments && (at < 0 || r.Input.Rows < fewestCounted):
		return edgeBelowComments(r, d.counts[0])
	case isGiven, at >= 0 && (isAlone || d.ids.hasNames):
		return nil
	default:
		return d.refuseCounts(isAlone && fits || at >= 0)
	}
}

// refuseCounts makes bad rows of the lines that were set aside.
func (d *delimited) refuseCounts(mayBeCounts bool) error {
	var bad []edges.BadRow
	for _, line := range d.counts {
		err := d.wrongWidth(line.line, line.width, []byte(line.raw))
		if mayBeCounts {
			err = fmt.Errorf("%w; if it counts the vertices, or the vertices and edges, pass --header yes; --on-bad-row skip drops it", err)
		}
		bad = append(bad, edges.BadRow{Err: err})
	}
	return d.reading.Deliver(edges.BadBatch(bad))
}

// declareVertices adds the counted vertices, of which some may have no edge.
func (d *delimited) declareVertices(ctx context.Context, first, count int64) error {
	r := d.reading
	if err := checkDeclared(count, r.Input.Rows); err != nil {
		return &edges.Error{Place: d.place(d.counts[0].line), Err: err}
	}
	r.Input.HasCountedVertices = true
	for from, end := first, first+count; from < end; from += edges.BatchRows {
		var ids edges.Vector
		for id := from; id < min(from+edges.BatchRows, end); id++ {
			ids.Ints = append(ids.Ints, id)
		}
		if err := errors.Join(ctx.Err(), r.Deliver(edges.Batch{Record: d.layout.Vertices(ids)})); err != nil {
			return err
		}
	}
	return nil
}

// checkFirstRowCounts refuses a first row that was read as an edge, if it counts the others.
func (d *delimited) checkFirstRowCounts() error {
	r := d.reading
	rows := r.Input.Rows - 1
	isSmallPart := rows < manyRows && r.FollowsHeaderless() // Among many, some have such a row by chance.
	if d.hasHeader || r.Header != "" || r.Before != nil || len(d.rows) == 0 || isSmallPart || !d.countsGraph(rows) {
		return nil
	}
	return edges.Errorf(d.place(d.rows[0].line), "%s may count the vertices and edges; --header yes takes it as those counts, and --header no as an edge",
		edges.Quote(d.rows[0].raw))
}
