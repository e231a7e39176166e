package text

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// File is text whose first lines have been read, so that each format can judge
// them before one reads it all.
type File struct {
	reading *edges.Reading
	chunks  *chunker
	// sample holds the first lines, in UTF-8 unless the file is in an encoding that nothing names.
	sample []byte
	// knownEncoding says that a byte order mark or an option has given the encoding.
	knownEncoding bool
	// isPart says that the job has further files.
	isPart bool
	// table is nil until a format asks for it.
	table *table
}

// Open decodes the start of some text. isPart says that the job has further files.
func Open(r *edges.Reading, source io.Reader, isPart bool) (*File, error) {
	source, err := expandBinaryDIMACS(r.Name, source)
	if err != nil {
		return nil, err
	}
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
	return &File{reading: r, chunks: chunks, sample: sample, knownEncoding: knownEncoding, isPart: isPart}, err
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
	// HasMark says that Judge goes by something that no other format has.
	HasMark bool
}

// Reading returns the reading that the file belongs to.
func (f *File) Reading() *edges.Reading { return f.reading }

// NewDocument returns the document that collects the file's graph. ends names the two
// ends as the format does.
func (f *File) NewDocument(ctx context.Context, ends [2]string) (*edges.Document, error) {
	return edges.NewDocument(ctx, f.reading, ends, f.isPart)
}

// Sample returns the first lines.
func (f *File) Sample() []byte { return f.sample }

// Stream returns all of the text, for a format that has no use for lines.
func (f *File) Stream() io.Reader {
	if f.chunks.ended {
		return bytes.NewReader(f.chunks.rest)
	}
	return io.MultiReader(bytes.NewReader(f.chunks.rest), f.chunks.source)
}
