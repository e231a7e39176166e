package text

import (
	"math"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// density notices a matrix that has a weight for nearly every pair, as one of
// correlations does. Its graph would be one clique, which nobody is asking for.
type density struct {
	reading *edges.Reading
	// cells and filled count those below the diagonal, and those above it.
	cells, filled            [2]int64
	hasWeights, hasFractions bool
	// isDiagonalOther says that some cell on the diagonal is not 1.
	isDiagonalOther bool
}

func (d *density) note(row, column int, weight float64) {
	if row == column {
		d.isDiagonalOther = d.isDiagonalOther || weight != 1
		return
	}
	side := 0
	if column > row {
		side = 1
	}
	d.cells[side]++
	if weight != 0 {
		d.filled[side]++
		d.hasWeights = d.hasWeights || weight != 1
		d.hasFractions = d.hasFractions || weight != math.Trunc(weight)
	}
}

// checkEarly spares the user the wait for all of a large matrix.
func (d *density) checkEarly() error {
	const enoughCells = 1 << 22
	if d.cells[1] < enoughCells {
		return nil
	}
	return d.checkSide(1)
}

// check looks at each side alone, as a matrix may fill only one triangle.
func (d *density) check() error {
	if err := d.checkSide(0); err != nil {
		return err
	}
	return d.checkSide(1)
}

func (d *density) checkSide(side int) error {
	cells, filled := d.cells[side], d.filled[side]
	isSimilarity := !d.isDiagonalOther && d.hasFractions && 2*filled > cells
	isDense := d.hasWeights && cells >= 3 && (10*filled >= 9*cells || isSimilarity)
	if !isDense || d.reading.HasMinWeight || d.reading.Before != nil {
		return nil
	}
	return edges.Errorf(d.reading.Name, "this is a dense matrix of weights, such as correlations, in which %d%% of the pairs would be edges; "+
		"--min-weight says which weights count", 100*filled/cells)
}
