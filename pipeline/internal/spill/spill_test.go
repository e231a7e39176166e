package spill

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestAFileGivesBackWhatWasAppended(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, allowance := range []int64{0, 700_000, 1 << 30} {
		space := &Space{Folder: filepath.Join(t.TempDir(), "new"), Allowance: allowance}
		file := space.NewFile()
		var want []byte
		for range 40 {
			data := make([]byte, random.IntN(1<<random.IntN(20)))
			for i := range data {
				data[i] = byte(random.Uint32())
			}
			want = append(want, data...)
			from := random.IntN(len(want) + 1)
			got := make([]byte, random.IntN(len(want)-from+1))
			if err := errors.Join(Append(file, data), Read(file, int64(from), got)); err != nil || !bytes.Equal(got, want[from:][:len(got)]) {
				t.Fatalf("allowance %d: other bytes at %d, or %v", allowance, from, err)
			}
		}
		names, _ := os.ReadDir(space.Folder)
		if len(names) > 0 || (file.disk == nil) != (allowance == 1<<30) || space.InMemory() > allowance+chunkSize {
			t.Errorf("allowance %d: the folder has %v, and the memory %d bytes", allowance, names, space.InMemory())
		}
		if space.Close(); space.inMemory != 0 || space.onDisk != 0 {
			t.Errorf("%d and %d bytes are left", space.inMemory, space.onDisk)
		}
	}
}

func TestOnlyTheEmptyFileOfAKilledProcessIsRemoved(t *testing.T) {
	space := &Space{Folder: t.TempDir()}
	for name, content := range map[string]string{namePrefix + "1": "", namePrefix + "notes": "text", "empty": ""} {
		if err := os.WriteFile(filepath.Join(space.Folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	err := space.Check()
	if names, _ := os.ReadDir(space.Folder); err != nil || len(names) != 2 || names[0].Name() != namePrefix+"notes" {
		t.Errorf("%v are left; %v", names, err)
	}
}

func TestAFullDiskIsNamed(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip("this system has no device that is always full")
	}
	space := &Space{Folder: "/scratch"}
	defer space.Close()
	sorter := NewSorter[[1]uint64](space, 1<<20, 1<<20, 1)
	sorter.file.disk = full
	for i := range uint64(1 << 18) {
		sorter.Add([1]uint64{i})
	}
	err = sorter.Each(t.Context(), func([][1]uint64) error { return errors.New("some records came") })
	if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), "the scratch folder /scratch is full") {
		t.Error(err)
	}
}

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
	space := &Space{Folder: t.TempDir(), Allowance: 1 << 16}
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
