package formats

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/google/uuid"
	"github.com/parquet-go/parquet-go"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func parquetOf[T any](rows []T, options ...parquet.WriterOption) []byte {
	var file bytes.Buffer
	testkit.Check(parquet.Write(&file, rows, options...))
	return file.Bytes()
}

type pair[T any] struct {
	Src T `parquet:"src"`
	Dst T `parquet:"dst"`
}

func TestParquetTypes(t *testing.T) {
	type decimals struct {
		Src int64 `parquet:"src,decimal(2:18)"`
		Dst int32 `parquet:"dst,decimal(0:9)"`
	}
	type indexed struct {
		Src *string `parquet:"src,dict,optional"`
		Dst string  `parquet:"dst,delta,zstd"`
	}
	type nested struct {
		Edge struct {
			From int32 `parquet:"from"`
			To   int32 `parquet:"to"`
		} `parquet:"edge"`
	}
	var inStruct nested
	inStruct.Edge.From, inStruct.Edge.To = 1, 2
	id := uuid.MustParse("00112233-4455-6677-8899-aabbccddeeff")
	for want, file := range map[string][]byte{
		"-128 127":                   parquetOf([]pair[int8]{{-128, 127}}),
		"65535 0":                    parquetOf([]pair[uint16]{{65535, 0}}),
		"4294967295 1":               parquetOf([]pair[uint32]{{1<<32 - 1, 1}}),
		`"18446744073709551615" 1`:   parquetOf([]pair[uint64]{{1<<64 - 1, 1}}),
		"12 -3":                      parquetOf([]pair[float64]{{12, -3}}),
		"5 7":                        parquetOf([]decimals{{500, 7}}),
		`"a" "\\xFF"`:                parquetOf([]pair[[]byte]{{[]byte("a"), []byte{0xff}}}),
		fmt.Sprintf("%q %q", id, id): parquetOf([]pair[uuid.UUID]{{id, id}}),
		`"007" "b"`:                  parquetOf([]indexed{{new("007"), "b"}}),
		"1 2":                        parquetOf([]nested{inStruct}),
		"":                           parquetOf([]pair[int64]{}),
	} {
		wantRows(t, want, file, ReadOptions{}, want)
	}
	wantRows(t, "field", parquetOf([]nested{inStruct}), ReadOptions{Src: "edge.to", Dst: "edge.from"}, "2 1")
	wantRefusal(t, "null", parquetOf([]indexed{{new("a"), "b"}, {nil, "c"}}), ReadOptions{}, "row 2", "null")
	wantRefusal(t, "fraction", parquetOf([]decimals{{550, 7}}), ReadOptions{}, "5.50")
	wantRefusal(t, "inexact", parquetOf([]pair[float64]{{1 << 60, 1}}), ReadOptions{}, "exact")
	wantRefusal(t, "lists", parquetOf([]pair[[]int64]{{[]int64{1}, []int64{2}}}), ReadOptions{}, "lists")
}

