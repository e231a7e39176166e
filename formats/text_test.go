package formats

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

const path123 = "1 2; 2 3"

// ordinary holds files that need no flag, and give no warning.
var ordinary = map[string][2]string{
	"spaces":              {"1 2\n2   3", path123},
	"SNAP":                {"# Directed graph\n# FromNodeId\tToNodeId\n1\t2\r\n2\t3\r\n", path123},
	"KONECT":              {"% sym unweighted\n% 2 3 3\n1 2 0.5\n2 3 7\n", path123},
	"years as comments":   {"# 2020\n1 2\n# 2021\n2 3\n", path123},
	"bare CR":             {"src,dst\r1,2\r2,3\r", path123},
	"semicolons":          {"Source;Target\n1;2\n2;3\n", path123},
	"bars":                {"1|2\n2|3\n", path123},
	"padding":             {"\n 1 , 2 ,\n,,\n\n2,3,\n", path123},
	"Excel's hint":        {"sep=;\r\nfrom;to\r\n1;2\r\n2;3\r\n", path123},
	"column order":        {"Weight,TARGET,source\n9,2,1\n9,3,2\n", path123},
	"weight between":      {"left,weight,right\n1,9,2\n2,9,3\n", path123},
	"title":               {"Edges of March\nsrc,dst\n1,2\n2,3\n", path123},
	"letters":             {"a,b,c\n1,2,7\n2,3,7\n", path123},
	"comment on a null":   {"#N/A's are left out\n1,2\n#N/A rows too\n2,3\n", path123},
	"unusual header":      {"left,right\n1,2\n2,3\n", path123},
	"pandas":              {",src,dst\n0,1.0,2.0\n1,2.0,3.0\n", path123},
	"NumPy":               {"1.000000000000000000e+00 2.000000000000000000e+00\n2.000000000000000000e+00 1.20E+02\n", "1 2; 2 120"},
	"R":                   {"\"src\" \"dst\"\n\"1\" 1 2\n\"2\" 2 3\n", path123},
	"weighted star":       {"a hub 0.5\na hub 1\n", `"a" "hub"; "a" "hub"`},
	"NetworkX":            {"1 2 {'weight': 3}\n2 3 {}\n", path123},
	"Gephi":               {"Source,Target,Type,Id\na,b,Undirected,0\n", `"a" "b"`},
	"STRING":              {"#node1\tnode2\tscore\nA\tB\t0.9\nB\tC\t0.4\n", `"A" "B"; "B" "C"`},
	"quotes":              {"src,dst\n\"Doe, J.\",\"a \"\"b\"\"\"\nAnn Lee,\"two\nlines\"\n", `"Doe, J." "a \"b\""; "Ann Lee" "two\nlines"`},
	"extremes":            {"-9223372036854775808 9223372036854775807\n", "-9223372036854775808 9223372036854775807"},
	"JSON Lines":          {"{\"src\":1,\"dst\":2}\n\n{\"dst\":3,\"src\":2,\"x\":[1]}\n", path123},
	"JSON array":          {"[\n {\"source\": 1,\n \"target\": 2},\n {\"source\": 2, \"target\": 3}\n]", path123},
	"JSON pairs":          {"[[1,2],[2,3]]", path123},
	"JSON digits as text": {`{"src":"1","dst":"02"}`, `"1" "02"`},
	"DIMACS":              {"c a remark\np edge 4 2\ne 1 2\ne 2 3\n", path123 + "; 1; 2; 3; 4"},
	"PACE":                {"c a remark\np td 4 2\n1 2\nc another\n2 3\n", path123 + "; 1; 2; 3; 4"},
	"Matrix Market":       {"%%MatrixMarket matrix coordinate real symmetric\n%\n3 3 2\n1 2 .5\n2 3 1\n", path123 + "; 1; 2; 3"},
	"empty":               {"", ""},
	"header alone":        {"src,dst\n", ""},
}

func TestOrdinaryText(t *testing.T) {
	for label, c := range ordinary {
		if report := wantRows(t, label, []byte(c[0]), ReadOptions{}, c[1]); report.Warnings != nil {
			t.Errorf("%s: warned %q", label, report.Warnings)
		}
	}
}

func TestAnIDWithZerosStaysText(t *testing.T) {
	wantRows(t, "zeros", []byte("007,7\n7,8\n"), ReadOptions{}, `"007" 7; "7" 8`)
}

