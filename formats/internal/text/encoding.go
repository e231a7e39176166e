package text

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// decoded returns text as UTF-8. A byte order mark gives its encoding, or else the options do,
// and isKnown says that one of them did. UTF-8 passes as it is, as only the values that a job
// uses have to be valid.
func decoded(r *edges.Reading, source io.Reader) (text io.Reader, isKnown bool, err error) {
	buffered := bufio.NewReaderSize(source, 64<<10)
	first, err := buffered.Peek(1)
	if errors.Is(err, io.EOF) {
		return buffered, false, nil
	} else if err != nil {
		return nil, false, err
	}
	charset, unnamed := htmlindex.Get(r.Encoding)
	if unnamed != nil || charset == unicode.UTF8 {
		charset = encoding.Nop
	}
	text = transform.NewReader(buffered, unicode.BOMOverride(charset.NewDecoder()))
	const startOfUTF8Mark, startOfUTF16Mark = 0xef, 0xfe
	if charset != encoding.Nop || first[0] >= startOfUTF16Mark {
		return undamaged{text, r.Name}, true, nil
	}
	return text, unnamed == nil || first[0] == startOfUTF8Mark, nil
}

// AsDeclared returns the rest of a file that declares its own encoding, as UTF-8.
// A byte order mark or --encoding overrules the declaration.
func (f *File) AsDeclared(name string, rest io.Reader) (io.Reader, error) {
	if f.knownEncoding {
		return rest, nil
	}
	charset, err := htmlindex.Get(name)
	if err != nil {
		return nil, err
	}
	return undamaged{charset.NewDecoder().Reader(rest), f.reading.Name}, nil
}

// undamaged refuses text in which a decoder had to replace a character, as two
// names might otherwise become one.
type undamaged struct {
	text io.Reader
	name string
}

func (u undamaged) Read(p []byte) (int, error) {
	n, err := u.text.Read(p)
	if bytes.Contains(p[:n], []byte("\ufffd")) {
		return 0, edges.Errorf(u.name, "the text is cut short or not valid in its encoding; --encoding names another")
	}
	return n, err
}
