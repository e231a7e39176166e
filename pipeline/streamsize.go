package pipeline

// This file estimates the memory of a stream. The figures are those of Go's maps and slices just
// after they have grown, and include what it takes to save the stream.

const (
	bytesPerGraph  = 700
	bytesPerVertex = 220
	bytesPerEdge   = 32
	// bytesPerWeight is for an edge whose weight or direction is kept.
	bytesPerWeight = 48
	// bytesPerRowEdge is for each edge of a table's row, and bytesPerRowWeight for its weight.
	bytesPerRowEdge   = 420
	bytesPerRowWeight = 250
	bytesPerEntry     = 240
	// bytesPerEvent is what an event takes while its epoch is read, recorded and searched.
	bytesPerEvent = 520
	// textCopies is how often the text of an event is then held.
	textCopies = 5
)

// Bytes estimates the memory that the stream holds between epochs.
func (s *Stream) Bytes() int64 { return s.bytes + s.rows.bytes }

func (g *liveGraph) estimate() int64 {
	return int64(bytesPerGraph + bytesPerVertex*len(g.vertices) + g.text + bytesPerEdge*g.graph.Edges() + bytesPerWeight*len(g.rows))
}

// recount brings a graph's share of the stream's bytes up to date.
func (s *Stream) recount(g *liveGraph) {
	s.bytes -= g.bytes
	g.bytes = 0
	if len(g.numbers) > 0 {
		g.bytes = g.estimate()
	}
	s.bytes += g.bytes
}

func (t *rowTable) estimate(e *Event) int64 {
	bytes := bytesPerRowEdge + 2*(e.textSize()-int64(len(e.Row))) // A row's name is short, and only its first edge has it.
	if t.job.NeedsWeights() {
		bytes += bytesPerRowWeight
	}
	return bytes
}

// Bytes estimates the memory that the window holds, with that of an epoch in which all of it expires.
func (w *Window) Bytes() int64 {
	perEntry := int64(bytesPerEntry + bytesPerEvent)
	if w.hasRows {
		perEntry += bytesPerEvent
	}
	return perEntry*int64(len(w.entries)) + (2+textCopies)*w.text
}

// EpochBytes estimates the most memory that some events take during their epoch, with
// what they add to the stream.
func (s *Stream) EpochBytes(events []Event) (bytes int64) {
	for i := range events {
		e := &events[i]
		bytes += bytesPerEvent + textCopies*e.textSize()
		if e.Row != "" {
			bytes += bytesPerEvent // The edges that the row had get events too.
		}
		if e.Row != "" && !e.Delete {
			bytes += s.rows.estimate(e)
		}
		if !e.Delete {
			bytes += s.growthBy(e)
		}
	}
	return bytes
}

// ReloadBytes estimates the memory of the stream's Events, during an epoch of them all.
func (s *Stream) ReloadBytes() (bytes int64) {
	bytes = 3 * s.rows.bytes
	for _, g := range s.graphs {
		text := 2*int64(g.text/len(g.numbers)+1) + (&Event{Key: g.key}).textSize()
		bytes += int64(max(g.graph.Edges(), len(g.rows), len(g.numbers)/2)) * (bytesPerEvent + textCopies*text)
	}
	return bytes
}

// growthBy takes each vertex and graph that the stream lacks for new, even if an earlier event of the epoch has it.
func (s *Stream) growthBy(e *Event) (bytes int64) {
	g := s.graphs[joinKey(e.Key)]
	if g == nil {
		return bytesPerGraph*int64(min(len(e.Key), 1)) + 2*bytesPerVertex + bytesPerEdge
	}
	for _, id := range []string{e.Src, e.Dst} {
		if _, isKnown := g.numbers[id]; !isKnown {
			bytes += bytesPerVertex
		}
	}
	return bytes + bytesPerEdge
}

func (e *Event) textSize() int64 {
	const perKey = 16
	size := len(e.Src) + len(e.Dst) + len(e.Row)
	for _, value := range e.Key {
		size += perKey + len(value)
	}
	return int64(size)
}

func (n edgeName) size() int64 { return int64(len(n.key) + len(n.src) + len(n.dst)) }