func TestOptionsSettleGuesses(t *testing.T) {
	for label, c := range map[string]struct {
		text    string
		options ReadOptions
		want    string
	}{
		"header":    {"ann,bob\ncid,dee\n", ReadOptions{Header: "yes"}, `"cid" "dee"`},
		"no header": {"src,dst\na,b\n", ReadOptions{Header: "no"}, `"src" "dst"; "a" "b"`},
		"positions": {"7 1 2\n7 2 3\n", ReadOptions{Src: "2", Dst: "3"}, path123},
		"relations": {"1 pp 2\n2 pp 3\n", ReadOptions{Dst: "3"}, path123},
		"weights":   {"src;dst;w\n1;2;0,5\n", ReadOptions{Weight: "w"}, "1 2 0.5"},
		"keys":      {"day,src,dst\nmo,1,2\ntu,2,3\n,3,4\n", ReadOptions{Keys: []string{"day"}, Where: map[string][]string{"day": {"mo", ""}}}, `1 2 "mo"; 3 4 ""`},
		"strings":   {"1.0,1.2E+17\n", ReadOptions{TextIDs: true}, `"1.0" "1.2E+17"`},
		"JSON ids":  {`{"src":1,"dst":2}`, ReadOptions{TextIDs: true}, `"1" "2"`},
		"nested":    {`{"edge":{"a":1,"b":2}}`, ReadOptions{Src: "edge.b", Dst: "edge.a"}, "2 1"},
		"hashtags":  {"#go,#c\n", ReadOptions{Comments: "none"}, `"#go" "#c"`},
		"METIS":     {"3 1\n2\n1\n\n", ReadOptions{Format: "metis"}, "1 2; 2 1; 1; 2; 3"},
	} {
		wantRows(t, label, []byte(c.text), c.options, c.want)
	}
}

