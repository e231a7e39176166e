package table_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// A history is a random run of jobs on one table. Their attempts are killed, doubled
// and given up, while the input changes and other files come and go. Throughout:
//
//   - Readers fail on the table, or it is what some job makes of an input that it saw.
//   - After an attempt that succeeds and does not wait for other shards, the table is that of the
//     input which the attempt was given, or of the one that its id has pinned.
//   - A job whose shards have all succeeded has published, and they have all seen the same edges.
//   - No version of a Delta table changes, and a job with an id commits at most once.
//   - No other file is touched.
//
// CLIQUEFLOW_HISTORIES sets the number of seeds.
func TestEveryHistoryLeavesATableThatSomeJobGave(t *testing.T) {
	seeds := 60
	if given := os.Getenv("CLIQUEFLOW_HISTORIES"); given != "" {
		seeds = testkit.Must(strconv.Atoi(given))
	} else if testing.Short() {
		seeds = 15
	}
	onEachFormat(t, func(t *testing.T, format string) {
		events := map[string]int{}
		for seed := range seeds {
			t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
				h := newHistory(t, format, uint64(seed), events)
				for range 10 {
					h.runJob()
				}
				h.end()
			})
		}
		t.Log(events)
		for _, event := range []string{"published", "unchanged", "killed", "doubled", "given up", "pinned", "refused", "intruded", "outdated"} {
			if events[event] == 0 && !t.Failed() {
				t.Errorf("no history had an attempt that was %s", event)
			}
		}
	})
}

type history struct {
	*lake
	random *rand.Rand
	events map[string]int
	story  []string
	jobs   int

	// input holds the edges of each file, by its name.
	input map[string][]string
	// inputs holds the states of the input that the job's attempts may read. If the job has an id,
	// isPinned says that one of them has succeeded, so that no later state counts.
	inputs   []days
	isPinned bool
	// shares holds the inputs of the job's shards that have succeeded, and wait for the others.
	shares []days
	// possible holds what the table may be, by its text. It has several states only
	// while the table is unfinished.
	possible map[string]days
	// overwrites holds the outcomes that an unfinished --overwrite may have, by their
	// text. The same job goes on with such work, also without the flag.
	overwrites map[string]bool
	versions   []days
	// foreign holds the versions of the files that are not the table's.
	foreign  map[string]string
	intruder []string
}

func newHistory(t *testing.T, format string, seed uint64, events map[string]int) *history {
	h := &history{
		lake: newLake(t, format), random: rand.New(rand.NewPCG(seed, 0)), events: events,
		input: map[string][]string{}, possible: map[string]days{"": {}},
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log("\n" + strings.Join(h.story, "\n"))
		}
	})
	for range 4 {
		h.changeInput()
	}
	neighbour := h.spec("in")
	neighbour.Output += "2"
	testkit.Must(h.run(neighbour, nil))
	for _, name := range []string{"t.txt", "t/notes.txt", "t/day=d0/notes.txt", "t/_other/job.txt", "t/_work/notes.txt", "t/_jobs/notes.txt"} {
		h.put(name, "mine")
	}
	h.foreign = h.list("")
	return h
}

func (h *history) tell(format string, args ...any) {
	h.story = append(h.story, fmt.Sprintf(format, args...))
}

func (h *history) oneIn(n int) bool { return h.random.IntN(n) == 0 }

// changeInput adds a file, or replaces or removes one. Each file has edges of its own.
func (h *history) changeInput() {
	file := h.random.IntN(3)
	name := fmt.Sprintf("in/day=d%d/%d.txt", h.random.IntN(4), file)
	if h.input[name] != nil && len(h.input) > 1 && h.oneIn(3) {
		delete(h.input, name)
		delete(h.foreign, name)
		h.delete(name)
		h.tell("remove %s", name)
		return
	}
	h.input[name] = nil
	for _, v := range h.random.Perm(5)[:1+h.random.IntN(3)] {
		h.input[name] = append(h.input[name], fmt.Sprintf("%d,%d", file, 10+v))
	}
	// Each version has a size of its own. Shards on their own folders read one of the same size
	// anew, as long as none of them has finished with it.
	content := strings.Join(h.input[name], "\n")
	h.putForeign(name, content+strings.Repeat("\n", 20+len(h.story)-len(content)))
	h.tell("write %s: %v", name, h.input[name])
}

func (h *history) putForeign(name, content string) {
	h.put(name, content)
	if h.foreign != nil {
		h.foreign[name] = testkit.Must(h.store.Stat(h.t.Context(), h.path(name))).Version
	}
}

func (h *history) inputNow() days {
	edges := map[string][]string{}
	for name, own := range h.input {
		day := store.HiveValues(name)["day"]
		edges[day] = append(edges[day], own...)
	}
	return daysOf(edges)
}

