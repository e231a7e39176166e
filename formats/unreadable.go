package formats

import (
	"errors"
	"io"
	"path"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zlib"

	"github.com/cliqueflow/cliqueflow/formats/internal/arrowio"
	"github.com/cliqueflow/cliqueflow/formats/internal/avro"
	"github.com/cliqueflow/cliqueflow/formats/internal/parquet"
)

// recompress is the advice for a codec that Spark and Hadoop write.
const recompress = "; write it with gzip or bzip2, or pipe it through hadoop fs -text"

const (
	pickle = "a Python pickle; export the edges as CSV or Parquet"
	stata  = "a Stata file; export it as CSV"
)

var (
	// Files that are plainly something else, by how they begin.
	unreadableStarts = map[string]string{
		"\xfd7zXZ":               "xz; pipe it through xz -dc",
		"\x04\x22\x4d\x18":       "LZ4; pipe it through lz4 -dc",
		"\x02\x21\x4c\x18":       "LZ4; pipe it through lz4 -dc",
		"\x89LZO\x00":            "LZO; pipe it through lzop -dc",
		"\xff\x06\x00\x00sNaPpY": "framed Snappy; decompress it first",
		"\x82SNAPPY\x00":         "a stream of snappy-java; decompress it first",
		"SEQ\x06":                "a Hadoop SequenceFile; export it as Parquet",
		"7z\xbc\xaf":             "a 7z archive; unpack it",
		"\xd0\xcf\x11\xe0":       "an Excel workbook; save it as CSV",
		"ORC\x0a":                "ORC; export it as Parquet",
		"SQLite format 3\x00":    "a SQLite database; export the edges as CSV",
		"\x89HDF\r\n":            "HDF5; export the edges as Parquet",
		"\x93NUMPY":              "a NumPy array; write it with savetxt",
		"r\x02\x01\x00":          stata,
		"<stata_dta>":            stata,
		"\x80\x04\x95":           pickle,
		"\x80\x05\x95":           pickle,
		"\x80\x02c":              pickle,
		"\x80\x03c":              pickle,
		"%PDF-":                  "a PDF",
	}
	// Codecs whose files may begin with no mark, by the extension that Hadoop gives them.
	hadoopCodecs = map[string]string{".snappy": "Snappy", ".lz4": "LZ4", ".lzo": "LZO", ".lzo_deflate": "LZO", ".deflate": "deflate"}
)

// unreadable says what a file is and what to do with it, if it is of a known
// kind that is not read. Otherwise it returns "".
func unreadable(name, head string) string {
	for start, what := range unreadableStarts {
		if strings.HasPrefix(head, start) {
			return what
		}
	}
	codec, isNamed := hadoopCodecs[strings.ToLower(path.Ext(name))]
	switch {
	case strings.HasPrefix(head, parquet.EncryptedMagic) && hasControlBytes(head):
		return parquet.Encrypted
	case isZlib(head):
		return "compressed with deflate (zlib), as by Hadoop or Spark" + recompress
	case isNamed && !isBinaryTable(head) && (!isPlainText(head) || isShortSnappy(head)):
		return "compressed with " + codec + ", as by Hadoop or Spark" + recompress
	case isHadoopBlock(head):
		return "compressed in Hadoop's blocks of Snappy, LZ4 or LZO; write it with gzip or bzip2"
	default:
		return ""
	}
}

// isBinaryTable lets a file with a name like edges.parquet.snappy pass.
func isBinaryTable(head string) bool {
	return strings.HasPrefix(head, avro.Magic) || strings.HasPrefix(head, parquet.Magic) || strings.HasPrefix(head, arrowio.FileMagic) || strings.HasPrefix(head, arrowio.StreamMagic)
}

func hasControlBytes(head string) bool {
	return strings.ContainsFunc(head, func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' })
}

// isPlainText reports whether head is UTF-8 with no control bytes. Its last
// character may be cut short.
func isPlainText(head string) bool {
	for i, r := range head {
		if r == utf8.RuneError && utf8.FullRuneInString(head[i:]) {
			return false
		}
	}
	return !hasControlBytes(head)
}

// isZlib tries to inflate head, since the two bytes that begin a zlib stream
// may begin text too, as in "x^2".
func isZlib(head string) bool {
	if !strings.HasPrefix(head, "x") {
		return false
	}
	stream, err := zlib.NewReader(strings.NewReader(head))
	if err != nil {
		return false
	}
	_, err = io.Copy(io.Discard, stream)
	return err == nil || errors.Is(err, io.ErrUnexpectedEOF) && !isPlainText(head)
}

// isShortSnappy reports whether head is a whole bare block whose length takes
// one byte. Such a block may consist of printable characters.
func isShortSnappy(head string) bool {
	if head == "" || head[0] >= 0x80 {
		return false
	}
	_, err := s2.Decode(nil, []byte(head))
	return err == nil
}

// isHadoopBlock reports whether head begins with the plain and the compressed
// size of a block, each in four big-endian bytes. A block has up to 256 KiB by
// default, so its first two bytes are no character of a text in UTF-16.
func isHadoopBlock(head string) bool {
	const empty, utf32Mark = "\x00\x00\x00\x00", "\x00\x00\xfe\xff"
	if len(head) <= 8 {
		return head == empty
	}
	isSize := func(number string) bool { return number != empty && number[0] == 0 && number[1] < '\t' }
	// In UTF-32 every fourth byte is 0, with or without the mark.
	isUTF32 := head[8] == 0 && (head[:4] == utf32Mark || head[:3] == empty[:3] && head[4:7] == empty[:3])
	return isSize(head[:4]) && isSize(head[4:8]) && !isUTF32
}
