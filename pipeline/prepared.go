package pipeline

// This file reads and writes a prepared graph. That is one run of bytes: arrays of
// little-endian numbers, then an index of them in JSON, then the length of the index
// in eight bytes. Whoever stores it gives it a version and checksums.

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/spill"
)

// Prepared is graphs that are read, numbered and ordered already. As the Source of a
// job, it is searched where it lies, and a shard holds only its own partitions.
type Prepared struct {
	data  io.ReaderAt
	index preparedIndex
}

type preparedIndex struct {
	Keys      []string `json:"key,omitempty"`
	MinWeight *float64 `json:"min_weight,omitempty"`
	Mutual    bool     `json:"mutual,omitempty"`
	// HasWeights and HasDirections say which conditions a job may set.
	HasWeights    bool `json:"has_weights,omitempty"`
	HasDirections bool `json:"has_directions,omitempty"`
	// Hash is Identity.Graph.
	Hash string `json:"hash"`

	// The ids are Integers, or else Text that Offsets cuts.
	Integers   section `json:"integers,omitzero"`
	Offsets    section `json:"offsets,omitzero"`
	Text       section `json:"text,omitzero"`
	Everywhere section `json:"everywhere,omitzero"`

	Inputs   []formats.Input   `json:"inputs,omitempty"`
	Warnings []string          `json:"warnings,omitempty"`
	KeyTypes map[string]string `json:"key_types,omitempty"`
	// Dropped counts the rows that no graph has.
	Dropped Dropped `json:"dropped"`
	// DroppedOfCommon is nil unless this is a table's copy of a source that was Dealt.
	DroppedOfCommon *Dropped `json:"dropped_of_common,omitempty"`

	Graphs []preparedGraph `json:"graphs"`
	// EmptyKeys is that of a Content, in bytes.
	EmptyKeys [][][]byte `json:"empty_keys,omitempty"`
}

// preparedGraph is a small graph as its filedRows, or a large one. In the copy that
// a table keeps for one shard, the graphs of the others are neither.
type preparedGraph struct {
	// Key is in bytes, as JSON would change text that is not UTF-8.
	Key          [][]byte     `json:"key,omitempty"`
	Hash         string       `json:"hash,omitempty"`
	Rows         int          `json:"rows"`
	Declarations int          `json:"declarations,omitempty"`
	IsCommon     bool         `json:"is_common,omitempty"`
	At           *int64       `json:"at,omitempty"`
	Large        *storedGraph `json:"large,omitempty"`
}

func convertKey[To, From string | []byte](key []From) (converted []To) {
	for _, value := range key {
		converted = append(converted, To(value))
	}
	return converted
}

// seal ends the shelf with the ids and the index.
func (d *dataset) seal(how storing, hash string) (*io.SectionReader, error) {
	index := preparedIndex{
		Keys: how.job.Keys, MinWeight: how.job.MinWeight, Mutual: how.job.Mutual, HasWeights: d.weighted, HasDirections: how.job.directed(),
		Hash: hash, Inputs: d.report.Inputs, Warnings: d.report.Warnings, KeyTypes: d.report.KeyTypes,
		Dropped: Dropped{BadRows: d.report.BadRows, Filtered: d.light, Deleted: d.deleted},
	}
	if d.isDealt {
		index.DroppedOfCommon = &d.droppedOfCommon
	}
	for _, g := range d.groups {
		entry := preparedGraph{Key: convertKey[[]byte](g.key), Hash: g.hash, Rows: g.rows, Declarations: g.declarations, IsCommon: g.isCommon, Large: g.stored}
		if g.filed.file != nil {
			entry.At = &g.filed.at
		}
		index.Graphs = append(index.Graphs, entry)
	}
	for _, key := range d.emptyKeys {
		index.EmptyKeys = append(index.EmptyKeys, convertKey[[]byte](key))
	}
	offsets, text := d.ids.Text()
	var errs [4]error
	index.Integers, errs[0] = writeSection(d.shelf, d.ids.Ints)
	index.Offsets, errs[1] = writeSection(d.shelf, offsets)
	index.Text, errs[2] = writeSection(d.shelf, text)
	index.Everywhere, errs[3] = writeSection(d.shelf, d.everywhere)
	encoded, err := json.Marshal(index)
	if err = cmp.Or(err, errors.Join(errs[:]...)); err == nil {
		err = spill.Append(d.shelf, binary.LittleEndian.AppendUint64(encoded, uint64(len(encoded))))
	}
	return io.NewSectionReader(d.shelf, 0, d.shelf.Size()), err
}

