package guess

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Table is the first rows of a file that may hold an adjacency matrix.
type Table struct {
	Rows [][]string
	// IsWhole says that the file has no further rows.
	IsWhole bool
	// Header is "yes" or "no" if the user has said whether the first row holds labels.
	Header string
}

// Grid says where a matrix has its labels and its cells.
type Grid struct {
	// Size is the number of vertices.
	Size                    int
	HasHeader, HasRowLabels bool
	// Labels holds those of the columns. It is nil if there are none, or if they are
	// mere placeholders and the rows have labels.
	Labels []string
	// HasRNames says that each column has the label of its row, as [RName] spells it.
	HasRNames bool
	// IsCrosstab says that rows and columns have labels of their own. Size then counts the columns.
	IsCrosstab bool
	// HasTotals says that the last column holds the sums of the rows.
	HasTotals bool
	// MayBeEdges says that the table is also what pandas writes for a few edges.
	MayBeEdges bool
}

// Cell reads the weight in a cell of a matrix. No value is 0, which is no edge.
func Cell(text string) (weight float64, isCell bool) {
	switch text {
	case "0", "", "NA", "NaN", "nan", "False", "FALSE", "false":
		return 0, true
	case "1", "True", "TRUE", "true":
		return 1, true
	}
	weight, isCell = Number(text)
	if !isCell || math.IsInf(weight, 0) {
		return 0, false
	}
	return weight, true
}

// IsDiagonalMark reports whether a cell holds what people write where a vertex meets itself.
func IsDiagonalMark(text string) bool { return diagonalMark.MatchString(text) }

var (
	diagonalMark = regexp.MustCompile(`\A(?:[-–—_.*/\\×•]+|(?i:x+|n/a|-?inf))\z`)
	notInRName   = regexp.MustCompile(`[^\pL\d._]`)
	startOfRName = regexp.MustCompile(`\A(?:\pL|\.(?:\D|\z))`)
	totalLabel   = regexp.MustCompile(`\A(?i:all|sum|(?:grand |row |column )?totals?)\z`)
)

// RName returns the name that R's data frames give to a column with some label.
func RName(label string) string {
	if !startOfRName.MatchString(label) {
		label = "X" + label
	}
	return notInRName.ReplaceAllString(label, ".")
}

// NamesTotal reports whether a label is one that programs give to a row or a column of sums.
func NamesTotal(label string) bool { return totalLabel.MatchString(label) }

// FindGrid returns the likeliest way in which a table is a matrix, or nil.
// isSure says that it is likelier a matrix than a list of edges.
func FindGrid(t Table) (grid *Grid, isSure bool) {
	// Each line may end with a separator.
	hasLast := func(row []string) bool { return len(row) == 0 || row[len(row)-1] != "" }
	for _, spare := range []int{0, 1} {
		if spare == 1 && slices.ContainsFunc(t.Rows, hasLast) {
			break
		}
		for _, labelled := range [][2]bool{{true, true}, {false, false}, {true, false}, {false, true}} {
			candidate := &Grid{HasHeader: labelled[0], HasRowLabels: labelled[1]}
			fits, isSure := candidate.try(t, spare)
			if isSure {
				return candidate, true
			}
			if fits && grid == nil {
				grid = candidate
			}
		}
	}
	crosstab, isSure := findCrosstab(t)
	if flawed := flawedGrid(t); flawed != nil && !isSure {
		return flawed, true
	}
	if crosstab != nil {
		return crosstab, isSure
	}
	return grid, false
}

