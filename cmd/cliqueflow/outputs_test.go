package main

import (
	"crypto/rand"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestNoOutputGoesToAStoreThatIgnoresExclusiveWrites(t *testing.T) {
	b := newBroker(t)
	b.Send("edges", 0, "1,2")
	prefix := "/" + rand.Text() // The process remembers a server that has passed, and an earlier one may have had this port.
	store := " --s3-endpoint " + testkit.S3(t, func(fake http.Handler) http.Handler {
		return http.StripPrefix(prefix, testkit.IgnoreExclusiveWrites(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			isChange := r.Method != http.MethodGet && r.Method != http.MethodHead
			isProbe := strings.HasPrefix(r.URL.Path, "/lake/out/") && strings.Contains(r.URL.Path, "/.cliqueflow-")
			if isChange && !isProbe && r.URL.Path != "/lake/out/alone.csv" {
				t.Errorf("%s %s", r.Method, r.URL.Path)
			}
			fake.ServeHTTP(w, r)
		})))
	}) + prefix
	for _, line := range []string{
		"run e.csv -o s3://lake/out",
		"run e.csv -o s3://lake/out --overwrite --job-id a --shard 0/2",
		"run e.csv -o s3://lake/out --format delta",
		"run e.csv -o s3://lake/out/f.csv",
		"convert e.csv -o s3://lake/out",
		"prepare e.csv -o s3://lake/out --overwrite",
		"watch " + b.URL + "edges --state s3://lake/out",
		"watch " + b.URL + "edges --state state --interval 1ms -o s3://lake/out",
	} {
		fails(t, line+store, exitBadUsage, "If-None-Match")
	}
	succeeds(t, "run e.csv -o s3://lake/out/alone.csv --overwrite"+store)
}

func TestOverwriteKeepsAFilePrivate(t *testing.T) {
	inNewFolder(t)
	testkit.Check(os.Symlink("f.csv", "link.csv"))
	for line, name := range map[string]string{
		"run e.csv -o f.csv":                      "f.csv",
		"run e.csv -o link.csv":                   "f.csv",
		"vertices e.csv -o f.parquet":             "f.parquet",
		"convert e.csv -o folder":                 "folder/edges.parquet",
		"generate er --vertices 100 -o f.parquet": "f.parquet",
	} {
		testkit.Check(os.Chmod(testkit.WriteFile(".", name, ""), 0o600))
		succeeds(t, line+" --overwrite")
		if info := testkit.Must(os.Stat(name)); info.Mode() != 0o600 || info.Size() == 0 {
			t.Errorf("%s left %d bytes with the mode %v", line, info.Size(), info.Mode())
		}
	}
}

func TestANameOfAnotherFormatMakesNoFolder(t *testing.T) {
	inNewFolder(t)
	for _, name := range strings.Fields("x.gexf x.GraphML x.gml x.net x.dot x.mtx x.xls x.sqlite x.npz x.html x.csv.lz4 x.txt") {
		for _, command := range []string{"run", "vertices", "prepare", "convert"} {
			fails(t, command+" e.csv -o "+name, exitBadUsage, name, "in / for a folder")
		}
	}
	if left := testkit.Must(os.ReadDir(".")); len(left) != 1 {
		t.Errorf("the folder has %v", left)
	}
	for _, name := range strings.Fields("cliques.v2 cliques-2026.01.05 sales.daily x.gexf/ net.db/cliques") {
		succeeds(t, "run e.csv -o "+name)
		wantCliques(t, "show --format jsonl "+name, kiteCliques)
	}
}

func TestATableThatIsNamedLikeAFileStaysUsable(t *testing.T) {
	inNewFolder(t)
	testkit.S3(t, nil)
	for _, name := range []string{"x.gexf", "s3://lake/x.gexf"} {
		fails(t, "run e.csv -o "+name, exitBadUsage, "names no format")
		succeeds(t, "run e.csv -o "+name+"/")
		succeeds(t, "run e.csv --min-size 3 --overwrite -o "+name)
		wantCliques(t, "show --format jsonl "+name, "[1,2,3]")
		succeeds(t, "verify "+name+" e.csv")
	}
}
