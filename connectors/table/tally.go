package table

// This file counts the rows of a file as they are written or read, so that a
// manifest can say what each key holds.

import (
	"context"
	"math/big"
	"math/bits"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/formats/packed"
	"github.com/cliqueflow/cliqueflow/internal/rowkind"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// tally describes some rows, whatever their order and however they are cut into files.
type tally struct {
	// Rows counts them by the size of their clique.
	Rows map[int]int64 `json:"rows_by_size,omitempty"`
	// Digest is the sum of a hash of each. Only a Delta table has it, whose files
	// another engine may merge.
	Digest uint64 `json:"digest,omitempty,string"`
	// Found is for rows that are no cliques. Their key has one file, whose job has noted it.
	Found pipeline.Findings `json:"found,omitzero"`
}

func (t *tally) add(other tally) {
	for size, rows := range other.Rows {
		if t.Rows == nil {
			t.Rows = map[int]int64{}
		}
		t.Rows[size] += rows
	}
	t.Digest += other.Digest
	if other.Found.Histogram != nil || other.Found.Communities != nil {
		t.Found = other.Found
	}
}

// addTo adds the cliques to a summary. The long layout has a row for each member.
func (t *tally) addTo(s *pipeline.Summary, isLong bool) {
	for size, count := range t.Rows {
		if isLong {
			count /= int64(max(size, 1))
		}
		if s.Histogram[size] == nil {
			s.Histogram[size] = new(big.Int)
		}
		s.Histogram[size].Add(s.Histogram[size], big.NewInt(count))
		s.Cliques.Add(s.Cliques, big.NewInt(count))
		s.Largest = max(s.Largest, size)
	}
}

// tallyOf takes a batch as a job writes it, or as it is read back.
func tallyOf(batch arrow.Record, withDigest bool) (t tally) {
	switch sizes := columnNamed(batch, formats.Size).(type) {
	case *array.Int32:
		t.Rows = countSizes(sizes.Int32Values())
	case *array.Int64:
		t.Rows = countSizes(sizes.Int64Values())
	}
	if withDigest {
		t.Digest = digestOf(batch)
	}
	return t
}

// tallyOfCliques gives what tallyOf does for the same rows.
func tallyOfCliques(batch *packed.Cliques, withDigest bool) tally {
	t := tally{Rows: countSizes(batch.Sizes)}
	if batch.IsLong {
		for size := range t.Rows {
			t.Rows[size] *= int64(size)
		}
	}
	if withDigest {
		t.Digest = digestOfCliques(batch)
	}
	return t
}

func digestOfCliques(batch *packed.Cliques) (digest uint64) {
	vertices := hashesAt(batch.IDs, len(batch.Vertices), func(i int) int { return int(batch.Vertices[i]) })
	places := batch.Places()
	for clique, size := range batch.Sizes {
		var id, list uint64
		if len(batch.CliqueIDs) > 0 {
			id = xxh3.Hash(batch.CliqueID(clique))
		}
		for _, place := range places[:size] {
			if batch.IsLong {
				digest += chain(chain(0, vertices[place]), id)
			} else {
				list = chain(list, vertices[place])
			}
		}
		places = places[size:]
		switch {
		case batch.IsLong:
		case len(batch.CliqueIDs) > 0:
			digest += chain(chain(0, list), id)
		default:
			digest += chain(0, list)
		}
	}
	return digest
}

func columnNamed(batch arrow.Record, name string) arrow.Array {
	if at := batch.Schema().FieldIndices(name); len(at) > 0 {
		return batch.Column(at[0])
	}
	return nil
}

func countSizes[T int32 | int64](sizes []T) map[int]int64 {
	rows := map[int]int64{}
	var common [256]int64 // A map is too slow for each row.
	for _, size := range sizes {
		if size >= 0 && int(size) < len(common) {
			common[size]++
		} else {
			rows[int(size)]++
		}
	}
	for size, count := range common {
		if count > 0 {
			rows[size] = count
		}
	}
	return rows
}

// digestOf leaves out the sizes, which are counted, and the keys.
func digestOf(batch arrow.Record) (digest uint64) {
	rows := make([]uint64, batch.NumRows())
	names := []string{formats.Members, formats.Vertex, formats.CliqueID}
	switch schema := batch.Schema(); {
	case rowkind.IsVertices(schema):
		names = append(names, formats.Cliques, formats.Largest)
	case rowkind.IsCommunities(schema):
		names = append(names, formats.K, formats.Community)
	}
	for _, name := range names {
		for row, hash := range hashesOf(columnNamed(batch, name)) {
			rows[row] = chain(rows[row], hash)
		}
	}
	for _, hash := range rows {
		digest += hash
	}
	return digest
}

// chain hashes a value into what came before it.
func chain(before, value uint64) uint64 {
	high, low := bits.Mul64(before^value^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return high ^ low
}

// hashesOf returns a hash for each row of a column of ids, or of lists of them.
func hashesOf(column arrow.Array) (hashes []uint64) {
	if column == nil {
		return nil
	}
	if lists, isList := column.(*array.List); isList {
		hashes = make([]uint64, column.Len())
		members := hashesOf(lists.ListValues())
		for row := range hashes {
			from, to := lists.ValueOffsets(row)
			for _, member := range members[from:to] {
				hashes[row] = chain(hashes[row], member)
			}
		}
		return hashes
	}
	if dictionary, isDictionary := column.(*array.Dictionary); isDictionary {
		return hashesAt(dictionary.Dictionary(), column.Len(), dictionary.GetValueIndex)
	}
	return hashesAt(column, column.Len(), func(row int) int { return row })
}

// hashesAt returns the hashes of so many ids, given the index of each in a column.
func hashesAt(column arrow.Array, count int, index func(row int) int) []uint64 {
	hashes := make([]uint64, count)
	switch values := column.(type) {
	case *array.Int64:
		for row := range hashes {
			hashes[row] = uint64(values.Value(index(row)))
		}
	case *array.Int32:
		for row := range hashes {
			hashes[row] = uint64(values.Value(index(row)))
		}
	case array.StringLike:
		for row := range hashes {
			hashes[row] = xxh3.HashString(values.Value(index(row)))
		}
	}
	return hashes
}

// tallyingSink tallies what it writes.
type tallyingSink struct {
	*store.Sink
	withDigest bool
	mu         sync.Mutex
	tally      *tally
}

func (s *tallyingSink) Write(ctx context.Context, batch arrow.Record) error {
	s.add(tallyOf(batch, s.withDigest))
	return s.Sink.Write(ctx, batch)
}

func (s *tallyingSink) WriteCliques(ctx context.Context, batch *packed.Cliques) error {
	s.add(tallyOfCliques(batch, s.withDigest))
	return s.Sink.WriteCliques(ctx, batch)
}

func (s *tallyingSink) Note(found pipeline.Findings) { s.add(tally{Found: found}) }

func (s *tallyingSink) add(more tally) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tally.add(more)
}

// tally reads some of a table's files.
func (t *Table) tally(ctx context.Context, files []File) (all tally, err error) {
	var mu sync.Mutex
	err = store.Each(ctx, files, func(file File) error {
		return t.ReadFile(ctx, file, func(_ string, batch arrow.Record) error {
			more := tallyOf(batch, t.snapshot != nil)
			mu.Lock()
			defer mu.Unlock()
			all.add(more)
			return nil
		})
	})
	return all, err
}
