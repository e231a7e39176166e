package search

import "github.com/cliqueflow/cliqueflow/engine/internal/kernel"

// frame is the bit matrix that the wide branches of a root work in. Its first
// rows are those of the columns. The others belong to outsiders: vertices that
// are excluded from the start.
type frame struct {
	columns []uint32 // the vertex of each column
	words   int      // in a row
	full    []uint64
	// early is to the column rows what kernel.Matrix.Early is. It is empty
	// unless the root is an edge.
	early []uint64
}

// reset empties the frame, and gives it the columns' rows and no others.
func (f *frame) reset(columns []uint32) {
	f.columns = append(f.columns[:0], columns...)
	f.words = wordsFor(len(columns))
	f.full = zeroed(f.full, len(columns)*f.words)
	f.early = f.early[:0]
}

// mirror completes the columns' rows, which have only the columns after their own.
func (f *frame) mirror(kernels kernel.Set) {
	for across := range f.words {
		for down := range across + 1 {
			var upper, lower kernel.Block
			for i := range min(len(f.columns)-64*down, 64) {
				upper[i] = f.full[(64*down+i)*f.words+across]
			}
			kernels.AddTransposed(&lower, &upper, 64)
			for i := range min(len(f.columns)-64*across, 64) {
				f.full[(64*across+i)*f.words+down] |= lower[i]
			}
		}
	}
}

// addOutsider appends an empty row and returns its number.
func (f *frame) addOutsider() int {
	row := f.rows()
	f.full = append(f.full, make([]uint64, f.words)...)
	return row
}

func (f *frame) rows() int             { return len(f.full) / f.words }
func (f *frame) row(i int) bitset      { return f.full[i*f.words:][:f.words] }
func (f *frame) earlyRow(i int) bitset { return f.early[i*f.words:][:f.words] }
func (f *frame) hasEarly() bool        { return len(f.early) > 0 }
