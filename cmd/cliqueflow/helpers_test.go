package main

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const (
	exitFailed   = 1
	exitBadUsage = 64
	exitBadInput = 65
)

// buffer may be read while a service writes to it.
type buffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

type process struct {
	stdout, stderr buffer
	code           int
	cancel         context.CancelFunc
	done           chan struct{}
}

// start runs a command line, whose arguments have no spaces, within the test's process.
func start(t *testing.T, line, stdin string) *process {
	ctx, cancel := context.WithCancel(t.Context())
	p := &process{cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(p.done)
		p.code = execute(ctx, strings.Fields(line), &app{stdin: strings.NewReader(stdin), stdout: &p.stdout, stderr: &p.stderr})
	}()
	t.Cleanup(p.stop)
	return p
}

func (p *process) stop() {
	p.cancel()
	<-p.done
}

// succeeds returns the standard output.
func succeeds(t *testing.T, line string) string {
	t.Helper()
	p := start(t, line, "")
	if <-p.done; p.code != 0 {
		t.Fatalf("%s: exit %d: %s", line, p.code, &p.stderr)
	}
	return p.stdout.String()
}

func fails(t *testing.T, line string, code int, words ...string) {
	t.Helper()
	p := start(t, line, "")
	if <-p.done; p.code != code || slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(p.stderr.String(), word) }) {
		t.Errorf("%s: exit %d with %q, want %d with %q", line, p.code, &p.stderr, code, words)
	}
}

func summaryOf(t *testing.T, line string) (s pipeline.Summary) {
	t.Helper()
	testkit.Check(json.Unmarshal([]byte(succeeds(t, line+" --json")), &s))
	return s
}

// members returns the sorted members of some JSON Lines, each after its key "k".
func members(lines string) string {
	var all []string
	for line := range strings.Lines(lines) {
		var row struct {
			K       string
			Members json.RawMessage
		}
		testkit.Check(json.Unmarshal([]byte(line), &row))
		all = append(all, row.K+string(row.Members))
	}
	return strings.Join(slices.Sorted(slices.Values(all)), " ")
}

func wantCliques(t *testing.T, line, want string) {
	t.Helper()
	if got := members(succeeds(t, line)); got != want {
		t.Errorf("%s: got %s, want %s", line, got, want)
	}
}

const (
	kite        = "src,dst,w,k\n1,2,5,a\n2,1,1,a\n2,3,5,a\n3,1,1,a\n3,4,5,b\n5,5,5,b\n"
	kiteCliques = "[1,2,3] [3,4] [5]"
)

// inNewFolder makes the test's folder current, with kite as e.csv.
func inNewFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	testkit.WriteFile(".", "e.csv", kite)
}
