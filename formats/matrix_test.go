package formats

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

const (
	path012 = "0 1; 1 0; 1 2; 2 1; 0; 1; 2"
	pathABC = `"a" "b"; "b" "a"; "b" "c"; "c" "b"; "a"; "b"; "c"`
)

var matrices = map[string][2]string{
	"bare":               {"0 1 0\n1 0 1\n0 1 0\n", path012},
	"NumPy":              {"0.0e+00 2.5e+00 0.0e+00\n2.5e+00 0.0e+00 1.0e+00\n0.0e+00 1.0e+00 0.0e+00\n", path012},
	"final separators":   {"0;1;0;\n1;0;1;\n0;1;0;\n", path012},
	"diagonal":           {"1 1 0\n1 1 1\n0 1 1\n", path012},
	"pandas":             {",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", pathABC},
	"pandas, numbers":    {",7,8,9\n7,0,1,0\n8,0,0,0\n9,0,0,0\n", "7 8; 7; 8; 9"},
	"pandas, no index":   {"0,1,2\n0,1,0\n1,0,1\n0,1,0\n", path012},
	"named corner":       {"id,a,b,c\na,,1,\nb,1,,1\nc,,1,\n", pathABC},
	"booleans":           {"a,b,c\nFalse,True,False\nTrue,False,True\nFalse,True,False\n", pathABC},
	"R":                  {"\"a\" \"b\" \"c\"\n\"a\" 0 1 NA\n\"b\" 1 0 1\n\"c\" NA 1 0\n", pathABC},
	"R without names":    {"\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0,1,0\n\"2\",0,0,0\n\"3\",0,0,0\n", "1 2; 1; 2; 3"},
	"numbers of rows":    {"0,0,1,0\n1,1,0,0\n2,0,0,0\n", "1 0; 0 1; 0; 1; 2"},
	"labels of rows":     {"a 0 1 0\nb 0 0 1\nc 0 0 0\n", `"a" "b"; "b" "c"; "a"; "b"; "c"`},
	"a title":            {"Who knows whom\n\n,a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", pathABC},
	"padded titles":      {"Survey,,,\nMay,2026,,\n,a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", pathABC},
	"a title, no labels": {"Survey\n0 1 0\n1 0 1\n0 1 0\n", path012},
	"a count":            {"3\n0 1 0\n1 0 1\n0 1 0\n", path012},
	"two counts":         {"3 3\n0 1 0\n1 0 1\n0 1 0\n", path012},
	"marks":              {",a,b,c\na,—,1,0\nb,1,—,1\nc,0,1,—\n", pathABC},
	"marks, no labels":   {"X 1 0\n1 X 1\n0 1 X\n", path012},
	"R's names":          {",a.b,X2c,d\na b,0,1,0\n2c,0,0,0\nd,0,0,0\n", `"a b" "2c"; "a b"; "2c"; "d"`},
	"R's numbers":        {",X7,X9,X8\n7,0,1,0\n9,0,0,0\n8,0,0,0\n", "7 9; 7; 9; 8"},
	"rows out of order":  {",a,b,c\nc,0,1,0\na,0,0,0\nb,0,0,0\n", `"c" "b"; "a"; "b"; "c"`},
}

func TestMatricesAreKnownByTheirShape(t *testing.T) {
	for label, c := range matrices {
		if report := wantRows(t, label, []byte(c[0]), ReadOptions{}, c[1]); report.Warnings != nil {
			t.Errorf("%s: warned %q", label, report.Warnings)
		}
	}
	wantRows(t, "weights", []byte(",a,b\na,0,\"2,5\"\nb,0,0\n"), ReadOptions{Weight: "weight"}, `"a" "b" 2.5; "a"; "b"`)
	wantRows(t, "named", []byte("5 0\n2 0\n"), ReadOptions{Format: "matrix"}, "1 0; 0; 1")
}

func TestADenseMatrixOfWeightsNeedsAThreshold(t *testing.T) {
	for label, content := range map[string]string{
		"correlations": ",a,b,c\na,1,.9,-.2\nb,.9,1,.1\nc,-.2,.1,1\n",
		"one triangle": ",a,b,c\na,0,0,0\nb,4,0,0\nc,7,2,0\n",
		"marks":        ",a,b,c\na,-,.9,0\nb,.9,-,.1\nc,0,.1,-\n",
		"some zeros":   ",a,b,c\na,1,.9,0\nb,.9,1,.1\nc,0,.1,1\n",
	} {
		wantRefusal(t, label, []byte(content), ReadOptions{Weight: "weight", SkipBadRows: true}, "dense matrix", "--min-weight")
		if rows, _, err := readRows("in", []byte(content), ReadOptions{Weight: "weight", HasMinWeight: true}); err != nil || len(rows) < 6 {
			t.Errorf("%s: got %v (%v)", label, rows, err)
		}
	}
}

// ring returns the rows of the matrix of a cycle, with cells as wide as NumPy's.
func ring(size int) (rows []string) {
	for i := range size {
		cells := slices.Repeat([]string{"0.000000000000000000e+00"}, size)
		cells[(i+1)%size] = "1.000000000000000000e+00"
		rows = append(rows, strings.Join(cells, " ")+"\n")
	}
	return rows
}

