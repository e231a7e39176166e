package files

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/parquet-go/parquet-go"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func put(t *testing.T, location, content string) {
	st, name, err := store.Open(t.Context(), location, Storage{})
	testkit.Check(err)
	testkit.Check(store.Put(t.Context(), st, name, store.Mode{Volatile: true}, []byte(content)))
}

func read(t *testing.T, location string, options formats.ReadOptions) (rows []string, err error) {
	err = Source{Locations: []string{location}, Options: options}.Read(t.Context(), new(formats.Report), func(batch arrow.Record) error {
		object := formats.JSONRows(batch)
		for row := range int(batch.NumRows()) {
			rows = append(rows, string(object(nil, row)))
		}
		return nil
	})
	return rows, err
}

func TestFoldersAndGlobs(t *testing.T) {
	testkit.S3(t, nil)
	for _, root := range []string{t.TempDir(), "s3://lake/in"} {
		for name, content := range map[string]string{
			"e/day=a%2Fb/1.csv": "src,dst\n1,2\n", "e/day=a%2Fb/2.csv": "dst,src\n4,3\n", "e/day=c/1.txt": "5 6\n", "e/day=c/empty.csv": "",
			"e/_SUCCESS": "x", "e/day=c/.1.txt.crc": "\x00", "e/_logs/1.csv": "x", "bad/day=c/1.txt": "5 6\n", "bad/day=d/1.txt": "\x00\x01",
			"delta/_delta_log/0.json": "{}", "delta/day=c/1.txt": "1 2", "iceberg/metadata/v1.metadata.json": "{}", "iceberg/data/1.txt": "1 2",
		} {
			put(t, root+"/"+name, content)
		}
		day := formats.ReadOptions{Keys: []string{"day"}}
		for _, c := range []struct {
			location string
			options  formats.ReadOptions
			want     string
		}{
			{"e", day, `[{"src":1,"dst":2,"day":"a/b"} {"src":3,"dst":4,"day":"a/b"} {"src":5,"dst":6,"day":"c"}]`},
			{"e/**/*.txt", formats.ReadOptions{}, `[{"src":5,"dst":6}]`},
			{"bad", formats.ReadOptions{Where: map[string][]string{"day": {"c"}}}, `[{"src":5,"dst":6}]`},
		} {
			if rows, err := read(t, root+"/"+c.location, c.options); err != nil || fmt.Sprint(rows) != c.want {
				t.Errorf("%s/%s: %v (%v)", root, c.location, rows, err)
			}
		}
		for location, cause := range map[string]string{
			"none": "no such file", "e/*.none": "no file matches", "bad": "day=d/1.txt",
			"delta": "Delta", "delta/day=c": "Delta", "iceberg": "Iceberg", "iceberg/data": "export a snapshot",
		} {
			if _, err := read(t, root+"/"+location, formats.ReadOptions{}); !errors.As(err, new(*formats.InputError)) || !strings.Contains(err.Error(), cause) {
				t.Errorf("%s/%s: %v does not say %q", root, location, err, cause)
			}
		}
	}
}

func TestListingsArePaged(t *testing.T) {
	testkit.S3(t, nil)
	const parts = 1100
	for i := range parts {
		put(t, fmt.Sprint("s3://lake/in/", i), "1 2\n")
	}
	if rows, err := read(t, "s3://lake/in", formats.ReadOptions{}); err != nil || len(rows) != parts {
		t.Fatal(len(rows), err)
	}
}

// onDownloads passes the answer to each GET through change.
func onDownloads(change func(w http.ResponseWriter, status int, body []byte)) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method != http.MethodGet {
				next.ServeHTTP(w, r)
				return
			}
			answer := httptest.NewRecorder()
			next.ServeHTTP(answer, r)
			for name, values := range answer.Header() {
				w.Header()[name] = values
			}
			change(w, answer.Code, answer.Body.Bytes())
		})
	}
}

