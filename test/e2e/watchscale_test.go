package e2e

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	apps "k8s.io/api/apps/v1"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

// sendRows writes edges with a weight and one of 50 tenants, each under a key of its own.
func (b *broker) sendRows(t *testing.T, topic string, rows, vertices int) {
	random := rand.New(rand.NewPCG(3, 4))
	records := make([]*kgo.Record, rows)
	for i := range records {
		value := fmt.Appendf(nil, `{"src":%d,"dst":%d,"w":1,"tenant":"t%d"}`, 1e6+random.IntN(vertices), 1e6+random.IntN(vertices), random.IntN(50))
		records[i] = &kgo.Record{Topic: topic, Key: strconv.AppendInt(nil, int64(i), 10), Value: value}
	}
	b.send(t, records...)
}

func (b *broker) testTheStatefulSet(t *testing.T) {
	const name = "cliqueflow-watch-shards"
	edges := b.Topic("keyed-edges", 3)
	b.Topic("keyed-cliques", 3, "cleanup.policy", "compact")
	b.sendRows(t, "keyed-edges", 5000, 25)
	r := render(t, rig.Path("k8s/watch-shards"))
	settings := map[string]string{"BROKERS": strings.TrimSuffix(edges, "/keyed-edges"), "STATE": t.TempDir(), "CLIQUEFLOW_METRICS_ADDR": "127.0.0.1:0"}
	var pods []*process
	for index := range r.replicas[name] {
		r.pods[name].Labels[apps.PodIndexLabel] = fmt.Sprint(index)
		args, environment := r.launch(name, "", settings)
		pod := rig.Command(args...)
		pod.Env = environment
		pods = append(pods, start(t, pod))
	}
	sorted := func(rows []byte) []string { return slices.Sorted(slices.Values(strings.Fields(string(rows)))) }
	want := sorted(succeeds(t, "run", edges, "--key", "tenant", "--ids"))
	eventually(t, "the cliques of all shards", func() bool { return slices.Equal(sorted(b.folded(t, "keyed-cliques")), want) }, pods...)
	if written := len(b.records(t, "keyed-cliques")); written != len(want) || written < 1000 {
		t.Errorf("%d cliques took %d records", len(want), written)
	}
}

// watchWithin runs a watch until it has read so many messages, and wants its peak resident
// size within a budget. It returns 0, or else the most MiB that the watch asks for.
func watchWithin(t *testing.T, mebibytes, messages int, args ...string) (needed int) {
	p := start(t, rig.Command(append(args, "--memory", fmt.Sprint(mebibytes, "MiB"), "--json")...))
	defer p.end(os.Kill)
	number := func(digits string) int { return rig.Must(strconv.Atoi(digits)) }
	peak := 0
	eventually(t, "the end of the topic", func() bool {
		log := p.log()
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
		if found := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status); found != nil {
			peak = number(string(found[1])) >> 10
		}
		for _, advice := range regexp.MustCompile(`--memory (\d+)MiB`).FindAllStringSubmatch(log, -1) {
			needed = max(needed, number(advice[1]))
		}
		return needed > 0 || strings.Contains(log, fmt.Sprintf(`"offsets":{"0":%d}`, messages))
	}, p)
	t.Logf("%v held %d of %d MiB, and asked for %d", args[6:], peak, mebibytes, needed)
	if peak > mebibytes || peak == 0 {
		t.Errorf("%v held %d MiB, with a budget of %d", args, peak, mebibytes)
	}
	return needed
}

// CLIQUEFLOW_WATCH_ROWS tries it with a larger graph.
func (b *broker) testAWatchKeepsToItsMemory(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it measures memory as Linux does")
	}
	rows := rig.Must(strconv.Atoi(cmp.Or(os.Getenv("CLIQUEFLOW_WATCH_ROWS"), "130000")))
	topic := b.Topic("growing", 1)
	b.sendRows(t, "growing", rows+1, rows)
	for i, flags := range []string{"", "--key tenant --id-type string --window 24h", "--identity key --weight w --keep min-weight=1"} {
		args := append([]string{"watch", topic, "--state", t.TempDir(), "-o", b.Topic(fmt.Sprint("growing", i), 1)}, strings.Fields(flags)...)
		// The load stops early, and goes on with what it has asked for. A resync may ask again.
		budget := watchWithin(t, 150, rows+1, args...)
		if budget == 0 || watchWithin(t, budget, rows+1, args...) != 0 {
			t.Fatalf("%s: the advice of %d MiB did not do", flags, budget)
		}
		for attempt := 0; budget > 0; attempt++ {
			if attempt == 3 {
				t.Fatalf("%s: a resync keeps asking for more", flags)
			}
			budget = watchWithin(t, budget, rows+1, append(args, "--resync")...)
		}
	}
}
