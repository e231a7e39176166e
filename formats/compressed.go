package formats

import (
	"compress/bzip2"
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// A compressed file may expand to freeExpansion bytes, plus maxRatio times its
// size. Lists of edges compress by 50 times at the very most.
const (
	freeExpansion = 64 << 20
	maxRatio      = 400
	maxWindow     = 512 << 20
	maxWrappings  = 2
)

var bzip2Start = regexp.MustCompile(`\ABZh\d(1AY&SY|\x17rE8P)`)

// unwrap passes the content of a compressed file to read. It reports whether
// the file was one, or was refused.
func unwrap(file File, head string, depth int, read func(File) error) (wrapped bool, err error) {
	packed := &countingReader{source: file.Stream}
	content := &expansion{name: file.Name, packed: packed}
	switch {
	case strings.HasPrefix(head, "\x1f\x8b"):
		content.codec = "gzip"
		content.plain, err = gzip.NewReader(packed)
	case strings.HasPrefix(head, "\x28\xb5\x2f\xfd"), len(head) > 4 && head[0]>>4 == 5 && head[1:4] == "\x2a\x4d\x18":
		content.codec = "zstd"
		var decoder *zstd.Decoder
		if decoder, err = zstd.NewReader(packed, zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderConcurrency(1)); err == nil {
			defer decoder.Close()
			content.plain = decoder
		}
	case bzip2Start.MatchString(head):
		content.codec, content.plain = "bzip2", bzip2.NewReader(packed)
	case strings.HasPrefix(head, "PK\x03\x04"), strings.HasPrefix(head, "PK\x05\x06"):
		content.codec = "zip"
		if file, err = withRanges(file); err == nil {
			packed.count = file.Size
			content.plain, file.entry, err = onlyEntry(file)
		}
	default:
		if what := unreadable(file.Name, head); what != "" {
			return true, edges.Errorf(file.Name, "this is %s", what)
		}
		return false, nil
	}
	if err != nil {
		return true, content.explain(err)
	}
	if depth == maxWrappings {
		return true, edges.Errorf(file.Name, "it is compressed more than %d times over", maxWrappings)
	}
	if file.packed != nil {
		content.packed = file.packed // so that the ratios do not multiply
	}
	return true, read(File{Name: file.Name, Stream: content, packed: content.packed, entry: file.entry, isInTar: file.isInTar, IsPart: file.IsPart})
}

type countingReader struct {
	source io.Reader
	count  int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.source.Read(p)
	c.count += int64(n)
	return n, err
}

// expansion is the content of a compressed file.
type expansion struct {
	name, codec string
	packed      *countingReader
	plain       io.Reader
	count       int64
}

func (e *expansion) Read(p []byte) (int, error) {
	n, err := e.plain.Read(p)
	if e.count += int64(n); e.count > freeExpansion+maxRatio*e.packed.count {
		return 0, edges.Errorf(e.name, "it expands beyond the limit of %d times its size; decompress it first if that is right", maxRatio)
	}
	if err != nil && err != io.EOF { //nolint:errorlint // io.Reader's own signal
		err = e.explain(err)
	}
	return n, err
}

func (e *expansion) explain(err error) error {
	if errors.As(err, new(*InputError)) {
		return err
	}
	return edges.Errorf(e.name, "the %s data is cut short or damaged: %v", e.codec, err) // must not pass for an EOF
}