func TestParquetOfOtherWriters(t *testing.T) {
	file := func(name string) []byte { return testkit.Must(os.ReadFile(testkit.Data(t, "parquet-testing/"+name))) }
	for _, name := range []string{"delta_binary_packed", "delta_byte_array", "delta_encoding_optional_column"} {
		table := testkit.Must(csv.NewReader(bytes.NewReader(file(name + "_expect.csv"))).ReadAll())
		for column := 1; column < len(table[0]); column++ {
			var want []string
			for _, row := range table[1:] {
				if row[0] != "" && row[column] != "" {
					want = append(want, row[0]+" "+row[column])
				}
			}
			rows, report, err := readRows(name, file(name+".parquet"), ReadOptions{Src: "1", Dst: strconv.Itoa(column + 1), SkipBadRows: true})
			got := strings.ReplaceAll(strings.Join(rows, ";"), `"`, "")
			if err != nil || got != strings.Join(want, ";") || int(report.BadRows) != len(table)-1-len(want) {
				t.Errorf("%s, column %s: %.100s (%v)", name, table[0][column], got, err)
			}
		}
	}
	for _, name := range []string{"hadoop_lz4_compressed.parquet", "lz4_raw_compressed.parquet"} {
		wantRows(t, name, file(name), ReadOptions{Weight: "v11"}, `1593604800 "abc" 42; 1593604800 "def" 7.7; 1593604801 "abc" 42.125; 1593604801 "def" 7.7`)
	}
	wantRows(t, "plain", file("alltypes_plain.snappy.parquet"), ReadOptions{Src: "id", Dst: "bigint_col"}, "6 0; 7 10")
	wantRows(t, "dictionary", file("rle-dict-snappy-checksum.parquet"), ReadOptions{},
		strings.Join(slices.Repeat([]string{`0 "c95e263a-f5d4-401f-8107-5ca7146a1f98"`}, 1000), "; "))
	plain, _, err := readRows("in", file("datapage_v1-uncompressed-checksum.parquet"), ReadOptions{})
	if err != nil || len(plain) != 5120 || plain[1] != "117835012 1802135912" {
		t.Fatal(len(plain), err)
	}
	wantRows(t, "checksums", file("datapage_v1-snappy-compressed-checksum.parquet"), ReadOptions{}, strings.Join(plain, "; "))
	wantRefusal(t, "corrupt", file("datapage_v1-corrupt-checksum.parquet"), ReadOptions{SkipBadRows: true}, "checksum")
	wantRefusal(t, "one column", file("int32_with_null_pages.parquet"), ReadOptions{}, "two id columns")
}

func batchOf(fields []arrow.Field, rows string) arrow.Record {
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, arrow.NewSchema(fields, nil), strings.NewReader(rows))
	return testkit.Must(batch, err)
}

func written(batch arrow.Record, options WriteOptions) []byte {
	var file bytes.Buffer
	w := testkit.Must(NewWriter(&file, batch.Schema(), options))
	testkit.Check(w.Write(batch))
	testkit.Check(w.Close())
	return file.Bytes()
}

func awkwardEdges() arrow.Record {
	return batchOf([]arrow.Field{{Name: Src, Type: arrow.BinaryTypes.String}, {Name: Dst, Type: arrow.BinaryTypes.String}},
		`[{"src":"#a, \"b\"","dst":" é\n"},{"src":"=1+1","dst":"\u001b[2J\u009b"}]`)
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	for _, format := range []string{"parquet", "arrow", "arrow-stream", "csv", "jsonl"} {
		file := written(awkwardEdges(), WriteOptions{Format: format, RawCSV: true})
		wantRows(t, format, file, ReadOptions{}, strings.Join(rowsOf(awkwardEdges()), "; "))
		for size := 8; size < len(file) && format != "csv" && format != "jsonl"; size++ {
			wantRefusal(t, fmt.Sprint(format, " cut at ", size), file[:size], ReadOptions{})
		}
	}
}

func TestNamesStayText(t *testing.T) {
	if text := written(awkwardEdges(), WriteOptions{Format: "csv"}); !bytes.Contains(text, []byte("\n'=1+1,")) {
		t.Errorf("a formula is not guarded: %q", text)
	}
	if text := written(awkwardEdges(), WriteOptions{Format: "jsonl"}); !bytes.Contains(text, []byte(`"\u001b[2J\u009b"`)) {
		t.Errorf("control codes are not escaped: %q", text)
	}
}

func TestAnotherReaderReadsCliques(t *testing.T) {
	batch := batchOf([]arrow.Field{{Name: Size, Type: arrow.PrimitiveTypes.Int32}, {Name: Members, Type: arrow.ListOfNonNullable(arrow.PrimitiveTypes.Int64)}},
		`[{"size":1,"members":[9]},{"size":3,"members":[1,2,3]}]`)
	file := written(batch, WriteOptions{Format: "parquet"})
	type clique struct {
		Size    int32   `parquet:"size"`
		Members []int64 `parquet:"members,list"`
	}
	if got := fmt.Sprint(testkit.Must(parquet.Read[clique](bytes.NewReader(file), int64(len(file))))); got != "[{1 [9]} {3 [1 2 3]}]" {
		t.Error(got)
	}
}
