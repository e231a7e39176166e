// Package inspect reads as little of a stored table as a question needs.
package inspect

import (
	"context"
	"errors"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// errEnough ends a read early.
var errEnough = errors.New("enough rows are read")

// Tally makes the summary of cliques or communities that have no manifest.
func Tally(ctx context.Context, stored pipeline.Stored) (*pipeline.Summary, error) {
	s := &pipeline.Summary{Cliques: new(big.Int), Histogram: pipeline.Histogram{}, Complete: true}
	one := big.NewInt(1)
	count := func(h pipeline.Histogram, at int) {
		if h[at] == nil {
			h[at] = new(big.Int)
		}
		h[at].Add(h[at], one)
	}
	return s, stored.Cliques(ctx, nil, func(c *pipeline.Clique) error {
		if c.K == 0 {
			count(s.Histogram, c.Size)
			s.Cliques.Add(s.Cliques, one)
			s.Largest = max(s.Largest, c.Size)
			return nil
		}
		if s.Communities == nil {
			s.Result = pipeline.ResultCommunities
			s.Communities = &pipeline.CommunitySummary{ByK: pipeline.Histogram{}, BySize: pipeline.Histogram{}}
		}
		count(s.Communities.ByK, c.K)
		count(s.Communities.BySize, c.Size)
		s.Communities.Count++
		return nil
	})
}

// Largest returns up to count of the largest cliques, the largest first. The
// histogram tells which sizes those have, and so when to stop reading.
func Largest(ctx context.Context, stored pipeline.Stored, keys []string, histogram pipeline.Histogram, count int) ([]pipeline.Clique, error) {
	wanted := map[int]int64{} // by size
	total, leastSize := 0, 0
	for _, size := range slices.Backward(slices.Sorted(maps.Keys(histogram))) {
		if total >= count {
			break
		}
		wanted[size] = min(histogram[size].Int64(), int64(count-total))
		total += int(wanted[size])
		leastSize = size
	}
	if total == 0 {
		return nil, nil
	}

	var found []pipeline.Clique
	err := atLeast(stored, int64(leastSize)).Cliques(ctx, keys, func(c *pipeline.Clique) error {
		if wanted[c.Size] == 0 {
			return nil
		}
		wanted[c.Size]--
		found = append(found, pipeline.Clique{Key: cloned(c.Key), Members: cloned(c.Members), Size: c.Size, K: c.K})
		if len(found) == total {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, err
	}
	slices.SortStableFunc(found, func(a, b pipeline.Clique) int { return b.Size - a.Size })
	return found, nil
}

// cloned copies strings, which otherwise last only as long as their batch.
func cloned(texts []string) (own []string) {
	for _, text := range texts {
		own = append(own, strings.Clone(text))
	}
	return own
}

// atLeast leaves out the rows of smaller cliques, before they are turned into text.
func atLeast(stored pipeline.Stored, size int64) pipeline.Stored {
	return func(ctx context.Context, emit func(string, arrow.Record) error) error {
		return stored(ctx, func(file string, batch arrow.Record) error {
			sizes, found := columnOf[*array.Int64](batch, formats.Size)
			if !found {
				return emit(file, batch) // The caller refuses it, with the cause.
			}
			for row := range sizes.Len() {
				if sizes.Value(row) < size {
					continue
				}
				if err := emit(file, batch.NewSlice(int64(row), int64(row+1))); err != nil {
					return err
				}
			}
			return nil
		})
	}
}

func columnOf[T arrow.Array](batch arrow.Record, name string) (column T, found bool) {
	if at := batch.Schema().FieldIndices(name); len(at) > 0 {
		column, found = batch.Column(at[0]).(T)
	}
	return column, found
}
