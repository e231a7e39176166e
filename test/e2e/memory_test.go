package e2e

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

// The edges of this graph take about 200 MB in memory.
const (
	tight    = "160MB"
	vertices = "300000"
)

func largeGraph(t *testing.T) (edges string) {
	edges = filepath.Join(t.TempDir(), "edges.parquet")
	succeeds(t, "generate", "planted", "--vertices", vertices, "--density", "15", "--cliques", "50000", "--clique-size", "8", "-o", edges)
	return edges
}

// within runs a command that must spill, and wants its peak resident size within a budget.
func within(t *testing.T, megabytes int64, stdin io.Reader, args ...string) (summary []byte) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("it measures memory as Linux does")
	}
	// A process that this one starts itself would inherit its peak.
	report := filepath.Join(t.TempDir(), "peak")
	const measure = "import resource, subprocess, sys; code = subprocess.call(sys.argv[2:]); " +
		"open(sys.argv[1], 'w').write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)); sys.exit(code)"
	flags := []string{"--memory", fmt.Sprint(megabytes, "MB"), "--scratch", t.TempDir(), "--json"}
	command := exec.Command("python3", slices.Concat([]string{"-c", measure, report, rig.Path("bin/cliqueflow")}, args, flags)...)
	command.Stdin = stdin
	summary = output(t, command)
	if peak := 1024 * rig.Must(strconv.ParseInt(string(rig.Must(os.ReadFile(report))), 10, 64)); peak > megabytes*1e6 {
		t.Errorf("%v held %d bytes, with a budget of %d MB", args, peak, megabytes)
	}
	return summary
}

func histogramIn(summary []byte) string {
	return string(regexp.MustCompile(`"histogram":{.*?}`).Find(summary))
}

func TestJobsStayWithinTheLeastBudget(t *testing.T) {
	edges, folder := largeGraph(t), t.TempDir()
	want := histogramIn(succeeds(t, "count", edges, "--json"))
	piped := rig.Must(os.Open(edges))
	defer piped.Close()
	for name, summary := range map[string][]byte{
		"a pipe":  within(t, 160, piped, "count", "-"),
		"strings": within(t, 162, nil, "run", edges, "--id-type", "string", "--ids", "-o", folder+"/table"),
	} {
		if got := histogramIn(summary); got != want || want == "" || !bytes.Contains(summary, []byte(`"spilled":true`)) {
			t.Errorf("%s: got %s, want %s", name, summary, want)
		}
	}
	within(t, 162, nil, "verify", folder+"/table", edges, "--sample")
	startS3(t)
	within(t, 160, nil, "prepare", edges, "-o", "s3://lake/graph")
	if got := histogramIn(within(t, 160, nil, "run", "s3://lake/graph", "-o", "s3://lake/table")); got != want {
		t.Errorf("prepared: got %s, want %s", got, want)
	}
	fails(t, rig.Command("count", edges, "--memory", "100MB"), 64, "needs --memory 153MiB")
	fails(t, rig.Command("count", edges, "--memory", tight, "--algorithm", "hbbmc++"), 64, "holds the whole graph")
}

func TestAHubWithTenMillionNeighboursStaysWithinTheLeastBudget(t *testing.T) {
	const leaves = 10_000_000
	var edges bytes.Buffer
	edges.WriteString("src,dst\n0,1\n")
	for leaf := 2; leaf < leaves+2; leaf++ {
		edges.WriteString("0," + strconv.Itoa(leaf) + "\n1," + strconv.Itoa(leaf) + "\n")
	}
	if got := histogramIn(within(t, 471, &edges, "count", "-")); got != `"histogram":{"3":10000000}` {
		t.Error(got)
	}
}

func TestAFullScratchDiskIsNamed(t *testing.T) {
	edges, scratch := largeGraph(t), t.TempDir()
	fails(t, limited("-f 10000", "count", edges, "--memory", tight, "--scratch", scratch), 1, "the scratch folder "+scratch+" is full")
	if left := rig.Must(os.ReadDir(scratch)); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

// Each attempt is killed a little later than the last, and has other memory and threads.
func TestKilledJobsThatSpillEndInTheRightTable(t *testing.T) {
	edges, scratch, random := largeGraph(t), t.TempDir(), rand.New(rand.NewPCG(7, 0))
	want := digest(succeeds(t, "run", edges))
	for _, shards := range []int{1, 2} {
		table, killed := t.TempDir(), 0
		for shard, patience := 0, 300*time.Millisecond; shard < shards; patience += patience / 2 {
			memory := []string{tight, tight, "8GB"}[random.IntN(3)]
			p := start(t, rig.Command("run", edges, "-o", table, "--part-size", "2MB", "--shard", fmt.Sprint(shard, "/", shards),
				"--memory", memory, "--threads", fmt.Sprint(1+random.IntN(3)), "--scratch", scratch))
			time.Sleep(patience)
			switch code := p.end(os.Kill); code {
			case -1:
				killed++
			case 0:
				shard, patience = shard+1, 200*time.Millisecond
			default:
				t.Fatalf("exit %d: %s", code, p.log())
			}
			for _, file := range rig.Must(os.ReadDir(scratch)) { // One may be caught in the instant for which it has a name.
				if rig.Must(file.Info()).Size() > 0 {
					t.Fatalf("%s is left in scratch", file.Name())
				}
			}
		}
		if got := digest(succeeds(t, "show", table, "--format", "jsonl")); got != want || killed == 0 {
			t.Errorf("%d shards: got %s after %d kills, want %s", shards, got, killed, want)
		}
	}
}

// The topic has a planted graph, and then deletes and inserts some of its edges.
func (b *broker) testTheLeastBudget(t *testing.T) {
	topic, edges, table := b.Topic("large", 6), filepath.Join(t.TempDir(), "edges.parquet"), t.TempDir()
	succeeds(t, "generate", "planted", "--vertices", "100000", "--density", "20", "-o", edges)
	succeeds(t, "convert", edges, "-o", topic)
	var events []*kgo.Record
	for v := range 5000 {
		events = append(events, rig.Event("large", v%40, v, v%3 > 0))
	}
	rig.Check(b.client.ProduceSync(t.Context(), events...).FirstErr())
	summary := within(t, 154, nil, "run", topic, "-o", table)
	if want := histogramIn(succeeds(t, "count", topic, "--json")); histogramIn(summary) != want || !bytes.Contains(summary, []byte(`"spilled":true`)) {
		t.Errorf("got %s, want %s", summary, want)
	}
}
