package formats

import (
	"bytes"
	"context"
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
)

// rowsOf gives each row as its values with spaces between, and strings quoted.
func rowsOf(batch arrow.Record) (rows []string) {
	for row := range int(batch.NumRows()) {
		var cells []string
		for _, column := range batch.Columns() {
			if text, ok := column.(*array.String); ok {
				cells = append(cells, strconv.Quote(text.Value(row)))
			} else {
				cells = append(cells, column.ValueStr(row))
			}
		}
		rows = append(rows, strings.Join(cells, " "))
	}
	return rows
}

func readRows(name string, content []byte, options ReadOptions) (rows []string, report *Report, err error) {
	report = new(Report)
	file := File{Name: name, Stream: bytes.NewReader(content), Ranges: bytes.NewReader(content), Size: int64(len(content))}
	err = ReadEdges(context.Background(), file, options, report, func(batch arrow.Record) error {
		if batch.NumCols() == 1 { // a few bytes may declare millions of vertices
			batch = batch.NewSlice(0, min(batch.NumRows(), 10))
		}
		rows = append(rows, rowsOf(batch)...)
		return nil
	})
	return rows, report, err
}

func wantRows(t *testing.T, label string, content []byte, options ReadOptions, want string) *Report {
	t.Helper()
	rows, report, err := readRows("in", content, options)
	if got := strings.Join(rows, "; "); err != nil || got != want {
		t.Errorf("%s: got %.300s (%v), want %.300s", label, got, err, want)
	}
	return report
}

func wantRefusal(t *testing.T, label string, content []byte, options ReadOptions, words ...string) {
	t.Helper()
	rows, _, err := readRows("in", content, options)
	if !errors.As(err, new(*InputError)) {
		t.Errorf("%s: got %d rows and the error %v, want an InputError", label, len(rows), err)
		return
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("%s: %q does not say %q", label, err, word)
		}
	}
}
