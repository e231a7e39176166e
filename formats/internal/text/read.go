package text

import (
	"bytes"
	"context"
	"io"
	"regexp"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// Read reads text in the format that the options name, or else the one that it
// looks like.
func Read(ctx context.Context, r *edges.Reading, source io.Reader) error {
	utf8Text, knownEncoding, err := decoded(r, source)
	if err != nil {
		return err
	}
	c := &chunker{name: r.Name, source: utf8Text, line: 1, boundary: lastLineEnd}
	sample, err := c.sample()
	if err != nil {
		return err
	}
	if r.Input.Format = r.Format; r.Format == "" {
		if r.Input.Format, err = recognise(r, sample); err != nil {
			return err
		}
	}
	switch r.Input.Format {
	case "vertices":
		return readVertices(ctx, r, c, sample, knownEncoding)
	case "jsonl":
		return readJSON(ctx, r, c, sample)
	case "dimacs":
		return readNumbered(ctx, r, c, (*numbered).dimacsLine)
	case "mtx":
		return readNumbered(ctx, r, c, (*numbered).matrixLine)
	case "metis":
		return readNumbered(ctx, r, c, (*numbered).metisLine)
	default:
		return readDelimited(ctx, r, c, sample, knownEncoding)
	}
}

var (
	dimacsStart = regexp.MustCompile(`\A(\s*c([ \t][^\r\n]*|\W[^\r\n]*)?[\r\n])*\s*p[ \t]+\w+[ \t]+\d+[ \t]+\d+`)
	matrixStart = regexp.MustCompile(`\A\s*%+ ?(?i:MatrixMarket)`)
	jsonStart   = regexp.MustCompile(`\A(\s*(#|//|\x60{3}).*\n)*\s*(\{\s*["}]|\[\s*([\[\]{"]|-?\d[\d.]*\s*,))`)
	// Formats whose lines could pass for edges.
	unread = map[string]*regexp.Regexp{
		"XML or HTML, such as GraphML or GEXF": regexp.MustCompile(`\A\s*<(\?xml|!(?i:doctype)|html|graphml|gexf)`),
		"a Pajek network":                      regexp.MustCompile(`\A(\s*%.*\n)*\s*\*(?i:vertices|network)\s`),
		"GML":                                  regexp.MustCompile(`\A(\s*(Creator|Version) .*\n)*\s*graph\s*\[`),
		"Graphviz DOT":                         regexp.MustCompile(`\A\s*(strict\s+)?(di)?graph(\s+\S+)?\s*\{`),
		"a Git LFS pointer":                    regexp.MustCompile(`\Aversion https://git-lfs`),
		"a bipartite KONECT network, whose two sides share their numbers": regexp.MustCompile(`\A% ?bip\b`),
	}
)

func recognise(r *edges.Reading, sample []byte) (string, error) {
	head := sample[:min(len(sample), 512)]
	for what, pattern := range unread {
		if pattern.Match(head) {
			return "", edges.Errorf(r.Name, "this is %s; export it as a list of edges, or pass --input-format text if it is one", what)
		}
	}
	name := strings.ToLower(r.Name)
	named := func(extension string) bool {
		return strings.HasSuffix(name, extension) || strings.Contains(name[strings.LastIndexByte(name, '/')+1:], extension+".")
	}
	switch start := bytes.TrimSpace(head); {
	case len(start) == 0 || r.Delimiter != "":
	case matrixStart.Match(head), named(".mtx"):
		return "mtx", nil
	case (start[0] == 'c' || start[0] == 'p') && dimacsStart.Match(sample):
		return "dimacs", nil
	case jsonStart.Match(head):
		return "jsonl", nil
	case looksLikeMETIS(sample, named(".graph") || named(".metis")):
		return "metis", nil
	}
	return "text", nil
}
