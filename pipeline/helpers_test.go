package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 2)) }

// rows is a Source of small batches, with a weight and the key "k".
type rows struct {
	all          []Event
	text, events bool
	// named says that the events replace rows.
	named bool
	// keyName, if not empty, takes the place of "k".
	keyName string
}

func (r rows) Read(_ context.Context, _ *formats.Report, emit func(arrow.Record) error) error {
	for some := range slices.Chunk(r.all, 7) {
		var src, dst []int64
		var weights []float64
		deleted := array.NewBooleanBuilder(memory.DefaultAllocator)
		for _, e := range some {
			src, dst = append(src, testkit.Must(strconv.ParseInt(e.Src, 10, 64))), append(dst, testkit.Must(strconv.ParseInt(e.Dst, 10, 64)))
			weights = append(weights, e.Weight)
			deleted.Append(e.Delete)
		}
		text := func(of func(Event) string) arrow.Array {
			return ids.Strings(len(some), func(to []byte, row int) []byte { return append(to, of(some[row])...) })
		}
		names := []string{formats.Src, formats.Dst, formats.Weight, cmp.Or(r.keyName, "k"), formats.Deleted, formats.Row}
		columns := []arrow.Array{ids.Int64s(src), ids.Int64s(dst), ids.Float64s(weights), text(func(e Event) string { return strings.Join(e.Key, "") })}
		if r.text {
			columns[0], columns[1] = text(func(e Event) string { return e.Src }), text(func(e Event) string { return e.Dst })
		}
		if r.events {
			columns = append(columns, deleted.NewArray())
		}
		if r.named {
			columns = append(columns, text(func(e Event) string { return e.Row }))
		}
		var fields []arrow.Field
		for i, column := range columns {
			fields = append(fields, arrow.Field{Name: names[i], Type: column.DataType()})
		}
		if err := emit(array.NewRecord(arrow.NewSchema(fields, nil), columns, int64(len(some)))); err != nil {
			return err
		}
	}
	return nil
}

func edgeList(text string) (r rows) {
	for edge := range strings.FieldsSeq(text) {
		src, dst, _ := strings.Cut(edge, "-")
		r.all = append(r.all, Event{Src: src, Dst: dst})
	}
	return r
}

// collector is a Sink that keeps each row as JSON.
type collector struct {
	mu                 sync.Mutex
	rows               []string
	committed, aborted bool
	fail               error
}

func (c *collector) Open(context.Context, *arrow.Schema) error { return nil }
func (c *collector) Commit(context.Context) error              { c.committed = true; return nil }
func (c *collector) Abort()                                    { c.aborted = true }

func (c *collector) Write(_ context.Context, batch arrow.Record) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	object := formats.JSONRows(batch)
	for row := range int(batch.NumRows()) {
		c.rows = append(c.rows, string(object(nil, row)))
	}
	return c.fail
}

type outputRow struct {
	Members []json.Number
	K, Op   string
	ID      string `json:"clique_id"`
}

func parseRow(text string) (r outputRow) {
	testkit.Check(json.Unmarshal([]byte(text), &r))
	return r
}

func (r outputRow) String() string { return fmt.Sprint(r.K, r.Members) }

func (c *collector) cliques() (all []string) {
	for _, text := range c.rows {
		all = append(all, parseRow(text).String())
	}
	return slices.Sorted(slices.Values(all))
}

// universe holds ids whose order as numbers is not that as text.
var universe = []string{"-5", "2", "9", "10", "33", "100", "4000000000", "9223372036854775807"}

func randomJob(random *rand.Rand) (job Job) {
	one := func(in int) bool { return random.IntN(in) == 0 }
	if job.Mutual, job.Threads = one(5), 1+random.IntN(3); one(2) {
		job.Keys = []string{"k"}
	}
	if one(4) {
		job.MinWeight = new(1.0)
	}
	if one(3) {
		job.MinSize, job.MaxSize = 2, 3*random.IntN(2)
	}
	for _, condition := range []string{"mutual", "min-weight=1", "mean-weight=2"} {
		if one(6) {
			job.Keep = append(job.Keep, condition)
		}
	}
	return job
}

func randomEvents(random *rand.Rand, job Job, count int, deletes float64) (events []Event) {
	for range count {
		e := Event{Src: universe[random.IntN(len(universe))], Dst: universe[random.IntN(len(universe))], Weight: float64(random.IntN(5)), Delete: random.Float64() < deletes}
		if len(job.Keys) > 0 {
			e.Key = []string{[]string{"", "a", "b"}[random.IntN(3)]}
		}
		events = append(events, e)
	}
	return events
}

// rightAnswer tries every subset of the universe, straight from the manual's words.
func rightAnswer(job Job, r rows) (cliques []string) {
	order := slices.Clone(universe)
	if r.text {
		slices.Sort(order)
	}
	for _, key := range []string{"", "a", "b"} {
		weights := map[[2]int]float64{} // by direction
		for _, e := range r.all {
			u, v := slices.Index(order, e.Src), slices.Index(order, e.Dst)
			if strings.Join(e.Key, "") != key {
				continue
			}
			if r.events {
				if delete(weights, [2]int{u, v}); !job.Mutual && !slices.Contains(job.Keep, "mutual") {
					delete(weights, [2]int{v, u})
				}
			}
			if !e.Delete && (job.MinWeight == nil || e.Weight >= *job.MinWeight) {
				weights[[2]int{u, v}] = max(weights[[2]int{u, v}], e.Weight)
			}
		}
		cliques = append(cliques, cliquesAmong(job, key, order, weights)...)
	}
	return slices.Sorted(slices.Values(cliques))
}

func cliquesAmong(job Job, key string, order []string, weights map[[2]int]float64) (cliques []string) {
	has := func(u, v int) bool { _, found := weights[[2]int{u, v}]; return found }
	adjacent := func(u, v int) bool { return has(u, v) && has(v, u) || !job.Mutual && (has(u, v) || has(v, u)) }
	for set := 1; set < 1<<len(order); set++ {
		var members []int
		var names []string
		for v, name := range order {
			if set>>v&1 == 1 {
				members, names = append(members, v), append(names, name)
			}
		}
		wanted, excess, least := len(members) > 1 || has(members[0], members[0]), 0.0, math.Inf(1)
		for v := range order {
			joinsAll := !slices.ContainsFunc(members, func(u int) bool { return u != v && !adjacent(u, v) })
			wanted = wanted && joinsAll == slices.Contains(members, v)
		}
		for i, u := range members {
			for _, v := range members[:i] {
				weight := max(weights[[2]int{u, v}], weights[[2]int{v, u}])
				excess, least = excess+weight-2, min(least, weight)
				wanted = wanted && (has(u, v) && has(v, u) || !slices.Contains(job.Keep, "mutual"))
			}
		}
		if wanted && (least >= 1 || !slices.Contains(job.Keep, "min-weight=1")) && (excess >= 0 || !slices.Contains(job.Keep, "mean-weight=2")) &&
			len(members) >= job.MinSize && (job.MaxSize == 0 || len(members) <= job.MaxSize) {
			cliques = append(cliques, fmt.Sprint(key, names))
		}
	}
	return cliques
}