// OpenPrepared reads the index of what a [GraphStore] was given. The data must be
// known to be undamaged. It is read from several threads, for as long as a job runs.
func OpenPrepared(data io.ReaderAt, size int64) (*Prepared, error) {
	p, length := &Prepared{data: &window{from: data, size: size}}, make([]int64, 1)
	if err := spill.Read(p.data, max(size-8, 0), length); err != nil {
		return nil, err
	}
	if length[0] < 0 || length[0] > size-8 {
		return nil, &formats.InputError{Place: "the prepared graph", Err: errors.New("it does not end with an index")}
	}
	encoded, err := readSection[byte](p.data, section{size - 8 - length[0], length[0]})
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(encoded, &p.index); err != nil {
		return nil, &formats.InputError{Place: "the prepared graph", Err: fmt.Errorf("its index is damaged: %w", err)}
	}
	return p, nil
}

// Adopt gives a job the keys and the filters with which the graphs were prepared. It
// refuses one that asks for others, or for what the graphs lack.
func (p *Prepared) Adopt(job Job) (Job, error) {
	x := &p.index
	var flag string
	switch {
	case len(job.Keys) > 0 && !slices.Equal(job.Keys, x.Keys):
		flag = "this --key"
	case job.MinWeight != nil && (x.MinWeight == nil || *job.MinWeight != *x.MinWeight):
		flag = "this --min-weight"
	case job.Mutual && !x.Mutual:
		flag = "--mutual"
	case job.NeedsWeights() && !x.HasWeights && len(x.Graphs) > 0 && x.Graphs[0].Rows > 0:
		flag = "--weight"
	case job.directed() && !x.HasDirections:
		flag = "--keep mutual"
	default:
		job.Keys, job.MinWeight, job.Mutual = x.Keys, x.MinWeight, x.Mutual
		return job, nil
	}
	return job, invalid("the graph was prepared without %s; pass that to prepare", flag)
}

// open returns a dataset whose rows stay where they are.
func (p *Prepared) open(job Job) (d *dataset, err error) {
	x := &p.index
	d = &dataset{
		space: job.space(), weighted: x.HasWeights, light: x.Dropped.Filtered, deleted: x.Dropped.Deleted, knownHash: x.Hash, isShelved: true,
		report: formats.Report{Inputs: x.Inputs, BadRows: x.Dropped.BadRows, Warnings: slices.Clone(x.Warnings), KeyTypes: x.KeyTypes},
		size:   inputSize{ids: ids.Size{Count: x.Integers.Count + max(x.Offsets.Count-1, 0), Text: x.Text.Count}, keys: int64(len(x.Graphs))},
	}
	d.space.Allowance = smallFiles
	if x.DroppedOfCommon != nil {
		d.isDealt, d.droppedOfCommon = true, *x.DroppedOfCommon
	}
	for _, entry := range x.Graphs {
		g := &group{key: convertKey[string](entry.Key), hash: entry.Hash, rows: entry.Rows, declarations: entry.Declarations, isCommon: entry.IsCommon, stored: entry.Large}
		if entry.At != nil {
			g.filed = filedRows{p.data, *entry.At}
		}
		if g.stored != nil {
			g.stored.file = p.data
		}
		d.groups, d.size.rows = append(d.groups, g), d.size.rows+int64(g.rows)
	}
	for _, key := range x.EmptyKeys {
		d.emptyKeys = append(d.emptyKeys, convertKey[string](key))
	}
	isExempt := job.IsMemoryDefault && d.size.rows <= int64(tuning.smallGraph)
	if job.memory() < d.size.leastMemory() && !isExempt {
		return nil, job.errVertices(d.size)
	}
	if d.ids, err = p.readIDs(); err != nil {
		return nil, err
	}
	// A large graph has these among its own vertices.
	d.distinctEverywhere = int(x.Everywhere.Count)
	if slices.ContainsFunc(d.groups, func(g *group) bool { return g.stored == nil }) {
		d.everywhere, err = readSection[uint32](p.data, x.Everywhere)
	}
	return d, err
}