func TestAMatrixIsWholeOrRefused(t *testing.T) {
	skip, rows := ReadOptions{SkipBadRows: true}, ring(210)
	if got, _, err := readRows("in", []byte(strings.Join(rows, "")), skip); err != nil || len(got) != 220 || got[209] != "209 0" {
		t.Errorf("got %d rows (%v)", len(got), err)
	}
	for words, content := range map[string]string{
		"210 columns but 209 rows":             strings.Join(rows[:209], ""),
		"more rows than its 210 columns":       strings.Join(rows, "") + rows[0],
		"in:210: expected the 210 cells":       strings.Join(rows[:209], "") + "0 1\n",
		`in:210: cell 1 of the matrix's`:       strings.Join(rows[:209], "") + "x" + rows[209],
		"3 columns but 2 rows":                 ",a,b,c\na,0,1,0\nb,1,0,1\n",
		"such as one of totals":                ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\nTotal,1,2,1\n",
		"the sums of the rows":                 ",a,b,All\na,0,1,1\nb,1,0,1\nAll,1,1,2\n",
		`has the label ""`:                     ",,b,c\n,0,2,0\nb,2,0,1\nc,0,1,0\n",
		`has the label "b"`:                    ",a,b,b,c\na,0,1,0,0\nb,1,0,0,1\nb,0,0,0,1\nc,0,1,1,0\n",
		`cell 3 of the matrix's row holds "-"`: ",a,b,c\na,0,1,-\nb,1,0,1\nc,0,1,0\n",
		`the row of "D"`:                       ",a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nD,0,0,1,0\n",
		`holds "x"`:                            ",a,b,c,note\na,0,1,0,x\nb,1,0,1,y\nc,0,1,0,z\n",
		"looks like a matrix":                  ",x,y,z\na,0,1,0\nb,1,0,1\nc,1,1,1\n",
	} {
		wantRefusal(t, words, []byte(content), skip, words)
	}
}

func TestACrosstabIsReadOnlyAsAMatrix(t *testing.T) {
	for content, want := range map[string]string{
		"source,2,3\n1,1,1\n2,0,1\n":                       "1 2; 1 3; 2 3; 2; 3; 1",
		"user,7,8\n1,1,1\n2,1,1\n3,0,1\n":                  "1 7; 1 8; 2 7; 2 8; 3 8; 7; 8; 1; 2; 3",
		"user,7,8\n1,1,0\n2,0,3\n3,0,1\n":                  "1 7; 2 8; 3 8; 7; 8; 1; 2; 3",
		",b,c,d,e\na,1,0,0,0\nb,0,1,0,0\nc,,,1,\nd,,,,1\n": `"a" "b"; "b" "c"; "c" "d"; "d" "e"; "b"; "c"; "d"; "e"; "a"`,
	} {
		wantRefusal(t, content, []byte(content), ReadOptions{SkipBadRows: true}, "other labels than its columns", "--input-format matrix")
		wantRows(t, content, []byte(content), ReadOptions{Format: "matrix"}, want)
	}
	for _, options := range []ReadOptions{{}, {Format: "matrix"}} {
		wantRefusal(t, "margins", []byte("source,2,3,All\n1,1,1,2\n2,0,1,1\nAll,1,2,3\n"), options, "sums of the rows")
	}
	// The columns may be other spellings of the rows.
	wantRefusal(t, "square", []byte(",A,B\nann,0,1\nbob,1,0\n"), ReadOptions{Format: "matrix"}, "same labels")
	wantRows(t, "a star from pandas", []byte(",0,1\n0,0,5\n1,0,6\n2,0,7\n"), ReadOptions{}, "0 5; 0 6; 0 7")
}

func TestTwoEdgesFromPandasAreNoMatrix(t *testing.T) {
	content := []byte(",0,1\n0,5,6\n1,6,7\n")
	wantRefusal(t, "in doubt", content, ReadOptions{}, "--input-format matrix, or --src 2 --dst 3")
	wantRows(t, "edges", content, ReadOptions{Src: "2", Dst: "3"}, "5 6; 6 7")
	wantRows(t, "matrix", content, ReadOptions{Format: "matrix"}, "0 1; 1 0; 0; 1")
	wantRows(t, "no loops", []byte(",0,1\n0,0,6\n1,6,0\n"), ReadOptions{}, "0 1; 1 0; 0; 1")
}

func TestALargeMatrixWithNumbersOnOneSide(t *testing.T) {
	var header, numbered string
	rows := ring(210)
	for i, row := range rows {
		header, numbered = header+fmt.Sprint(i, " "), numbered+fmt.Sprint(i, " ", row)
	}
	for _, content := range []string{header + "\n" + strings.Join(rows, ""), numbered} {
		if got, _, err := readRows("in", []byte(content), ReadOptions{}); err != nil || len(got) != 220 || !slices.Contains(got, "209 0") {
			t.Errorf("got %d rows (%v)", len(got), err)
		}
	}
}