// findCrosstab finds a matrix whose rows have other labels than its columns, as when pandas
// counts sources against targets.
func findCrosstab(t Table) (grid *Grid, isSure bool) {
	if len(t.Rows) < 3 || t.Header == "no" {
		return nil, false
	}
	body := t.Rows[1:]
	g := &Grid{Size: len(body[0]) - 1, HasHeader: true, HasRowLabels: true}
	if g.Size < 2 || !g.takeLabels(t.Rows[0], 0) || !areDistinct(g.Labels) {
		return nil, false
	}
	var cells [][]float64
	var rowLabels []string
	var shared, moved, zeros int
	for at, row := range body {
		weights, areCells := cellsOf(row, 1, g.Size, 0, -1)
		if !areCells {
			return nil, false
		}
		cells, rowLabels = append(cells, weights), append(rowLabels, row[0])
		zeros += g.Size - len(slices.DeleteFunc(slices.Clone(weights), func(weight float64) bool { return weight == 0 }))
		if column := slices.Index(g.Labels, row[0]); column == at {
			shared++
		} else if column >= 0 {
			shared, moved = shared+1, moved+1
		}
	}
	g.HasTotals = NamesTotal(g.Labels[g.Size-1]) && !slices.ContainsFunc(cells, lacksTotal)
	if g.HasTotals {
		return g, true
	}
	// A square matrix may spell some labels in two ways, and those are not two vertices.
	mayBeSquare := moved == 0 && (len(body) == g.Size || !t.IsWhole && len(body) < g.Size)
	if mayBeSquare || !areDistinct(rowLabels) || NamesTotal(rowLabels[len(body)-1]) || NamesTotal(g.Labels[g.Size-1]) {
		return nil, false
	}
	g.IsCrosstab = shared < len(body) || !t.IsWhole // Otherwise it is square, or cut short.
	// pandas writes a list of edges with numbers for both kinds of label, too.
	mayBeEdges := arePlaceholders(g.Labels) && (g.Size == 2 || !areFlags(cells))
	isAlike := shared > 0 || allNumbers(rowLabels) && allNumbers(g.Labels)
	return g, isAlike && !mayBeEdges && (4*zeros >= len(body)*g.Size || areFlags(cells))
}

// lacksTotal reports whether the last cell of a row is other than the sum of the rest.
func lacksTotal(row []float64) bool {
	var sum float64
	for _, cell := range row[:len(row)-1] {
		sum += cell
	}
	return !IsTotal(row[len(row)-1], sum)
}

// IsTotal reports whether a cell is some sum, but for rounding.
func IsTotal(cell, sum float64) bool { return math.Abs(cell-sum) <= 0.01*math.Abs(cell) }

// flawedGrid finds a matrix that has a row of totals, say, a word in a cell or a label twice. Its
// reader can name the flaw, whereas two of its columns might pass for edges.
func flawedGrid(t Table) *Grid {
	const fewestRows = 3
	if len(t.Rows) <= fewestRows || t.Header == "no" {
		return nil
	}
	g := &Grid{Size: len(t.Rows[1]) - 1, HasHeader: true, HasRowLabels: true}
	if g.Size < fewestRows || !g.takeLabels(t.Rows[0], 0) || t.Rows[0][0] != "" && allNumbers(g.Labels[:1]) {
		return nil
	}
	labelled := map[string]bool{}
	for _, row := range t.Rows[1:] {
		if len(row) > 1 && row[1] != "" && slices.Contains(g.Labels, row[0]) {
			if _, isCell := Cell(row[1]); isCell {
				labelled[row[0]] = true
			}
		}
	}
	if len(labelled) < fewestRows || 2*len(labelled) < len(t.Rows) {
		return nil
	}
	return g
}

