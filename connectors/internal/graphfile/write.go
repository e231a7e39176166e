package graphfile

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"

	"github.com/zeebo/xxh3"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
)

// WritePieces stores all but the manifest, which it returns. It keeps the sound pieces
// that another attempt has written, as a reader may be at them.
func (f Folder) WritePieces(ctx context.Context, data *io.SectionReader) (*Manifest, error) {
	hash := xxh3.New()
	for at, buffer := int64(0), make([]byte, 1<<20); at < data.Size(); at += int64(len(buffer)) {
		buffer = buffer[:min(int64(len(buffer)), data.Size()-at)]
		if _, err := data.ReadAt(buffer, at); err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		_, _ = hash.Write(buffer) // A Hasher never fails.
	}
	m := &Manifest{FormatVersion: formatVersion, ID: fmt.Sprintf("%016x", hash.Sum64()), Bytes: data.Size(), BlocksInPiece: blocksInPiece}
	sizes, err := f.Sizes(ctx)
	if err != nil {
		return nil, err
	}
	there := f.newReader(ctx, m)
	defer there.Close()
	for piece := range m.pieces() {
		if sizes[m.pieceName(piece)] == m.storedSize(piece) && there.checkPiece(piece) == nil {
			continue
		}
		if err := f.writePiece(ctx, m, piece, data); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (f Folder) writePiece(ctx context.Context, m *Manifest, piece int64, data io.ReaderAt) error {
	upload, err := f.Store.Create(ctx, f.Path(m.pieceName(piece)), store.Mode{Like: f.Path(store.GraphName)})
	if err != nil {
		return err
	}
	defer upload.Abort()
	buffer := make([]byte, blockSize+checksumSize)
	for block := piece * m.BlocksInPiece; block < (piece+1)*m.BlocksInPiece && block*blockSize < m.Bytes; block++ {
		content := buffer[:min(blockSize, m.Bytes-block*blockSize)]
		if _, err := data.ReadAt(content, block*blockSize); err != nil {
			return err
		}
		if _, err := upload.Write(binary.LittleEndian.AppendUint64(content, m.checksumOf(block, content))); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return upload.Commit()
}

// Publish writes the manifest.
func (f Folder) Publish(ctx context.Context, m *Manifest, mode store.Mode) error {
	m.Checksum = m.checksum()
	encoded, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	return store.Put(ctx, f.Store, f.Path(store.GraphName), mode, append(encoded, '\n'))
}
