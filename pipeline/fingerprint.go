package pipeline

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/engine/large"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// hash identifies the dataset. It sums a hash of each row, so their order does
// not count, nor their direction unless the job looks at it.
func (r *run) hash() string {
	if r.knownHash != "" {
		return r.knownHash
	}
	all := xxh3.New()
	r.ids.Hash(all)
	everywhere := sumVertices(r.everywhere, nil)
	var text []byte
	for _, g := range r.groups {
		text = text[:0]
		for _, value := range g.key {
			text = appendField(text, value)
		}
		sums := g.sums
		if sums == nil {
			sums = r.sum(g)
			sums[2] += everywhere
		}
		for _, word := range sums {
			text = binary.LittleEndian.AppendUint64(text, word)
		}
		_, _ = all.Write(text) // a Hasher never fails
	}
	sum := all.Sum128().Bytes()
	r.knownHash = hex.EncodeToString(sum[:])
	return r.knownHash
}

// hashOfPreparation also tells apart the jobs that make other graphs of the same rows.
func (r *run) hashOfPreparation(graph string) string {
	job := r.job
	text := fmt.Sprintf("%q %v %v %v %s", job.Keys, job.Mutual, job.directed(), r.weighted, graph)
	if job.MinWeight != nil {
		text += fmt.Sprint(" ", *job.MinWeight)
	}
	if len(r.emptyKeys) > 0 {
		text += fmt.Sprintf(" %q", r.emptyKeys)
	}
	sum := xxh3.HashString128(text).Bytes()
	return hex.EncodeToString(sum[:])
}

// groupSums holds two sums over the rows of a group, and one over its declared vertices.
type groupSums [3]uint64

func (s *groupSums) addRows(sums [2]uint64) { s[0], s[1] = s[0]+sums[0], s[1]+sums[1] }

func (s *groupSums) hash() string {
	hash := xxh3.Hash128(large.Bytes(s[:])).Bytes()
	return hex.EncodeToString(hash[:])
}

// sum goes over a group that is in memory.
func (r *run) sum(g *group) *groupSums {
	const piece = 1 << 18
	sums := make([][2]uint64, len(g.edges)/piece+1)
	ids.Parallel(r.job.Threads, len(sums), func(i int) {
		to := min((i+1)*piece, len(g.edges))
		sums[i] = sumRows(g.edges[i*piece:to], g.weights[min(i*piece, len(g.weights)):], r.job.directed(), nil)
	})
	total := &groupSums{2: sumVertices(g.declared, nil)}
	for _, sum := range sums {
		total.addRows(sum)
	}
	return total
}

func mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// sumRows hashes the numbers of the ends, or their idHashes if it is given those.
func sumRows(edges []engine.Edge, weights []float64, directed bool, idHashes []uint64) (sums [2]uint64) {
	for i, e := range edges {
		e = identity(e.U, e.V, directed)
		hash := mix(uint64(e.U)<<32 | uint64(e.V))
		if idHashes != nil {
			hash = mix(mix(idHashes[e.U]) + idHashes[e.V])
		}
		if len(weights) > 0 {
			hash = mix(hash ^ math.Float64bits(weights[i]))
		}
		square, _ := bits.Mul64(hash, hash)
		sums[0], sums[1] = sums[0]+hash, sums[1]+square
	}
	return sums
}

// sumVertices takes idHashes as sumRows does.
func sumVertices(vertices []uint32, idHashes []uint64) (sum uint64) {
	for _, v := range vertices {
		if idHashes != nil {
			sum += mix(idHashes[v])
		} else {
			sum += mix(uint64(v))
		}
	}
	return sum
}
