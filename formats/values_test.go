package formats

import (
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// readJob reads files as one job. It gives the rows without the quotes of strings, as the
// type of a column may differ from batch to batch.
func readJob(t *testing.T, options ReadOptions, files ...string) (string, error) {
	t.Helper()
	var rows []string
	report := new(Report)
	for i, content := range files {
		file := File{Name: fmt.Sprint("part", i), Stream: strings.NewReader(content), IsPart: len(files) > 1, HasNext: i < len(files)-1}
		if err := ReadEdges(t.Context(), file, options, report, func(batch arrow.Record) error {
			rows = append(rows, rowsOf(batch)...)
			return nil
		}); err != nil {
			return "", err
		}
	}
	if report.BadRows == 0 && report.Warnings != nil {
		t.Errorf("%.100q: warned %q", files, report.Warnings)
	}
	return strings.ReplaceAll(strings.Join(rows, "; "), `"`, ""), nil
}

func wantJob(t *testing.T, options ReadOptions, want string, files ...string) {
	t.Helper()
	if got, err := readJob(t, options, files...); err != nil || got != want {
		t.Errorf("%.200q: got %.200s (%v), want %.200s", files, got, err, want)
	}
}

// wantStop returns the message.
func wantJobToStop(t *testing.T, options ReadOptions, words []string, files ...string) string {
	t.Helper()
	got, err := readJob(t, options, files...)
	if !errors.As(err, new(*InputError)) {
		t.Errorf("%.200q: got %.200s (%v), want an InputError", files, got, err)
		return ""
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("%.200q: %q does not say %q", files, err, word)
		}
	}
	return err.Error()
}

// divisions returns a table as one file, and as two in every way.
func divisions(table string) [][]string {
	lines := strings.SplitAfter(strings.TrimSuffix(table, "\n"), "\n")
	all := [][]string{{table}}
	for at := 2; at < len(lines); at++ {
		all = append(all, []string{strings.Join(lines[:at], ""), lines[0] + strings.Join(lines[at:], "")})
	}
	return all
}

var (
	asStrings   = ReadOptions{TextIDs: true}
	asIntegers  = ReadOptions{IntegerIDs: true}
	skipping    = ReadOptions{SkipBadRows: true}
	withWeights = ReadOptions{Weight: "w"}
)

func TestOtherWeightsShowTheDecimalMark(t *testing.T) {
	for weights, want := range map[string]string{
		"1,200|900.50":         "1200|900.5",
		"900.50|7|-1,200":      "900.5|7|-1200",
		"+1,200|0.5":           "1200|0.5",
		"1.200|900,50":         "1200|900.5",
		"1,200|7|0,5":          "1.2|7|0.5",
		"1,200|0,125":          "1.2|0.125",
		"1.200|7":              "1.2|7",
		"1.200|1,200|0.25":     "1.2|1200|0.25",
		"1,200|1,200,300":      "1200|1.2003e+06",
		"1.200|2.300,75":       "1200|2300.75",
		"1,200|1,23,456.5":     "1200|123456.5",
		"1\u00a0200,5|1'200|3": "1200.5|1200|3",
		"0,5|0.25":             "0.5|0.25",
		"1,200":                "",
		"1,200|7|1.200":        "",
		"1,200|0,5|0.25":       "",
		"0.25|0,5|1.200":       "",
	} {
		table, lines := "src,dst,w\n", ""
		for weight := range strings.SplitSeq(weights, "|") {
			table += `1,2,"` + weight + "\"\n"
			lines += `{"src":1,"dst":2,"w":"` + weight + "\"}\n"
		}
		for _, files := range append(divisions(table), []string{lines}) {
			if want == "" {
				wantJobToStop(t, withWeights, []string{"a fraction or thousands", "decimal point"}, files...)
			} else {
				wantJob(t, withWeights, "1 2 "+strings.ReplaceAll(want, "|", "; 1 2 "), files...)
			}
		}
	}
	wantJob(t, withWeights, "1 2 1.2; 2 3 0.5", `{"src":1,"dst":2,"w":1.200}`+"\n"+`{"src":2,"dst":3,"w":"0,5"}`)
	onlyA := ReadOptions{Weight: "w", Where: map[string][]string{"k": {"a"}}}
	wantJob(t, onlyA, "2 3 1200; 3 4 7", "src;dst;w;k\n1;2;0.5;b\n1;2;5,000;b\n2;3;1,200;a\n3;4;7;a\n")
	wantJob(t, onlyA, "3 4 7", "src;dst;w;k\n1;2;5,000;b\n3;4;7;a\n")
}

