package main

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// sendToEachKey gives one edge to keys that fall to several shards.
func (b *broker) sendToEachKey(fields string) {
	for _, key := range []string{"", "a", "b", "c", "7"} {
		b.Send("edges", 0, fmt.Sprintf(`{"k":%q,%s}`, key, fields))
	}
}

// watchShards runs one after the other, each until it has caught up.
func (b *broker) watchShards(line string, count int) {
	for index := range count {
		p := start(b.t, fmt.Sprintf("%s --key k --shard %d/%d", line, index, count), "")
		b.caughtUp(p)
		p.stop()
	}
}

func TestTheNumberOfShardsChangesOnlyAsAdvised(t *testing.T) {
	b := newBroker(t)
	b.sendToEachKey(`"src":1,"dst":2`)
	fails(t, b.watchLine()+" --key wrong --shard 0/2", exitBadInput, `"wrong"`) // This must fix no settings.
	b.watchShards(b.watchLine(), 2)
	if want := members(succeeds(t, "run --key k "+b.URL+"edges")); b.folded() != want || b.Size("cliques") != 5 {
		t.Errorf("%d messages give %s, want %s", b.Size("cliques"), b.folded(), want)
	}
	for _, shard := range []string{" --shard 0/3", " --shard 2/3", ""} {
		fails(t, b.watchLine()+" --key k"+shard, exitBadUsage, "2 shards", "new --state", "--resync")
	}
	fails(t, b.watchLine()+" --key k --shard 1/2 --min-size 3", exitBadUsage, "--min-size")
	fails(t, b.watchLine()+" --shard 1/2", exitBadUsage, "--key")

	b.sendToEachKey(`"src":1,"dst":2,"op":"delete"`)
	b.sendToEachKey(`"src":2,"dst":3`)
	b.watchShards(b.watchLine()+" --state next --resync", 3)
	if want := members(succeeds(t, "run --key k "+b.URL+"edges")); b.folded() != want || b.Size("cliques") != 15 {
		t.Errorf("%d messages give %s, want %s", b.Size("cliques"), b.folded(), want)
	}

	b.watchOnce(b.watchLine() + " --key k --state whole --resync")
	fails(t, b.watchLine()+" --key k --state whole --shard 0/2", exitBadUsage, "no shards")
}

func TestShardsShareAFolderAndTheTypeOfTheirIDs(t *testing.T) {
	b := newBroker(t)
	line := "watch " + b.URL + "edges --state state -o out --json --interval 1ms --snapshot-every 1 --on-bad-row skip"
	b.sendToEachKey(`"src":1,"dst":2`)
	first := start(t, line+" --key k --shard 0/2", "")
	b.caughtUp(first)
	first.stop()
	b.sendToEachKey(`"src":"ann","dst":"bob"`) // Alone, the second shard would take all ids as strings.
	b.watchShards(line, 2)

	var rows string
	for index := range 2 {
		rows += succeeds(t, fmt.Sprintf("show out/snapshots/epoch-000000000001-shard-%05d-of-00002 --format jsonl", index))
	}
	if got := members(rows); got != "7[1,2] [1,2] a[1,2] b[1,2] c[1,2]" || len(testkit.Must(filepath.Glob("out/changes/epoch-*1-shard-*"))) != 2 {
		t.Error(got)
	}
	fails(t, "verify out/snapshots/epoch-000000000001-shard-00001-of-00002 "+b.URL+"edges", exitBadUsage, "shard 1/2")
	fails(t, line+" --key k --state next --shard 2/3", exitBadUsage, "2 shards", "another output")
	fails(t, line+" --key k --state next --shard 1/2", exitBadUsage, "does not know")
}
