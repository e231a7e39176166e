package flags

// This file finds environment variables that were meant for a flag, and are misspelled.

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

const variablePrefix = "CLIQUEFLOW_"

// ofService matches the variables that Kubernetes gives each pod for a Service of any name.
var ofService = regexp.MustCompile(`_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT(_\d+_\w+)?)$`)

// variable returns the name of a flag's environment variable.
func variable(flag string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// CheckVariables refuses a variable whose name is nearly that of a flag, or nearly one of
// withoutFlags. The model may lack commands. The whole one takes longer to build, so it is
// asked for only if a variable is unknown.
func CheckVariables(model *kong.Application, whole func() *kong.Application, withoutFlags ...string) error {
	known := slices.Concat(variablesOf(model), withoutFlags)
	var unknown []string
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		isOurs := strings.HasPrefix(strings.ToUpper(name), variablePrefix)
		if isOurs && value != "" && !slices.Contains(known, name) && !ofService.MatchString(name) {
			unknown = append(unknown, name)
		}
	}
	if len(unknown) == 0 {
		return nil
	}
	known = slices.Concat(variablesOf(whole()), withoutFlags)
	for _, name := range unknown {
		if meant := nearest(name, known); meant != "" && !slices.Contains(known, name) {
			return fmt.Errorf("the variable %s sets nothing; rename it to %s, or unset it", name, meant)
		}
	}
	return nil
}

func variablesOf(model *kong.Application) (names []string) {
	for _, node := range append([]*kong.Node{model.Node}, model.Children...) {
		for _, flag := range node.Flags {
			if canBeSet(flag.Name) {
				names = append(names, variable(flag.Name))
			}
		}
	}
	return names
}

// nearest returns the known variable that a name is a slip for, or "". Case, the marks between
// words and the order of words do not count. A name may have one typing error, and a long one two.
func nearest(name string, known []string) (meant string) {
	const longName = 8
	words, fewest := wordsOf(name), 3
	for _, candidate := range known {
		its := wordsOf(candidate)
		typed, right := strings.Join(words, ""), strings.Join(its, "")
		slips := editDistance(typed, right)
		if slices.Equal(slices.Sorted(slices.Values(words)), slices.Sorted(slices.Values(its))) {
			slips = 0
		}
		allowed := 1
		if shorter := min(len(typed), len(right)); shorter >= longName {
			allowed = 2
		} else if shorter < 3 {
			allowed = 0
		}
		if slips <= allowed && slips < fewest {
			meant, fewest = candidate, slips
		}
	}
	return meant
}

func wordsOf(name string) []string {
	return strings.FieldsFunc(strings.ToUpper(name[len(variablePrefix):]), func(r rune) bool { return r == '_' || r == '-' || r == '.' })
}

// editDistance counts the letters that must be added, removed, changed or swapped with the next to turn a into b.
func editDistance(a, b string) int {
	// cost[i][j] is the distance from a[:i] to b[:j].
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		for j := range cost[i] {
			switch {
			case i == 0 || j == 0:
				cost[i][j] = i + j
			case a[i-1] == b[j-1]:
				cost[i][j] = cost[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				cost[i][j] = 1 + min(cost[i-1][j], cost[i][j-1], cost[i-2][j-2])
			default:
				cost[i][j] = 1 + min(cost[i-1][j], cost[i][j-1], cost[i-1][j-1])
			}
		}
	}
	return cost[len(a)][len(b)]
}
