package pipeline

import (
	"cmp"
	"context"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// Stream keeps the graphs of a job current under events, one epoch at a time.
// It is also a [Source] of their edges. After an error it is of no more use.
type Stream struct {
	job        Job
	conditions conditions
	text       bool
	graphs     map[string]*liveGraph
	edges      int64
}

// Changes counts the cliques that an epoch changed.
type Changes struct {
	Added   int64 `json:"added"`
	Removed int64 `json:"removed"`
}

// NewStream returns a stream with no edges, whose ids are strings or integers.
func NewStream(job Job, textIDs bool) (*Stream, error) {
	if err := job.Validate(); err != nil {
		return nil, err
	}
	if len(job.Containing) > 0 || job.Largest || job.Limit > 0 || job.Shards > 1 || job.Long {
		return nil, invalid("a stream has no shards and no long layout, and chooses cliques by size, weight and direction only")
	}
	s := &Stream{job: job.withDefaults(), text: textIDs, graphs: map[string]*liveGraph{}}
	s.job.IDs = true
	s.conditions, _ = parseConditions(job.Keep) // Validate has checked them
	return s, nil
}

// Edges returns the number of edges in all the graphs.
func (s *Stream) Edges() int64 { return s.edges }

// Replay applies events whose changes are known already.
func (s *Stream) Replay(ctx context.Context, events []Event) error { return s.apply(ctx, events, nil) }

// Apply applies an epoch's events, and gives a sink the cliques that they add
// and remove taken together, each once, with the columns clique_id, op and epoch.
func (s *Stream) Apply(ctx context.Context, epoch int64, events []Event, sink Sink) (Changes, error) {
	// The sink is wrapped so that it gets no dictionary: there is none of all ids.
	out := &changeWriter{output: newOutput(s.job, ids.Empty(s.text), struct{ Sink }{sink}, s.job.Keys), epoch: epoch}
	out.whole = arrow.NewSchema(slices.Concat(out.schema.Fields(), textFields(formats.Op), []arrow.Field{{Name: formats.Epoch, Type: arrow.PrimitiveTypes.Int64}}), nil)
	err := fill(ctx, sink, out.whole, func() error { return s.apply(ctx, events, out) })
	return out.Changes, err
}

func (s *Stream) apply(ctx context.Context, events []Event, out *changeWriter) error {
	byKey := map[string][]*Event{}
	for i := range events {
		key := joinKey(events[i].Key)
		byKey[key] = append(byKey[key], &events[i])
	}
	for key, own := range byKey {
		g := s.graphs[key]
		if g == nil {
			if g = (&liveGraph{key: own[0].Key, numbers: map[string]uint32{}}); s.job.Mutual || len(s.job.Keep) > 0 {
				g.rows = map[engine.Edge]float64{}
			}
		}
		updates, err := g.stage(s.job, own, s.text)
		if err != nil {
			return err
		}
		s.edges -= int64(g.graph.Edges())
		if out == nil {
			err = g.graph.Apply(ctx, updates, s.job.engineOptions(), nil)
		} else if err = g.graph.Apply(ctx, updates, s.job.engineOptions(), s.visitor(ctx, g, out)); err == nil {
			err = out.flush(ctx, g.key)
		}
		if err != nil {
			return err
		}
		s.edges += int64(g.graph.Edges())
		if g.settle(); len(g.numbers) == 0 {
			delete(s.graphs, key)
		} else {
			s.graphs[key] = g
		}
	}
	return nil
}

func (s *Stream) visitor(ctx context.Context, g *liveGraph, out *changeWriter) func(engine.Change, []uint32) error {
	return func(change engine.Change, clique []uint32) error {
		slices.SortFunc(clique, func(u, v uint32) int { return compareIDs(&g.vertices[u], &g.vertices[v]) })
		was := change != engine.Added && (len(s.job.Keep) == 0 || s.conditions.meets(clique, g.before))
		is := change != engine.Removed && (len(s.job.Keep) == 0 || s.conditions.meets(clique, g.now))
		if was == is {
			return nil
		}
		if out.add(g, clique, is); len(out.members) < batchMembers {
			return nil
		}
		return out.flush(ctx, g.key)
	}
}

// changeWriter makes batches of changes. Each has its own dictionary of ids.
type changeWriter struct {
	*output
	Changes
	whole *arrow.Schema
	epoch int64
	batcher
	ops []string
}

func (w *changeWriter) add(g *liveGraph, clique []uint32, added bool) {
	w.offsets = append(w.offsets, int32(len(w.members)))
	for _, v := range clique {
		w.members = append(w.members, w.ids.Add(g.vertices[v].text, g.vertices[v].value))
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
	columns := slices.Concat(w.record(key, w.members, append(w.offsets, int32(len(w.members)))).Columns(), []arrow.Array{
		ids.Strings(rows, func(text []byte, row int) []byte { return append(text, w.ops[row]...) }),
		ids.Int64s(slices.Repeat([]int64{w.epoch}, rows)),
	})
	w.ids, w.batcher, w.ops = ids.Empty(w.ids.IsText()), batcher{}, w.ops[:0]
	return w.sink.Write(ctx, array.NewRecord(w.whole, columns, int64(rows)))
}

// Read implements [Source].
func (s *Stream) Read(ctx context.Context, _ *formats.Report, emit func(arrow.Record) error) error {
	schema := s.edgeSchema()
	for _, g := range s.graphs {
		d, all := s.emptyDataset(), &group{key: g.key}
		for _, v := range g.vertices {
			d.ids.Add(v.text, v.value)
		}
		g.eachRow(func(e engine.Edge, weight float64) {
			if g.rows == nil && s.job.MinWeight != nil {
				weight = *s.job.MinWeight // all that is known of it
			}
			if all.edges = append(all.edges, e); d.weighted {
				all.weights = append(all.weights, weight)
			}
		})
		for from := 0; from < len(all.edges); from += batchMembers {
			if err := cmp.Or(ctx.Err(), emit(d.edgeBatch(schema, all, from, min(from+batchMembers, len(all.edges))))); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Stream) emptyDataset() *dataset {
	return &dataset{ids: ids.Empty(s.text), weighted: s.job.NeedsWeights()}
}

func (s *Stream) edgeSchema() *arrow.Schema { return s.emptyDataset().edgeSchema(s.job.Keys) }

// Save gives a sink the edges from which Replay makes the same stream.
func (s *Stream) Save(ctx context.Context, sink Sink) error {
	return fill(ctx, sink, s.edgeSchema(), func() error {
		return s.Read(ctx, nil, func(batch arrow.Record) error { return sink.Write(ctx, batch) })
	})
}
