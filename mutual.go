package cliqueflow

import (
	"maps"

	"github.com/zeebo/xxh3"
)

// pairs finds out whether any edge is given in both directions. Once it holds many edges it
// keeps to a sample, in which the two directions of an edge are either both or neither.
type pairs struct {
	// isForward holds the direction of each edge, by a hash of its key and its ends.
	isForward map[uint64]bool
	// An edge is in the sample if its hash has none of these bits.
	mask uint64
}

// add reports whether the edge has been added the other way round.
func (p *pairs) add(key, src, dst string) bool {
	const mostEdges = 1 << 18
	if p.isForward == nil {
		p.isForward = map[uint64]bool{}
	}
	edge := xxh3.HashString(key + min(src, dst) + "\x00" + max(src, dst))
	if edge&p.mask != 0 {
		return false
	}
	if was, isKnown := p.isForward[edge]; isKnown {
		return was != (src < dst)
	}
	if p.isForward[edge] = src < dst; len(p.isForward) > mostEdges {
		p.mask = p.mask<<1 | 1
		maps.DeleteFunc(p.isForward, func(edge uint64, _ bool) bool { return edge&p.mask != 0 })
	}
	return false
}
