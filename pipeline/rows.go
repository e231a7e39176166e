package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/rowkind"
)

// Stored gives the batches of a clique table that exists, each with the name of
// its file, and with the keys as columns.
type Stored func(ctx context.Context, emit func(file string, batch arrow.Record) error) error

// Clique is a clique of a stored table, or a community. Its strings last only for the call that
// gets it.
type Clique struct {
	File string
	// Row counts from 1 in the file.
	Row     int64
	Key     []string
	Members []string
	// Size and ID are what those columns say. ID is empty if there is none.
	Size int
	ID   string
	// K is 0 unless it is a community.
	K int
}

func (c *Clique) fault(format string, args ...any) error {
	return &formats.InputError{Place: fmt.Sprintf("%s: row %d", c.File, c.Row), Err: fmt.Errorf(format, args...)}
}

// Cliques calls visit with each clique of a table in either layout.
func (s Stored) Cliques(ctx context.Context, keys []string, visit func(*Clique) error) error {
	var c Clique
	unfinished := func() error {
		return c.fault("clique %s has %d rows together, and its size is %d; rows are lost, or another program has reordered them",
			c.ID, len(c.Members), c.Size)
	}
	err := s(ctx, func(file string, batch arrow.Record) error {
		if file != c.File {
			if len(c.Members) > 0 {
				return unfinished()
			}
			c = Clique{File: file}
		}
		columns, err := cliqueColumnsOf(batch, keys)
		if err != nil {
			return c.fault("this is no clique table: %w", err)
		}
		for row := range int(batch.NumRows()) {
			size, id := int(columns.sizes.Value(row)), ""
			if c.Row++; columns.ids != nil {
				id = columns.ids.Value(row)
			}
			if len(c.Members) > 0 && (id != c.ID || size != c.Size) {
				return unfinished()
			}
			c.Size, c.ID, c.Key = size, id, c.Key[:0]
			if columns.ks != nil {
				c.K = int(columns.ks.Value(row))
			}
			for _, values := range columns.keys {
				c.Key = append(c.Key, values.Value(row))
			}
			if c.Members = columns.appendMembers(c.Members, row); columns.lists == nil && len(c.Members) < size {
				continue
			}
			if err := visit(&c); err != nil {
				return err
			}
			c.Members = c.Members[:0]
		}
		return nil
	})
	if err == nil && len(c.Members) > 0 {
		return unfinished()
	}
	return err
}

type cliqueColumns struct {
	sizes  *array.Int64
	ks     *array.Int64 // nil unless the rows are communities
	ids    *array.String
	keys   []*array.String
	lists  *array.List // nil in the long layout
	values arrow.Array
}

func cliqueColumnsOf(batch arrow.Record, keys []string) (c cliqueColumns, err error) {
	schema, idName := batch.Schema(), formats.CliqueID
	long := !schema.HasField(formats.Members)
	switch {
	case rowkind.IsVertices(schema):
		return c, errors.New("it has the figures of vertices, which show --format jsonl prints")
	case rowkind.IsCommunities(schema):
		c.ks, err = column[*array.Int64](batch, formats.K)
		idName = formats.Community
	}
	if err == nil {
		c.sizes, err = column[*array.Int64](batch, formats.Size)
	}
	if err == nil && (long || schema.HasField(idName)) {
		c.ids, err = column[*array.String](batch, idName)
	}
	if err == nil {
		c.keys, err = keyColumns(batch, keys)
	}
	if err == nil && long {
		c.values, err = column[arrow.Array](batch, formats.Vertex)
	} else if err == nil {
		if c.lists, err = column[*array.List](batch, formats.Members); err == nil {
			c.values = c.lists.ListValues()
		}
	}
	if bad, ok := err.(*formats.InputError); ok { //nolint:errorlint // column returns it bare
		err = bad.Err
	}
	return c, err
}

func (c cliqueColumns) appendMembers(members []string, row int) []string {
	from, to := int64(row), int64(row+1)
	if c.lists != nil {
		from, to = c.lists.ValueOffsets(row)
	}
	members = slices.Grow(members, int(to-from))
	for i := from; i < to; i++ {
		members = append(members, c.values.ValueStr(int(i)))
	}
	return members
}
