package formats

import (
	"strings"
	"testing"
)

const namedPath = `"ann" "bob"; "bob" "cy"`

func TestDefaultExports(t *testing.T) {
	for label, c := range map[string][2]string{
		"NetworkX, attributes":  {"ann bob {'w': 3, 'c': 'dark, red'}\nbob cy {'w': 3, 'c': \"it's }\"}\n", namedPath},
		"NetworkX, commas":      {"1,2,{'w': 3, 'c': [1, 2]}\n2,3,{}\n", path123},
		"NetworkX, tabs":        {"A B\tC D\t{'w': 3, 'c': 1}\nC D\tE\t{}\n", `"A B" "C D"; "C D" "E"`},
		"write.csv":             {"\"\",\"V1\",\"V2\"\n\"1\",\"ann\",\"bob\"\n\"2\",\"bob\",\"cy\"\n", namedPath},
		"write.csv, own names":  {"\"\",\"who\",\"whom\"\n\"4\",\"ann\",\"bob\"\n\"9\",\"bob\",\"cy\"\n", namedPath},
		"write.table":           {"\"V1\" \"V2\"\n\"1\" \"ann\" \"bob\"\n\"2\" \"bob\" \"cy\"\n", namedPath},
		"write.table, a subset": {"\"who\" \"whom\"\n\"4\" 1 2\n\"9\" 2 3\n", path123},
		"Spark's names":         {"_c0,_c1\nann,bob\nbob,cy\n", namedPath},
		"Spark's escapes":       {"src,dst\n\"O\\\"Neil\",\"5\\\"\"\n\"a\\\",b\",\"c\\\\\\\"\"\n", `"O\"Neil" "5\""; "a\",b" "c\\\""`},
		"plain backslashes":     {"src,dst\n\"C:\\\",\"D:\\\"\n\"a\\\"\"b\",\"E:\\\"\n\"F:\\\",\",x\"\n", `"C:\\" "D:\\"; "a\\\"b" "E:\\"; "F:\\" ",x"`},
		"Hive":                  {"Doe, J\x01Roe, K\nRoe, K\x01Poe, L\n", `"Doe, J" "Roe, K"; "Roe, K" "Poe, L"`},
		"PSI-MITAB":             {"#ID(s) interactor A\tID(s) interactor B\tMethod\nu:a\tu:b\tmi:\"MI:1\"(x y)\n", `"u:a" "u:b"`},
		"NaN":                   {`{"src":"NaN","dst":"b","x":NaN,"y":[-Infinity]}`, `"NaN" "b"`},
		"psql":                  {"src|dst\n1|2\n2|3\n(2 rows)\n", path123},
		"psql, aligned":         {" who | whom\n-----+-----\n ann | bob\n bob | cy\n(2 rows)\n\n", namedPath},
		"MySQL":                 {"+---+---+\n| u | v |\n+---+---+\n| 1 | 2 |\n| 2 | 3 |\n+---+---+\n2 rows in set (0.00 sec)\n", path123},
		"SQLite":                {"src  dst\n---  ---\n1    2\n2    3\n", path123},
		"sqlcmd":                {"src dst\n--- ---\n1 2\n2 3\n\n(2 rows affected)\n", path123},
		"Markdown":              {"|    | src | dst |\n|---:|----:|----:|\n|  0 |   1 |   2 |\n|  1 |   2 |   3 |\n", path123},
		"a path from 0":         {"0 1\n1 2\n2 3\n", "0 1; 1 2; 2 3"},
		"genes":                 {"CDK1,CDK2\nCDK2,ATM\n", `"CDK1" "CDK2"; "CDK2" "ATM"`},
	} {
		if report := wantRows(t, label, []byte(c[0]), ReadOptions{}, c[1]); report.Warnings != nil {
			t.Errorf("%s: warned %q", label, report.Warnings)
		}
	}
}

func TestLinesThatAreNoEdge(t *testing.T) {
	wantQuietRows(t, map[string]string{
		"Meetings, March\n\nFROM,TO\nann,bob\nbob,cy\n": namedPath,
		"0,1\nann,bob\nbob,cy\n":                        namedPath,
		"0,1\n1.0,2.0\n2.0,3.0\n":                       path123,
		"src,dst,w\n-,-,kg\n1,2,5\n2,3,6\n":             path123,
		"src,dst\nvarchar,varchar\nann,bob\nbob,cy\n":   namedPath,
	})
	wantStop(t, "src,dst\nroot,admin\n1,2\n2,3\n3,4\n", readings{"--id-type string": `"root" "admin"; "1" "2"; "2" "3"; "3" "4"`})
	counted := []byte("3 12\n" + strings.Repeat("1 2\n2 3\n", 6))
	wantRefusal(t, "counts above many rows", counted, ReadOptions{}, "in:1", "--header yes")
	wantRows(t, "counts as the header", counted, ReadOptions{Header: "yes"}, strings.Repeat(path123+"; ", 6)+"1; 2; 3")
	for text, cause := range map[string]string{
		"src|dst\n1|2\n(5 rows)\n":                    "may not be whole",
		"src dst\n1 2\nonly showing top 1 row\n":      "may not be whole",
		"17\n1,2\n2,3\n3,4\n":                         "in:1: expected 2 columns",
		"Ada Moss Ben Fern {}\nBen Fern Cy Reed {}\n": "blanks in its names",
		"1::2::5\n2::3::4\n":                          "--delimiter ':' --src 1 --dst 3",
	} {
		wantRefusal(t, text, []byte(text), ReadOptions{}, cause)
	}
	wantRows(t, "two colons", []byte("1::2::50\n2::3::40\n"), ReadOptions{Delimiter: ":", Src: "1", Dst: "3"}, path123)
}

func TestAHeaderInACommentCostsNoEdge(t *testing.T) {
	for text, want := range map[string]string{
		"#tree_p tree_q\n1 2\n2 3\n":              path123,
		"# made today\n# who whom\n1 2\n2 3\n":    path123,
		"% who whom\nann bob\nbob cy\n":           namedPath,
		"#who whom\nann bob\ncy dee\n":            `"ann" "bob"; "cy" "dee"`,
		"# my graph\nwho whom\n1 2\n2 3\n":        path123,
		"# my graph\nwho whom\nann bob\nbob cy\n": namedPath,
	} {
		wantRows(t, text, []byte(text), ReadOptions{Header: "yes"}, want)
	}
}

func TestAttributesOfNetworkXAreColumns(t *testing.T) {
	for _, delimiter := range []string{" ", ",", "\t"} {
		text := strings.ReplaceAll("1;2;{'c': 'a, b', 'weight': np.float64(0.5)}\n2;3;{'weight': 3, 'of': {'weight': 9}}\n", ";", delimiter)
		wantRows(t, text, []byte(text), ReadOptions{Weight: "weight", Keys: []string{"c"}}, `1 2 0.5 "a, b"; 2 3 3 ""`)
	}
	wantRefusal(t, "no weight", []byte("1 2 {'weight': 3}\n2 3 {}\n"), ReadOptions{Weight: "weight"}, "in:2", "null")
	wantRefusal(t, "NaN as an end", []byte(`{"src":1,"dst":NaN}`), ReadOptions{}, "null")
}
