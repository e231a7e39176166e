package main

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestAQuietTopicEmptiesItsWindow(t *testing.T) {
	b := newBroker(t)
	b.Send("edges", 0, "1,2", "2,3")
	fails(t, b.watchLine()+" --window 0", exitBadUsage, "--window")
	fails(t, b.watchLine()+" --time at", exitBadUsage, "--window")
	p := start(t, b.watchLine()+" --window 300ms", "")
	testkit.Eventually(t, "the expiry", func() bool { return strings.Contains(p.stdout.String(), `"edges":0`) })
	if b.folded() != "" || !strings.Contains(p.stdout.String(), `"expired":`) {
		t.Error(b.folded(), &p.stdout)
	}
	p.stop()
	fails(t, b.watchLine()+" --window 1h", exitBadUsage, "--window", "300ms")
}

func TestBadTimesLeaveTheGraphAsItIs(t *testing.T) {
	b := newBroker(t)
	send := func(edge string, offset time.Duration) {
		b.Send("edges", 0, fmt.Sprintf("%s,%d", edge, time.Now().Add(offset).Unix()))
	}
	send("1,2", 0)
	send("2,3", 0)
	send("3,4", 1e5*time.Hour)
	send("4,5", 1e5*time.Hour)
	send("5,6", -25*time.Hour)
	epoch, log := b.watchOnce(b.watchLine() + " --window 1d --time 3")
	if b.folded() != "[1,2] [2,3] [3,4] [4,5]" || epoch.Future != 2 || epoch.Late != 1 || epoch.Events != 5 || !strings.Contains(log, "in the future") {
		t.Error(b.folded(), epoch, log)
	}
}

func TestAReplayKeepsAWindowOfItsOwnTime(t *testing.T) {
	b := newBroker(t)
	b.Send("edges", 0, "1,2,2004-05-01", "2,3,2004-05-09", fmt.Sprint("8,9,", time.Now().Unix()), "3,4,2004-05-10", "4,5,2004-05-10")
	_, log := b.watchOnce(b.watchLine() + " --window 7d --time 3")
	if b.folded() != "[2,3] [3,4] [4,5] [8,9]" || !strings.Contains(log, "the window ends at 2004-05-10") {
		t.Error(b.folded(), log)
	}
	if _, log := b.watchOnce(b.watchLine() + " --state new"); !strings.Contains(log, "is not empty") {
		t.Error(log)
	}
}

func TestAWatchNamesTheMemoryThatItNeeds(t *testing.T) {
	b := newBroker(t)
	for from := 0; from < 40_000; from += 10_000 {
		var lines strings.Builder
		for i := range 10_000 {
			fmt.Fprintf(&lines, "%d,%d\n", from+i, 1e6+from+i)
		}
		b.Send("edges", 0, lines.String())
	}
	line := b.watchLine() + " --min-size 3 --memory "
	fails(t, line+"50MiB", exitBadUsage, "empty graph needs --memory")
	advice := func(before string) (needed string) {
		p := start(t, line+"130MiB", "")
		<-p.done
		_, needed, _ = strings.Cut(p.stderr.String(), before+" needs --memory ")
		if needed, _, _ = strings.Cut(needed, "MiB"); p.code != exitBadUsage || needed == "" {
			t.Fatalf("exit %d: %s", p.code, &p.stderr)
		}
		return needed + "MiB"
	}
	b.watchOnce(line + advice("it"))
	b.Send("edges", 0, "1,2")
	if epoch, _ := b.watchOnce(line + advice("loading the state")); epoch.Edges != 40_001 {
		t.Errorf("a restart has %d edges", epoch.Edges)
	}
}
