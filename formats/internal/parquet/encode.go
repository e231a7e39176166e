package parquet

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/parquet-go/bitpack"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/cliqueflow/cliqueflow/formats/internal/snappy"
)

// pageSize is the plain size at which a page ends.
const pageSize = 256 << 10

// columnWriter encodes one column of a row group.
type columnWriter struct {
	meta            format.ColumnMetaData
	list            bool
	takesDictionary bool
	// hasGoneOnPlain says that the row group has given up its dictionary.
	hasGoneOnPlain bool

	// The page that is being filled:
	form    pageForm
	count   int
	cliques int    // how many they belong to, if that is known
	starts  []byte // a bit for each element of a list: 0 if it is the first
	values  []byte
	indices []uint32 // in their place, under bitIndices

	dictionary     dictionary
	dictionaryForm pageForm
	// keys holds the values of a key that the dictionary has.
	keys    map[string]uint32
	scratch memberScratch

	pages, dictionaryPage pageStore
	front                 []byte
	// block is the last page, compressed. Levels and sizes are a small part of a table, and often hardly compress.
	block         []byte
	levels, sizes snappy.Trial

	extremes extremes
}

// pageForm is how a page holds its values.
type pageForm struct {
	encoding pageEncoding
	// width is the bytes of an index, where all have a whole number of them.
	width int
}

type pageEncoding int

const (
	plainValues    pageEncoding = iota
	plainHashes                 // plain values in which Snappy would find next to nothing
	plainScattered              // plain int64 among which no long runs repeat
	byteIndices
	bitIndices
	indexRuns
)

func newColumnWriter(field arrow.Field) *columnWriter {
	elements, _ := schemaElements(field) // NewWriter has checked the type
	c := &columnWriter{list: len(elements) > 1}
	c.meta = format.ColumnMetaData{Type: elements[len(elements)-1].Type.V, Codec: format.Snappy, Encoding: []format.Encoding{format.Plain, format.RLE}}
	for _, e := range elements {
		c.meta.PathInSchema = append(c.meta.PathInSchema, e.Name)
	}
	valueType := field.Type
	if list, isList := valueType.(*arrow.ListType); isList {
		valueType = list.Elem()
	}
	c.takesDictionary = valueType.ID() == arrow.DICTIONARY
	return c
}

func (c *columnWriter) size() int { return int(c.meta.TotalCompressedSize) + len(c.dictionary.values) }

func (c *columnWriter) add(column arrow.Array) {
	from, to := 0, column.Len()
	var sizes []int32
	if lists, ok := column.(*array.List); ok {
		offsets := lists.Offsets()[lists.Data().Offset():][:lists.Len()+1]
		column, from, to = lists.ListValues(), int(offsets[0]), int(offsets[len(offsets)-1])
		sizes = make([]int32, lists.Len())
		for i := range sizes {
			sizes[i] = offsets[i+1] - offsets[i]
		}
	}
	if from == to {
		return
	}
	if indexed, ok := column.(*array.Dictionary); ok {
		given := indexed.Indices().(*array.Uint32).Uint32Values()[from:to] //nolint:forcetypeassert // as NewWriter documents
		indices := c.dictionary.translate(indexed.Dictionary(), given)
		c.use(pageForm{byteIndices, c.dictionary.indexBytes()})
		c.values = appendIndices(c.values, indices, c.form.width)
		c.cliques += len(sizes)
	} else {
		c.use(pageForm{encoding: plainValues})
		first := len(c.values)
		c.values = appendPlain(c.values, column, from, to)
		c.extremes.add(c.meta.Type, c.values[first:])
	}
	if c.list {
		c.addStarts(to-from, sizes)
	}
	c.added(to - from)
}

// use begins a new page, unless the one that is being filled has this form.
func (c *columnWriter) use(form pageForm) {
	if form != c.form && c.count > 0 {
		c.endPage()
	}
	c.form = form
}

// addStarts marks where lists of some sizes start, which have so many elements in all.
func (c *columnWriter) addStarts(elements int, sizes []int32) {
	filled := len(c.starts)
	c.starts = slices.Grow(c.starts, elements/8+1)[:(c.count+elements+7)/8]
	fresh := c.starts[filled:]
	if len(fresh) > 0 {
		fresh[0] = 0xff
	}
	for done := 1; done < len(fresh); done *= 2 {
		copy(fresh[done:], fresh[:done])
	}
	starts, at := c.starts, uint(c.count)
	for _, size := range sizes {
		starts[at/8] &^= 1 << (at % 8)
		at += uint(size)
	}
}

// added counts the values that the page has been given, and ends it if it is full.
func (c *columnWriter) added(count int) {
	c.count += count
	if len(c.values) >= pageSize || c.count >= pageSize/4 {
		c.endPage()
	}
}

func appendPlain(plain []byte, column arrow.Array, from, to int) []byte {
	switch values := column.(type) {
	case *array.Int32:
		return append(plain, arrow.Int32Traits.CastToBytes(values.Int32Values()[from:to])...)
	case *array.Int64:
		return append(plain, arrow.Int64Traits.CastToBytes(values.Int64Values()[from:to])...)
	case *array.Float64:
		return append(plain, arrow.Float64Traits.CastToBytes(values.Float64Values()[from:to])...)
	case interface{ Value(int) string }:
		for i := from; i < to; i++ {
			plain = appendText(plain, values.Value(i))
		}
	}
	return plain
}

