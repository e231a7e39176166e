package large

import (
	"runtime"
	"slices"
	"testing"
)

// The heap hands out the pages of each array again for the next.
func TestAPlainArrayIsZeroInMemoryThatWasUsed(t *testing.T) {
	for round := range 12 {
		array := Plain[uint32](leastPaged/4 + 1000*(12-round) + round%2*leastSize/4)
		if at := slices.IndexFunc(array, func(value uint32) bool { return value != 0 }); at >= 0 {
			t.Fatalf("round %d: entry %d of %d is %x", round, at, len(array), array[at])
		}
		for i := range array {
			array[i] = 0xdeadbeef
		}
		runtime.GC()
	}
}