func TestTheDecimalMarkIsSoughtForSoManyRows(t *testing.T) {
	for _, threads := range []int{1, 4} {
		options := ReadOptions{Weight: "w", Threads: threads}
		table := func(first string, between int, last string) string {
			return "src;dst;w\n1;2;" + first + "\n" + strings.Repeat("2;3;7\n", between) + "3;4;" + last + "\n"
		}
		wantJob(t, options, "1 2 1200; "+strings.Repeat("2 3 7; ", 99_999)+"3 4 0.5", table("1,200", 99_999, "0.5"))
		wantJobToStop(t, options, []string{"part0:2", `"1,200"`}, table("1,200", 100_000, "0.5"))
		wantJobToStop(t, options, []string{"part0:2", `"1.200"`}, table("1.200", 200_000, "0,5"))
	}
}

func TestIDsWithSeparatorsOfThousands(t *testing.T) {
	for _, id := range []string{"1\u00a0001", "1\u202f001", "1,001", "1'001", "1 001"} {
		for _, files := range divisions("src;dst\n" + id + ";7\n7;8\n8;1001\n") {
			wantJobToStop(t, ReadOptions{}, []string{"part0:2", "thousands", "--id-type int64", "--id-type string"}, files...)
			wantJob(t, asIntegers, "1001 7; 7 8; 8 1001", files...)
			if got, err := readJob(t, asStrings, files...); err != nil || strings.Count(got, "1001") != 1 {
				t.Errorf("%q as a string: %s (%v)", id, got, err)
			}
		}
	}
	for _, id := range []string{"1.001", "1.000"} {
		for _, files := range divisions("src;dst\n" + id + ";7\n7;8\n8;1001\n") {
			wantJobToStop(t, skipping, []string{"part0:2", "thousands", "--id-type string"}, files...)
			wantJobToStop(t, asIntegers, []string{"part0:2", "thousands"}, files...)
			wantJob(t, asStrings, id+" 7; 7 8; 8 1001", files...)
		}
	}
	wantJobToStop(t, ReadOptions{}, []string{"thousands"}, "src;dst\n1,001;ann\n1001;bob\n")
	wantJob(t, ReadOptions{}, "10,000 Up; 1984 Her; Up Her; Her Jaws; Jaws Up", "src;dst\n10,000;Up\n1984;Her\nUp;Her\nHer;Jaws\nJaws;Up\n")
	wantJob(t, ReadOptions{}, "192.168.100.200 80", "src,dst\n192.168.100.200,80\n")
}

func TestAWordAmongIntegersStops(t *testing.T) {
	for _, files := range divisions("src,dst\n1,2\n2,unknown\n2,3\n3,1\n") {
		wantJobToStop(t, ReadOptions{}, []string{`"unknown"`, "--id-type int64 --on-bad-row skip", "--id-type string"}, files...)
		wantJob(t, ReadOptions{IntegerIDs: true, SkipBadRows: true}, "1 2; 2 3; 3 1", files...)
		wantJob(t, asStrings, "1 2; 2 unknown; 2 3; 3 1", files...)
	}
	for _, files := range divisions("src,dst\n1,2\n2,x\n2,3\nann,bob\nbob,cy\n") {
		wantJob(t, ReadOptions{}, "1 2; 2 x; 2 3; ann bob; bob cy", files...)
	}
	wantJob(t, ReadOptions{}, "02134 90210; 90210 10001; 10001 18446744073709551615", "src,dst\n02134,90210\n90210,10001\n10001,18446744073709551615\n")
	wantRows(t, "a word in a bad row", []byte("src,dst\n1,2\n2,3\nnote,\n"), skipping, "1 2; 2 3")
	wantJobToStop(t, skipping, []string{"after NULL and the like are removed (part0:3)"}, "src,dst\n1,2\n2,NULL\n2,3\n3,x\n")
}

