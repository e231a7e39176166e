package pipeline

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/internal/scratch"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/check"
)

// Verdict describes a table in which Verify found no fault.
type Verdict struct {
	// Cliques counts those that were read, and Checked those that were shown to
	// be maximal cliques.
	Cliques int64 `json:"cliques"`
	Checked int64 `json:"checked"`
	// NoneMissing is false if that was not looked into.
	NoneMissing bool      `json:"none_missing"`
	Histogram   Histogram `json:"histogram"`
	Warnings    []string  `json:"warnings,omitempty"`
}

// Verify shows that a table holds the cliques that a job finds in a source,
// each once, by a search that shares no code with the engine's. It returns the
// first fault as a *formats.InputError.
//
// With a stride above 0, or a job with a limit, it does not search. It then
// tests every so many rows directly, and looks for repeats among all, which
// takes memory for each.
func Verify(ctx context.Context, job Job, source Source, table Stored, stride int64) (*Verdict, error) {
	if job.Result != "" {
		return nil, errNoCliques(job.Result)
	}
	r, err := newRun(ctx, job, source, purpose{opensPrepared: true})
	if err != nil {
		return nil, err
	}
	defer r.close()
	v := &verifier{run: r, table: table, byKey: map[string]*checkedGraph{}, sizes: map[int]int64{}}
	if v.verdict.NoneMissing = stride == 0 && job.Limit == 0; !v.verdict.NoneMissing {
		stride = max(stride, 1)
	}
	turns, err := v.turns(ctx)
	if err != nil {
		return nil, err
	}
	for _, g := range r.groups {
		v.byKey[joinKey(g.key)] = nil
	}
	for i, turn := range turns {
		v.turn, v.turnCount = i, len(turns)
		err := v.verifyTurn(ctx, turn, stride)
		if readErr := v.readErr.Load(); readErr != nil { // Any fault that was found may be due to that.
			return nil, *readErr
		}
		if err != nil {
			return nil, err
		}
	}
	v.verdict.Histogram, v.verdict.Warnings = histogramOf(v.sizes), r.report.Warnings
	return &v.verdict, nil
}

func errNoCliques(result string) error {
	return invalid("verify checks cliques, and these rows are %s; show checks that a table has all its files", result)
}

// verifyTurn checks the rows of some groups. It searches if the stride is 0.
func (v *verifier) verifyTurn(ctx context.Context, groups []*group, stride int64) error {
	defer func() {
		for _, c := range v.graphs {
			v.byKey[joinKey(c.key)] = nil
			c.file.Close()
		}
		v.graphs = nil
	}()
	for i, g := range groups {
		v.advance("build", float64(i)/float64(len(groups)))
		c := &checkedGraph{seed: uint64(i), least: v.job.MinSize, hasher: newCliqueHasher(v.ids, g.key), has: func(uint32) bool { return true }}
		c.graph = &graph{key: g.key, size: v.ids.Len()}
		v.graphs, v.byKey[joinKey(g.key)] = append(v.graphs, c), c
		var err error
		if !v.fitsWhole && v.isLarge(g) {
			err = v.storeEdges(ctx, c, g, stride)
		} else {
			err = v.holdEdges(ctx, c, g)
		}
		if err != nil {
			return err
		}
		c.containing, c.possible = c.locals(v.containing)
	}
	v.advance("search", 0)
	if stride == 0 {
		return v.compare(ctx)
	}
	return v.testRows(ctx, stride)
}

// holdEdges gives a graph its lists in memory.
func (v *verifier) holdEdges(ctx context.Context, c *checkedGraph, g *group) error {
	if err := v.fetch(ctx, g); err != nil {
		return err
	}
	c.graph = v.prepare(v.job, g)
	plain := check.NewGraph(c.size, func(add func(u, v uint32)) {
		for _, e := range c.graph.edges {
			add(e.U, e.V)
		}
	})
	c.graph.edges, c.edges = nil, plain
	c.from = func(ctx context.Context, s *check.Search, root uint32) {
		if !slices.ContainsFunc(c.containing, func(u uint32) bool { return u != root && !plain.Adjacent(u, root) }) {
			s.Graph = plain
			s.From(ctx, root)
		}
	}
	return nil
}

// advance reports on the current turn. Several turns count as one search.
func (v *verifier) advance(stage string, done float64) {
	if v.turnCount > 1 {
		if stage == "search" {
			done++
		}
		stage, done = "search", (float64(v.turn)+done/2)/float64(v.turnCount)
	}
	v.job.Progress(Progress{Stage: stage, Done: done})
}

func joinKey(key []string) string {
	var text []byte
	for _, value := range key {
		text = appendField(text, value)
	}
	return string(text)
}

type verifier struct {
	*run
	table Stored
	// graphs holds those of the current turn. In byKey, those of the others are nil.
	graphs          []*checkedGraph
	byKey           map[string]*checkedGraph
	turn, turnCount int
	// readErr is the first failure to read a stored graph.
	readErr atomic.Pointer[error]
	sizes   map[int]int64
	verdict Verdict
}

