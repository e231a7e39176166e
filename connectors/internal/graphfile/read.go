package graphfile

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
)

// Reader gives the bytes of a graph, each only after its block has passed its checksum.
type Reader struct {
	*Manifest
	folder Folder
	ctx    context.Context // io.ReaderAt has no place for it

	mu      sync.Mutex
	opened  map[int64]store.Reader
	buffers sync.Pool
}

func (f Folder) newReader(ctx context.Context, m *Manifest) *Reader {
	return &Reader{Manifest: m, folder: f, ctx: ctx, opened: map[int64]store.Reader{}}
}

// Open fails unless every piece is there, with its size. The reader must be closed.
// Unless allow is nil, it may refuse the location of any piece.
func (f Folder) Open(ctx context.Context, m *Manifest, allow func(location string) error) (*Reader, error) {
	sizes, err := f.Sizes(ctx)
	if err != nil {
		return nil, err
	}
	r := f.newReader(ctx, m)
	for piece := range m.pieces() {
		name := m.pieceName(piece)
		size, isThere := sizes[name]
		switch {
		case !isThere:
			return nil, r.unlessReplaced(f.damage(name, "this piece is missing"))
		case size != m.storedSize(piece):
			return nil, f.damage(name, "this piece has %d bytes, and should have %d", size, m.storedSize(piece))
		case allow != nil:
			if err := allow(f.Store.Locate(f.Path(name))); err != nil {
				return nil, err
			}
		}
	}
	return r, nil
}

// unlessReplaced looks whether a piece is gone because another graph has taken the folder.
func (r *Reader) unlessReplaced(cause error) error {
	now, err := r.folder.Manifest(r.ctx)
	if err == nil && (now == nil || now.ID != r.ID) {
		return fmt.Errorf("%s: the prepared graph was replaced or removed while this job read it", r.folder.Store.Locate(r.folder.Root))
	}
	return cause
}

func (r *Reader) open(piece int64) (store.Reader, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.opened[piece] == nil {
		file, err := r.folder.Store.Open(r.ctx, store.Entry{Name: r.folder.Path(r.pieceName(piece)), Size: r.storedSize(piece)})
		if err != nil {
			return nil, err
		}
		r.opened[piece] = file
	}
	return r.opened[piece], nil
}

// ReadAt implements io.ReaderAt, for ranges that lie within the bytes.
func (r *Reader) ReadAt(into []byte, offset int64) (int, error) {
	if offset < 0 || offset+int64(len(into)) > r.Bytes {
		return 0, r.folder.damage(store.GraphName, "its index points past its end")
	}
	// This bounds the buffer, and is still enough to make a request to an object store pay.
	const mostBlocks = 65
	for done := 0; done < len(into); {
		at := offset + int64(done)
		first, piece := at/blockSize, at/r.pieceSize()
		end := min((offset+int64(len(into))-1)/blockSize+1, (piece+1)*r.BlocksInPiece, first+mostBlocks)
		err := r.eachBlock(piece, first, end, func(block int64, content []byte) {
			done += copy(into[done:], content[max(at-block*blockSize, 0):])
		})
		if err != nil {
			return 0, err
		}
	}
	return len(into), nil
}

// eachBlock reads and checks a range of the blocks of one piece.
func (r *Reader) eachBlock(piece, first, end int64, visit func(block int64, content []byte)) error {
	const storedBlock = blockSize + checksumSize
	from := (first - piece*r.BlocksInPiece) * storedBlock
	size := int(min((end-first)*storedBlock, r.storedSize(piece)-from))
	buffer, _ := r.buffers.Get().(*[]byte)
	if buffer == nil {
		buffer = new([]byte)
	}
	defer r.buffers.Put(buffer)
	*buffer = slices.Grow((*buffer)[:0], size)[:size]

	file, err := r.open(piece)
	n := 0
	if err == nil {
		n, err = file.ReadAt(*buffer, from)
	}
	switch {
	case n == size:
	case store.Missing(err) || errors.Is(err, io.EOF):
		return r.unlessReplaced(r.folder.damage(r.pieceName(piece), "this piece is missing or cut short"))
	default:
		return err
	}
	block := first
	for stored := range slices.Chunk(*buffer, storedBlock) {
		content := stored[:len(stored)-checksumSize]
		if binary.LittleEndian.Uint64(stored[len(content):]) != r.checksumOf(block, content) {
			return r.folder.damage(r.pieceName(piece), "the block at byte %d fails its checksum", from+(block-first)*storedBlock)
		}
		visit(block, content)
		block++
	}
	return nil
}

func (r *Reader) checkPiece(piece int64) error {
	const blocksAtOnce = 64
	end := min((piece+1)*r.BlocksInPiece, (r.Bytes+blockSize-1)/blockSize)
	for first := piece * r.BlocksInPiece; first < end; first += blocksAtOnce {
		if err := errors.Join(r.ctx.Err(), r.eachBlock(piece, first, min(first+blocksAtOnce, end), func(int64, []byte) {})); err != nil {
			return err
		}
	}
	return nil
}

// Check reads all the bytes.
func (r *Reader) Check() error {
	for piece := range r.pieces() {
		if err := r.checkPiece(piece); err != nil {
			return err
		}
	}
	return nil
}

// Close closes the pieces.
func (r *Reader) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, file := range r.opened {
		_ = file.Close() // Nothing was written.
	}
	clear(r.opened)
}
