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
	epoch, log := b.watchOnce(b.watchLine() + " --window 24h --time 3")
	if b.folded() != "[1,2] [2,3] [3,4] [4,5]" || epoch.Future != 2 || epoch.Late != 1 || epoch.Events != 5 || !strings.Contains(log, "in the future") {
		t.Error(b.folded(), epoch, log)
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
	p := start(t, line+"130MiB", "")
	<-p.done
	_, advice, _ := strings.Cut(p.stderr.String(), "it needs --memory ")
	needed, _, _ := strings.Cut(advice, ";")
	if p.code != exitBadUsage || needed == "" {
		t.Fatalf("exit %d: %s", p.code, &p.stderr)
	}
	if epoch, _ := b.watchOnce(line + needed); epoch.Edges != 40_000 {
		t.Errorf("with %s it has %d edges", needed, epoch.Edges)
	}
}
