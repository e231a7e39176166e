package pipeline

import (
	"context"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// Conversion describes a Convert that is done.
type Conversion struct {
	Rows     int64           `json:"rows"`
	Vertices int64           `json:"vertices"`
	BadRows  int64           `json:"bad_rows,omitempty"`
	Inputs   []formats.Input `json:"inputs,omitempty"`
	Warnings []string        `json:"warnings,omitempty"`
}

// Convert copies edges to a sink, with their weights and the job's keys. It
// reads them all first, since the last id may turn all into strings. Within a
// key the rows keep their order and their repeats. A declared vertex that is on
// no edge becomes a self-loop, which gives the same cliques.
func Convert(ctx context.Context, job Job, source Source, sink Sink) (*Conversion, error) {
	job, err := job.readyFor(source)
	if err != nil {
		return nil, err
	}
	d, err := load(ctx, job, source, purpose{wholeFor: "copying edges", onlyCopies: true, keepsWeights: true})
	if err != nil {
		return nil, err
	}
	defer d.close()
	schema, written := d.edgeSchema(job.Keys), make([]bool, d.ids.Len())
	c := &Conversion{BadRows: d.report.BadRows, Inputs: d.report.Inputs, Warnings: d.report.Warnings}
	return c, fill(ctx, sink, schema, func() error {
		for _, g := range d.groups {
			if job.Mutual {
				g.edges, g.weights = onlyMutual(g.edges, g.weights)
			}
			d.addLoops(g)
			for from := 0; from < len(g.edges); from += batchMembers {
				job.Progress(Progress{Stage: "save", Done: min(float64(c.Rows+int64(from))/float64(d.size.rows+1), 1)})
				if err := sink.Write(ctx, d.edgeBatch(schema, g, from, min(from+batchMembers, len(g.edges)))); err != nil {
					return err
				}
			}
			c.Rows += int64(len(g.edges))
			for _, e := range g.edges {
				written[e.U], written[e.V] = true, true
			}
		}
		c.Vertices = int64(len(slices.DeleteFunc(written, func(is bool) bool { return !is })))
		return nil
	})
}

func (d *dataset) edgeSchema(keys []string) *arrow.Schema {
	fields := []arrow.Field{{Name: formats.Src, Type: d.ids.Type()}, {Name: formats.Dst, Type: d.ids.Type()}}
	if d.weighted {
		fields = append(fields, arrow.Field{Name: formats.Weight, Type: arrow.PrimitiveTypes.Float64})
	}
	return arrow.NewSchema(append(fields, textFields(keys...)...), nil)
}

func (d *dataset) addLoops(g *group) {
	declared := slices.Concat(g.declared, d.everywhere)
	if len(declared) == 0 {
		return
	}
	seen := make([]bool, d.ids.Len())
	for _, e := range g.edges {
		seen[e.U], seen[e.V] = true, true
	}
	for _, v := range declared {
		if !seen[v] {
			if seen[v], g.edges = true, append(g.edges, engine.Edge{U: v, V: v}); d.weighted {
				g.weights = append(g.weights, 0)
			}
		}
	}
}

func (d *dataset) edgeBatch(schema *arrow.Schema, g *group, from, to int) arrow.Record {
	src, dst := make([]uint32, to-from), make([]uint32, to-from)
	for i, e := range g.edges[from:to] {
		src[i], dst[i] = e.U, e.V
	}
	columns := []arrow.Array{d.ids.Take(src), d.ids.Take(dst)}
	if d.weighted {
		columns = append(columns, ids.Float64s(g.weights[from:to]))
	}
	return array.NewRecord(schema, append(columns, constants(to-from, g.key...)...), int64(to-from))
}
