package files

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// onEachStore runs a test on a folder that holds some files.
func onEachStore(t *testing.T, contents map[string]string, test func(t *testing.T, root string)) {
	testkit.S3(t, nil)
	for name, root := range map[string]string{"disk": t.TempDir(), "s3": "s3://lake/in"} {
		for file, content := range contents {
			put(t, root+"/"+file, content)
		}
		t.Run(name, func(t *testing.T) { test(t, root) })
	}
}

// outcome returns the first ends of the edges that a source gives and its
// warnings, or else its error.
func outcome(t *testing.T, s Source, locations ...string) string {
	s.Locations = locations
	var report formats.Report
	var ends []string
	err := s.Read(t.Context(), &report, func(batch arrow.Record) error {
		for row := range int(batch.NumRows()) {
			ends = append(ends, batch.Column(0).ValueStr(row))
		}
		return nil
	})
	switch {
	case errors.As(err, new(*formats.InputError)):
		return "bad input: " + err.Error()
	case err != nil:
		return "failure: " + err.Error()
	default:
		return fmt.Sprint(ends, report.Warnings)
	}
}

// wantOutcome wants all of some phrases.
func wantOutcome(t *testing.T, s Source, location string, phrases ...string) {
	t.Helper()
	got := outcome(t, s, location)
	for _, phrase := range phrases {
		if !strings.Contains(got, phrase) {
			t.Errorf("%s: got %s, want %s", location, got, phrase)
		}
	}
}

func TestAnInputThatIsStillBeingWrittenStopsTheJob(t *testing.T) {
	onEachStore(t, map[string]string{
		"flat/part-0.txt": "1 2", "flat/mine.txt": "5 6", "flat/_temporary/0/part-1.txt": "3 4",
		"days/day=a/part-0.txt": "1 2", "days/day=a/e.txt": "1 2", "days/.spark-staging-7/day=b/part-1.txt": "3 4",
		"more/day=a/part-0.txt": "1 2", "more/_SUCCESS": "", "more/_temporary/0/part-1.txt": "3 4",
	}, func(t *testing.T, root string) {
		for _, location := range []string{
			"", "flat", "flat/*.txt", "flat/part-0.txt", "days", "days/day=a", "days/day=a/part-0.txt", "days/day=a/e.txt", "days/*/*.txt",
			"more", "more/day=a",
		} {
			wantOutcome(t, Source{}, root+"/"+location, "bad input", "still writing", "--allow-unfinished-input")
		}
		wantOutcome(t, Source{AllowUnfinished: true, Replaces: true}, root+"/flat", "[5 1] []")
		wantOutcome(t, Source{}, root+"/flat/mine.txt", "[5] []")
	})
}

func TestALocationWithNoFilesReplacesNothing(t *testing.T) {
	onEachStore(t, map[string]string{"none/_SUCCESS": "", "empty/e.csv": "", "days/day=a/e.txt": "1 2"}, func(t *testing.T, root string) {
		wantOutcome(t, Source{Replaces: true}, root+"/none", "bad input", "--allow-empty-input")
		wantOutcome(t, Source{Replaces: true, AllowEmpty: true}, root+"/none", "[] [there is no file")
		wantOutcome(t, Source{}, root+"/none", "[] [there is no file")
		wantOutcome(t, Source{Replaces: true}, root+"/empty", "[] []")
		otherDay := formats.ReadOptions{Where: map[string][]string{"day": {"b"}}}
		wantOutcome(t, Source{Replaces: true, Options: otherDay}, root+"/days/day=a", "[] []")
	})
}

func TestAnEmptyObjectDoesNotHideItsFolder(t *testing.T) {
	testkit.S3(t, nil)
	for name, content := range map[string]string{
		"edges": "", "edges/e.txt": "1 2", "e.parquet": "", "e.parquet/e.txt": "3 4", "both": "5 6", "both/e.txt": "7 8", "marker": "",
	} {
		put(t, "s3://lake/"+name, content)
	}
	for location, want := range map[string]string{"edges": "[1]", "e.parquet": "[3]", "both": "[5]", "both/": "[7]", "marker": "--allow-empty-input"} {
		wantOutcome(t, Source{Replaces: true}, "s3://lake/"+location, want)
	}
}