// try fills in the size and the labels. spare is the number of fields after a row's cells.
func (g *Grid) try(t Table, spare int) (fits, isSure bool) {
	body, labels := t.Rows, 0
	if g.HasHeader && len(body) > 0 {
		body = body[1:]
	}
	if g.HasRowLabels {
		labels = 1
	}
	if len(body) == 0 || t.Header == "yes" && !g.HasHeader || t.Header == "no" && g.HasHeader {
		return false, false
	}
	g.Size = len(body[0]) - labels - spare
	if len(body) > g.Size {
		return false, false
	}
	var cells [][]float64
	var rowLabels []string
	for at, row := range body {
		weights, areCells := cellsOf(row, labels, g.Size, spare, at)
		if !areCells {
			return false, false
		}
		cells, rowLabels = append(cells, weights), append(rowLabels, row[:labels]...)
	}
	if !areDistinct(rowLabels) || g.HasHeader && (!g.takeLabels(t.Rows[0], spare) || !areDistinct(g.Labels)) {
		return false, false
	}
	hasAllRows := !t.IsWhole || len(body) == g.Size
	switch {
	case g.HasHeader && g.HasRowLabels && isSubset(rowLabels, g.Labels):
		g.MayBeEdges = g.Size <= 3 && t.Rows[0][0] == "" && arePlaceholders(g.Labels) && hasLoops(cells) && !areFlags(cells) && !IsMatrix(cells)
		// With the same labels on both sides it is a matrix, even if one that is cut short.
		return true, g.Size >= 2 && (len(body) >= 2 || !t.IsWhole) && (t.Rows[0][0] == "" || !allNumbers(rowLabels) || IsMatrix(cells))
	case g.HasHeader && g.HasRowLabels && !IsSeries(g.Labels) && areRNames(g.Labels, rowLabels):
		g.HasRNames = true
		return true, g.Size >= 2
	case g.HasHeader && g.HasRowLabels:
		fits, g.Labels = arePlaceholders(g.Labels), nil
		return fits && hasAllRows, fits && hasAllRows && IsMatrix(cells)
	}
	// A few edges with attributes may look like this by chance.
	_, _, namesEnds := UsualPair(g.Labels)
	isDoubtful := g.Size <= 4 && (namesEnds && !IsSeries(g.Labels) || g.HasRowLabels && allNumbers(rowLabels) && !areFlags(cells))
	// Of a large and sparse matrix, the first rows look like one even if labels are taken for cells.
	isDoubtful = isDoubtful || !t.IsWhole && !g.HasHeader && !g.HasRowLabels && beginsWithLabels(body)
	return hasAllRows, hasAllRows && !isDoubtful && IsMatrix(cells)
}

func hasLoops(cells [][]float64) bool {
	for i, row := range cells {
		if row[i] != 0 {
			return true
		}
	}
	return false
}

func areRNames(columns, rows []string) bool {
	return slices.EqualFunc(columns[:len(rows)], rows, func(column, row string) bool { return column == RName(row) })
}

func areFlags(cells [][]float64) bool {
	return !slices.ContainsFunc(slices.Concat(cells...), func(cell float64) bool { return cell != 0 && cell != 1 })
}

// beginsWithLabels reports whether the first row or else the first column has a value
// of its own in each place, unlike the second.
func beginsWithLabels(rows [][]string) bool {
	if len(rows) < 2 {
		return false
	}
	var columns [2][]string
	for _, row := range rows {
		columns[0], columns[1] = append(columns[0], row[0]), append(columns[1], row[1])
	}
	isHeader := areDistinct(rows[0]) && !areDistinct(rows[1])
	return isHeader != (areDistinct(columns[0]) && !areDistinct(columns[1]))
}

// cellsOf reads a row. The cell in column diagonal may hold a mark.
func cellsOf(row []string, labels, size, spare, diagonal int) (weights []float64, areCells bool) {
	if len(row) != labels+size+spare {
		return nil, false
	}
	for column, text := range row[labels : labels+size] {
		weight, isCell := Cell(text)
		if !isCell && (column != diagonal || !IsDiagonalMark(text)) {
			return nil, false
		}
		weights = append(weights, weight)
	}
	return weights, true
}

// takeLabels reports whether a header has a label for each column. R leaves out the
// corner above the rows' labels, and others leave it empty or put a word there.
func (g *Grid) takeLabels(header []string, spare int) bool {
	header = header[:max(len(header)-spare, 0)]
	if g.HasRowLabels && len(header) == g.Size+1 {
		if _, isNumber := Number(header[0]); isNumber {
			return false
		}
		header = header[1:]
	}
	g.Labels = header
	return len(header) == g.Size
}

func areDistinct(labels []string) bool {
	sorted := slices.Sorted(slices.Values(labels))
	return !slices.Contains(sorted, "") && len(slices.Compact(sorted)) == len(labels)
}

func isSubset(some, all []string) bool {
	return !slices.ContainsFunc(some, func(label string) bool { return !slices.Contains(all, label) })
}

func allNumbers(labels []string) bool {
	return !slices.ContainsFunc(labels, func(label string) bool { _, isNumber := Number(label); return !isNumber })
}

// arePlaceholders reports whether labels are what R or pandas gives to columns that have none.
func arePlaceholders(labels []string) bool {
	for i, label := range labels {
		if strings.TrimSpace(label) != strconv.Itoa(i) {
			return IsSeries(labels)
		}
	}
	return true
}
