package pipeline

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// cliqueSets returns the right cliques of each key, as bits that stand for the universe.
func cliqueSets(job Job, input rows) map[string][]uint {
	sets := map[string][]uint{}
	for _, clique := range rightAnswer(job, input) {
		key, members, _ := strings.Cut(strings.TrimSuffix(clique, "]"), "[")
		var set uint
		for name := range strings.FieldsSeq(members) {
			set |= 1 << slices.Index(universe, name)
		}
		sets[key] = append(sets[key], set)
	}
	return sets
}

// rightCommunities joins the sets of k vertices that share k-1, as the definition says.
func rightCommunities(job Job, input rows) (all []string) {
	anySize := job
	anySize.MinSize, anySize.MaxSize = 0, 0
	for key, cliques := range cliqueSets(anySize, input) {
		for k := job.K; k <= job.MaxK; k++ {
			var left []uint
			for set := range uint(1) << len(universe) {
				if bits.OnesCount(set) == k && slices.ContainsFunc(cliques, func(clique uint) bool { return set&^clique == 0 }) {
					left = append(left, set)
				}
			}
			for len(left) > 0 {
				var members uint
				if members, left = takeCommunity(left, k); bits.OnesCount(members) >= job.MinSize && (job.MaxSize == 0 || bits.OnesCount(members) <= job.MaxSize) {
					all = append(all, fmt.Sprintf("%s %d %b", key, k, members))
				}
			}
		}
	}
	return slices.Sorted(slices.Values(all))
}

func takeCommunity(sets []uint, k int) (members uint, left []uint) {
	reached, left := []uint{sets[0]}, sets[1:]
	for i := 0; i < len(reached); i++ {
		members |= reached[i]
		left = slices.DeleteFunc(left, func(set uint) bool {
			isAdjacent := bits.OnesCount(set&reached[i]) == k-1
			if isAdjacent {
				reached = append(reached, set)
			}
			return isAdjacent
		})
	}
	return members, left
}

func rightVertices(job Job, input rows) (all []string) {
	unfiltered, kept := job, cliqueSets(job, input)
	unfiltered.MinSize, unfiltered.MaxSize, unfiltered.Keep = 0, 0, nil
	for key, cliques := range cliqueSets(unfiltered, input) {
		for v, name := range universe {
			if !slices.ContainsFunc(cliques, func(clique uint) bool { return clique>>v&1 == 1 }) {
				continue
			}
			count, largest := 0, 0
			for _, clique := range kept[key] {
				if clique>>v&1 == 1 {
					count, largest = count+1, max(largest, bits.OnesCount(clique))
				}
			}
			all = append(all, fmt.Sprint(key, " ", name, " ", count, largest))
		}
	}
	return slices.Sorted(slices.Values(all))
}

// resultRow is a row of either result.
type resultRow struct {
	Day              string
	K, Size          int
	Members          []json.Number
	Vertex           json.Number
	Cliques, Largest int
}

func (c *collector) described(describe func(resultRow) string) (all []string) {
	for _, text := range c.rows {
		var row resultRow
		testkit.Check(json.Unmarshal([]byte(text), &row))
		all = append(all, describe(row))
	}
	return slices.Sorted(slices.Values(all))
}

func describeCommunity(row resultRow) string {
	var set uint
	for _, name := range row.Members {
		set |= 1 << slices.Index(universe, name.String())
	}
	if row.Size != len(row.Members) || row.Size != bits.OnesCount(set) {
		return fmt.Sprint("a wrong size in ", row)
	}
	return fmt.Sprintf("%s %d %b", row.Day, row.K, set)
}

func describeVertex(row resultRow) string {
	return fmt.Sprint(row.Day, " ", row.Vertex, " ", row.Cliques, row.Largest)
}