func TestOnlyWhatIsNeededIsFetched(t *testing.T) {
	var fetched atomic.Int64
	testkit.S3(t, onDownloads(func(w http.ResponseWriter, status int, body []byte) {
		fetched.Add(int64(len(body)))
		w.WriteHeader(status)
		_, _ = w.Write(body)
	}))
	type row struct {
		Src, Dst, Day int64
		Payload       [64]byte
	}
	rows, random := make([]row, 200_000), rand.NewChaCha8([32]byte{})
	for i := range rows {
		rows[i] = row{Src: int64(random.Uint64()), Dst: int64(random.Uint64()), Day: int64(i / 50_000)}
		testkit.Must(random.Read(rows[i].Payload[:]))
	}
	var file strings.Builder
	testkit.Check(parquet.Write(&file, rows, parquet.MaxRowsPerRowGroup(50_000)))
	put(t, "s3://lake/e.parquet", file.String())
	got, err := read(t, "s3://lake/e.parquet", formats.ReadOptions{Where: map[string][]string{"Day": {"2"}}})
	if err != nil || len(got) != 50_000 || fetched.Load() > int64(file.Len()/10) {
		t.Errorf("%d rows from %d of %d bytes (%v)", len(got), fetched.Load(), file.Len(), err)
	}
}

func TestDownloadsSurviveErrorsAndCuts(t *testing.T) {
	var requests atomic.Int64
	testkit.S3(t, onDownloads(func(w http.ResponseWriter, status int, body []byte) {
		if requests.Add(1) == 1 {
			w.Header().Del("Content-Length")
			status, body = http.StatusServiceUnavailable, nil
		}
		w.WriteHeader(status)
		_, _ = w.Write(body[:min(len(body), 100_000)])
	}))
	put(t, "s3://lake/e.txt", strings.Repeat("10 20\n", 100_000))
	if rows, err := read(t, "s3://lake/e.txt", formats.ReadOptions{}); err != nil || len(rows) != 100_000 || requests.Load() < 7 {
		t.Fatal(len(rows), requests.Load(), err)
	}
}

// A stream of Parquet is read from its end, so it is copied first.
func TestALargeStreamIsCopiedToScratch(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes long under the race detector")
	}
	const rows = 700_000
	ends := array.NewInt64Builder(memory.DefaultAllocator)
	for range rows {
		ends.Append(rand.Int64())
	}
	column := ends.NewArray()
	schema := arrow.NewSchema([]arrow.Field{{Name: formats.Src, Type: column.DataType()}, {Name: formats.Dst, Type: column.DataType()}}, nil)
	var data bytes.Buffer
	writer := testkit.Must(formats.NewWriter(&data, schema, formats.WriteOptions{Format: "parquet"}))
	testkit.Check(errors.Join(writer.Write(array.NewRecord(schema, []arrow.Array{column, column}, rows)), writer.Close()))

	read := func(scratch string) (report formats.Report, err error) {
		source := Source{Locations: []string{"-"}, Stdin: bytes.NewReader(data.Bytes()), Memory: 160e6, Scratch: scratch}
		err = source.Read(t.Context(), &report, func(arrow.Record) error { return nil })
		return report, err
	}
	if report, err := read(t.TempDir()); err != nil || report.Inputs[0].Rows != rows {
		t.Errorf("%v, %v", report.Inputs, err)
	}
	if _, err := read(os.DevNull + "/scratch"); err == nil || !strings.Contains(err.Error(), "--scratch") || errors.As(err, new(*formats.InputError)) {
		t.Errorf("with no scratch: %v", err)
	}
}

func TestADocumentStopsBeforeItsNodesPassTheMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes long under the race detector")
	}
	var text strings.Builder
	text.WriteString("graph [\n")
	for node := range 200_000 {
		fmt.Fprintf(&text, "node [ id %d ]\n", node)
	}
	source := Source{Locations: []string{"-"}, Stdin: strings.NewReader(text.String() + "]\n"), Memory: 150e6}
	err := source.Read(t.Context(), new(formats.Report), func(arrow.Record) error { return nil })
	if err == nil || !strings.Contains(err.Error(), "fill --memory") {
		t.Error(err)
	}
}
