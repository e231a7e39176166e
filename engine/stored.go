package engine

import (
	"context"
	"sort"

	"github.com/cliqueflow/cliqueflow/engine/internal/order"
	"github.com/cliqueflow/cliqueflow/engine/large"
)

// StoredGraph is an ordered graph of which only the vertices are in memory. They go
// by their ranks in the order. Each edge is stored once, in the list of its earlier end.
//
// [OrderInPasses] begins one. The caller stores the lists, fills in Lengths and
// Lists, and calls [StoredGraph.Finish].
type StoredGraph struct {
	Outline
	// Original gives each rank the number that its vertex has for the caller.
	Original []uint32
	// Lengths gives each rank the length of its list.
	Lengths []uint32
	// Outsiders holds what the vertices before the core are adjacent to within it, as
	// far as that matters: lists of ranks, each after its length.
	Outsiders []uint32
	Lists     Lists
}

// Outline is the part of a StoredGraph that does not grow with it.
type Outline struct {
	// Isolated counts the vertices with no edge, which come first.
	Isolated int `json:"isolated"`
	// The vertices from Peeled on are in exact degeneracy order.
	Peeled int `json:"peeled"`
	// The vertices from Core on are searched as one graph in memory. Those from
	// EdgeRoots on get edge roots, or if IsPlex one root for all.
	Core      int  `json:"core"`
	EdgeRoots int  `json:"edge_roots"`
	IsPlex    bool `json:"is_plex,omitempty"`
	// Degeneracy holds a lower and an upper bound.
	Degeneracy [2]int `json:"degeneracy"`
}

// Lists gives stretches of all lists, which ascend and lie back to back in the order
// of the ranks. Several threads call it at once.
type Lists interface {
	ReadLater(ctx context.Context, first int64, into []uint32) error
	// ReadNotes gives the notes of the same edges.
	ReadNotes(ctx context.Context, first int64, into []Note) error
}

// Note is what the caller knows of an edge. The engine only hands it on.
type Note struct {
	Weight     float64
	Directions uint8
}

// piece is the lists of the ranks from first up to end, which are read together.
type piece struct {
	first, end uint32
	// offset is the place of its first entry among all.
	offset  int64
	entries int
}

// pieces cuts the lists so that a piece has about so many entries and vertices.
func (g *StoredGraph) pieces(size int) (all []piece) {
	var p piece
	for v, length := range g.Lengths {
		p.end, p.entries = uint32(v+1), p.entries+int(length)
		if p.entries+4*int(p.end-p.first) >= size || v == len(g.Lengths)-1 {
			all = append(all, p)
			p = piece{first: p.end, offset: p.offset + int64(p.entries)}
		}
	}
	return all
}

// pieceAt returns the place of the piece that has a rank, or else the number of pieces.
func pieceAt(pieces []piece, v uint32) int {
	return sort.Search(len(pieces), func(i int) bool { return pieces[i].end > v })
}

// offsetOf returns the number of entries before the list of a rank.
func (g *StoredGraph) offsetOf(v int) (offset int64) {
	for _, length := range g.Lengths[:v] {
		offset += int64(length)
	}
	return offset
}

// EachList calls visit with each rank and its list, in order, and with the notes if
// they are asked for. The slices last for the call.
func (g *StoredGraph) EachList(ctx context.Context, withNotes bool, visit func(v uint32, later []uint32, notes []Note) error) error {
	var lists loadedPiece
	for _, p := range g.pieces(1 << 18) {
		if err := lists.read(ctx, g, p, withNotes); err != nil {
			return err
		}
		for v := p.first; v < p.end; v++ {
			if err := visit(v, lists.laterOf(v), lists.notesOf(v)); err != nil {
				return err
			}
		}
	}
	return nil
}

// loadedPiece is a piece in memory. Its buffers serve one piece after another.
type loadedPiece struct {
	piece
	start, later []uint32
	notes        []Note
}

func resized[T any](s []T, length int) []T {
	if cap(s) < length {
		return make([]T, length, length+length/16)
	}
	return s[:length]
}

func (l *loadedPiece) read(ctx context.Context, g *StoredGraph, p piece, withNotes bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	l.piece, l.start, l.later = p, resized(l.start, int(p.end-p.first)+1), resized(l.later, p.entries)
	for i, length := range g.Lengths[p.first:p.end] {
		l.start[i+1] = l.start[i] + length
	}
	l.notes = l.notes[:0]
	if withNotes {
		l.notes = resized(l.notes, p.entries)
		if err := g.Lists.ReadNotes(ctx, p.offset, l.notes); err != nil {
			return err
		}
	}
	return g.Lists.ReadLater(ctx, p.offset, l.later)
}

func (l *loadedPiece) laterOf(v uint32) []uint32 {
	return l.later[l.start[v-l.first]:l.start[v-l.first+1]]
}

func (l *loadedPiece) notesOf(v uint32) []Note {
	if len(l.notes) == 0 {
		return nil
	}
	return l.notes[l.start[v-l.first]:l.start[v-l.first+1]]
}

// FindDegeneracy makes the two bounds meet. It holds 8 bytes for each edge, and 28
// for each vertex.
func (g *StoredGraph) FindDegeneracy(ctx context.Context) error {
	if g.Degeneracy[0] == g.Degeneracy[1] {
		return nil
	}
	later := order.Adjacency{Start: large.Make[int](len(g.Lengths) + 1)}
	for v, length := range g.Lengths {
		later.Start[v+1] = later.Start[v] + int(length)
	}
	later.Neighbours = large.Make[uint32](later.Start[len(g.Lengths)])
	if err := g.Lists.ReadLater(ctx, 0, later.Neighbours); err != nil {
		return err
	}
	degeneracy, err := order.DegeneracyAbove(ctx, later, g.Degeneracy[0])
	if err == nil {
		g.Degeneracy = [2]int{degeneracy, degeneracy}
	}
	return err
}
