package search

import (
	"math/bits"
	"slices"

	"github.com/cliqueflow/cliqueflow/engine/internal/kernel"
)

// Batch holds cliques as the search finds them: in runs, whose cliques are each one word
// that chooses among the run's few vertices.
type Batch struct {
	Kernels kernel.Set
	// Vertices holds those of each run, ascending. Each is in some clique of the run.
	Vertices []uint32
	// Sizes holds that of each clique, and Members their sum.
	Sizes   []int32
	Members int

	columns []uint8  // by entry of Vertices
	cliques []uint64 // by entry of Sizes
	runs    []runSize
	padded  []byte
}

type runSize struct{ vertices, cliques, members int32 }

// batchMembers ends a batch, whose members then fit the processor's cache.
const batchMembers = 1 << 16

// IsFull reports whether the batch should be handed on.
func (b *Batch) IsFull() bool { return b.Members >= batchMembers }

// Reset empties the batch, and keeps its memory.
func (b *Batch) Reset() {
	b.Vertices, b.Sizes, b.Members = b.Vertices[:0], b.Sizes[:0], 0
	b.columns, b.cliques, b.runs = b.columns[:0], b.cliques[:0], b.runs[:0]
}

// addRun adds some cliques that each have so many members besides their columns. The
// caller fills in the vertices and their columns.
func (b *Batch) addRun(cliques []uint64, common int) (vertices []uint32, columns []uint8, used uint64) {
	b.cliques, b.Sizes = append(b.cliques, cliques...), extended(b.Sizes, len(cliques))
	members, used := b.Kernels.Measure(b.Sizes[len(b.Sizes)-len(cliques):], cliques, common)
	b.Members += members

	first, count := len(b.Vertices), common+bits.OnesCount64(used)
	b.Vertices, b.columns = extended(b.Vertices, count), extended(b.columns, count)
	b.runs = append(b.runs, runSize{int32(count), int32(len(cliques)), int32(members)})
	return b.Vertices[first:], b.columns[first:], used
}

// Add adds an ascending clique, as a run of its own.
func (b *Batch) Add(clique []uint32) {
	vertices, columns, _ := b.addRun([]uint64{0}, len(clique))
	copy(vertices, clique)
	for i := range columns {
		columns[i] = kernel.Always
	}
}

// Spread takes a value of 1, 2 or 4 bytes for each entry of Vertices, and appends that of each member of each clique.
func (b *Batch) Spread(to, values []byte, width int) []byte {
	b.padded = slices.Grow(append(b.padded[:0], values[:width*len(b.Vertices)]...), width*kernel.SpreadSlack)
	b.columns = slices.Grow(b.columns, kernel.SpreadSlack)
	end := len(to)
	to = slices.Grow(to, width*(b.Members+kernel.SpreadSlack))

	values, columns, cliques, sizes := b.padded[:cap(b.padded)], b.columns, b.cliques, b.Sizes
	for _, size := range b.runs {
		run := kernel.Run{Columns: columns[:size.vertices], Cliques: cliques[:size.cliques], Sizes: sizes[:size.cliques], Members: int(size.members)}
		end += b.Kernels.Spread(to[end:cap(to)], values, width, &run)
		values, columns = values[width*int(size.vertices):], columns[size.vertices:]
		cliques, sizes = cliques[size.cliques:], sizes[size.cliques:]
	}
	return to[:end]
}

// packer is the taker that hands the cliques to the caller in batches.
type packer struct {
	searcher *searcher
	batch    *Batch
	visit    func(*Batch) error
}

func (*packer) rebase(uint64) {}

func (p *packer) take(cliques []uint64) error {
	s := p.searcher
	// However large the cliques are, no batch is much more than full.
	for some := range slices.Chunk(cliques, max(batchMembers/2/(len(s.clique)+64), 1)) {
		s.sortMembers(p.batch.addRun(some, len(s.clique)))
		if !p.batch.IsFull() {
			continue
		}
		if err := p.flush(); err != nil {
			return err
		}
	}
	return nil
}

func (p *packer) flush() error {
	if p.batch.Members == 0 {
		return nil
	}
	defer p.batch.Reset()
	return p.visit(p.batch)
}