func TestAWholeNumberAmongNamesStopsWhereverItStands(t *testing.T) {
	for _, files := range divisions("src,dst\nann,12.0\nann,bob\nbob,12\n") {
		wantJobToStop(t, ReadOptions{}, []string{`"12.0"`, "--id-type string"}, files...)
		wantJob(t, asStrings, "ann 12.0; ann bob; bob 12", files...)
	}
	for _, files := range divisions("src,dst\n1.1e+07,5\n5,6\n6,123456\n") {
		wantJob(t, ReadOptions{}, "11000000 5; 5 6; 6 123456", files...)
	}
}

func TestNullAmongNames(t *testing.T) {
	for _, null := range []string{"NULL", "NA", `\N`, "None", "#N/A"} {
		for _, files := range divisions("src,dst\nann,bob\nann," + null + "\nbob,cy\n") {
			wantJobToStop(t, ReadOptions{}, []string{null, "--on-bad-row skip", "--id-type string", "quotes"}, files...)
			wantJob(t, skipping, "ann bob; bob cy", files...)
		}
	}
	wantJob(t, asStrings, "ZA NA", "src,dst\nZA,NA\n")
	wantJob(t, ReadOptions{}, "ZA NA", "src,dst\nZA,\"NA\"\n")
	wantJob(t, ReadOptions{}, "ZA NA", `{"src":"ZA","dst":"NA"}`)
	wantJob(t, skipping, "ZA NA; ZA BW", "src,dst\n\"ZA\",\"NA\"\n\"ZA\",NA\n\"ZA\",\"BW\"\n")

	lists := "ZA NA BW\nBW NA\n"
	if message := wantJobToStop(t, ReadOptions{Format: "adjacency"}, []string{"--id-type string"}, lists); strings.Contains(message, "quotes") {
		t.Error(message)
	}
	wantJob(t, ReadOptions{Format: "adjacency", TextIDs: true}, "ZA NA; ZA BW; BW NA", lists)
}

func readVertexList(t *testing.T, options ReadOptions, list string) (string, error) {
	t.Helper()
	var rows []string
	err := ReadVertices(t.Context(), File{Name: "list", Stream: strings.NewReader(list)}, options, new(Report), func(batch arrow.Record) error {
		rows = append(rows, rowsOf(batch)...)
		return nil
	})
	return strings.Join(rows, " "), err
}

func TestNullInAListOfVertices(t *testing.T) {
	const list = "id\nZA\nNA\nBW\n"
	if _, err := readVertexList(t, ReadOptions{}, list); err == nil || !strings.Contains(err.Error(), "quotes") {
		t.Error(err)
	}
	for _, c := range []struct {
		options    ReadOptions
		list, want string
	}{
		{skipping, list, `"ZA" "BW"`},
		{asStrings, list, `"ZA" "NA" "BW"`},
		{ReadOptions{}, "id\nZA\n\"NA\"\n", `"ZA" "NA"`},
		{ReadOptions{Recorded: []Input{{Name: "list"}}}, list, `"ZA" "NA" "BW"`},
	} {
		if got, err := readVertexList(t, c.options, c.list); err != nil || got != c.want {
			t.Errorf("%+v: %s (%v)", c, got, err)
		}
	}
}

func TestAStoredTableIsCheckedAsItWasRead(t *testing.T) {
	options := ReadOptions{Weight: "w", Keys: []string{"k"}, Recorded: []Input{{Name: "part0", Src: "src", Dst: "dst"}}}
	wantJob(t, options, "1 2 1.2 ; 2 3 7 ; 3 4 7 a; 4 NULL 7 a", "src;dst;w;k;op\n1;2;1,200;;c\n2;3;7;\"\";d\n3;4;7;a;c\n4;NULL;7;a;c\n")
	wantJob(t, options, "1 2 1200 a; 2 3 0.5 a", "src;dst;w;k\n1;2;1,200;a\n2;3;0.5;a\n")
}

var advisedFilter = regexp.MustCompile(`--where (?:'([^=]*)=([^']*)'|([^=]*)=(\S*))`)

