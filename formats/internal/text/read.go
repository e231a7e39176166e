package text

import (
	"cmp"
	"context"
	"io"
	"regexp"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// File is text whose first lines have been read, so that each format can judge
// them before one reads it all.
type File struct {
	reading *edges.Reading
	chunks  *chunker
	// sample holds the first lines, in UTF-8 if knownEncoding is set.
	sample        []byte
	knownEncoding bool
	// table is nil until a format asks for it.
	table *table
}

// Open decodes the start of some text.
func Open(r *edges.Reading, source io.Reader) (*File, error) {
	utf8Text, knownEncoding, err := decoded(r, source)
	if err != nil {
		return nil, err
	}
	chunks := &chunker{name: r.Name, source: utf8Text, line: 1, boundary: lastLineEnd}
	sample, err := chunks.sample()
	if hint := excelHint.FindSubmatch(sample); hint != nil {
		if r.Delimiter == "" {
			r.Delimiter = string(hint[1])
		}
		chunks.skip(len(hint[0]))
		sample = sample[len(hint[0]):]
	}
	return &File{reading: r, chunks: chunks, sample: sample, knownEncoding: knownEncoding}, err
}

// head returns the part of the sample in which a format's mark would stand.
func (f *File) head() []byte { return f.sample[:min(len(f.sample), 512)] }

// hasExtension reports whether the name has an extension, perhaps before
// another such as .gz.
func (f *File) hasExtension(extension string) bool {
	name := strings.ToLower(cmp.Or(f.reading.Entry, f.reading.Name))
	base := name[strings.LastIndexByte(name, '/')+1:]
	return strings.HasSuffix(base, extension) || strings.Contains(base, extension+".")
}

// Format is a format of text.
type Format struct {
	Judge func(*File) edges.Confidence
	Read  func(context.Context, *File) error
}

// unsupported holds the formats that are not read, though their lines could
// pass for edges.
var unsupported = map[string]*regexp.Regexp{
	"XML or HTML, such as GraphML or GEXF": regexp.MustCompile(`\A\s*<(\?xml|!(?i:doctype)|html|graphml|gexf)`),
	"a Pajek network":                      regexp.MustCompile(`\A(\s*%.*\n)*\s*\*(?i:vertices|network)\s`),
	"GML":                                  regexp.MustCompile(`\A(\s*(Creator|Version) .*\n)*\s*graph\s*\[`),
	"Graphviz DOT":                         regexp.MustCompile(`\A\s*(strict\s+)?(di)?graph(\s+\S+)?\s*\{`),
	"a Git LFS pointer":                    regexp.MustCompile(`\Aversion https://git-lfs`),
	"a bipartite KONECT network, whose two sides share their numbers": regexp.MustCompile(`\A% ?bip\b`),
}

// RefuseUnsupported returns an error that names the format, if it is a known
// one that is not read.
func (f *File) RefuseUnsupported() error {
	for what, pattern := range unsupported {
		if pattern.Match(f.head()) {
			return edges.Errorf(f.reading.Name, "this is %s; export it as a list of edges, or pass --input-format text if it is one", what)
		}
	}
	return nil
}

func (f *File) legacyText() *edges.LegacyText {
	if f.knownEncoding {
		return nil
	}
	return &edges.LegacyText{Reading: f.reading}
}