// refused holds a file, and then what the error must say.
var refused = map[string][]string{
	"short row":         {"1,2\n2,3\n17\n", "in:3", "expected 2 columns, found 1", "--on-bad-row skip"},
	"long row":          {"src,dst\n1,2\n2,3,4\n3,4\n", "in:3", "found 3"},
	"empty id":          {"src,dst\n1,2\n,3\n", "in:3", "empty"},
	"null id":           {"src,dst\n1,2\n3,4\n5,6\n7,8\nNaN,3\n", "in:6", "no value"},
	"many nulls":        {"src,dst\n1,2\n2,\\N\n3,\\N\n", "in:3", "no value"},
	"arrows":            {"a -> b\n", "in:1", "--dst 3"},
	"one relation":      {"g1\tbinds\tg2\ng3\tbinds\tg4\n", "in:1", "--dst 3"},
	"triples":           {strings.Repeat("a knows b\nb likes c\n", 10), "in:1", "--dst 3"},
	"tuples":            {"(1, 2)\n(2, 3)\n", "in:1", "punctuation"},
	"colons":            {"1: 2\n1: 3\n", "in:1", "punctuation"},
	"a digit short":     {"src,dst\n1,2\n1.2E+02,3\n", "in:3", "lost digits"},
	"rounded":           {"src,dst\n1,2\n1.2E+17,3\n", "in:3", "lost digits"},
	"number or name":    {"src,dst\nx,1.0\ny,2.0\n", "--id-type string"},
	"thousands":         {"src;dst\n1;2\n1.000;3\n", "in:3", "thousands"},
	"error cell":        {"src,dst\n1,2\n3,4\n5,6\n7,8\n3,#REF!\n", "in:6", "no value"},
	"JSON remark":       {"# edges\n{\"src\":1,\"dst\":2}\n", "in:1", "not valid JSON"},
	"open quote":        {"src,dst\na,\"b\nc,d\n", "in:2", "quote"},
	"error cell first":  {"src,dst\n1,2\n3,4\n#N/A,3\n", "in:4", "no value"},
	"error cell on top": {"#DIV/0!\t2\n2\t3\n1\t3\n", "in:1", "no value"},
	"weight as an end":  {"target,Weight\nann,1.5\nbob,2\n", "in", "two id columns"},
	"comment or edge":   {"src,dst\na,b\n#go,c\n", "in:3", "--comments"},
	"binary":            {"1,2\n\x00\x01\x02\x03", "NUL"},
	"GraphML":           {"<?xml version=\"1.0\"?>\n<graphml>", "XML"},
	"JSON cut":          {`[{"src":1,"dst":2},`, "cut short"},
	"JSON null":         {"{\"src\":1,\"dst\":2}\n{\"src\":1,\"dst\":null}", "in:2", "null"},
	"JSON fraction":     {`{"src":1.5,"dst":2}`, "whole number"},
	"DIMACS cut":        {"p edge 3 3\ne 1 2\n", "declares 3"},
	"PACE cut":          {"p tw 3 2\n1 2\n", "declares 2"},
	"formula":           {"p cnf 3 1\n1 2\n", "in:1", "a formula"},
	"DIMACS range":      {"p edge 3 1\ne 1 4\n", "in:2", "from 1 to 3"},
	"Matrix cut":        {"%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "declares 2"},
	"long id":           {"src,dst\na," + strings.Repeat("x", 16<<10+1) + "\n", "in:2", "limit"},
	"deep JSON":         {`{"src":1,"dst":2,"x":` + strings.Repeat("[", 400) + strings.Repeat("]", 400) + "}", "limit"},
	"declared":          {"p edge 2000000000 1\ne 1 2\n", "limit"},
	"one column":        {"1\n2\n3\n", "columns"},
	"truncated footer":  {"PAR1\x15\x00\x15\x00", "cut short"},
}

func TestRefusalsNamePlaceAndCause(t *testing.T) {
	for label, c := range refused {
		wantRefusal(t, label, []byte(c[0]), ReadOptions{}, c[1:]...)
	}
	wantRefusal(t, "unknown column", []byte("a,b\n1,2\n"), ReadOptions{Src: "c"}, `no column "c"`, `"a", "b"`)
}

func TestChunksKeepRowsAndLineNumbers(t *testing.T) {
	const rows = 1_100_000
	var text []byte
	for i := range rows {
		text = fmt.Appendf(text, "%d,%d\r\n", i, i+2)
	}
	got, _, err := readRows("in", append(text, "x,\"y\nz\"\n"...), ReadOptions{Threads: 4, TextIDs: true})
	if err != nil || len(got) != rows+1 || got[777_777] != `"777777" "777779"` || got[rows] != `"x" "y\nz"` {
		t.Fatal(len(got), err)
	}
	if got, _, err = readRows("in", text, ReadOptions{Threads: 4}); err != nil || len(got) != rows || got[777_777] != "777777 777779" {
		t.Fatal(len(got), err)
	}
	wantRefusal(t, "late word", append(text, "x,\"y\nz\"\n"...), ReadOptions{Threads: 4}, fmt.Sprint("in:", rows+1, ":"), "--id-type string")
	wantRefusal(t, "late fault", append(text, "5\n"...), ReadOptions{Threads: 4}, fmt.Sprint("in:", rows+1, ":"))
}

func gzipped(content []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	testkit.Must(w.Write(content))
	testkit.Check(w.Close())
	return packed.Bytes()
}

func zipped(names ...string) []byte {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, name := range names {
		testkit.Must(testkit.Must(w.Create(name)).Write([]byte("1 2\n2 3\n")))
	}
	testkit.Check(w.Close())
	return packed.Bytes()
}

func TestCompression(t *testing.T) {
	plain := []byte("1 2\n2 3\n")
	for label, packed := range map[string][]byte{
		"gzip": gzipped(plain), "zstd": testkit.Must(zstd.NewWriter(nil)).EncodeAll(plain, nil), "zip": zipped("README.md", "data/edges.txt"),
		"bzip2": []byte("\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\x3b\x17\xf9\xf0\x00\x00\x02\x58\x00\x00\x10\x40\x00\x38\x00\x20\x00\x22\x1e\x8d\x06\x68\x15\x2a\x18\x5d\xc9\x14\xe1\x42\x40\xec\x5f\xe7\xc0"),
	} {
		wantRows(t, label, packed, ReadOptions{}, path123)
		for size := 10; size < len(packed); size++ {
			wantRefusal(t, fmt.Sprint(label, " cut at ", size), packed[:size], ReadOptions{})
		}
	}
	wantRows(t, "members", append(gzipped(plain[:4]), gzipped(plain[4:])...), ReadOptions{}, path123)
	wantRefusal(t, "two files", zipped("a.txt", "b.txt"), ReadOptions{}, `"a.txt", "b.txt"`)
}
