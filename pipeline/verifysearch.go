package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/check"
	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

// search calls visit, on several threads, with each clique that the table should have.
func (v *verifier) search(ctx context.Context, visit func(thread int, g *checkedGraph, members []uint32)) error {
	for i, g := range v.graphs {
		threads := min(v.job.Threads, 1+g.size/32)
		ids.Parallel(threads, threads, func(thread int) {
			s := check.Search{Least: g.least, Visit: func(members []uint32) {
				if v.wanted(g, members) {
					visit(thread, g, members)
				}
			}}
			for root := uint32(thread); int(root) < g.size && ctx.Err() == nil; root += uint32(threads) {
				if root%4096 == 0 {
					v.advance("search", (float64(i)+float64(root)/float64(g.size))/float64(len(v.graphs)))
				}
				if g.has(root) {
					g.from(ctx, &s, root)
				}
			}
		})
	}
	return ctx.Err()
}

// buckets sums the hashes of cliques. Equal sums in all buckets mean equal sets,
// but for a chance of 2^-100. A bucket that differs is small enough to list.
type buckets [1 << 12]xxh3.Uint128

func (b *buckets) of(hash xxh3.Uint128) *xxh3.Uint128 { return &b[hash.Hi%uint64(len(b))] }

func (b *buckets) add(hash xxh3.Uint128, sign uint64) {
	sum := b.of(hash)
	sum.Hi, sum.Lo = sum.Hi+sign*hash.Hi, sum.Lo+sign*hash.Lo
}

func (v *verifier) compare(ctx context.Context) error {
	const minusOne = ^uint64(0)
	sums := make([]buckets, v.job.Threads)
	err := v.eachRow(ctx, func(c *Clique, g *checkedGraph, members []uint32) error {
		// No wanted clique is smaller than a row that is right. If one is
		// larger, the search finds it.
		if v.job.Largest && len(members) > g.least && v.test(c, g, members) == nil {
			g.least = len(members)
		}
		v.verdict.Cliques++
		v.sizes[c.Size]++
		sums[0].add(g.hash(members), minusOne)
		return nil
	})
	if err == nil {
		err = v.search(ctx, func(thread int, g *checkedGraph, members []uint32) { sums[thread].add(g.hash(members), 1) })
	}
	if err != nil {
		return err
	}
	for bucket := range sums[0] {
		var total xxh3.Uint128
		for i := range sums {
			total.Hi, total.Lo = total.Hi+sums[i][bucket].Hi, total.Lo+sums[i][bucket].Lo
		}
		if total != (xxh3.Uint128{}) {
			return v.explain(ctx, func(hash xxh3.Uint128) bool { return sums[0].of(hash) == &sums[0][bucket] })
		}
	}
	v.verdict.Checked = v.verdict.Cliques
	return nil
}

// explain names the fault in a bucket that differs.
func (v *verifier) explain(ctx context.Context, inBucket func(xxh3.Uint128) bool) error {
	// A damaged row is the better clue, and may well be in another bucket.
	const rowsTested = 1 << 20
	seen, rows := repeats{}, 0
	err := v.eachRow(ctx, func(c *Clique, g *checkedGraph, members []uint32) error {
		if rows++; rows > rowsTested && !inBucket(g.hash(members)) {
			return nil
		}
		return cmp.Or(v.test(c, g, members), v.note(seen, c, g, members))
	})
	if err != nil {
		return err
	}
	ctx, found := context.WithCancelCause(ctx)
	defer found(nil)
	var once sync.Once
	_ = v.search(ctx, func(_ int, g *checkedGraph, members []uint32) { // it ends with the cause below
		if hash := g.hash(members); !seen[hash] && inBucket(hash) {
			once.Do(func() {
				place := "the table"
				if len(g.key) > 0 {
					place = fmt.Sprintf("the table, key %q", g.key)
				}
				found(&formats.InputError{Place: place, Err: fmt.Errorf("the maximal clique [%s] is missing", v.name(g, members...))})
			})
		}
	})
	return cmp.Or(context.Cause(ctx), errors.New("the table changed while it was read"))
}
