package scratch

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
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
			if err := errors.Join(errorOf(file.Write(data)), errorOf(file.ReadAt(got, int64(from)))); err != nil || !bytes.Equal(got, want[from:][:len(got)]) {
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
	file := space.NewFile()
	file.disk = full
	_, err = file.Write(make([]byte, 2*chunkSize))
	if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), "the scratch folder /scratch is full") {
		t.Error(err)
	}
}

func errorOf(_ int, err error) error { return err }
