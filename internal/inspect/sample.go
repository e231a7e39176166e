package inspect

import (
	"context"
	"errors"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Sample returns the starts of a few files that are spread over a table, and the
// stride that takes about so many cliques from them.
func Sample(t *table.Table, cliques int64) (starts pipeline.Stored, stride int64) {
	const mostFiles, rowsToRead = 64, 1 << 20
	all := t.Files()
	chosen := make([]table.File, min(len(all), mostFiles))
	rowsPerFile := max(rowsToRead, cliques) / int64(max(len(chosen), 1))
	var rows int64
	for i := range chosen {
		chosen[i] = all[i*len(all)/len(chosen)]
		rows += min(max(chosen[i].Rows, 0), rowsPerFile)
	}
	starts = func(ctx context.Context, emit func(string, arrow.Record) error) error {
		for _, file := range chosen {
			if err := readStart(ctx, t, file, rowsPerFile, emit); err != nil {
				return err
			}
		}
		return nil
	}
	return starts, max(rows/cliques, 1)
}

// readStart reads about so many rows of a file, and cuts no clique in two.
func readStart(ctx context.Context, t *table.Table, file table.File, rows int64, emit func(string, arrow.Record) error) error {
	err := t.ReadFile(ctx, file, func(name string, batch arrow.Record) error {
		rows -= batch.NumRows()
		if rows >= 0 {
			return emit(name, batch)
		}
		end := lastCliqueStart(batch)
		if end <= 0 { // The batch may be the middle of one clique.
			return emit(name, batch)
		}
		if err := emit(name, batch.NewSlice(0, int64(end))); err != nil {
			return err
		}
		return errEnough
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// lastCliqueStart returns the first row of a batch's last clique, which in the
// long layout may go on in the next batch.
func lastCliqueStart(batch arrow.Record) int {
	row := int(batch.NumRows()) - 1
	if ids, found := columnOf[*array.String](batch, formats.CliqueID); found {
		for row > 0 && ids.Value(row) == ids.Value(row-1) {
			row--
		}
	}
	return row
}
