package text

import (
	"bytes"
	"regexp"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// unsupported holds the formats that are not read, though their lines could
// pass for edges.
var unsupported = []struct {
	what  string
	start *regexp.Regexp
}{
	{"XML or HTML, but neither GraphML nor GEXF", regexp.MustCompile(`\A\s*<(\?xml|!--|!(?i:doctype)|html|svg|table|style|graph)`)},
	{"Graphviz DOT", regexp.MustCompile(`\A(\s*(/\*(?s:.*?)\*/|(//|#).*\n))*\s*(strict\s+)?(di)?graph(\s+("[^"]*"|\S+))?\s*\{`)},
	{"a Git LFS pointer", regexp.MustCompile(`\Aversion https://git-lfs`)},
	{"a bipartite KONECT network, whose two sides share their numbers", regexp.MustCompile(`\A% ?bip\b`)},
	{"GDF, as GUESS and Gephi write it", regexp.MustCompile(`\A\s*nodedef>`)},
	{"a LEDA graph", regexp.MustCompile(`\A(\s*#.*\n)*\s*LEDA\.GRAPH`)},
	{"UCINET's DL format", regexp.MustCompile(`\A\s*(?i:dl[\s,]+n\w?\s*=\s*\d)`)},
	{"a Tulip graph", regexp.MustCompile(`\A\s*\(tlp\s`)},
	{"graph6 or sparse6", regexp.MustCompile(`\A>>(di)?(graph|sparse)6<<`)},
	{"LaTeX", regexp.MustCompile(`\A\s*\\(documentclass|begin\{)`)},
	{"a drawing in text, as NetworkX makes it", regexp.MustCompile(`\A[╙╟]── \S`)},
	{"a table of nodes and relationships, as Neo4j's APOC exports it", regexp.MustCompile(`\A"?_id"?,"?_labels"?,.*_start"?,"?_end`)},
}

var (
	// Each vertex of LGL has a line "# name", and a line for each neighbour follows.
	lglFile = regexp.MustCompile(`\A# \S+\r?\n((# \S+|[^\s#]+( [-+.\deE]+)?)(\r?\n|\z))*\z`)
	// In the Trivial Graph Format, a line with nothing but # parts the nodes from the edges.
	tgfStart = regexp.MustCompile(`\A((?:[^\s#]+(?: [^\r\n]*)?\r?\n)+)#\r?\n(\S+) (\S+)`)
)

// RefuseUnsupported returns an error that names the format, if it is a known
// one that is not read.
func (f *File) RefuseUnsupported() error {
	if what := f.unsupportedFormat(); what != "" && !f.wasReadAsTable() {
		return edges.Errorf(f.reading.Name, "this is %s; export it as a list of edges, or pass --input-format text if it is one", what)
	}
	return nil
}

func (f *File) unsupportedFormat() string {
	for _, format := range unsupported {
		if format.start.Match(f.head()) {
			return format.what
		}
	}
	switch {
	case networkxRemarks.Match(f.sample) && isMultilineList(f.asTable().records):
		return "NetworkX's multiline adjacency list"
	case f.isLGL():
		return "the LGL format"
	case f.isTGF():
		return "the Trivial Graph Format"
	default:
		return ""
	}
}

func (f *File) isLGL() bool {
	if !bytes.HasPrefix(f.sample, []byte("# ")) || !lglFile.Match(f.sample) {
		return false
	}
	// A list of edges may have comments of one word too. But its rows hold two ids, of which
	// the first repeats, and its comments name none of them.
	neighbours, ofVertex := map[string]bool{}, map[string]bool{}
	var namesNeighbour, isAmongRows, hasOtherRow bool
	for _, line := range (chunk{data: f.sample}).lines() {
		switch fields := strings.Fields(string(line)); {
		case len(fields) == 0:
		case fields[0] == "#":
			isAmongRows = len(neighbours) > 0
			namesNeighbour = namesNeighbour || neighbours[fields[len(fields)-1]]
			ofVertex = map[string]bool{fields[len(fields)-1]: true}
		case ofVertex[fields[0]]:
			return f.hasExtension(".lgl")
		default:
			neighbours[fields[0]], ofVertex[fields[0]] = true, true
			hasOtherRow = hasOtherRow || len(fields) == 1 || isNumber(fields[1]) && (!isInteger(fields[0]) || !isInteger(fields[1]))
		}
	}
	return f.hasExtension(".lgl") || isAmongRows && (namesNeighbour || hasOtherRow)
}

// isTGF reports whether the first edge joins two of the nodes above the mark, which each have one line.
func (f *File) isTGF() bool {
	if f.hasExtension(".tgf") {
		return true
	}
	if bytes.IndexByte(f.sample, '#') <= 0 {
		return false
	}
	match := tgfStart.FindSubmatch(f.sample)
	if match == nil {
		return false
	}
	nodes := map[string]bool{}
	for line := range bytes.Lines(match[1]) {
		id, _, _ := bytes.Cut(bytes.TrimSpace(line), []byte(" "))
		if nodes[string(id)] {
			return false
		}
		nodes[string(id)] = true
	}
	return nodes[string(match[2])] && nodes[string(match[3])]
}
