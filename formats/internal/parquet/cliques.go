package parquet

// This file encodes packed cliques, column by column.

import (
	"encoding/binary"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/formats/packed"
)

// WriteCliques implements packed.Writer. If the schema has ids as dictionaries, so has the file where that pays.
func (w *Writer) WriteCliques(batch *packed.Cliques) error {
	return w.write(batch.Rows(), func(columns []*columnWriter) {
		keys := columns[len(columns)-len(batch.Keys):]
		for i, key := range batch.Keys {
			keys[i].addRepeatedKey(key, batch.Rows())
		}
		if batch.IsLong {
			columns[0].addRepeatedIDs(batch)
			columns[1].addRepeatedSizes(batch.Sizes)
			columns[2].addMembers(batch)
			return
		}
		columns[0].addSizes(batch.Sizes)
		columns[1].addMembers(batch)
		if len(batch.CliqueIDs) > 0 {
			columns[2].addIDs(batch)
		}
	})
}

// memberScratch is what a column of ids needs besides its page.
type memberScratch struct {
	indices  []byte
	integers []int64
	spread   []int64
	texts    packed.Pieces
}

// hasSmallCliques reports whether those of a batch share little but their roots.
func hasSmallCliques(batch *packed.Cliques) bool { return batch.Members <= 3*len(batch.Vertices) }

// plainIsAsSmall guesses, from a batch that has added some entries to a dictionary, whether plain ids would
// make a row group about as small. In a large sparse graph they do, and they are far quicker to write.
func plainIsAsSmall(batch *packed.Cliques, entries, added int) bool {
	const fewestEntries = 1 << 17
	if entries < fewestEntries || !hasSmallCliques(batch) {
		return false
	}
	// These are for a row group of such batches.
	batches := float64(mostListRows) / float64(len(batch.Sizes))
	members, vertices := batches*float64(batch.Members), batches*float64(len(batch.Vertices))
	// The share of the vertices that were known tells how many different ones there are.
	different := min(float64(entries)*float64(len(batch.Vertices))/float64(len(batch.Vertices)-added+1), vertices)
	// The usual bytes of an index and of an entry, and of a plain id that is new and one that is repeated.
	indexed, plain := 3*members+4.5*different, 6*vertices+2*(members-vertices)
	return plain <= 1.1*indexed
}

func (c *columnWriter) addMembers(batch *packed.Cliques) {
	if c.takesDictionary && !c.hasGoneOnPlain {
		c.addIndexedMembers(batch)
	} else {
		c.addPlainMembers(batch)
	}
	if c.list {
		c.addStarts(batch.Members, batch.Sizes)
	}
	c.cliques += len(batch.Sizes)
	c.added(batch.Members)
}

func (c *columnWriter) addIndexedMembers(batch *packed.Cliques) {
	before := c.dictionary.entries
	indices := c.dictionary.translate(batch.IDs, batch.Vertices)
	c.hasGoneOnPlain = plainIsAsSmall(batch, c.dictionary.entries, c.dictionary.entries-before)
	width, scratch := c.dictionary.indexBytes(), &c.scratch
	c.use(pageForm{byteIndices, width})
	if width == 3 { // Spread has no such width.
		scratch.indices = batch.Spread(scratch.indices[:0], arrow.Uint32Traits.CastToBytes(indices), 4)
		c.values = appendIndices(c.values, arrow.Uint32Traits.CastFromBytes(scratch.indices), width)
		return
	}
	scratch.indices = appendIndices(scratch.indices[:0], indices, width)
	c.values = batch.Spread(c.values, scratch.indices, width)
}

func (c *columnWriter) addPlainMembers(batch *packed.Cliques) {
	form := pageForm{encoding: plainValues}
	if batch.IDs.DataType().ID() == arrow.INT64 && hasSmallCliques(batch) {
		form.encoding = plainScattered
	}
	c.use(form)
	scratch := &c.scratch
	switch ids := batch.IDs.(type) {
	case *array.Int64:
		scratch.integers = packed.Pick(scratch.integers[:0], ids.Int64Values(), batch.Vertices)
		scratch.spread = packed.Pick(scratch.spread[:0], scratch.integers, batch.Places())
		c.extremes.integers.widen(leastAndGreatest(scratch.integers))
		c.values = append(c.values, arrow.Int64Traits.CastToBytes(scratch.spread)...)
	case *array.LargeString:
		scratch.texts.Render(batch.Vertices, func(text []byte, v uint32) []byte { return appendText(text, ids.Value(int(v))) })
		first := len(c.values)
		c.values = scratch.texts.Append(c.values, batch.Places())
		c.extremes.add(c.meta.Type, c.values[first:])
	}
}

// addSizes packs them into as few bits as the dictionary allows, since most graphs have few sizes.
func (c *columnWriter) addSizes(sizes []int32) {
	c.use(pageForm{encoding: bitIndices})
	c.indices = append(c.indices, c.dictionary.translateSizes(sizes)...)
	c.added(len(sizes))
}

func (c *columnWriter) addIDs(batch *packed.Cliques) {
	c.use(pageForm{encoding: plainHashes})
	first := len(c.values)
	for id := range slices.Chunk(batch.CliqueIDs, packed.IDLength) {
		c.values = appendText(c.values, id)
	}
	c.extremes.add(c.meta.Type, c.values[first:])
	c.added(len(batch.Sizes))
}

// addRuns gives each of some indices to so many rows.
func (c *columnWriter) addRuns(indices []uint32, lengths []int32) {
	width, rows := c.dictionary.indexBytes(), 0
	c.use(pageForm{indexRuns, width})
	for i, index := range indices {
		c.values = binary.LittleEndian.AppendUint32(binary.AppendUvarint(c.values, uint64(lengths[i])<<1), index)
		c.values = c.values[:len(c.values)-4+width]
		rows += int(lengths[i])
	}
	c.added(rows)
}

func (c *columnWriter) addRepeatedSizes(sizes []int32) {
	c.addRuns(c.dictionary.translateSizes(sizes), sizes)
}

func (c *columnWriter) addRepeatedIDs(batch *packed.Cliques) {
	c.dictionaryForm.encoding = plainHashes
	indices := c.dictionary.own[:0]
	for id := range slices.Chunk(batch.CliqueIDs, packed.IDLength) {
		indices = append(indices, c.dictionary.addText(id))
	}
	c.dictionary.own = indices
	c.addRuns(indices, batch.Sizes)
}

// addRepeatedKey looks the value up, as some readers refuse a dictionary that has one twice.
func (c *columnWriter) addRepeatedKey(key string, rows int) {
	index, isKnown := c.keys[key]
	if !isKnown {
		if c.keys == nil {
			c.keys = map[string]uint32{}
		}
		index = c.dictionary.addText([]byte(key))
		c.keys[key] = index
	}
	c.addRuns([]uint32{index}, []int32{int32(rows)})
}
