package formats

import (
	"archive/tar"
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// tarOf packs files, which are given as a name and then the content.
func tarOf(files ...string) []byte {
	var packed bytes.Buffer
	archive := tar.NewWriter(&packed)
	for file := range slices.Chunk(files, 2) {
		testkit.Check(archive.WriteHeader(&tar.Header{Name: file[0], Size: int64(len(file[1]))}))
		testkit.Must(archive.Write([]byte(file[1])))
	}
	testkit.Check(archive.Close())
	return packed.Bytes()
}

func TestTarWithOneEdgeFile(t *testing.T) {
	konect := tarOf("zoo/", "", "zoo/README.zoo", "words", "zoo/ent.zoo.name", "ape\nbat\n",
		"zoo/out.zoo", "% sym unweighted\n% 2 3 3\n1 2\n2 3\n", "zoo/meta.zoo", "name: zoo\n")
	wantRows(t, "KONECT", konect, ReadOptions{}, path123)
	wantRows(t, "compressed", gzipped(konect), ReadOptions{}, path123)
	wantRows(t, "compressed twice", gzipped(tarOf("e.gz", string(gzipped([]byte("1 2\n2 3\n"))))), ReadOptions{}, path123)
	wantRows(t, "Parquet", tarOf("._e", "x", "e", string(parquetOf([]pair[int64]{{1, 2}, {2, 3}}))), ReadOptions{}, path123)
}

func TestTarWithALinkIsRefused(t *testing.T) {
	for _, kind := range []byte{tar.TypeSymlink, tar.TypeLink} {
		var packed bytes.Buffer
		archive := tar.NewWriter(&packed)
		testkit.Check(archive.WriteHeader(&tar.Header{Name: "b", Typeflag: kind, Linkname: "more-edges"}))
		testkit.Check(archive.Flush())
		packed.Write(tarOf("a", "1 2\n"))
		wantRefusal(t, "link", packed.Bytes(), ReadOptions{}, `"b" is a link`)
	}
}

func TestTarThatIsNotOneWholeEdgeFile(t *testing.T) {
	one := tarOf("a", "1 2\n")
	for words, content := range map[string][]byte{
		`holds 2 ("a", "b")`:          tarOf("a", "1 2\n", "b", "2 3\n"),
		`holds 2 ("nodes", "edges")`:  tarOf("nodes", "1\n2\n", "edges", "1 2\n"),
		`holds 2 ("a", "rel.csv")`:    tarOf("rel.csv", "1 2\n", "a", "2 3\n"),
		"holds 0":                     tarOf("README", "1 2\n"),
		"more after its end":          slices.Concat(one, one),
		"a tar archive within":        tarOf("a", string(one)),
		"in:1: expected \"p edge VER": tarOf("a", "e 1 2\np edge 2 1\n"),
	} {
		options := ReadOptions{SkipBadRows: true}
		if strings.HasPrefix(words, "in:") {
			options.Format = "dimacs"
		}
		wantRefusal(t, words, content, options, words)
	}
	for size := 512; size < len(one); size += 2 {
		wantRefusal(t, "cut", one[:size], ReadOptions{SkipBadRows: true}, "cut short")
	}
	damaged := gzipped(one)
	damaged[len(damaged)-6]++
	wantRefusal(t, "checksum", damaged, ReadOptions{}, "gzip data is cut short or damaged")
}