func TestResultsWithAnyMemoryAndShardsAgreeWithBruteForce(t *testing.T) {
	tune(t)
	rowsSeen := map[string]int{}
	for seed := range seeds(600) {
		random := seeded(seed)
		job := randomJob(random)
		job.Scratch, tuning.smallGraph = t.TempDir(), random.IntN(40)
		input := randomInput(random, job)
		for input.events && slices.Contains(job.Keep, "mutual") { // rightVertices could not tell which vertices are left.
			input = randomInput(random, job)
		}
		if job.Keys != nil {
			job.Keys, job.Shards, input.keyName = []string{"day"}, 1+random.IntN(3), "day"
		}
		var source Source = input
		if seed%4 >= 2 {
			shortOfMemory(random, len(input.all))
			source = prepared(t, job, input)
		}
		describe, right := describeVertex, rightVertices
		if job.Result = ResultVertices; seed%2 == 1 {
			job.Result, job.K, describe, right = ResultCommunities, 2+random.IntN(4), describeCommunity, rightCommunities
			job.MaxK, job.MinSize, job.MaxSize = job.K+random.IntN(3), 2*job.MinSize, 2*job.MaxSize
		}
		all, communities := new(collector), 0
		for job.Shard = range max(job.Shards, 1) {
			shortOfMemory(random, len(input.all))
			if summary := testkit.Must(Run(t.Context(), job, source, all)); summary.Communities != nil {
				communities += int(summary.Communities.Count)
			}
		}
		got, want := all.described(describe), right(job, input)
		if !slices.Equal(got, want) || job.Result == ResultCommunities && communities != len(want) {
			t.Fatalf("seed %d, with %d communities in the summaries:\ngot  %q\nwant %q", seed, communities, got, want)
		}
		rowsSeen[job.Result] += len(got)
	}
	if rowsSeen[ResultVertices] < 100 || rowsSeen[ResultCommunities] < 50 {
		t.Errorf("there were only %v rows", rowsSeen)
	}
}

// moonMoser has 3^groups cliques.
func moonMoser(groups int) (r rows) {
	for u := range 3 * groups {
		for v := range u - u%3 {
			r.all = append(r.all, Event{Src: strconv.Itoa(u), Dst: strconv.Itoa(v)})
		}
	}
	return r
}

func TestTheAdviceOnMemoryForCommunitiesHolds(t *testing.T) {
	if testing.Short() {
		t.Skip("it joins over a million cliques")
	}
	tune(t)
	tuning.smallGraph = 100
	job, edges := Job{Result: ResultCommunities, K: 4, Memory: 151_000_000, Threads: 2, Scratch: t.TempDir()}, moonMoser(13)
	for name, source := range map[string]Source{"edges": edges, "a prepared graph": prepared(t, Job{}, edges)} {
		sink := new(collector)
		_, err := Run(t.Context(), job, source, sink)
		advice := regexp.MustCompile(`need 1,594,323 maximal cliques .* would help is --memory (\d+)MiB, or -k 2 or 3`).FindStringSubmatch(fmt.Sprint(err))
		if !errors.Is(err, ErrOptions) || advice == nil || sink.rows != nil || sink.committed {
			t.Fatalf("%s: got %v, and the rows %v", name, err, sink.rows)
		}
		for _, helped := range []Job{{K: 4, Memory: uint64(testkit.Must(strconv.Atoi(advice[1]))) << 20}, {K: 2, MaxK: 3, Memory: job.Memory}} {
			helped.Result, helped.Threads, helped.Scratch = job.Result, job.Threads, job.Scratch
			if summary, err := Run(t.Context(), helped, source, sink); err != nil || summary.Communities.BySize[39] == nil {
				t.Errorf("%s: the advice %+v gave %v", name, helped, err)
			}
		}
	}
}

// The id is hashed in pieces, and the rows come in batches.
func TestALargeCommunityIsTheSameInBothLayouts(t *testing.T) {
	if testing.Short() {
		t.Skip("it has many rows, on one thread")
	}
	var path rows
	for v := range 2*batchMembers + 5 {
		path.all = append(path.all, Event{Src: strconv.Itoa(v), Dst: strconv.Itoa(v + 1)})
	}
	job, list, long := Job{Result: ResultCommunities, K: 2}, new(collector), new(collector)
	testkit.Must(Run(t.Context(), job, path, list))
	job.Long = true
	testkit.Must(Run(t.Context(), job, path, long))

	text := []byte{2, 0} // k, and no keys
	for v := range len(path.all) + 1 {
		text = appendField(text, strconv.Itoa(v))
	}
	start := fmt.Sprintf(`{"k":2,"community":"%s","size":%d,`, appendHash(nil, text), len(path.all)+1)
	if len(list.rows) != 1 || !strings.HasPrefix(list.rows[0], start+`"members":[0,1,`) || len(long.rows) != len(path.all)+1 {
		t.Fatalf("got %d and %d rows, the first %.100s", len(list.rows), len(long.rows), list.rows[0])
	}
	for v, row := range long.rows {
		if want := fmt.Sprintf(`%s"vertex":%d}`, start, v); row != want {
			t.Fatalf("got %s, want %s", row, want)
		}
	}
}
