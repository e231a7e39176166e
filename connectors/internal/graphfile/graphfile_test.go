package graphfile

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// stored returns random bytes, and a folder that has them in pieces of two blocks.
func stored(t *testing.T, seed byte, size int) ([]byte, Folder) {
	before := blocksInPiece
	t.Cleanup(func() { blocksInPiece = before })
	blocksInPiece = 2
	data, f := make([]byte, size), Folder{store.Local{}, t.TempDir()}
	testkit.Must(rand.NewChaCha8([32]byte{seed}).Read(data))
	m := testkit.Must(f.WritePieces(t.Context(), io.NewSectionReader(bytes.NewReader(data), 0, int64(size))))
	m.About = []byte(`{"rows": 17}`)
	testkit.Check(f.Publish(t.Context(), m, store.Mode{}))
	return data, f
}

func readAll(t *testing.T, f Folder) ([]byte, error) {
	m, err := f.Manifest(t.Context())
	if err != nil {
		return nil, err
	}
	r, err := f.Open(t.Context(), m, nil)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(io.NewSectionReader(r, 0, m.Bytes))
}

func TestAnyRangeComesBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{1, blockSize, 2 * blockSize, 5*blockSize + 3} {
		data, f := stored(t, 1, size)
		r := testkit.Must(f.Open(t.Context(), testkit.Must(f.Manifest(t.Context())), nil))
		for range 100 {
			from := random.IntN(size)
			got := make([]byte, random.IntN(size-from+1))
			if _, err := r.ReadAt(got, int64(from)); err != nil || !bytes.Equal(got, data[from:][:len(got)]) {
				t.Fatalf("%d bytes at %d of %d: %v", len(got), from, size, err)
			}
		}
		r.Close()
	}
}

func TestDamageIsRefusedAndMended(t *testing.T) {
	const size = 5*blockSize + 3
	_, other := stored(t, 2, size)
	piece := func(f Folder, number int64) string {
		return f.Path(testkit.Must(f.Manifest(t.Context())).pieceName(number))
	}
	change := func(name string, edit func([]byte) []byte) {
		testkit.Check(os.WriteFile(name, edit(testkit.Must(os.ReadFile(name))), 0o600))
	}
	flip := func(at int) func(Folder) {
		return func(f Folder) { change(piece(f, 1), func(data []byte) []byte { data[at] ^= 4; return data }) }
	}
	for name, damage := range map[string]func(Folder){
		"a bit of a block":    flip(blockSize + 100),
		"a bit of a checksum": flip(blockSize + 1),
		"a missing piece":     func(f Folder) { testkit.Check(os.Remove(piece(f, 2))) },
		"a short piece":       func(f Folder) { change(piece(f, 0), func(data []byte) []byte { return data[:blockSize+checksumSize] }) },
		"a long piece":        func(f Folder) { change(piece(f, 2), func(data []byte) []byte { return append(data, 0) }) },
		"a piece out of its place": func(f Folder) {
			change(piece(f, 0), func([]byte) []byte { return testkit.Must(os.ReadFile(piece(f, 1))) })
		},
		"a piece of another graph": func(f Folder) {
			change(piece(f, 0), func([]byte) []byte { return testkit.Must(os.ReadFile(piece(other, 0))) })
		},
		"a changed manifest": func(f Folder) {
			change(f.Path(store.GraphName), func(data []byte) []byte { return bytes.Replace(data, []byte(`"rows": 17`), []byte(`"rows": 18`), 1) })
		},
		"a short manifest": func(f Folder) { change(f.Path(store.GraphName), func(data []byte) []byte { return data[:20] }) },
	} {
		data, f := stored(t, 1, size)
		damage(f)
		_, err := readAll(t, f)
		if fault, isInput := errors.AsType[*formats.InputError](err); !isInput || !strings.HasPrefix(fault.Place, f.Root+"/") {
			t.Errorf("%s: got %v, want an error that names the file", name, err)
		}
		m := testkit.Must(f.WritePieces(t.Context(), io.NewSectionReader(bytes.NewReader(data), 0, size)))
		testkit.Check(f.Publish(t.Context(), m, store.Mode{}))
		if got, err := readAll(t, f); err != nil || !bytes.Equal(got, data) {
			t.Errorf("%s, written again: %v", name, err)
		}
	}
}

func TestALaterFormatIsRefused(t *testing.T) {
	f := Folder{store.Local{}, t.TempDir()}
	testkit.WriteFile(f.Root, store.GraphName, `{"format_version": 2, "bytes": "many"}`)
	if _, err := f.Manifest(t.Context()); !errors.Is(err, ErrNewer) {
		t.Error(err)
	}
}
