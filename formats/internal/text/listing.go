package text

// listing notes how a file lists its edges, which can show that the file is whole.
type listing struct {
	// symmetry adds a hash of each edge in one direction, and takes it off in the other.
	symmetry uint64
	// last holds the smaller and the larger end of the last edge. isUnsorted says for
	// each that it has decreased at some edge.
	last       [2]int64
	isUnsorted [2]bool
}

func (l *listing) note(src, dst int64) {
	ends := [2]int64{min(src, dst), max(src, dst)}
	hash := (uint64(ends[0])<<32 | uint64(ends[1])) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>32) * 0xbf58476d1ce4e5b9
	if src < dst {
		l.symmetry += hash
	} else if src > dst {
		l.symmetry -= hash
	}
	for i, end := range ends {
		l.isUnsorted[i] = l.isUnsorted[i] || end < l.last[i]
	}
	l.last = ends
}

// isSymmetric reports whether each edge is listed in both directions.
func (l *listing) isSymmetric() bool { return l.symmetry == 0 }

// room returns how many more entries could follow in the file's order, if each of the
// remaining pairs of vertices were listed in both directions.
func (l *listing) room(vertices int64) int64 {
	among := func(some int64) int64 { return some * (some - 1) }
	room := among(vertices)
	if !l.isUnsorted[0] {
		room = among(vertices - l.last[0] + 1)
	}
	if !l.isUnsorted[1] {
		room = min(room, among(vertices)-among(l.last[1]-1))
	}
	return room
}
