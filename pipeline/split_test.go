package pipeline

import (
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// Package engine pins the parts that each of these options gives.
func TestAJobKeepsTheOrderThatItWasBegunIn(t *testing.T) {
	for _, c := range []struct {
		shards, begun, wantSplit    int
		wantWholeRoots, wantsSerial bool
	}{
		{1, 0, SplitRounds, true, false},
		{1, SplitRounds, SplitRounds, true, false},
		{1, SplitWhole, SplitWhole, true, true},
		{1, SplitPartitions, SplitPartitions, false, true},
		{2, SplitWhole, SplitWhole, true, true},
		{2, 0, SplitPartitions, false, true},
	} {
		r := testkit.Must(start(t.Context(), Job{Shards: c.shards}, edgeList("1-2"), c.begun))
		if o := r.engineOptions(); r.split != c.wantSplit || o.WholeRoots != c.wantWholeRoots || o.SerialOrder != c.wantsSerial {
			t.Errorf("%+v: split %d, and %+v", c, r.split, o)
		}
		r.close()
	}
}