// following returns the options that the flags in some advice stand for.
func following(advice string) ReadOptions {
	where := map[string][]string{}
	for _, match := range advisedFilter.FindAllStringSubmatch(advice, -1) {
		where[match[1]+match[3]] = append(where[match[1]+match[3]], match[2]+match[4])
	}
	return ReadOptions{Where: where}
}

func TestRowsThatDeleteStop(t *testing.T) {
	for _, c := range []struct {
		column, stays, deletes string
		mayBeState             bool
	}{
		{"op", "c", "d", false},
		{"Op", "I", "D", false},
		{"__op", "r", "d", false},
		{"__deleted", "false", "true", false},
		{"_change_type", "insert", "delete", false},
		{"_change_type", "update_postimage", "update_preimage", false},
		{"_hoodie_operation", "I", "-U", false},
		{"METADATA$ACTION", "INSERT", "DELETE", false},
		{"__$operation", "2", "1", false},
		{"source_metadata.change_type", "INSERT", "UPDATE-DELETE", false},
		{"type", "insert", "delete", false},
		{"_fivetran_deleted", "False", "True", true},
		{"_fivetran_active", "true", "false", true},
		{"_hoodie_is_deleted", "", "true", true},
		{"_metadata_deleted", "0", "1", true},
		{"isDeleted", "f", "t", true},
		{"_ab_cdc_deleted_at", "", "2026-03-01T10:00:00Z", true},
		{"deleted_at", "NULL", "2026-03-01 10:00:00", true},
	} {
		inEachFormat := func(second string) [][]string {
			fields := []arrow.Field{{Name: Src, Type: arrow.PrimitiveTypes.Int64}, {Name: Dst, Type: arrow.PrimitiveTypes.Int64}, {Name: c.column, Type: arrow.BinaryTypes.String}}
			batch := batchOf(fields, fmt.Sprintf(`[{"src":1,"dst":2,%q:%q},{"src":2,"dst":3,%[1]q:%[3]q}]`, c.column, c.stays, second))
			jobs := divisions(fmt.Sprintf("src,dst,%s\n1,2,%s\n2,3,%s\n", c.column, c.stays, second))
			for _, format := range []string{"parquet", "arrow", "csv", "jsonl"} {
				jobs = append(jobs, []string{string(written(batch, WriteOptions{Format: format}))})
			}
			return jobs
		}
		for _, files := range inEachFormat(c.stays) {
			wantJob(t, ReadOptions{}, "1 2; 2 3", files...)
		}
		for _, files := range inEachFormat(c.deletes) {
			message := wantJobToStop(t, skipping, []string{c.column, c.deletes, "history of changes"}, files...)
			ifState, ifOther, _ := strings.Cut(message, "history of changes")
			wantJob(t, following(ifOther), "1 2; 2 3", files...)
			if c.mayBeState {
				wantJob(t, following(ifState), "1 2", files...)
			} else if strings.Contains(ifState, "--where") {
				t.Errorf("no filter applies a history: %s", message)
			}
		}
	}
}