// toggleIntruder copies the neighbouring table into this one, or takes it away again.
func (h *history) toggleIntruder() {
	h.tell("a table inside: %v", h.intruder == nil)
	if h.intruder != nil {
		for _, name := range h.intruder {
			h.delete(name)
			delete(h.foreign, name)
		}
		h.intruder = nil
		return
	}
	for name := range h.list("t2") {
		copied := "t/inner" + strings.TrimPrefix(name, "t2")
		h.putForeign(copied, string(h.get(name)))
		h.intruder = append(h.intruder, copied)
	}
}

func (h *history) newJob() cliqueflow.Spec {
	h.jobs++
	spec := h.spec("in")
	spec.Shards = 1 + h.random.IntN(3)
	switch h.random.IntN(6) {
	case 0:
	case 1, 2:
		spec.Overwrite = true
	default:
		spec.Update = true
	}
	if h.oneIn(3) {
		spec.Where = map[string][]string{"day": {fmt.Sprint("d", h.random.IntN(4))}}
		spec.AllowEmptyInput = h.oneIn(2)
	}
	if h.oneIn(2) {
		spec.JobID = fmt.Sprint("job", h.jobs)
	}
	spec.DiscardUnfinished = h.oneIn(3) && (spec.Shards == 1 || spec.JobID != "")
	h.tell("job: overwrite %v, update %v, where %v, allow empty %v, %d shards, id %q, discard %v",
		spec.Overwrite, spec.Update, spec.Where, spec.AllowEmptyInput, spec.Shards, spec.JobID, spec.DiscardUnfinished)
	return spec
}

// outcome is the model: what a job makes of a table and an input.
func outcome(spec cliqueflow.Spec, table, input days) days {
	isSelected := func(day string) bool { return spec.Where == nil || spec.Where["day"][0] == day }
	next := days{}
	if spec.Update {
		next = next.with(table)
	}
	if spec.Where != nil && spec.AllowEmptyInput {
		delete(next, spec.Where["day"][0])
	}
	for day, cliques := range input {
		if isSelected(day) {
			next[day] = cliques
		}
	}
	return next
}

func (h *history) runJob() {
	if h.oneIn(2) {
		h.changeInput()
	}
	if !h.hasClaim() {
		h.overwrites = map[string]bool{}
	}
	spec := h.newJob()
	h.inputs, h.isPinned, h.shares = nil, false, nil
	commits := h.commits()

	waiting := h.random.Perm(spec.Shards)
	for len(waiting) > 0 {
		if h.oneIn(4) {
			h.changeInput()
		}
		if h.oneIn(25) || h.intruder != nil && h.oneIn(2) {
			h.toggleIntruder()
		}
		spec.Shard, waiting = waiting[0], waiting[1:]
		switch code := h.attempt(spec); {
		case code == 1 && !h.oneIn(4):
			waiting = append(waiting, spec.Shard)
		case code != 0:
			h.events["given up"]++
			return
		}
	}

	h.wantTableOf("all shards have succeeded", spec, h.inputs...)
	if h.oneIn(3) { // A doubled shard comes late.
		h.changeInput()
		h.attempt(spec)
	}
	if spec.JobID != "" && h.commits() > commits+1 {
		h.t.Fatalf("the job has made %d commits", h.commits()-commits)
	}
}

// wantTableOf wants the table to be what a job makes of one of some inputs.
func (h *history) wantTableOf(when string, spec cliqueflow.Spec, inputs ...days) {
	table := h.read()
	if !h.isPublished() || !slices.ContainsFunc(inputs, func(input days) bool { return maps.Equal(table, outcome(spec, table, input)) }) {
		h.t.Fatalf("%s, and the table %v is not that of %v", when, table, inputs)
	}
}

// checkSuccess is for an attempt that has exited with 0.
func (h *history) checkSuccess(spec cliqueflow.Spec, isPublished bool) {
	h.isPinned = spec.JobID != ""
	switch {
	case !isPublished && spec.Shards == 1:
		h.t.Fatal("a job without shards has succeeded, and has not published")
	case isPublished && h.isPinned:
		h.wantTableOf("an attempt with an id has succeeded", spec, h.inputs...)
	case isPublished:
		h.wantTableOf("an attempt has succeeded", spec, h.inputNow())
	case !h.isPinned:
		h.shares = append(h.shares, h.inputNow())
	}
}

// checkShares is for a job without an id, once one of its attempts has changed the table.
func (h *history) checkShares(spec cliqueflow.Spec) {
	for _, input := range h.shares {
		h.wantTableOf("a shard has succeeded before", spec, input)
	}
	h.shares = nil
}

