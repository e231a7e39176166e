package guess

import (
	"math"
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
	return weight, isCell && !math.IsInf(weight, 0)
}

// FindGrid returns the likeliest way in which a table is a square matrix, or nil.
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
	if flawed := flawedGrid(t); flawed != nil {
		return flawed, true
	}
	return grid, false
}

// flawedGrid finds a matrix that has a row of totals, say, or a word in a cell. Its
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
	for _, row := range body {
		weights, areCells := cellsOf(row, labels, g.Size, spare)
		if !areCells {
			return false, false
		}
		cells, rowLabels = append(cells, weights), append(rowLabels, row[:labels]...)
	}
	if !areDistinct(rowLabels) || g.HasHeader && !g.takeLabels(t.Rows[0], spare) {
		return false, false
	}
	hasAllRows := !t.IsWhole || len(body) == g.Size
	switch {
	case g.HasHeader && g.HasRowLabels && isSubset(rowLabels, g.Labels):
		// With the same labels on both sides it is a matrix, even if one that is cut short.
		return true, g.Size >= 2 && (len(body) >= 2 || !t.IsWhole) && (t.Rows[0][0] == "" || !allNumbers(rowLabels) || IsMatrix(cells))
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

func cellsOf(row []string, labels, size, spare int) (weights []float64, areCells bool) {
	if len(row) != labels+size+spare {
		return nil, false
	}
	for _, text := range row[labels : labels+size] {
		weight, isCell := Cell(text)
		if !isCell {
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
	return len(header) == g.Size && areDistinct(header)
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
