package pipeline

import (
	"cmp"
	"context"

	"github.com/apache/arrow/go/v17/arrow"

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
	// bytes is the sum of the graphs' own.
	bytes int64
	// rows is empty unless the events replace rows.
	rows *rowTable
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
	if job.Result != "" {
		return nil, invalid("a stream keeps cliques current, and not %s", job.Result)
	}
	if len(job.Containing) > 0 || job.Largest || job.Limit > 0 || job.Shards > 1 || job.Long {
		return nil, invalid("a stream has no shards and no long layout, and chooses cliques by size, weight and direction only")
	}
	s := &Stream{job: job.withDefaults(), text: textIDs, graphs: map[string]*liveGraph{}}
	s.job.IDs = true
	s.rows = newRowTable(s.job)
	s.conditions, _ = parseConditions(job.Keep) // Validate has checked them
	return s, nil
}

// Edges returns the number of edges in all the graphs.
func (s *Stream) Edges() int64 { return s.edges }

// Replay applies events whose changes are known already.
func (s *Stream) Replay(_ context.Context, events []Event) error {
	staged, err := s.Stage(events)
	if err == nil {
		staged.settle()
	}
	return err
}

// Apply applies an epoch's events, and gives a sink the cliques that they add
// and remove taken together, each once, with the columns clique_id, op and epoch.
func (s *Stream) Apply(ctx context.Context, epoch int64, events []Event, sink Sink) (Changes, error) {
	staged, err := s.Stage(events)
	if err != nil {
		return Changes{}, err
	}
	return staged.Publish(ctx, epoch, sink)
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
