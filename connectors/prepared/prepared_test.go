package prepared

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/graphfile"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const oldEdges, newEdges = 3, 5

// prepare writes a path of so many edges.
func prepare(ctx context.Context, st store.Store, root string, edges int) error {
	text := "src,dst\n"
	for v := range edges {
		text += fmt.Sprintln(v, ",", v+1)
	}
	w, err := Place{graphfile.Folder{Store: st, Root: root}}.NewWriter(ctx, WriteOptions{Overwrite: true})
	if err != nil {
		return err
	}
	if done, err := w.Begin(ctx, text); done != nil || err != nil {
		return err
	}
	_, err = pipeline.Prepare(ctx, pipeline.Job{}, files.Source{Locations: []string{"-"}, Stdin: strings.NewReader(text)}, w)
	return err
}

// edgesAt returns those of the graph, or 0 if there is none that is finished.
func edgesAt(t *testing.T, st store.Store, root string) int64 {
	t.Helper()
	g, err := Place{graphfile.Folder{Store: st, Root: root}}.Open(t.Context(), OpenOptions{})
	if errors.Is(err, ErrUnfinished) {
		return 0
	}
	if err != nil {
		t.Fatal(err)
	}
	defer g.Close()
	return testkit.Must(pipeline.Count(t.Context(), pipeline.Job{}, g.Prepared)).Cliques.Int64()
}

// The process dies at call n, for every n, and the power goes with it and again after the retry.
func TestAGraphIsWholeOrUnfinishedAfterAnyCrash(t *testing.T) {
	for _, loss := range faulty.Losses {
		for _, before := range []int{0, oldEdges} {
			for n, struck := int64(1), true; struck; n += faulty.Step() {
				disk := faulty.NewDisk(t)
				sound, root := disk.Store(new(faulty.Fault)), filepath.Join(disk.Root, "lake", "graph")
				if before > 0 {
					testkit.Check(prepare(t.Context(), sound, root, before))
				}
				fault := &faulty.Fault{At: n, Crash: true, Late: n%2 == 0}
				err := prepare(t.Context(), disk.Store(fault), root, newEdges)
				disk.CutPower(loss, uint64(n))
				if got := edgesAt(t, sound, root); got != newEdges && (err == nil || got != 0 && got != int64(before)) {
					t.Fatalf("%s, call %d: the graph has %d edges after %v", loss, n, got, err)
				}
				testkit.Check(prepare(t.Context(), sound, root, newEdges))
				disk.CutPower(loss, uint64(n))
				if got, names := edgesAt(t, sound, root), testkit.Must(os.ReadDir(root)); got != newEdges || len(names) != 2 {
					t.Fatalf("%s, call %d: the retry left %d edges in %v", loss, n, got, names)
				}
				struck = fault.Struck()
				disk.Close()
			}
		}
	}
}

// One attempt stands still at call n, for every n, while another runs.
func TestTwoAttemptsAtOnceLeaveAWholeGraph(t *testing.T) {
	for _, others := range []int{newEdges, 7} {
		for n, struck := int64(1), true; struck; n++ {
			sound := new(faulty.Memory)
			testkit.Check(prepare(t.Context(), sound, "graph", oldEdges))
			fault := &faulty.Fault{At: n, Stall: func() { testkit.Check(prepare(t.Context(), sound, "graph", others)) }}
			err := prepare(t.Context(), faulty.Store{Store: sound, Fault: fault}, "graph", newEdges)
			if err != nil { // A retry must help.
				if errors.Is(err, pipeline.ErrOptions) || isDamage(err) {
					t.Fatalf("call %d: %v", n, err)
				}
				testkit.Check(prepare(t.Context(), sound, "graph", newEdges))
			}
			if got := edgesAt(t, sound, "graph"); got != newEdges && got != int64(others) {
				t.Fatalf("beside a job of %d edges, call %d: the graph has %d", others, n, got)
			}
			struck = fault.Struck()
		}
	}
}
