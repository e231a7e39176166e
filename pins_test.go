package cliqueflow

import (
	"log/slog"
	"path/filepath"
	"sync"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Both shards list the folder before either has claimed the table.
func TestShardsThatStartTogetherAgreeOnTheFiles(t *testing.T) {
	root := t.TempDir()
	testkit.WriteFile(root, "in/a.csv", "1,2\n2,3\n")
	first := Spec{
		Inputs: []string{filepath.Join(root, "in")}, Output: filepath.Join(root, "t"),
		Overwrite: true, Shards: 2, JobID: "one", Log: slog.New(slog.DiscardHandler),
	}
	overtake := sync.OnceFunc(func() {
		testkit.WriteFile(root, "in/b.csv", "3,4\n")
		testkit.Must(Run(t.Context(), first))
	})
	second := first
	second.Shard = 1
	second.Progress = func(p pipeline.Progress) {
		if p.Rows > 0 {
			overtake()
		}
	}
	if s := testkit.Must(Run(t.Context(), second)); !s.Table.Published {
		t.Fatal("both shards have succeeded, and neither has published")
	}
	testkit.Must(Verify(t.Context(), first))
}
