package engine

// This file decides which roots make up a partition, and loads their lists.

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/cliqueflow/cliqueflow/engine/internal/search"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// partitioner makes the partitions of one shard. The vertex roots go round the
// shards by rank, and a partition is a run of the shard's roots.
type partitioner struct {
	g             *StoredGraph
	settings      settings
	keep          func([]Note) bool
	shard, shards uint32
	pieces        []piece
	pieceSize     int
	longest       int
	// memory is what a partition may hold, and reserved what the search needs beside it.
	memory, reserved int64
	// fill is the part of the memory that goes to the rows whose size is known in advance.
	fill    int64
	current *partition

	progress  func(done float64)
	reporting *sync.Mutex
	// coreShare is the share of the time that the core is expected to take.
	coreShare float64
	headway
}

// headway holds how far each kind of work is, from 0 to 1.
type headway struct{ gathered, searched, coreDone float64 }

// partition holds all that some vertex roots need.
type partition struct {
	search.Gathered
	notes notes
}

const (
	// Offsets within a partition have 32 bits.
	largestPartition = 16 << 30
	// A thread copies the rows of its root, and its branches copy them again.
	copiesOfRoot = 4
)

// A root may always take this much, so that a budget can be as small as it likes. Tests lower it.
var smallRoot int64 = 1 << 20

func newPartitioner(g *StoredGraph, s settings, options StoredOptions, core *Plan) *partitioner {
	p := &partitioner{g: g, settings: s, keep: options.KeepByNotes, shards: 1, longest: g.longest(), progress: options.Progress}
	p.reporting = new(sync.Mutex)
	if core != nil {
		const bytesPerEdge, bytesPerVertex = 20, 16
		p.reserved = int64(bytesPerEdge*len(core.roots.Graph.Later) + bytesPerVertex*core.roots.Graph.Vertices())
		if p.keep != nil {
			p.reserved += notedEdgeSize * int64(len(core.roots.Graph.Later))
		}
	}
	p.reserved += int64(s.run.Threads) * 2 * 8 * int64(p.longest*wordsFor(p.longest))
	// The threads' buffers take about 16 bytes for each entry of a piece, and twice that with notes.
	p.pieceSize = int(min(max(options.Memory/int64(256*max(s.run.Threads, 2)), 8), 1<<20))
	p.pieces = g.pieces(p.pieceSize)
	p.memory = min(max(options.Memory*7/8-p.reserved, 0), largestPartition)
	p.fill = p.memory * 4 / 5
	return p
}

func wordsFor(columns int) int { return (columns + 63) / 64 }

// tooLarge returns the error for a root that takes so many bytes.
func (p *partitioner) tooLarge(bytes int64) error {
	return &MemoryError{Needed: (copiesOfRoot*bytes+p.reserved)*8/7 + 8}
}

func (p *partitioner) firstRootFrom(v uint32) uint32 {
	return v + (p.shard+p.shards-v%p.shards)%p.shards
}

// candidatesOf is 0 for a root that has too few to give a wanted clique.
func (p *partitioner) candidatesOf(v uint32) int {
	if length := int(p.g.Lengths[v]); 1+length >= p.settings.rules.Sizes.Least {
		return length
	}
	return 0
}

// bytesOfRoot counts its list, its rows, and its entries in the index of the pass.
func bytesOfRoot(candidates int) int64 {
	const ownBytes = 40
	return ownBytes + int64(candidates)*int64(4+8*wordsFor(candidates)+8)
}

