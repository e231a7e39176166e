package engine

// This file finds out whether the cliques that communities need fit in memory.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"sync"
	"time"

	"github.com/cliqueflow/cliqueflow/engine/internal/percolate"
	"github.com/cliqueflow/cliqueflow/engine/internal/search"
)

// CommunityMemoryError says that communities need more than CommunityOptions.Memory.
type CommunityMemoryError struct {
	// Needed is a value that would do. It is 0 if none is known to.
	Needed int64
	// Cliques counts those that would be held, which have at least LeastK vertices. It is nil
	// if the edges alone take too much. IsPartial says that the count was given up.
	Cliques   *big.Int
	LeastK    int
	IsPartial bool
	// FittingK is the least k whose cliques fit, or 0 if there is none or it is not known.
	FittingK int
}

func (e *CommunityMemoryError) Error() string {
	if e.Cliques == nil {
		return fmt.Sprintf("the communities need %d bytes", e.Needed)
	}
	return fmt.Sprintf("the communities need at least %v cliques, which do not fit in memory", e.Cliques)
}

// keptCliques is the cliques to hold, with the threads that there is room for and the bytes of it all.
type keptCliques struct {
	percolate.Size
	threads int
	bytes   int64
}

// countingPatience is how long a count goes on that has passed the memory, for the sake of its advice. Tests lower it.
var countingPatience = 10 * time.Second

// countCliques returns an error unless the cliques of at least leastK vertices fit.
func (c percolation) countCliques(ctx context.Context, leastK int) (keptCliques, error) {
	counting, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	var mu sync.Mutex
	var found float64
	s, began := c.settings, time.Now()
	s.rules.Sizes, s.run.Progress = search.Sizes{Least: leastK}, nil
	s.run.Found = func(more float64) {
		if tell := c.settings.run.Found; tell != nil {
			tell(more)
		}
		mu.Lock()
		defer mu.Unlock()
		found += more
		if isHopeless := found*float64(4*leastK) > float64(c.Memory) || found > percolate.MostCliques; isHopeless && time.Since(began) >= countingPatience {
			soFar, _ := big.NewFloat(min(found, math.MaxFloat64)).Int(nil)
			giveUp(&CommunityMemoryError{Cliques: soFar, LeastK: leastK, IsPartial: true})
		}
	}
	counted, err := finished(ctx)(c.planFor(s).Count(counting))
	if tooMany, isGivenUp := errors.AsType[*CommunityMemoryError](context.Cause(counting)); isGivenUp && err != nil {
		return keptCliques{}, tooMany
	}
	if err != nil {
		return keptCliques{}, err
	}
	kept, isPossible := c.toKeep(counted.Histogram, leastK)
	if isPossible && kept.bytes <= c.Memory {
		return kept, nil
	}
	tooMany := &CommunityMemoryError{Needed: kept.bytes, Cliques: counted.Cliques(), LeastK: leastK}
	for k := len(counted.Histogram) - 1; k > leastK; k-- {
		if fewer, isPossible := c.toKeep(counted.Histogram, k); !isPossible || fewer.bytes > c.Memory {
			break
		}
		tooMany.FittingK = k
	}
	return keptCliques{}, tooMany
}

// toKeep returns false if the cliques are too many for any memory.
func (c percolation) toKeep(histogram []*big.Int, leastK int) (_ keptCliques, isPossible bool) {
	size := percolate.Size{LeastK: leastK, Vertices: len(c.original), Longest: c.longest}
	for members := leastK; members < len(histogram); members++ {
		count := histogram[members]
		if !count.IsInt64() || count.Int64() > percolate.MostCliques-size.Cliques {
			return keptCliques{}, false
		}
		size.Cliques += count.Int64()
		size.Members += count.Int64() * int64(members)
	}
	if size.Cliques == 0 {
		return keptCliques{}, true
	}
	threads := c.settings.run.Threads
	for threads > 1 && c.bytesOfSearch+size.Bytes(threads) > c.Memory {
		threads--
	}
	return keptCliques{size, threads, c.bytesOfSearch + size.Bytes(threads)}, true
}