func appendText[T string | []byte](plain []byte, value T) []byte {
	return append(binary.LittleEndian.AppendUint32(plain, uint32(len(value))), value...)
}

func appendLevels(body []byte, header uint64, run []byte) []byte {
	head := binary.AppendUvarint(nil, header)
	return append(append(binary.LittleEndian.AppendUint32(body, uint32(len(head)+len(run))), head...), run...)
}

func (c *columnWriter) endPage() {
	page := format.DataPageHeader{NumValues: int32(c.count), DefinitionLevelEncoding: format.RLE, RepetitionLevelEncoding: format.RLE}
	front := c.front[:0]
	if c.list {
		front = appendLevels(front, uint64(len(c.starts))<<1|1, c.starts)
		front = appendLevels(front, uint64(c.count)<<1, []byte{1}) // every element is present
	}
	if c.form.encoding >= byteIndices {
		page.Encoding = format.RLEDictionary
		front = c.completeIndices(front)
	}
	c.front = front
	c.seal(&c.pages, format.PageHeader{Type: format.DataPage, DataPageHeader: thrift.New(page)}, front, c.values, c.form)
	c.meta.NumValues += int64(c.count)
	c.count, c.cliques, c.starts, c.values, c.indices = 0, 0, c.starts[:0], c.values[:0], c.indices[:0]
}

// completeIndices appends what stands before the indices of the page. Packed ones come in whole groups of eight.
func (c *columnWriter) completeIndices(front []byte) []byte {
	groups, bits := (c.count+7)/8, 8*c.form.width
	switch c.form.encoding {
	case indexRuns:
		return append(front, byte(bits))
	case bitIndices:
		bits = c.dictionary.indexBits()
		c.indices = append(c.indices, make([]uint32, 8*groups-c.count)...)
		c.values = append(c.values, make([]byte, groups*bits+bitpack.PaddingInt64)...)
		bitpack.Pack(c.values, arrow.Int32Traits.CastFromBytes(arrow.Uint32Traits.CastToBytes(c.indices)), uint(bits))
		c.values = c.values[:groups*bits]
	default:
		c.values = append(c.values, make([]byte, groups*bits-len(c.values))...)
	}
	return binary.AppendUvarint(append(front, byte(bits)), uint64(groups)<<1|1)
}

// seal compresses and stores a page, which is some values and what stands before them.
func (c *columnWriter) seal(to *pageStore, header format.PageHeader, front, values []byte, form pageForm) {
	size := len(front) + len(values)
	block := c.levels.Append(snappy.AppendHeader(c.block[:0], size), front, len(c.block)/10)
	switch form.encoding {
	case plainHashes:
		block = snappy.AppendLiteral(block, values)
	case plainScattered:
		block = snappy.AppendIntegers(block, values)
	case byteIndices:
		block = snappy.AppendMembers(block, values, form.width, c.cliques)
	case bitIndices:
		block = c.sizes.Append(block, values, c.count/4)
	default:
		block = snappy.Append(block, values)
	}
	c.block = block
	header.UncompressedPageSize, header.CompressedPageSize = int32(size), int32(len(block))
	header.CRC = int32(crc32.ChecksumIEEE(block))
	head, err := thrift.Marshal(&compact, &header)
	if err != nil {
		panic(err) // a page header has nothing that cannot be encoded
	}
	c.meta.TotalUncompressedSize += int64(len(head) + size)
	c.meta.TotalCompressedSize += int64(len(head) + len(block))
	to.add(head)
	to.add(block)
}

// finish encodes what is left of the row group.
func (c *columnWriter) finish() {
	if c.count > 0 {
		c.endPage()
	}
	if d := &c.dictionary; d.entries > 0 {
		page := format.DictionaryPageHeader{NumValues: int32(d.entries), Encoding: format.Plain}
		c.seal(&c.dictionaryPage, format.PageHeader{Type: format.DictionaryPage, DictionaryPageHeader: thrift.New(page)}, nil, d.values, c.dictionaryForm)
		c.extremes.add(c.meta.Type, d.values) // it has just the values that occur
		d.reset()
		clear(c.keys)
	}
}

// writeTo writes the finished column, and empties it for the next row group.
func (c *columnWriter) writeTo(w *Writer) format.ColumnMetaData {
	meta := c.meta
	if len(c.dictionaryPage.chunks) > 0 {
		meta.DictionaryPageOffset, meta.Encoding = w.offset, []format.Encoding{format.Plain, format.RLE, format.RLEDictionary}
		c.dictionaryPage.drain(w.put)
	}
	meta.DataPageOffset = w.offset
	c.pages.drain(w.put)
	meta.Statistics = c.extremes.statistics(meta.Type)
	c.extremes, c.hasGoneOnPlain = extremes{}, false
	c.meta.NumValues, c.meta.TotalCompressedSize, c.meta.TotalUncompressedSize = 0, 0, 0
	return meta
}
