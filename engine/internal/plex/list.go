package plex

// Visitor receives cliques as bit sets.
type Visitor interface {
	// Visit returns false to end the listing.
	Visit(clique uint64) bool
}

// List visits each maximal clique of a plex whose vertices are below 64, with
// the members of base added.
func (s *Shape) List(base uint64, v Visitor) {
	s.split()
	s.choose(0, base, v)
}

// choose picks a maximal independent set of each chain from the given one on.
func (s *Shape) choose(index int, taken uint64, v Visitor) bool {
	if index == len(s.chains) {
		return v.Visit(taken)
	}
	c := s.chains[index]
	first, last := c.from, c.to-1
	if !c.cycle {
		return s.extend(index, first, last, taken, v) &&
			(first == last || s.extend(index, first+1, last, taken, v))
	}
	// The set holds the cycle's first vertex, or its second, or else both of
	// their other neighbours. Each case leaves a path.
	if !s.extend(index, first, last-1, taken, v) || !s.extend(index, first+1, last, taken, v) {
		return false
	}
	withLast := taken | 1<<s.walked[last]
	switch c.to - c.from {
	case 3: // the two other neighbours are one vertex
		return s.choose(index+1, withLast, v)
	case 4: // they miss each other
		return true
	default:
		return s.extend(index, first+2, last-2, withLast, v)
	}
}

// extend takes the vertex at a position of a path, and then the one two or
// three steps on, up to position last.
func (s *Shape) extend(index, at, last int, taken uint64, v Visitor) bool {
	taken |= 1 << s.walked[at]
	if at+2 > last {
		return s.choose(index+1, taken, v)
	}
	return s.extend(index, at+2, last, taken, v) &&
		(at+3 > last || s.extend(index, at+3, last, taken, v))
}