func TestAnObjectIsFoundByItsVeryName(t *testing.T) {
	testkit.S3(t, nil)
	st, _, err := store.Open(t.Context(), "s3://lake", Storage{})
	testkit.Check(err)
	for name, content := range map[string]string{"a//b/e.txt": "1 2", "a/b/e.txt": "3 4", "c/d e.txt": "5 6"} {
		testkit.Check(store.Put(t.Context(), st, name, store.Mode{}, []byte(content)))
	}
	for location, want := range map[string]string{"a//b/e.txt": "[1]", "a//b": "[1]", "a/b": "[3]", "a": "[1 3]", "c//d e.txt": "[5]"} {
		wantOutcome(t, Source{}, "s3://lake/"+location, want)
	}
}

func streamed(paths ...string) string {
	text := "v1"
	for _, path := range paths {
		text += fmt.Sprintf("\n"+`{"path":"file:///elsewhere/run=1/%s","size":3,"isDir":false,"action":"add"}`, path)
	}
	return text
}

func TestOnlyTheCommittedFilesOfAStreamAreRead(t *testing.T) {
	onEachStore(t, map[string]string{
		"run=1/day=a%3A/p1.txt": "1 2", "run=1/day=b/p2.txt": "2 3", "run=1/day=b/p3.txt": "3 4", "run=1/day=b/lost.txt": "9 9",
		"run=1/_checkpoint/own.txt":       "7 8",
		"run=1/_spark_metadata/7":         "cleaned away soon",
		"run=1/_spark_metadata/9.compact": streamed("day=a%253A/p1.txt", "day=b/p2.txt"),
		"run=1/_spark_metadata/10":        streamed("day=b/p3.txt"),
		"run=1/_spark_metadata/.11.x.tmp": streamed("day=b/lost.txt"),

		"gap/_spark_metadata/0": streamed(), "gap/_spark_metadata/2": streamed(),
		"cut/_spark_metadata/0": streamed("p.txt")[:20], "gone/_spark_metadata/0": streamed("p.txt"),
	}, func(t *testing.T, root string) {
		for location, want := range map[string]string{
			"run=1": "[1 2 3]", "run=1/day=b": "[2 3]", "run=1/*/*.txt": "[1 2 3]", "r*/day=b/*": "[2 3]", "run=1/day=b/p3.txt": "[3]",
			"run=1/_checkpoint": "[7]", "run=1/day=b/lost.txt": "does not list this file",
			"gap": "lacks batch 1", "cut": "line 2 is damaged", "gone": "no such file",
		} {
			wantOutcome(t, Source{}, root+"/"+location, want)
		}
		wantOutcome(t, Source{Options: formats.ReadOptions{Where: map[string][]string{"day": {"a:"}}}}, root+"/run=1", "[1]")
	})
}

func TestIcebergAndHudiAreRefusedFromAnyDepth(t *testing.T) {
	onEachStore(t, map[string]string{
		"ice/metadata/v1.metadata.json": "{}", "ice/data/01/10/p.parquet": "", "ice/exports/e.txt": "1 2",
		"hudi/.hoodie/hoodie.properties": "", "hudi/2026/01/p.parquet": "",
	}, func(t *testing.T, root string) {
		for location, want := range map[string]string{
			"ice/data/01/10": "Iceberg", "ice/data/01/10/p.parquet": "Iceberg", "ice/data/*/*/*.parquet": "Iceberg", "ice/exports": "[1]",
			"hudi/2026/01": "Hudi", "hudi/2026/01/p.parquet": "Hudi", "h*/*/*/*.parquet": "Hudi",
		} {
			wantOutcome(t, Source{}, root+"/"+location, want)
		}
	})
}
