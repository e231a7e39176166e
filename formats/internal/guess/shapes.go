package guess

import "slices"

// IsMatrix reports whether some rows of numbers look like the first rows of an
// adjacency matrix. It does not ask whether there are as many rows as columns.
func IsMatrix(cells [][]float64) bool {
	if len(cells) == 0 || len(cells[0]) < 3 || len(cells) > len(cells[0]) {
		return false
	}
	isBinary, isSymmetric, isDiagonalZero, isDiagonalOne := true, true, true, true
	for i, row := range cells {
		isDiagonalZero = isDiagonalZero && row[i] == 0
		isDiagonalOne = isDiagonalOne && row[i] == 1
		for j, cell := range row {
			isBinary = isBinary && (cell == 0 || cell == 1)
			isSymmetric = isSymmetric && (j >= len(cells) || cell == cells[j][i])
		}
	}
	if len(cells) < 3 {
		return isBinary && len(cells[0]) > 100
	}
	// Three weighted edges may be symmetric or have a diagonal of zeros by chance.
	isLarge := len(cells) > 3
	return isBinary || isSymmetric && (isLarge || isDiagonalZero || isDiagonalOne) || isDiagonalZero && isLarge
}

// otherShape says what a table looks like if its rows are no edges at all, or is "".
func (e *evidence) otherShape(first *pair) string {
	switch {
	case e.given != [2]int{-1, -1} || first.naming != unnamed:
		return ""
	case e.holdsCells(first):
		return "it looks like a matrix, which is read only from text (--input-format matrix), and only if its rows and columns are the same vertices"
	case e.isTransposed():
		return "it looks like a list with an edge in each column, such as an edge_index; transpose it"
	case e.listsNeighbours(first):
		return "each id of the first column has one row, and all other values are such ids"
	default:
		return ""
	}
}

func (c *column) isNumeric() bool { return c.sort == integers || c.sort == fractions }

// holdsCells reports whether the table is a grid of values, perhaps after a
// column of labels.
func (e *evidence) holdsCells(first *pair) bool {
	grid := e.free
	if first.a.sort == words && first.a.isUnique() {
		grid = grid[1:]
	}
	tried := grid[:min(len(grid), mostColumns)]
	if len(grid) < 3 || slices.ContainsFunc(tried, func(c int) bool { return !e.column(c).isNumeric() }) {
		return false
	}
	p := e.pair([2]int(grid))
	isFlag := func(c *column) bool { return c.sort == integers && c.low >= 0 && c.high <= 1 }
	isCounts := len(grid) > 3 && p.rows >= fewRows && 4*p.loops >= p.rows && 2*p.repeats >= p.rows
	areFlags := !slices.ContainsFunc(tried, func(c int) bool { return !isFlag(e.column(c)) })
	areFractions := p.both(func(c *column) bool { return c.sort == fractions }) && (p.loops > 0 || p.shared == 0)
	if isCounts || p.rows >= 3 && (areFlags || areFractions && len(e.named) == 0) {
		return true
	}
	rows := len(p.a.values)
	if rows != len(grid) {
		return false
	}
	cells := make([][]float64, min(rows, len(tried)))
	for row := range cells {
		for _, c := range tried {
			values := e.column(c).values
			cell, _ := Number(values[min(row, len(values)-1)]) // A null is no edge, as 0 is.
			cells[row] = append(cells[row], cell)
		}
	}
	return IsMatrix(cells)
}

// isTransposed reports whether the first row holds the sources, and the second
// the targets.
func (e *evidence) isTransposed() bool {
	const fewestEdges, surelyEdges = 4, 20
	rows := len(e.column(e.free[0]).values)
	if len(e.free) < fewestEdges || rows > 3 {
		return false
	}
	if rows < 2 {
		return len(e.free) > 1000
	}
	var sources, targets []string
	for _, c := range e.free[:min(len(e.free), mostColumns)] {
		values := e.column(c).values
		if len(values) != rows || e.column(c).sort != e.column(e.free[0]).sort && rows == 2 {
			return false
		}
		sources, targets = append(sources, values[0]), append(targets, values[1])
	}
	p := newPair(newColumn(0, "", false, sources), newColumn(1, "", false, targets))
	return !e.HasNames && len(e.free) >= surelyEdges || p.shared >= 2 && p.loops == 0 && p.overlap >= wideOverlap
}

// listsNeighbours reports whether each vertex has one row, whose other values are
// vertices too, as in a list of each point's nearest neighbours.
func (e *evidence) listsNeighbours(first *pair) bool {
	heads := first.a
	if !heads.isUnique() || heads.filled < 4 {
		return false
	}
	for _, c := range e.free[1:min(len(e.free), mostColumns)] {
		p := newPair(heads, e.column(c))
		if p.loops > 0 || p.shared < len(p.b.counts) || isConstant(p.b) && len(e.free) == 3 {
			return false
		}
		if c != first.b.index && newPair(first.b, p.b).loops > 0 {
			return false
		}
	}
	return true
}