// attempt runs one shard, checks the table, and returns the exit code.
func (h *history) attempt(spec cliqueflow.Spec) int {
	if !h.isPinned {
		h.inputs = append(h.inputs, h.inputNow())
	}
	before := h.read()
	fault := &faulty.Fault{At: 1 + h.random.Int64N(130)}
	var twinErr error
	switch h.random.IntN(5) {
	case 0, 1:
		fault.Crash, fault.Late = true, h.oneIn(2)
	case 2:
		fault.Stall = func() { _, twinErr = h.run(spec, nil) }
	default:
		fault.At = 0
	}
	summary, err := h.run(spec, fault)
	h.tell("  shard %d (call %d: crash %v, doubled %v): %v", spec.Shard, fault.At, fault.Crash && fault.Struck(), fault.Stall != nil && fault.Struck(), err)

	code := cliqueflow.ExitCode(err)
	isKilled := fault.Crash && fault.Struck() && err != nil
	if isKilled {
		code = 1
	} else {
		h.checkRefusal(err)
		h.checkRefusal(twinErr)
	}
	for event, hasHappened := range map[string]bool{
		"published": err == nil && summary.Table.Published && !summary.Table.Unchanged,
		"unchanged": err == nil && summary.Table.Unchanged,
		"pinned":    err == nil && strings.Contains(strings.Join(summary.Warnings, ""), "wait for the next job"),
		"killed":    isKilled,
		"doubled":   fault.Stall != nil && fault.Struck(),
		"refused":   code > 1,
		"outdated":  code > 1 && spec.JobID == "" && spec.Shards > 1 && strings.Contains(err.Error(), "--job-id"),
		"intruded":  code > 1 && h.intruder != nil,
	} {
		if hasHappened {
			h.events[event]++
		}
	}
	if spec.JobID == "" {
		h.checkTable(spec, []days{h.inputNow()})
	} else {
		h.checkTable(spec, h.inputs)
	}
	if h.isPublished() && !maps.Equal(before, h.read()) {
		h.checkShares(spec)
	}
	if err == nil {
		h.checkSuccess(spec, summary.Table.Published)
	}
	h.checkOtherFiles()
	return code
}

// checkRefusal fails the test for an error that no history should give.
func (h *history) checkRefusal(err error) {
	causes := []string{
		"holds the table of another job", "holds the unfinished work of another job", "the job cannot go on",
		"changed by another job", "no row passes --where",
	}
	if h.intruder != nil {
		causes = append(causes, "holds the table inner")
	}
	if err != nil && !slices.ContainsFunc(causes, func(cause string) bool { return strings.Contains(err.Error(), cause) }) {
		h.t.Fatal(err)
	}
}

func (h *history) checkTable(spec cliqueflow.Spec, inputs []days) {
	for _, table := range slices.Collect(maps.Values(h.possible)) {
		for _, input := range inputs {
			next := outcome(spec, table, input)
			if spec.Overwrite {
				h.overwrites[next.String()] = true
			}
			isAllowed := spec.Update || h.overwrites[next.String()] || len(table) == 0
			if isAllowed && (len(next) > 0 || len(table) == 0 || spec.AllowEmptyInput) {
				h.possible[next.String()] = next
			}
		}
	}
	table := h.read()
	h.tell("    table: %v", table)
	if table == nil {
		return
	}
	h.wantOneOf("after the attempt", slices.Collect(maps.Values(h.possible))...)
	h.possible = map[string]days{table.String(): table}
	for version := int64(len(h.versions)); version < h.commits(); version++ {
		h.versions = append(h.versions, h.readVersion(version))
	}
}

func (h *history) checkOtherFiles() {
	now := h.list("")
	for name, version := range h.foreign {
		if now[name] != version {
			h.t.Fatalf("%s was changed or removed", name)
		}
	}
	for name := range now {
		isInTable := strings.HasPrefix(name, "t/") && !strings.HasPrefix(name, "t/inner/")
		if _, isKnown := h.foreign[name]; !isKnown && !isInTable {
			h.t.Fatalf("%s was written", name)
		}
	}
}

// end shows that no history leaves a table which the next night cannot update.
func (h *history) end() {
	if h.intruder != nil {
		h.toggleIntruder()
	}
	spec := h.update("in", 0, 1)
	spec.DiscardUnfinished = true
	if _, err := h.run(spec, nil); err != nil {
		h.t.Fatal(err)
	}
	h.checkTable(spec, []days{h.inputNow()})
	h.wantOneOf("at the end", h.read().with(h.inputNow()))
	h.checkOtherFiles()
	h.verify("at the end")
	for version, want := range h.versions {
		if got := h.readVersion(int64(version)); !maps.Equal(got, want) {
			h.t.Fatalf("version %d was %v, and is %v", version, want, got)
		}
	}
}
