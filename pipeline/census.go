package pipeline

import (
	"maps"
	"math/bits"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// census sizes up an input that is too large for the job, and keeps nothing of it.
// So the error can name the memory that would do for all of it.
type census struct {
	size      inputSize
	ids, keys distinct
	hasText   bool
}

// distinct estimates how many different things it has seen, and their bytes. It keeps
// those whose hashes start with so many zeros, and asks for one more when it is full.
type distinct struct {
	lengths map[uint64]int
	zeros   int
}

func (d *distinct) wants(hash uint64) bool { return bits.LeadingZeros64(hash) >= d.zeros }

func (d *distinct) add(hash uint64, length int) {
	const mostKept = 1 << 16
	if !d.wants(hash) {
		return
	}
	if d.lengths == nil {
		d.lengths = map[uint64]int{}
	}
	d.lengths[hash] = length
	if len(d.lengths) > mostKept {
		d.zeros++
		maps.DeleteFunc(d.lengths, func(hash uint64, _ int) bool { return !d.wants(hash) })
	}
}

// atMost adds a margin of over five standard errors to an estimate.
func (d *distinct) atMost() (count, bytes int64) {
	for _, length := range d.lengths {
		count, bytes = count+1<<d.zeros, bytes+int64(length)<<d.zeros
	}
	if d.zeros > 0 {
		count, bytes = count+count/32, bytes+bytes/32
	}
	return count, bytes
}

func (c *census) addInteger(id int64) {
	if hash := mix(uint64(id)); c.ids.wants(hash) {
		c.ids.add(hash, len(strconv.FormatInt(id, 10)))
	}
	c.size.ids.IsHashed = c.size.ids.IsHashed || !ids.IsSmall(id)
}

func (c *census) addText(id []byte) {
	c.ids.add(xxh3.Hash(id), len(id))
	c.hasText, c.size.ids.IsHashed = true, true
}

func (c *census) addDictionary(names *ids.Dictionary) {
	for _, id := range names.Ints {
		c.addInteger(id)
	}
	offsets, text := names.Text()
	for i := 1; i < len(offsets); i++ {
		c.addText(text[offsets[i-1]:offsets[i]])
	}
}

func (c *census) addBatch(job Job, batch arrow.Record) {
	c.size.add(job, batch)
	for i, column := range batch.Columns() {
		if name := batch.ColumnName(i); name != formats.Src && name != formats.Dst && name != formats.Vertex {
			continue
		}
		switch values := column.(type) {
		case *array.Int64:
			for _, id := range values.Int64Values() {
				c.addInteger(id)
			}
		case *array.String:
			for row := range values.Len() {
				c.addText([]byte(values.Value(row)))
			}
		}
	}
	if columns, err := keyColumns(batch, job.Keys); err == nil && len(columns) > 0 {
		var key []byte
		for row := range int(batch.NumRows()) {
			key = appendKey(key[:0], columns, row)
			c.keys.add(xxh3.Hash(key), 0)
		}
	}
	c.size.largest += batch.NumRows() // They may all be of one key.
}

// refusal returns the error of a job that cannot do what the census has seen.
func (c *census) refusal(job Job, need purpose) error {
	size := c.size
	size.ids.Count, size.ids.Text = c.ids.atMost()
	size.keys, _ = c.keys.atMost()
	if !c.hasText {
		size.ids.Text = 0
	}
	if need.wholeFor != "" {
		needed := max(job.budgetFor(job.wholeMemory(size, need)), size.leastMemory())
		return job.errMemory(needed, "%s holds the whole graph, which has %d rows", need.wholeFor, size.rows)
	}
	return job.errVertices(size)
}

// add counts the rows of a batch.
func (s *inputSize) add(job Job, batch arrow.Record) {
	s.rows += batch.NumRows()
	deletes, _ := job.deletesOf(batch) // The loader reports a bad column.
	for _, isDelete := range deletes {
		if isDelete || s.hasWeights {
			s.events++
		}
	}
	if names, err := column[*array.String](batch, formats.Row); job.namesRows(batch) && err == nil {
		const perName = 80
		s.rowNames += perName*batch.NumRows() + int64(len(names.ValueBytes()))
	}
}
