package pipeline

import (
	"context"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// tallyShare is the part of the stage build that comes before the rows are sorted.
const tallyShare = 0.2

// tally counts and hashes the rows of each group, in one pass over those in scratch.
func (l *loader) tally(ctx context.Context) error {
	var idHashes []uint64
	if len(l.job.Keys) > 0 {
		idHashes = l.hashIDs()
	}
	sums := make([]struct{ byNumber, byID groupSums }, len(l.groups))
	var everywhere ids.Set
	everywhere.Grow(l.ids.Len())
	var everywhereByNumber, everywhereByID uint64
	sides, directed := newSides(l.ids.Len()), l.job.directed()
	var edges []engine.Edge
	err := l.spilled.each(ctx, func(b *block, done float64) error {
		l.job.Progress(Progress{Stage: "build", Done: done * tallyShare})
		if b.dst == nil && b.groups == nil {
			everywhere.Add(b.src)
			everywhereByNumber += sumVertices(b.src, nil)
			everywhereByID += sumVertices(b.src, idHashes)
			return nil
		}
		edges = b.appendEdges(edges[:0])
		sides.see(edges)
		for from, to := range b.stretchesOfOneGroup {
			g, own := l.groups[b.groupAt(from)], &sums[b.groupAt(from)]
			if b.dst == nil {
				g.declarations += to - from
				own.byNumber[2] += sumVertices(b.src[from:to], nil)
				own.byID[2] += sumVertices(b.src[from:to], idHashes)
				continue
			}
			g.rows += to - from
			weights := b.weights[min(from, len(b.weights)):]
			if l.weighted && b.weights == nil {
				weights = make([]float64, to-from)
			}
			own.byNumber.addRows(sumRows(edges[from:to], weights, directed, nil))
			if idHashes != nil {
				own.byID.addRows(sumRows(edges[from:to], weights, directed, idHashes))
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	l.everywhere = everywhere.Seal()
	for i, g := range l.groups {
		sums[i].byNumber[2] += everywhereByNumber
		sums[i].byID[2] += everywhereByID
		g.number, g.sums, g.hash = uint32(i), &sums[i].byNumber, sums[i].byID.hash()
	}
	sides.warn(&l.report)
	return nil
}

func (b *block) appendEdges(edges []engine.Edge) []engine.Edge {
	for row, dst := range b.dst {
		edges = append(edges, engine.Edge{U: b.src[row], V: dst})
	}
	return edges
}

func (b *block) groupAt(row int) uint32 {
	if b.groups == nil {
		return 0
	}
	return b.groups[row]
}

// stretchesOfOneGroup yields where each run of rows with one key begins and ends.
func (b *block) stretchesOfOneGroup(yield func(from, to int) bool) {
	from := 0
	for row := 1; row < len(b.groups); row++ {
		if b.groups[row] != b.groups[from] {
			if !yield(from, row) {
				return
			}
			from = row
		}
	}
	yield(from, len(b.src))
}