func TestDeletesAreFoundWhereverTheyStand(t *testing.T) {
	deletes := []string{"seems to delete"}
	many := strings.Repeat(`{"src":1,"dst":2}`+"\n", 300)
	for _, files := range [][]string{
		{many + `{"src":2,"dst":3,"is_deleted":true}`},
		{many + `{"src":2,"dst":3,"source_metadata":{"is_deleted":true}}`},
		{"src,dst\n" + strings.Repeat("1,2\n", 300), "src,dst,is_deleted\n2,3,true\n"},
	} {
		ifState, _, _ := strings.Cut(wantJobToStop(t, ReadOptions{}, deletes, files...), "history")
		wantJob(t, following(ifState), strings.Repeat("1 2; ", 299)+"1 2", files...)
	}
	wantJobToStop(t, ReadOptions{}, deletes, "src,dst,op\n1,2,c\n2,3,c\n", "3,1,c\n1,2,d\n")
	wantJobToStop(t, skipping, deletes, many+`{"id":7,"op":"d"}`)
	wantJobToStop(t, ReadOptions{}, deletes, "src,dst,op\n1,2,c\n,,d\n")
	wantJobToStop(t, ReadOptions{Where: map[string][]string{"k": {"a"}}}, deletes, "src,dst,k,op\n1,2,a,c\n1,2,,d\n")
	wantJobToStop(t, ReadOptions{}, deletes, "graph [\nnode [ id 1 ]\nnode [ id 2 ]\nedge [ source 1 target 2 op \"d\" ]\n]\n")

	type row struct {
		Src     int64    `parquet:"src"`
		Dst     int64    `parquet:"dst"`
		Type    []string `parquet:"type,list"`
		Deleted *bool    `parquet:"_fivetran_deleted,optional"`
	}
	wantJob(t, ReadOptions{}, "1 2; 2 3", string(parquetOf([]row{{1, 2, []string{"a"}, nil}, {2, 3, nil, new(false)}})))
	wantJobToStop(t, ReadOptions{}, deletes, string(parquetOf([]row{{1, 2, nil, nil}, {2, 3, nil, new(true)}})))

	inFolder := File{Name: "op=d/in", Folders: map[string]string{"op": "d"}, Stream: strings.NewReader("src,dst\n1,2\n")}
	if err := ReadEdges(t.Context(), inFolder, ReadOptions{}, new(Report), func(arrow.Record) error { return nil }); err == nil {
		t.Error("a folder of deletes was read")
	}

	wantJob(t, ReadOptions{}, "1 2", `{"src":1,"dst":2,"op":{"x":1},"user":{"is_deleted":true}}`)
	wantJob(t, ReadOptions{Keys: []string{"op"}}, "1 2 d", "src,dst,op\n1,2,d\n")
	wantJob(t, following("--where is_deleted=0"), "1 2", "src,dst,is_deleted,deleted_at\n1,2,0,\n2,3,1,2026-03-01\n")
}

func TestANullKeyBesideAnEmptyOneStops(t *testing.T) {
	type row struct {
		Src int64   `parquet:"src"`
		Dst int64   `parquet:"dst"`
		K   *string `parquet:"k,optional"`
	}
	byK := ReadOptions{Keys: []string{"k"}}
	nulls := []string{"src,dst,k\n1,2,\n", `{"src":1,"dst":2,"k":null}`, string(parquetOf([]row{{1, 2, nil}}))}
	empties := []string{"src,dst,k\n1,2,\"\"\n", `{"src":1,"dst":2,"k":""}`, string(parquetOf([]row{{1, 2, new("")}}))}
	wantJob(t, byK, "1 2 ; 1 2 ; 1 2 ", nulls...)
	wantJob(t, byK, "1 2 ; 1 2 ; 1 2 ", empties...)
	for _, null := range nulls {
		for _, empty := range empties {
			wantJobToStop(t, byK, []string{`key "k"`, "part0", "part1"}, null, empty)
		}
	}
	wantJobToStop(t, byK, []string{"row 1", "row 2"}, string(parquetOf([]row{{1, 2, new("")}, {2, 3, nil}})))
	wantJob(t, ReadOptions{Keys: byK.Keys, SkipBadRows: true}, "1 2 ; 3 4 a", "src,dst,k\n1,2,\n2,,\"\"\n3,4,a\n")

	for folder, isRefused := range map[string]bool{"k=": true, "k=__HIVE_DEFAULT_PARTITION__": false} {
		report, ignore := new(Report), func(arrow.Record) error { return nil }
		first := File{Name: folder + "/in", Folders: map[string]string{"k": ""}, Stream: strings.NewReader("src,dst\n1,2\n"), HasNext: true}
		testkit.Check(ReadEdges(t.Context(), first, byK, report, ignore))
		if err := ReadEdges(t.Context(), File{Name: "in", Stream: strings.NewReader(nulls[0])}, byK, report, ignore); (err != nil) != isRefused {
			t.Errorf("%s beside a null: %v", folder, err)
		}
	}
}

