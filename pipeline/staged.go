package pipeline

import (
	"context"
	"errors"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// Staged is an epoch whose events are applied, and whose changes are not yet
// searched for. It must end with Publish or Undo before its stream is used again.
type Staged struct {
	stream *Stream
	graphs []stagedGraph
	rows   []rowChange
}

type stagedGraph struct {
	*liveGraph
	difference *engine.Difference
}

// Stage is the first half of Apply.
func (s *Stream) Stage(events []Event) (*Staged, error) {
	staged := &Staged{stream: s}
	if first := slices.IndexFunc(events, func(e Event) bool { return e.Row != "" }); first > 0 {
		return nil, badBatch("some events replace rows, and the first does not")
	} else if first == 0 {
		events, staged.rows = s.rows.apply(events)
	}
	byKey := map[string][]*Event{}
	for i := range events {
		key := joinKey(events[i].Key)
		byKey[key] = append(byKey[key], &events[i])
	}
	for key, own := range byKey {
		g := s.graphs[key]
		if g == nil {
			g = &liveGraph{key: own[0].Key, numbers: map[string]uint32{}}
			if s.job.Mutual || len(s.job.Keep) > 0 {
				g.rows = map[engine.Edge]float64{}
			}
			s.graphs[key] = g
		}
		rows, err := g.lastRows(s.job, own, s.text)
		if err != nil {
			return nil, err
		}
		staged.graphs = append(staged.graphs, stagedGraph{g, s.change(g, rows)})
	}
	return staged, nil
}

func (s *Stream) change(g *liveGraph, rows []edgeRow) *engine.Difference {
	s.edges -= int64(g.graph.Edges())
	difference := g.change(s.job, rows)
	s.edges += int64(g.graph.Edges())
	return difference
}

// CountAdded counts the cliques that the epoch adds, for as long as goOn returns
// true. That is called with the count so far, one call at a time. A count that
// fails or is cancelled does the stream no harm.
func (t *Staged) CountAdded(ctx context.Context, goOn func(added int64) bool) (added int64, err error) {
	errEnough := errors.New("the count is high enough")
	for _, g := range t.graphs {
		err = g.difference.SearchAfter(ctx, t.stream.job.engineOptions(), func(change engine.Change, clique []uint32) error {
			if was, is := t.stream.isWanted(g.liveGraph, change, clique); was || !is {
				return nil
			}
			added++
			if !goOn(added) {
				return errEnough
			}
			return nil
		})
		if err != nil {
			break
		}
	}
	if errors.Is(err, errEnough) {
		err = nil
	}
	return added, err
}

// Publish is the second half of Apply.
func (t *Staged) Publish(ctx context.Context, epoch int64, sink Sink) (Changes, error) {
	s := t.stream
	// There is no dictionary of all ids.
	out := &changeWriter{output: newOutput(s.job, ids.Empty(s.text), sink, s.job.Keys, true), epoch: epoch}
	out.whole = arrow.NewSchema(slices.Concat(out.schema.Fields(), textFields(formats.Op), []arrow.Field{{Name: formats.Epoch, Type: arrow.PrimitiveTypes.Int64}}), nil)
	err := fill(ctx, sink, out.whole, func() error {
		for _, g := range t.graphs {
			if err := t.publishGraph(ctx, g, out); err != nil {
				return err
			}
		}
		return nil
	})
	t.settle()
	return out.Changes, err
}

func (t *Staged) publishGraph(ctx context.Context, g stagedGraph, out *changeWriter) error {
	err := g.difference.Search(ctx, t.stream.job.engineOptions(), func(change engine.Change, clique []uint32) error {
		was, is := t.stream.isWanted(g.liveGraph, change, clique)
		if was == is {
			return nil
		}
		g.sortByID(clique)
		out.add(g.liveGraph, clique, is)
		if len(out.batch.members) < batchMembers {
			return nil
		}
		return out.flush(ctx, g.key)
	})
	if err != nil {
		return err
	}
	return out.flush(ctx, g.key)
}

// isWanted says whether the output had a clique before the epoch, and has it after.
func (s *Stream) isWanted(g *liveGraph, change engine.Change, clique []uint32) (was, is bool) {
	was, is = change != engine.Added, change != engine.Removed
	if len(s.job.Keep) == 0 {
		return was, is
	}
	g.sortByID(clique)
	return was && s.conditions.meets(clique, g.before), is && s.conditions.meets(clique, g.now)
}

// Undo leaves the stream as it was before the epoch.
func (t *Staged) Undo() {
	t.stream.rows.undo(t.rows)
	for _, g := range t.graphs {
		t.stream.change(g.liveGraph, g.former)
	}
	t.settle()
}

func (t *Staged) settle() {
	for _, g := range t.graphs {
		g.settle()
		t.stream.recount(g.liveGraph)
		if len(g.numbers) == 0 {
			delete(t.stream.graphs, joinKey(g.key))
		}
	}
	t.graphs, t.rows = nil, nil
}

// changeWriter makes batches of changes. Each has its own dictionary of ids.
type changeWriter struct {
	*output
	Changes
	whole *arrow.Schema
	epoch int64
	batch listedCliques
	maker rowMaker
	ops   []string
}

// listedCliques is a cliqueBatch in which each member is a vertex of its own.
type listedCliques struct {
	members []uint32
	sizes   []int32
}

func (l listedCliques) Vertices() []uint32                   { return l.members }
func (l listedCliques) Sizes() []int32                       { return l.sizes }
func (l listedCliques) Members() int                         { return len(l.members) }
func (listedCliques) Spread(to, values []byte, _ int) []byte { return append(to, values...) }

func (w *changeWriter) add(g *liveGraph, clique []uint32, added bool) {
	w.batch.sizes = append(w.batch.sizes, int32(len(clique)))
	for _, v := range clique {
		w.batch.members = append(w.batch.members, w.ids.Add(g.vertices[v].text, g.vertices[v].value))
	}
	if added {
		w.Added, w.ops = w.Added+1, append(w.ops, formats.OpInsert)
	} else {
		w.Removed, w.ops = w.Removed+1, append(w.ops, formats.OpDelete)
	}
}

func (w *changeWriter) flush(ctx context.Context, key []string) error {
	rows := len(w.ops)
	if rows == 0 {
		return nil
	}
	w.maker.fill(w.output, key, w.batch)
	columns := slices.Concat(w.maker.record(w.output, new(rowArrays)).Columns(), []arrow.Array{
		ids.Strings(rows, func(text []byte, row int) []byte { return append(text, w.ops[row]...) }),
		ids.Int64s(slices.Repeat([]int64{w.epoch}, rows)),
	})
	w.ids, w.batch, w.ops = ids.Empty(w.ids.IsText()), listedCliques{}, w.ops[:0]
	return w.sink.Write(ctx, array.NewRecord(w.whole, columns, int64(rows)))
}
