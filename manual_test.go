package cliqueflow

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestTheGoPageQuotesTheExamples(t *testing.T) {
	withoutTabs := func(name string) string { return strings.ReplaceAll(string(testkit.Must(os.ReadFile(name))), "\t", "") }
	examples := withoutTabs("example_test.go")
	blocks := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(withoutTabs("docs/go.md"), -1)
	if len(blocks) == 0 {
		t.Fatal("the page has no code")
	}
	for _, block := range blocks {
		if !strings.Contains(examples, block[1]) {
			t.Errorf("this is in no example:\n%s", block[1])
		}
	}
}
