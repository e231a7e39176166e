package spill

import (
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/scratch"
)

func TestSorting(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 2))
		checkSorter[[1]uint64](t, random)
		checkSorter[[3]uint64](t, random)
	}
}

func checkSorter[R Record](t *testing.T, random *rand.Rand) {
	want := make([]R, random.IntN(1<<random.IntN(17)))
	mask := random.Uint64() & random.Uint64() >> random.IntN(64)
	space := &scratch.Space{Folder: t.TempDir(), Allowance: 1 << 16}
	sorter := NewSorter[R](space, int64(len(want)), int64(len(want))*sizeOf[R]()*4>>random.IntN(7), 1+random.IntN(3))
	for i := range want {
		for w := range len(want[i]) {
			want[i][w] = random.Uint64() & mask
		}
		sorter.Add(want[i])
	}
	slices.SortFunc(want, func(a, b R) int {
		for w := range len(a) {
			if a[w] != b[w] {
				return map[bool]int{true: -1, false: 1}[a[w] < b[w]]
			}
		}
		return 0
	})
	var got []R
	err := sorter.Each(t.Context(), func(batch []R) error {
		got = append(got, batch...)
		return nil
	})
	if err != nil || !slices.Equal(got, want) {
		t.Fatalf("%d records under the mask %x came out as %d, or unsorted; %v", len(want), mask, len(got), err)
	}
}

func TestASorterThatCannotWriteGivesNoRecord(t *testing.T) {
	sorter := NewSorter[[1]uint64](&scratch.Space{Folder: os.DevNull + "/scratch"}, 100, 100, 1)
	for i := range uint64(100) {
		sorter.Add([1]uint64{i})
	}
	err := sorter.Each(t.Context(), func([][1]uint64) error { return errors.New("some records came") })
	if !errors.Is(err, syscall.ENOTDIR) {
		t.Error(err)
	}
}
