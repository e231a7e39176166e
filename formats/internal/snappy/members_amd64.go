package snappy

// The members of cliques are short matches, one after the other, and a general encoder
// spends most of its time on jumps that it mispredicts. This one has next to none: every
// step does the same work, whether it finds a match or not. A step has to wait for the
// one before it, so four stretches of the input take turns.

import (
	"os"
	"slices"
	"sync"

	"golang.org/x/sys/cpu"
)

const (
	stretches = 4
	// longestStretch keeps every distance within 16 bits.
	longestStretch = 60_000
	// A copy takes 2 or 3 bytes, and stands for up to 64.
	shortestMatch, longestMatch = 4, 64
	// stride is the step where nothing matches. For values of one byte that halves the steps, and costs about a sixth in size.
	stride   = 2
	hashBits = 11
	// slack is how far past their ends the input is read, and the output is written.
	slack = longestMatch
	// A piece with fewer bytes does not pay for setting up.
	fewestBytes = 4 << 10
)

var hasInstructions = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && os.Getenv("CLIQUEFLOW_SIMD") != "off"

// match is a copy of earlier bytes.
type match struct {
	at               uint32
	distance, length uint16 //nolint:unused // the assembly reads the distance
}

// matcher is the state of findMatches. Places count from the start of its input.
type matcher struct {
	// next and end hold where each stretch is and where it ends, and found counts its matches.
	next, end, found [stretches]int
	// wholeValues is the mask that rounds a length down to those.
	wholeValues int
	// isLong says that a match may be longer than 32 bytes.
	isLong bool
	// seen has, for each hash of four bytes, the lowest 16 bits of the last place with it.
	seen [stretches][1 << hashBits]uint16
	// A step always writes a match, and counts it only if it is one.
	matches [stretches][longestStretch/shortestMatch + 1]match
}

var matchers = sync.Pool{New: func() any { return new(matcher) }}

// findMatches goes through each stretch. It compares the bytes with
// those at the last place that had the same hash. If shortestMatch or more are equal, it
// notes the match and goes on behind it.
//
//go:noescape
func findMatches(m *matcher, input *byte)

// writeElements writes each match, after a literal of the bytes since the last one or since
// the given place. It returns the bytes written.
//
//go:noescape
func writeElements(to, input *byte, from int, matches []match) int

// AppendMembers compresses values of some width, that repeat in short runs. They are those of so many cliques.
func AppendMembers(block, piece []byte, width, cliques int) []byte {
	// In very long cliques the general encoder has few matches to find, and finds better ones.
	if !hasInstructions || width > 2 || len(piece) < fewestBytes || len(piece) > 2*longestMatch*cliques {
		return Append(block, piece)
	}
	m := matchers.Get().(*matcher) //nolint:forcetypeassert // the pool has nothing else
	defer matchers.Put(m)
	piece, m.isLong = slices.Grow(piece, slack), len(piece) > 16*cliques
	for len(piece) >= fewestBytes {
		size := min(len(piece), stretches*longestStretch) / (stretches * width) * (stretches * width)
		block, piece = m.compress(block, piece[:size], width), piece[size:]
	}
	return Append(block, piece)
}

// compress takes an input that divides into whole stretches of whole values.
func (m *matcher) compress(block, input []byte, width int) []byte {
	length := len(input) / stretches
	m.wholeValues = -width
	for s := range stretches {
		// Until a hash has been seen, it leads to the first value, which is no match itself.
		m.next[s], m.end[s], m.seen[s][0] = s*length+width, (s+1)*length, uint16(s*length)
		for filled := 1; filled < len(m.seen[s]); filled *= 2 {
			copy(m.seen[s][filled:], m.seen[s][:filled])
		}
	}
	findMatches(m, &input[0])

	for s := range stretches {
		done := s * length
		if matches := m.matches[s][:m.found[s]]; len(matches) > 0 {
			// At the worst, each literal of 33 bytes takes 3 more.
			block = slices.Grow(block, length+length/8+slack)
			room := block[len(block):cap(block)]
			block = block[:len(block)+writeElements(&room[0], &input[0], done, matches)]
			last := matches[len(matches)-1]
			done = int(last.at) + int(last.length)
		}
		block = AppendLiteral(block, input[done:m.end[s]])
	}
	return block
}