// partitionWith returns the partition that has a root, which is the last one if it can be.
func (p *partitioner) partitionWith(ctx context.Context, v uint32) (*partition, error) {
	if c := p.current; c != nil && c.First <= v && v < c.Vertex(c.Roots()) {
		return c, nil
	}
	p.current = nil
	for {
		roots, bytes := 1, bytesOfRoot(p.candidatesOf(v))
		if bytes > max(p.memory/2, smallRoot) {
			return nil, p.tooLarge(bytes)
		}
		for u := v + p.shards; int(u) < p.g.Core && bytes+bytesOfRoot(p.candidatesOf(u)) <= p.fill; u += p.shards {
			roots, bytes = roots+1, bytes+bytesOfRoot(p.candidatesOf(u))
		}
		next := p.newPartition(v, roots)
		if err := p.loadLists(ctx, next); err != nil {
			return nil, err
		}
		used, err := p.gather(ctx, next, bytes)
		switch {
		case errors.Is(err, errPartitionFull):
			p.fill = bytes / 2
			continue
		case err != nil:
			return nil, err
		}
		// The next partition will likely have excluded rows in about the same proportion.
		p.fill = min(int64(float64(p.memory)*0.8*float64(bytes)/float64(bytes+used)), 2*max(p.fill, bytes))
		p.current = next
		return next, nil
	}
}

func (p *partitioner) newPartition(first uint32, roots int) *partition {
	g := search.Gathered{
		First: first, Step: p.shards, Isolated: uint32(p.g.Isolated),
		Start: large.Make[uint32](roots + 1), RowStart: large.Make[uint32](roots + 1),
		Excluded: large.Make[[]uint64](roots), IsCovered: make([]bool, roots),
	}
	for root := range roots {
		candidates := p.candidatesOf(g.Vertex(root))
		g.Start[root+1] = g.Start[root] + uint32(candidates)
		g.RowStart[root+1] = g.RowStart[root] + uint32(candidates*wordsFor(candidates))
	}
	g.Later, g.Rows = large.Make[uint32](int(g.Start[roots])), large.Make[uint64](int(g.RowStart[roots]))
	return &partition{Gathered: g}
}

// loadLists reads the candidates of a partition's roots.
func (p *partitioner) loadLists(ctx context.Context, to *partition) error {
	if len(to.Later) == 0 {
		return nil
	}
	last := to.Vertex(to.Roots() - 1)
	first := pieceAt(p.pieces, to.First)
	loaded := make([]loadedPiece, p.settings.run.Threads)
	return p.eachPiece(ctx, first, pieceAt(p.pieces, last)+1, func(ctx context.Context, thread, at int) error {
		lists := &loaded[thread]
		if err := lists.read(ctx, p.g, p.pieces[at], false); err != nil {
			return err
		}
		for v := p.firstRootFrom(max(lists.first, to.First)); v < lists.end && v <= last; v += p.shards {
			copy(to.LaterOf(int((v-to.First)/p.shards)), lists.laterOf(v))
		}
		return nil
	})
}

// eachPiece deals a range of pieces out to the threads, and stops at the first error.
func (p *partitioner) eachPiece(ctx context.Context, first, end int, do func(ctx context.Context, thread, at int) error) error {
	threads, ctx := errgroup.WithContext(ctx)
	var taken atomic.Int64
	for thread := range min(p.settings.run.Threads, end-first) {
		threads.Go(func() error {
			for {
				at := first + int(taken.Add(1)) - 1
				if at >= end {
					return nil
				}
				if err := do(ctx, thread, at); err != nil {
					return err
				}
			}
		})
	}
	return threads.Wait()
}

// between returns which share of the roots lies before a place between two ranks.
func (p *partitioner) between(from, to uint32, place float64) float64 {
	shareAt := func(v uint32) float64 {
		return float64(pieceAt(p.pieces, v)) / float64(len(p.pieces))
	}
	return shareAt(from) + place*(shareAt(to)-shareAt(from))
}

// advance moves one kind of work on, and reports the progress of all the shard's parts.
func (p *partitioner) advance(work *float64, done float64) {
	if p.progress == nil {
		return
	}
	p.reporting.Lock()
	defer p.reporting.Unlock()
	*work = max(*work, done)
	p.progress(p.coreShare*p.coreDone + (1-p.coreShare)*(p.gathered+p.searched)/2)
}
