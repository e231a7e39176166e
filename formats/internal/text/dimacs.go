package text

import (
	"errors"
	"regexp"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// DIMACS is the graph format of the DIMACS challenges, and that of PACE, whose
// edges have no letter before them.
var DIMACS = Format{Judge: judgeDIMACS, Read: numberedReader((*numbered).dimacsLine)}

var dimacsStart = regexp.MustCompile(`\A(?:\s*c(?:[ \t][^\r\n]*|\W[^\r\n]*)?[\r\n])*\s*p[ \t]+\w+[ \t]+(\d+)[ \t]+\d+`)

// otherProblems holds what has a problem line too, and lines that may pass for edges.
var otherProblems = map[string]string{"cnf": "a formula", "wcnf": "a formula", "hs": "a hitting set problem"}

// judgeDIMACS looks at the whole sample, as the comments above the problem line
// can be long.
func judgeDIMACS(f *File) edges.Confidence { return edges.Certain.If(dimacsStart.Match(f.sample)) }

func (n *numbered) dimacsLine(line []byte) error {
	switch fields := firstFields(line); {
	case len(fields) == 0 || line[0] == 'c' || string(fields[0]) == "n":
		return nil
	case string(fields[0]) == "p" && len(fields) == 4:
		if what := otherProblems[string(fields[1])]; what != "" {
			return fatalf("this is %s, and no graph", what)
		}
		return n.declare(fields[2], fields[3])
	case !n.declared:
		return fatalf(`expected "p edge VERTICES EDGES", found %s`, edges.Quote(line))
	case string(fields[0]) == "e" || string(fields[0]) == "a":
		n.mayCountTwice, n.isUndirected = true, string(fields[0]) == "e" // An a is an arc.
		return n.entry(fields[1:])
	case len(fields) == 2 && isInteger(string(fields[0])):
		n.isUndirected = true // PACE lists each edge once.
		return n.entry(fields)
	default:
		return errors.New(`expected "e VERTEX VERTEX", or two vertices alone`)
	}
}