var awkwardTexts = []string{
	"@ann", "'@ann", "''@ann", "'@ann, lee", "=1+1", "+7", "-", "--", "-5", "'-5", "' =x", "'", "'tis", "NULL", "NA", `\N`, "#N/A", "12", "12.0", "1,001",
	"1001", "1.000", "007", "1e5", "1e+05", "1.2E+17", "src", "dst", "id", "Total", "(3 rows)", "{}", `C:\`, `a\"b`, " pad ", "\tx", "two\nlines", "```",
}

// textBatch returns a batch whose columns are all text.
func textBatch(names []string, rows [][]string) arrow.Record {
	var fields []arrow.Field
	for _, name := range names {
		fields = append(fields, arrow.Field{Name: name, Type: arrow.BinaryTypes.String})
	}
	builder := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema(fields, nil))
	for _, row := range rows {
		for i, cell := range row {
			builder.Field(i).(*array.StringBuilder).Append(cell)
		}
	}
	return builder.NewRecord()
}

func TestAnyTextInOurCSVIsReadBack(t *testing.T) {
	var pairs, vertices [][]string
	for _, src := range awkwardTexts {
		vertices = append(vertices, []string{src, "1"})
		for _, dst := range awkwardTexts {
			pairs = append(pairs, []string{src, dst, src})
		}
	}
	names := []string{Src, Dst, "@key"}
	for _, isRaw := range []bool{false, true} {
		format := WriteOptions{Format: "csv", RawCSV: isRaw}
		for _, rows := range append(slices.Collect(slices.Chunk(pairs, 1)), pairs) {
			batch := textBatch(names, rows)
			wantRows(t, fmt.Sprint("raw ", isRaw), written(batch, format), ReadOptions{Keys: names[2:]}, strings.Join(rowsOf(batch), "; "))
		}
		list := written(textBatch([]string{Vertex, Cliques}, vertices), format)
		if got, err := readVertexList(t, ReadOptions{}, string(list)); err != nil || got != strings.Trim(fmt.Sprintf("%q", awkwardTexts), "[]") {
			t.Errorf("vertices, raw %v: %s (%v)", isRaw, got, err)
		}

		cells := testkit.Must(csv.NewReader(strings.NewReader(string(written(textBatch(names, pairs), format)))).ReadAll())
		if isRaw && !slices.EqualFunc(cells, slices.Concat([][]string{names}, pairs), slices.Equal) {
			t.Error("another reader gets other cells from raw CSV")
		}
		for _, cell := range slices.Concat(cells...) {
			if !isRaw && cell != "-5" && strings.ContainsAny(strings.TrimLeft(cell, " ")[:1], "=+-@\t") {
				t.Fatalf("a spreadsheet would run %q", cell)
			}
		}
	}
}

func TestApostrophesOfOtherProgramsStay(t *testing.T) {
	for _, text := range []string{"src,dst\n'@ann,@ann\n", "src,dst\n\"'@ann\",\"@ann\"\n", "\"src\",\"dst\"\n\"'@ann\",\"@ann\"\n"} {
		wantJob(t, ReadOptions{}, "'@ann @ann", text)
	}
	ours := string(written(textBatch([]string{Src, Dst}, [][]string{{"@ann", "bob"}}), WriteOptions{Format: "csv"}))
	wantJob(t, ReadOptions{}, "@ann bob; '@ann bob", ours, "src,dst\n'@ann,bob\n")
	wantJob(t, ReadOptions{Format: "text", TextIDs: true}, "@ann bob; @ann bob", ours+ours)

	raw := string(written(textBatch([]string{Src, Dst}, [][]string{{"'@ann", "bob"}}), WriteOptions{Format: "csv", RawCSV: true}))
	wantJobToStop(t, ReadOptions{}, []string{"part0:3", "an input of its own"}, ours+raw)
	wantJob(t, ReadOptions{}, "@ann bob; '@ann bob", ours, raw)

	header, _, _ := strings.Cut(ours, "\n")
	splitOff := "'@ann,cy\ncy,bob\n"
	wantJobToStop(t, ReadOptions{Src: "1", Dst: "2"}, []string{"part1:1", "split off part0"}, ours, splitOff)
	wantJob(t, ReadOptions{}, "@ann bob; @ann cy; cy bob", ours, header+"\n"+splitOff)
}
