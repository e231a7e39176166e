package table_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// A job tallies packed cliques, and whoever checks its table later tallies Arrow batches.
func TestRowsThatWereMovedStillMatchTheirTally(t *testing.T) {
	t.Parallel()
	for _, edges := range []string{"1,2\n2,3\n1,3\n3,4\n", "a,b\nb,c\na,c\nc,d\n"} {
		for _, job := range []struct {
			run  func(context.Context, cliqueflow.Spec) (*pipeline.Summary, error)
			spec cliqueflow.Spec
		}{
			{cliqueflow.Run, cliqueflow.Spec{}},
			{cliqueflow.Run, cliqueflow.Spec{IDs: true}},
			{cliqueflow.Run, cliqueflow.Spec{Layout: "long"}},
			{cliqueflow.Communities, cliqueflow.Spec{K: 2, MaxK: 3}},
			{cliqueflow.Communities, cliqueflow.Spec{K: 3, Layout: "long"}},
			{cliqueflow.Vertices, cliqueflow.Spec{}},
		} {
			folder, spec := t.TempDir(), job.spec
			testkit.WriteFile(folder, "e.csv", "src,dst\n"+edges)
			spec.Inputs, spec.Output = []string{filepath.Join(folder, "e.csv")}, filepath.Join(folder, "t")
			spec.Format, spec.Log = "delta", slog.New(slog.DiscardHandler)
			testkit.Must(job.run(t.Context(), spec))
			rewriteOnlyFile(spec.Output)
			if summary, err := job.run(t.Context(), spec); err != nil || !summary.Table.Unchanged {
				t.Errorf("%+v: the job does not know its rows: %v", job.spec, err)
			}
		}
	}
}

// rewriteOnlyFile gives the one file of a Delta table a new name, as another engine's compaction does.
func rewriteOnlyFile(table string) {
	old := testkit.Must(filepath.Glob(filepath.Join(table, "*.parquet")))[0]
	content := testkit.Must(os.ReadFile(old))
	testkit.WriteFile(table, "moved.parquet", string(content))
	actions := []string{
		fmt.Sprintf(`{"remove":{"path":%s,"deletionTimestamp":1,"dataChange":false}}`, testkit.Must(json.Marshal(filepath.Base(old)))),
		fmt.Sprintf(`{"add":{"path":"moved.parquet","partitionValues":{},"size":%d,"modificationTime":1,"dataChange":false}}`, len(content)),
	}
	testkit.WriteFile(table, "_delta_log/00000000000000000001.json", strings.Join(actions, "\n")+"\n")
}
