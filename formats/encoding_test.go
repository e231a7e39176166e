package formats

import (
	"testing"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func utf16(order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
	return testkit.Must(unicode.UTF16(order, mark).NewEncoder().String(text))
}

func TestAByteOrderMarkGivesTheEncoding(t *testing.T) {
	const text = "src\tdst\r\nJosé\tЯн\r\n"
	for _, content := range []string{"\ufeff" + text, utf16(unicode.LittleEndian, unicode.UseBOM, text), utf16(unicode.BigEndian, unicode.UseBOM, text)} {
		wantRows(t, "no flag", []byte(content), ReadOptions{}, `"José" "Ян"`)
		wantRows(t, "another flag", []byte(content), ReadOptions{Encoding: "windows-1252"}, `"José" "Ян"`)
	}
	whole := utf16(unicode.LittleEndian, unicode.UseBOM, "src,dst\na,bc")
	wantRefusal(t, "half a character", []byte(whole[:len(whole)-1]), ReadOptions{}, "cut short")
	wantRefusal(t, "UTF-32", []byte(testkit.Must(utf32.UTF32(utf32.BigEndian, utf32.UseBOM).NewEncoder().String(text))), ReadOptions{}, "not text in UTF-8")
}

func TestOtherTextNeedsItsEncodingNamed(t *testing.T) {
	for _, c := range []struct{ encoding, content, want string }{
		{"windows-1252", "src,dst\nJos\xe9,Zo\xeb\n", `"José" "Zoë"`},
		{"windows-1251", "src,dst\na,b\nb,c\nc,d\n\xdf\xed,a\n", `"a" "b"; "b" "c"; "c" "d"; "Ян" "a"`},
		{"shift_jis", "src,dst\n\x93\x63\x92\x86,a\n", `"田中" "a"`},
		{"utf-16be", utf16(unicode.BigEndian, unicode.IgnoreBOM, "1,2\n2,3\n"), path123},
		{"utf-16le", utf16(unicode.LittleEndian, unicode.IgnoreBOM, "1,2\n2,3\n"), path123},
		{"windows-1251", "{\"src\":\"\xdf\xed\",\"dst\":\"a\"}\n", `"Ян" "a"`},
		{"windows-1251", "*Vertices 2\n1 \"\xdf\xed\"\n2 \"a\"\n*Edges\n1 2\n", `"Ян" "a"; "Ян"; "a"`},
		{"windows-1251", "graph [ node [ id 1 label \"\xdf\xed\" ] ]", `"Ян"`},
	} {
		wantRefusal(t, c.encoding, []byte(c.content), ReadOptions{}, "--encoding", c.encoding)
		wantRefusal(t, c.encoding, []byte(c.content), ReadOptions{SkipBadRows: true}, "--encoding")
		wantRows(t, c.encoding, []byte(c.content), ReadOptions{Encoding: c.encoding}, c.want)
	}
	wantRefusal(t, "header", []byte("a,b,Gr\xf6\xdfe\n1,2,3\n"), ReadOptions{Weight: "Größe"}, "--encoding")
	wantRefusal(t, "filter", []byte("src,dst,k\n1,2,\xe9\n"), ReadOptions{Where: map[string][]string{"k": {"é"}}}, "--encoding")
	wantRows(t, "unused text", []byte("# Universit\xe9\nsrc,dst,note\n1,2,\xe9\n2,3,\n"), ReadOptions{}, path123)
}
