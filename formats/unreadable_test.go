package formats

import (
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/klauspost/compress/s2"
	"github.com/parquet-go/parquet-go"
	"github.com/pierrec/lz4/v4"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// wantCause wants a file refused for a cause, also under the most lenient options.
func wantCause(t *testing.T, name, content, cause string) {
	t.Helper()
	for _, options := range []ReadOptions{{}, {Format: "text", SkipBadRows: true}} {
		rows, _, err := readRows(name, []byte(content), options)
		if !errors.As(err, new(*InputError)) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s, %.30q: got %d rows and the error %v, want %q", name, content, len(rows), err, cause)
		}
	}
}

func TestEncryptedParquet(t *testing.T) {
	encrypted := func(footerToo bool) []byte {
		config := &parquet.EncryptionConfig{FooterKey: []byte("0123456789abcdef"), EncryptedFooter: footerToo}
		return parquetOf([]pair[int64]{{1, 2}}, parquet.WithEncryption(config))
	}
	wantCause(t, "in", string(encrypted(true)), "encrypted Parquet")
	wantCause(t, "in", string(gzipped(encrypted(true))), "encrypted Parquet")
	wantRefusal(t, "plaintext footer", encrypted(false), ReadOptions{SkipBadRows: true}, `column "src"`, "encrypted")
}

func TestHadoopCodecsAreNamed(t *testing.T) {
	// What Spark writes for no rows, for three, and at the start of a large file.
	for _, c := range []struct{ extension, codec, content string }{
		{".snappy", "Snappy", "\x00\x00\x00\x00"},
		{".snappy", "Snappy", "\x00\x00\x00\x0c\x00\x00\x00\x0e\x0c\x2c0,1\n1,2\n2,3\n"},
		{".snappy", "Snappy", "\x00\x03\x40\x00\x00\x02\x35\xa0\x80\x80\x0d\xf4\xc2\x020,1\n1,2\n"},
		{".lz4", "LZ4", "\x00\x00\x00\x0c\x00\x00\x00\x0d\xc00,1\n1,2\n2,3\n"},
		{".lz4", "LZ4", "\x00\x03\xe0\x00\x00\x03\x18\xc3\xf1\xff\xff\xff"},
		{".deflate", "deflate", "\x78\x9c\x03\x00\x00\x00\x00\x01"},
		{".deflate", "deflate", "\x78\x9c\x33\xd0\x31\xe4\x32\xd4\x31\xe2\x32\xd2\x31\xe6\x02\x00\x0c\x4a\x01\xcc"},
		// Sizes that begin like UTF-16, and like the mark of UTF-32.
		{".lzo_deflate", "LZO", "\x00\x03\x00\x20\x00\x01\x00\x0a\x1d0,1\n1,2\n"},
		{".snappy", "Snappy", "\x00\x00\xfe\xff\x00\x00\x80\x00\xff\xfd\x03"},
		{".lzo", "LZO", "\x89LZO\x00\r\n\x1a\n\x10\x10"},
	} {
		wantCause(t, "part-00000.csv"+c.extension, c.content, c.codec)
		wantCause(t, "-", c.content, c.codec)
	}
}

func TestOtherFormsOfThoseCodecsAreNamed(t *testing.T) {
	var rows bytes.Buffer
	for row := range 300 {
		fmt.Fprintf(&rows, "%d,%d\n", row, row*row)
		var framed, frame, deflated bytes.Buffer
		for _, w := range []io.WriteCloser{s2.NewWriter(&framed, s2.WriterSnappyCompat()), lz4.NewWriter(&frame), testkit.Must(zlib.NewWriterLevel(&deflated, row%10))} {
			testkit.Must(w.Write(rows.Bytes()))
			testkit.Check(w.Close())
		}
		wantCause(t, "-", framed.String(), "Snappy")
		wantCause(t, "-", frame.String(), "LZ4")
		wantCause(t, "-", deflated.String(), "deflate")
		wantCause(t, "-", deflated.String()[:deflated.Len()-5], "deflate")
		wantCause(t, "bare.snappy", string(s2.EncodeSnappy(nil, rows.Bytes())), "Snappy")
	}
	wantCause(t, "printable.snappy", "\n$1,22\n3,44\n", "Snappy")
}

func TestWhatOnlyResemblesThemIsRead(t *testing.T) {
	const text = "1 2\n2 3\n"
	for _, c := range []struct{ name, content, want string }{
		{"in", "PARENT,CHILD\n1,2\n2,3\n", path123},
		{"in", "PARE,a\n", `"PARE" "a"`},
		{"in", "x^2,y\n", `"x^2" "y"`},
		{"unpacked.lz4", text, path123},
		{"misnamed.deflate", string(gzipped([]byte(text))), path123},
		{"edges.parquet.snappy", string(parquetOf([]pair[int64]{{1, 2}, {2, 3}})), path123},
	} {
		if rows, _, err := readRows(c.name, []byte(c.content), ReadOptions{}); err != nil || strings.Join(rows, "; ") != c.want {
			t.Errorf("%s, %.30q: got %v (%v)", c.name, c.content, rows, err)
		}
	}
}
