// Package graphfile keeps the bytes of a prepared graph in a folder of a store, so
// that no damage to them goes unseen.
//
// The bytes are cut into blocks, and each block is followed by its checksum. That is
// seeded with a hash of all the bytes and with the block's place, so a piece of another
// graph, or in another's place, fails too. A reader can check any range by itself. The
// blocks lie in a few files, the pieces, whose names have that hash. The manifest is
// written last, and so publishes them all at once.
package graphfile

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"regexp"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
)

const (
	formatVersion = 1
	blockSize     = 64 << 10
	checksumSize  = 8
)

// blocksInPiece makes a piece of 128 MiB. Tests lower it.
var blocksInPiece int64 = 2048

// Manifest describes the bytes.
type Manifest struct {
	FormatVersion int `json:"format_version"`
	// ID is a hash of all the bytes.
	ID            string `json:"id"`
	Bytes         int64  `json:"bytes"`
	BlocksInPiece int64  `json:"blocks_in_piece"`
	// About is what the writer says of the graph.
	About json.RawMessage `json:"about,omitempty"`
	// Checksum is that of the other fields.
	Checksum string `json:"checksum"`
}

func (m Manifest) checksum() string {
	m.Checksum = ""
	encoded, _ := json.Marshal(m) // About has been parsed or encoded before.
	return fmt.Sprintf("%016x", xxh3.Hash(encoded))
}

func (m *Manifest) pieceSize() int64 { return m.BlocksInPiece * blockSize }
func (m *Manifest) pieces() int64    { return (m.Bytes + m.pieceSize() - 1) / m.pieceSize() }

func (m *Manifest) pieceName(piece int64) string {
	return fmt.Sprintf("piece-%s-%05d%s", m.ID, piece, store.GraphPieceSuffix)
}

var pieceName = regexp.MustCompile(`^piece-([0-9a-f]{16})-\d{5,}\` + store.GraphPieceSuffix + `$`)

// IDOfPiece returns the id of the graph that a file is a piece of, or "".
func IDOfPiece(name string) string {
	if match := pieceName.FindStringSubmatch(name); match != nil {
		return match[1]
	}
	return ""
}

// storedSize returns the size of a piece's file.
func (m *Manifest) storedSize(piece int64) int64 {
	bytes := min(m.pieceSize(), m.Bytes-piece*m.pieceSize())
	return bytes + checksumSize*((bytes+blockSize-1)/blockSize)
}

func (m *Manifest) checksumOf(block int64, data []byte) uint64 {
	return xxh3.HashSeed(data, xxh3.HashString(m.ID)+uint64(block))
}

// Folder is where a graph lies.
type Folder struct {
	Store store.Store
	Root  string
}

// Path returns the store's name for a file of the folder.
func (f Folder) Path(name string) string { return path.Join(f.Root, name) }

// ErrNewer says that a graph has a format that this release does not know.
var ErrNewer = errors.New("which needs a newer cliqueflow")

func (f Folder) damage(name, format string, args ...any) error {
	return &formats.InputError{Place: f.Store.Locate(f.Path(name)), Err: fmt.Errorf(
		"the prepared graph is damaged: %s; prepare it again, with --overwrite", fmt.Sprintf(format, args...))}
}

// Manifest returns nil if there is none.
func (f Folder) Manifest(ctx context.Context) (*Manifest, error) {
	data, err := f.Store.Get(ctx, f.Path(store.GraphName))
	if store.Missing(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	m := new(Manifest)
	err = json.Unmarshal(data, m)
	switch {
	case m.FormatVersion > formatVersion:
		return nil, &formats.InputError{Place: f.Store.Locate(f.Root), Err: fmt.Errorf("the prepared graph has format %d, %w", m.FormatVersion, ErrNewer)}
	case err != nil:
		return nil, f.damage(store.GraphName, "%v", err)
	case m.Checksum != m.checksum() || m.BlocksInPiece < 1:
		return nil, f.damage(store.GraphName, "this file fails its checksum")
	}
	return m, nil
}

// Sizes lists the folder.
func (f Folder) Sizes(ctx context.Context) (map[string]int64, error) {
	sizes := map[string]int64{}
	return sizes, f.Store.List(ctx, f.Root, func(string) bool { return true }, func(file store.Entry) error {
		sizes[file.Name] = file.Size
		return nil
	})
}
