package formats

import (
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
)

func TestSkippedRowsAreCounted(t *testing.T) {
	text := "src,dst\n" + strings.Repeat("1,2\n9\n", 8)
	report := wantRows(t, "skip", []byte(text), ReadOptions{SkipBadRows: true}, strings.Repeat("1 2; ", 7)+"1 2")
	if report.BadRows != 8 || len(report.Warnings) != 5 || !strings.Contains(report.Warnings[0], "in:3") {
		t.Errorf("%+v", report)
	}
}

func TestSkippingIsSuggestedOnlyForExceptions(t *testing.T) {
	good := strings.Repeat("1,2\n", 20)
	for text, isSuggested := range map[string]bool{
		"src,dst\n1,2\n2,3\n9\n":                           true,
		"src,dst\n9\n" + good + ",3\n":                     true,
		"src,dst\n9\n1,2\n":                                false,
		"src,dst\n9\n8\n7\n" + good:                        false,
		"src,dst\n" + good + "1.23457E+11,5\n":             false,
		"src;dst\n1;2\n2;3\n3;4\n1.000;3\n":                false,
		"{\"src\":1,\"dst\":[2]}\n{\"src\":2,\"dst\":[3]}": false,
	} {
		_, _, err := readRows("in", []byte(text), ReadOptions{})
		if err == nil || strings.Contains(err.Error(), "--on-bad-row") != isSuggested {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestMostRowsCannotBeSkipped(t *testing.T) {
	skip := ReadOptions{SkipBadRows: true}
	wantRefusal(t, "short rows", []byte("src,dst\n1,2\n8\n9\n"), skip, "in:3", "2 of the 3 rows")

	nulls := []byte("src,dst\n1,2\n8,\n9,\n")
	wantRefusal(t, "nulls", nulls, skip, "2 of the 3 rows", "--src and --dst")
	wantRows(t, "nulls in named columns", nulls, ReadOptions{SkipBadRows: true, Src: "src", Dst: "dst"}, "1 2")
	wantRows(t, "nulls that a table was made from", nulls, ReadOptions{SkipBadRows: true, Recorded: []Input{{Name: "in"}}}, "1 2")

	for badRows, isRefused := range map[int]bool{9: false, 10: true} {
		part := File{Name: "in", IsPart: true, Stream: strings.NewReader("src,dst\n1,2\n" + strings.Repeat("9,\n", badRows))}
		err := ReadEdges(t.Context(), part, skip, new(Report), func(arrow.Record) error { return nil })
		if (err != nil) != isRefused {
			t.Errorf("a part with %d bad rows: %v", badRows, err)
		}
	}
}

func TestExponentsAreReadOnlyIfExact(t *testing.T) {
	wantRows(t, "R", []byte("from,to\n99999,1e+05\n2e+05,1.1e+07\n123456,1.234e+09\n"), ReadOptions{},
		"99999 100000; 200000 11000000; 123456 1234000000")
	for _, text := range []string{"123456,1E+05", "123456,1.23457e+11", "123456,1.2e+06", "5,1.23e+08", "123456,1e+17"} {
		wantRefusal(t, text, []byte("from,to\n"+text+"\n"), ReadOptions{}, "in:2", "lost digits")
	}
}

func TestMissingIDsAreNamed(t *testing.T) {
	wantRefusal(t, "a dash among numbers", []byte("src,dst\n1,2\n2,3\n3,4\n4,-\n"), ReadOptions{}, "in:5", "no value")
}