func (p *Prepared) readIDs() (*ids.Dictionary, error) {
	if p.index.Offsets.Count == 0 {
		integers, err := readSection[int64](p.data, p.index.Integers)
		return &ids.Dictionary{Ints: integers}, err
	}
	offsets, err := readSection[int64](p.data, p.index.Offsets)
	if err != nil {
		return nil, err
	}
	text, err := readSection[byte](p.data, p.index.Text)
	return ids.OfText(offsets, text), err
}

// Read implements Source, for the jobs that need the edges themselves. A large graph
// gives each of its edges once, or once for each direction if it knows those.
func (p *Prepared) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	d, err := p.open(Job{})
	if err != nil {
		return err
	}
	*report = d.report
	schema := d.edgeSchema(p.index.Keys)
	for _, g := range d.groups {
		var emitErr error
		visit := rowVisitor{
			edges: func(edges []engine.Edge, weights []float64) error {
				some := &group{key: g.key, edges: edges, weights: slices.Clone(weights)}
				return cmp.Or(emitErr, emit(d.edgeBatch(schema, some, 0, len(edges))))
			},
			vertices: func(declared []uint32) {
				for some := range slices.Chunk(declared, batchMembers) {
					fields := append([]arrow.Field{{Name: formats.Vertex, Type: d.ids.Type()}}, textFields(p.index.Keys...)...)
					columns := append([]arrow.Array{d.ids.Take(some)}, constants(len(some), g.key...)...)
					emitErr = cmp.Or(emitErr, emit(array.NewRecord(arrow.NewSchema(fields, nil), columns, int64(len(some)))))
				}
			},
		}
		if err := cmp.Or(d.rowsOf(g, p.index.Mutual).each(ctx, visit), emitErr); err != nil {
			return err
		}
	}
	if len(d.emptyKeys) == 0 {
		return nil
	}
	return emit(formats.KeyBatch(p.index.Keys, d.emptyKeys))
}

// heldByRead returns the bytes that Read holds.
func (p *Prepared) heldByRead() int64 {
	return 16*(p.index.Integers.Count+p.index.Offsets.Count) + p.index.Text.Count
}

// window serves small reads from a large one, as many small graphs lie side by side.
type window struct {
	from io.ReaderAt
	size int64

	mu   sync.Mutex
	at   int64
	data []byte
}

func (w *window) ReadAt(into []byte, offset int64) (int, error) {
	const size, smallRead = 1 << 20, 32 << 10
	end := offset + int64(len(into))
	if len(into) > smallRead || end > w.size {
		return w.from.ReadAt(into, offset)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if offset < w.at || end > w.at+int64(len(w.data)) {
		w.at = max(offset-size/8, 0) // Threads do not keep quite to the order.
		w.data = slices.Grow(w.data[:0], size)[:min(size, w.size-w.at)]
		if _, err := w.from.ReadAt(w.data, w.at); err != nil {
			w.data = nil
			return 0, err
		}
	}
	return copy(into, w.data[offset-w.at:]), nil
}
