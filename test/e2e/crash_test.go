package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

func TestKilledShardsEndInTheRightTable(t *testing.T) {
	const name, shards = "wiki-Vote.txt", 3
	startS3(t)
	for _, root := range []string{t.TempDir(), "s3://lake"} {
		edges, table, random := root+"/edges.parquet", root+"/table", rand.New(rand.NewPCG(5, 0))
		succeeds(t, "convert", graph(t, name), "-o", edges)
		old := digest(succeeds(t, "run", edges, "--min-size", "15"))
		succeeds(t, "run", edges, "--min-size", "15", "-o", table)
		shard := func(i int) *exec.Cmd {
			return rig.Command("run", edges, "-o", table, "--overwrite", "--part-size", "100KB", "--shard", fmt.Sprint(i, "/", shards))
		}
		killed := 0
		// The moments move later, until each shard gets through. The first runs twice at once.
		for left, window := []int{0, 0, 1, 2}, 50*time.Millisecond; len(left) > 0; window += window / 5 {
			var running []*process
			for _, i := range left {
				running = append(running, start(t, shard(i)))
			}
			var again []int
			for _, at := range random.Perm(len(running)) {
				time.Sleep(time.Duration(random.Int64N(int64(window))))
				switch code := running[at].end([]os.Signal{os.Kill, os.Kill, syscall.SIGTERM}[random.IntN(3)]); code {
				case -1, 143:
					killed, again = killed+1, append(again, left[at])
				case 0:
				default:
					t.Fatalf("exit %d: %s", code, running[at].log())
				}
			}
			left = again
			if rows, err := rig.Command("show", table, "--format", "jsonl").CombinedOutput(); err != nil && !bytes.Contains(rows, []byte("not finished")) ||
				err == nil && digest(rows) != old && digest(rows) != expected(t, name) {
				t.Fatalf("%s: _SUCCESS stands over a wrong table: %.300s", root, rows)
			}
		}
		if got := digest(succeeds(t, "show", table, "--format", "jsonl")); got != expected(t, name) || killed == 0 {
			t.Errorf("%s: got %s after %d kills", root, got, killed)
		}
	}
}

func TestALargeFileIsUploadedInParts(t *testing.T) {
	const name = "wiki-Vote.txt"
	startS3(t)
	succeeds(t, "run", graph(t, name), "--layout", "long", "-o", "s3://lake/long.csv")
	if out := succeeds(t, "stats", "s3://lake/long.csv", "--src", "size", "--dst", "vertex", "--json"); !bytes.Contains(out, []byte(`"rows":3361504`)) {
		t.Errorf("%s", out)
	}
}

func TestSignalsGiveTheirExitCodes(t *testing.T) {
	edges, folder := filepath.Join(t.TempDir(), "e.parquet"), t.TempDir()
	succeeds(t, "generate", "er", "--vertices", "600", "--density", "220", "-o", edges)
	for signal, code := range map[os.Signal]int{syscall.SIGINT: 130, syscall.SIGTERM: 143} {
		p := start(t, rig.Command("run", edges, "-o", folder+"/c.parquet"))
		eventually(t, "the search", func() bool { return len(rig.Must(os.ReadDir(folder))) > 0 }, p)
		if got, left := p.end(signal), rig.Must(os.ReadDir(folder)); got != code || len(left) > 0 {
			t.Errorf("%v: exit %d, leaving %v", signal, got, left)
		}
	}
}

// limited runs the binary under an option of ulimit.
func limited(limit string, args ...string) *exec.Cmd {
	return exec.Command("bash", append([]string{"-c", "trap '' XFSZ; ulimit " + limit + `; exec "$0" "$@"`, rig.Path("bin/cliqueflow")}, args...)...)
}

func TestAFullDiskLeavesNoTable(t *testing.T) {
	edges, table := graph(t, "wiki-Vote.txt"), t.TempDir()
	fails(t, limited("-f 100", "run", edges, "-o", table), 1, "file too large")
	fails(t, rig.Command("show", table), 65, "not finished")
	succeeds(t, "run", edges, "-o", table)
	succeeds(t, "verify", table, edges)
}

func packed(start, unit string, repeats int) string {
	member := func(text string) string {
		var data strings.Builder
		w := rig.Must(gzip.NewWriterLevel(&data, gzip.BestCompression))
		rig.Must(w.Write([]byte(text)))
		rig.Check(w.Close())
		return data.String()
	}
	return member(start) + strings.Repeat(member(strings.Repeat(unit, 1<<20)), repeats)
}

func TestLimitsHoldUnderAMemoryCap(t *testing.T) {
	file := filepath.Join(t.TempDir(), "input")
	succeeds(t, "generate", "er", "--format", "parquet", "-o", file)
	parquet := string(rig.Must(os.ReadFile(file)))
	// A page header starts with its type and its size, as Thrift's varints.
	const hugePage = "PAR1\x15\x00\x15\xfe\xff\xff\xff\x0f\x15\x02\x00"
	for label, content := range map[string]string{
		"line":      packed("1,", "x", 4096),
		"expansion": packed("1,2\n", "\n", 4096),
		"id":        "a,b\nb," + strings.Repeat("x", 1<<20) + "\n",
		"depth":     `{"src":1,"dst":2,"x":` + strings.Repeat("[", 1<<24),
		"vertices":  "p edge 2000000000 1\ne 1 2\n",
		"matrix":    "%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n",
		"page":      hugePage + parquet[len(hugePage):],
		"footer":    parquet[:len(parquet)-8] + "\xff\xff\xff\x7fPAR1",
		"message":   "\xff\xff\xff\xff\xff\xff\xff\xf0",
	} {
		t.Run(label, func(t *testing.T) {
			rig.Check(os.WriteFile(file, []byte(content), 0o666))
			fails(t, limited("-d 400000", "count", file, "--threads", "2"), 65, "limit")
		})
	}
}
