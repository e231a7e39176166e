package parquet

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// columnReader reads one column of one row group, any number of rows at a time.
// Columns need not share their page boundaries.
type columnReader struct {
	leaf *leaf
	converter
	pages *pageReader
	left  int64 // entries in the pages not yet read

	dictionary     stored
	dictionarySize int

	// The current page has an entry for each value, null or empty list.
	entries, entry           int
	definitions, repetitions []int32
	values                   stored
	indices                  []int32 // into the dictionary, if indexed
	indexed                  bool
	present, value           int
}

func (f *file) column(group, column int) (*columnReader, error) {
	chunk := &f.footer.RowGroups[group].Columns[column]
	c := &columnReader{leaf: &f.leaves[column], left: chunk.MetaData.NumValues}
	if c.leaf.repetition == 0 && c.left != f.footer.RowGroups[group].NumRows {
		return nil, fmt.Errorf("it declares %d values for %d rows", c.left, f.footer.RowGroups[group].NumRows)
	}
	var err error
	if c.converter, err = c.leaf.converter(); err != nil {
		return nil, err
	}
	c.pages, err = f.pages(chunk)
	return c, err
}

// nextPage moves to the next page of values.
func (c *columnReader) nextPage() error {
	for {
		header, body, err := c.pages.read()
		if err != nil {
			return err
		}
		switch header.Type {
		case format.DictionaryPage:
			c.dictionarySize = int(header.DictionaryPageHeader.V.NumValues)
			if body, err = c.pages.decompress(body, int(header.UncompressedPageSize)); err == nil {
				err = c.dictionary.decode(c.leaf, format.Plain, body, c.dictionarySize)
			}
			if err != nil {
				return err
			}
		case format.DataPage:
			return c.loadV1(&header, body)
		case format.DataPageV2:
			return c.loadV2(&header, body)
		}
	}
}

func (c *columnReader) begin(entries int32) error {
	if entries < 0 || int64(entries) > c.left {
		return errors.New("it has more values than the footer declares")
	}
	if entries > maxPageValues {
		return fmt.Errorf("a page claims %d values, beyond the limit of %d", entries, maxPageValues)
	}
	c.entries, c.entry, c.value, c.left = int(entries), 0, 0, c.left-int64(entries)
	return nil
}

func levelWidth(highest int) uint { return uint(bits.Len(uint(highest))) }

func (c *columnReader) loadV1(header *format.PageHeader, body []byte) error {
	page := &header.DataPageHeader.V
	if err := c.begin(page.NumValues); err != nil {
		return err
	}
	if c.leaf.definition > 0 && page.DefinitionLevelEncoding != format.RLE {
		return fmt.Errorf("levels in the encoding %v are not supported", page.DefinitionLevelEncoding)
	}
	data, err := c.pages.decompress(body, int(header.UncompressedPageSize))
	if err == nil && c.leaf.repetition > 0 {
		c.repetitions, data, err = cutLevels(c.repetitions, data, levelWidth(c.leaf.repetition), c.entries)
	}
	if err == nil && c.leaf.definition > 0 {
		c.definitions, data, err = cutLevels(c.definitions, data, levelWidth(c.leaf.definition), c.entries)
	}
	if err != nil {
		return err
	}
	return c.loadValues(page.Encoding, data)
}

func (c *columnReader) loadV2(header *format.PageHeader, body []byte) error {
	page := &header.DataPageHeaderV2.V
	err := c.begin(page.NumValues)
	middle := int(page.RepetitionLevelsByteLength)
	end := middle + int(page.DefinitionLevelsByteLength)
	if err == nil && c.leaf.repetition > 0 {
		c.repetitions, err = decodeRuns(c.repetitions, body[:middle], levelWidth(c.leaf.repetition), c.entries)
	}
	if err == nil && c.leaf.definition > 0 {
		c.definitions, err = decodeRuns(c.definitions, body[middle:end], levelWidth(c.leaf.definition), c.entries)
	}
	data := body[end:]
	if err == nil && (page.IsCompressed.V || !page.IsCompressed.Valid) {
		data, err = c.pages.decompress(data, int(header.UncompressedPageSize)-end)
	}
	if err != nil {
		return err
	}
	return c.loadValues(page.Encoding, data)
}

func (c *columnReader) loadValues(name format.Encoding, data []byte) (err error) {
	c.present = c.entries
	for _, level := range c.definitions {
		if int(level) != c.leaf.definition {
			c.present--
		}
	}
	c.indexed = name == format.RLEDictionary || name == format.PlainDictionary //nolint:staticcheck // old files have it
	if !c.indexed || c.present == 0 {
		return c.values.decode(c.leaf, name, data, c.present)
	}
	if c.indices, err = decodeRuns(c.indices, data[1:], uint(data[0]), c.present); err != nil {
		return err
	}
	if slices.Min(c.indices) < 0 || int(slices.Max(c.indices)) >= c.dictionarySize {
		return errors.New("a page points outside its dictionary")
	}
	return nil
}

// take appends the next values of the page.
func (c *columnReader) take(to *edges.Vector, count int) {
	first := c.value
	c.value += count
	wide := c.kind == edges.Int && c.leaf.Type.V == format.Int64
	switch {
	case wide && c.indexed:
		for _, index := range c.indices[first:c.value] {
			to.Ints = append(to.Ints, c.dictionary.int64s[index])
		}
	case wide:
		to.Ints = append(to.Ints, c.values.int64s[first:c.value]...)
	case c.indexed:
		for _, index := range c.indices[first:c.value] {
			c.add(to, &c.dictionary, int(index))
		}
	default:
		for i := first; i < c.value; i++ {
			c.add(to, &c.values, i)
		}
	}
}

// read returns the next rows of a column that is no list.
func (c *columnReader) read(rows int) (edges.Vector, error) {
	v := edges.NewVector(c.kind, rows)
	for v.Len() < rows {
		if c.entry == c.entries {
			if err := c.nextPage(); err != nil {
				return v, err
			}
		}
		end := min(c.entries, c.entry+rows-v.Len())
		if c.present == c.entries {
			c.take(&v, end-c.entry)
			c.entry = end
		}
		for ; c.entry < end; c.entry++ {
			if int(c.definitions[c.entry]) == c.leaf.definition {
				c.take(&v, 1)
			} else {
				v.AddNull()
			}
		}
	}
	if c.unsigned {
		v.Unsign()
	}
	return v, nil
}

// readLists returns up to the given number of lists, as their elements and the
// offsets at which they start and the last one ends. It stops early at a size.
func (c *columnReader) readLists(rows, elements int) (v edges.Vector, offsets []int32, err error) {
	v.Kind = c.kind
	for ; c.entry < c.entries || c.left > 0; c.entry++ {
		for c.entry == c.entries {
			if err := c.nextPage(); err != nil {
				return v, nil, err
			}
		}
		if c.repetitions[c.entry] == 0 {
			if len(offsets) == rows || v.Len() >= elements || len(v.Bytes) >= 64*elements {
				break
			}
			offsets = append(offsets, int32(v.Len()))
		}
		if level := int(c.definitions[c.entry]); level == c.leaf.definition {
			c.take(&v, 1)
		} else if level >= c.leaf.element {
			v.AddNull()
		}
	}
	if len(offsets) == 0 {
		return v, nil, errFewValues
	}
	return v, append(offsets, int32(v.Len())), nil
}