type checkedGraph struct {
	*graph
	// edges is a check.Graph, or a check.Stored with its file.
	edges interface {
		Gap(members []uint32) (u, v uint32, found bool)
		Extension(members []uint32) (v uint32, found bool)
	}
	file *scratch.File
	// from searches one root, and has tells which of the numbers below size are vertices.
	from func(ctx context.Context, s *check.Search, root uint32)
	has  func(v uint32) bool

	seed       uint64
	least      int
	containing []uint32
	possible   bool
	hasher     *cliqueHasher
}

func (g *checkedGraph) hash(members []uint32) xxh3.Uint128 {
	return xxh3.Hash128Seed(arrow.Uint32Traits.CastToBytes(members), g.seed)
}

// wanted reports whether a maximal clique passes the job's filters.
func (v *verifier) wanted(g *checkedGraph, members []uint32) bool {
	return g.possible && len(members) >= g.least && len(members) <= cmp.Or(v.job.MaxSize, len(members)) &&
		!slices.ContainsFunc(g.containing, func(u uint32) bool { return !slices.Contains(members, u) }) &&
		(g.keep == nil || g.keep(members))
}

func (v *verifier) name(g *checkedGraph, members ...uint32) string {
	var names []string
	for _, u := range members {
		if g.global != nil {
			u = g.global[u]
		}
		name := string(v.ids.Append(nil, u))
		if v.ids.IsText() {
			name = strconv.Quote(name)
		}
		names = append(names, name)
	}
	return strings.Join(names, ", ")
}

// eachRow reads the table, and checks of each row all that needs no edges.
func (v *verifier) eachRow(ctx context.Context, visit func(c *Clique, g *checkedGraph, members []uint32) error) error {
	var global, members []uint32
	var id []byte
	return v.table.Cliques(ctx, v.job.Keys, func(c *Clique) error {
		g, isKey := v.byKey[joinKey(c.Key)]
		switch {
		case c.K != 0:
			return errNoCliques(ResultCommunities)
		case isKey && g == nil:
			return nil
		case g == nil:
			return c.fault("the input has no key %q; with an input that has only some keys, --where checks just those", c.Key)
		case c.Size != len(c.Members) || c.Size == 0:
			return c.fault("its size is %d, and it has %d members", c.Size, len(c.Members))
		}
		global, members = global[:0], members[:0]
		for _, name := range c.Members {
			number, known := v.ids.Find(name)
			own, inGraph := g.local(number)
			if !known || !inGraph || !g.has(own) {
				return c.fault("the graph has no vertex %q", name)
			}
			if len(members) > 0 && own <= members[len(members)-1] {
				return c.fault("its members do not ascend at %q", name)
			}
			global, members = append(global, number), append(members, own)
		}
		if c.ID != "" || v.job.IDs {
			if id = g.hasher.appendID(id[:0], global); string(id) != c.ID {
				return c.fault("its clique_id is %q, and should be %q", c.ID, id)
			}
		}
		return visit(c, g, members)
	})
}

// test checks a row against the edges.
func (v *verifier) test(c *Clique, g *checkedGraph, members []uint32) error {
	if a, b, found := g.edges.Gap(members); found {
		return c.fault("[%s] is no clique: %s and %s are not adjacent", v.name(g, members...), v.name(g, a), v.name(g, b))
	}
	if u, found := g.edges.Extension(members); found {
		return c.fault("[%s] is not maximal: %s is adjacent to all of it", v.name(g, members...), v.name(g, u))
	}
	if !v.wanted(g, members) {
		return c.fault("[%s] is a maximal clique, but the table's options leave it out", v.name(g, members...))
	}
	return nil
}

// repeats finds a clique that comes twice.
type repeats map[xxh3.Uint128]bool

func (v *verifier) note(seen repeats, c *Clique, g *checkedGraph, members []uint32) error {
	if seen[g.hash(members)] {
		return c.fault("[%s] is repeated", v.name(g, members...))
	}
	seen[g.hash(members)] = true
	const bytesPerRow, inAnyBudget = 80, 1 << 21
	if rows := int64(len(seen)); rows%inAnyBudget == 0 && bytesPerRow*rows > v.working(v.job, 0) {
		return v.job.errMemory(v.job.budgetFor(v.held()+2*bytesPerRow*rows), "verify remembers each row that it samples, of which there are over %d", rows)
	}
	return nil
}

func (v *verifier) testRows(ctx context.Context, stride int64) error {
	seen := repeats{}
	return v.eachRow(ctx, func(c *Clique, g *checkedGraph, members []uint32) error {
		if v.verdict.Cliques%stride == 0 {
			if err := v.test(c, g, members); err != nil {
				return err
			}
			v.verdict.Checked++
		}
		v.verdict.Cliques++
		v.sizes[c.Size]++
		return v.note(seen, c, g, members)
	})
}
