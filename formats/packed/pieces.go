package packed

import "slices"

// Pieces holds some bytes for each vertex of a batch, such as its id as JSON and a comma.
// The zero value is ready for Render.
type Pieces struct {
	bytes   []byte
	spans   []span
	longest int
}

type span struct{ from, length int }

// short is how many bytes one instruction copies.
const short = 16

// Render replaces the pieces by what a function appends for each vertex.
func (p *Pieces) Render(vertices []uint32, appendPiece func(text []byte, vertex uint32) []byte) {
	p.bytes, p.spans, p.longest = p.bytes[:0], p.spans[:0], 0
	for _, vertex := range vertices {
		from := len(p.bytes)
		p.bytes = appendPiece(p.bytes, vertex)
		p.spans = append(p.spans, span{from, len(p.bytes) - from})
		p.longest = max(p.longest, len(p.bytes)-from)
	}
	p.bytes = append(p.bytes, make([]byte, short)...)
}

// At returns one piece.
func (p *Pieces) At(place uint32) []byte {
	return p.bytes[p.spans[place].from:][:p.spans[place].length]
}

// Append appends the pieces at some places.
func (p *Pieces) Append(to []byte, places []uint32) []byte {
	if p.longest > short {
		for _, place := range places {
			to = append(to, p.At(place)...)
		}
		return to
	}
	end := len(to)
	to = slices.Grow(to, short*len(places))
	room, bytes, spans := to[:cap(to)], p.bytes, p.spans
	for _, place := range places {
		// What it copies beyond the piece, the next one overwrites.
		piece := spans[place]
		copied := [short]byte(bytes[piece.from : piece.from+short])
		*(*[short]byte)(room[end : end+short]) = copied
		end += piece.length
	}
	return to[:end]
}
