package kafka

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// The codecs of a batch.
const (
	uncompressed = iota
	gzipCodec
	snappyCodec
	lz4Codec
	zstdCodec
)

var errTooLarge = fmt.Errorf("the batch of records expands beyond the limit of %d MiB", maxBatch>>20)

// inflater gives the records of a batch. It inflates no more than is asked for, so
// a small batch cannot take much memory by expanding.
type inflater struct {
	// rest is inflated and unread.
	rest []byte
	// more is nil once all is inflated.
	more    io.Reader
	release func()
	// step is how much it inflates at a time, and total how much it has.
	step, total int
}

var (
	gzipReaders = sync.Pool{New: func() any { return new(gzip.Reader) }}
	lz4Readers  = sync.Pool{New: func() any { return lz4.NewReader(nil) }}
	zstdReaders = sync.Pool{New: func() any {
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxBatch)) // The options are valid.
		return decoder
	}}
)

// newInflater returns one that must be released.
func newInflater(codec int16, body []byte) (f *inflater, err error) {
	f = &inflater{step: min(4*len(body)+64, 256<<10), release: func() {}}
	switch source := bytes.NewReader(body); codec {
	case uncompressed:
		f.rest = body
	case gzipCodec:
		reader := gzipReaders.Get().(*gzip.Reader) //nolint:forcetypeassert // the pool holds nothing else
		f.more, f.release = reader, func() { gzipReaders.Put(reader) }
		err = reader.Reset(source)
	case snappyCodec:
		f.more = newSnappyReader(body)
	case lz4Codec:
		reader := lz4Readers.Get().(*lz4.Reader) //nolint:forcetypeassert // the pool holds nothing else
		f.more, f.release = reader, func() { lz4Readers.Put(reader) }
		reader.Reset(source)
	case zstdCodec:
		reader := zstdReaders.Get().(*zstd.Decoder) //nolint:forcetypeassert // the pool holds nothing else
		f.more, f.release = reader, func() { zstdReaders.Put(reader) }
		err = reader.Reset(source)
	default:
		return nil, fmt.Errorf("the records have the unknown codec %d", codec)
	}
	if err != nil {
		return nil, damaged(err)
	}
	return f, nil
}

// damaged hides the cause's type, which must not pass for a broken connection.
func damaged(cause error) error { return fmt.Errorf("%w: %s", errDamaged, cause.Error()) }

// fill makes rest at least so long, unless the batch ends before.
func (f *inflater) fill(size int) error {
	if len(f.rest) >= size || f.more == nil {
		return nil
	}
	if size > maxBatch || f.total+size-len(f.rest) > maxBatch+binary.MaxVarintLen32 {
		return errTooLarge
	}
	// Earlier records point into the old block, so this is a new one.
	block := append(make([]byte, 0, max(size+binary.MaxVarintLen32, f.step)), f.rest...)
	for len(block) < cap(block) && f.more != nil {
		n, err := f.more.Read(block[len(block):cap(block)])
		block = block[:len(block)+n]
		f.total += n
		switch {
		case err == io.EOF:
			f.more = nil
		case errors.Is(err, errTooLarge):
			return err
		case err != nil:
			return damaged(err)
		}
	}
	f.rest = block
	return nil
}

// next returns the bytes of one record, which stay valid.
func (f *inflater) next() ([]byte, error) {
	if err := f.fill(binary.MaxVarintLen32); err != nil {
		return nil, err
	}
	length, start := binary.Varint(f.rest)
	if start <= 0 || length <= 0 || length > 1<<31 {
		return nil, errDamaged
	}
	end := start + int(length)
	if err := f.fill(end); err != nil {
		return nil, err
	}
	if len(f.rest) < end {
		return nil, errDamaged
	}
	content := f.rest[start:end:end]
	f.rest = f.rest[end:]
	return content, nil
}

// finish fails if anything follows the last record.
func (f *inflater) finish() error {
	if err := f.fill(1); err != nil {
		return err
	}
	if len(f.rest) > 0 {
		return errDamaged
	}
	return nil
}

// snappyReader reads one bare block, or the blocks in the frame of Java's snappy library.
type snappyReader struct {
	packed   []byte
	isFramed bool
	inflated bytes.Reader
}

func newSnappyReader(body []byte) *snappyReader {
	const magic, headerSize = "\x82SNAPPY\x00", 16
	if len(body) >= headerSize && bytes.HasPrefix(body, []byte(magic)) {
		return &snappyReader{packed: body[headerSize:], isFramed: true}
	}
	return &snappyReader{packed: body}
}

func (r *snappyReader) Read(into []byte) (int, error) {
	for r.inflated.Len() == 0 && len(r.packed) > 0 {
		if err := r.inflateBlock(); err != nil {
			return 0, err
		}
	}
	return r.inflated.Read(into)
}

func (r *snappyReader) inflateBlock() error {
	// A copy of 64 bytes takes three, so no true block expands further than this.
	const highestRatio = 22
	block := r.packed
	r.packed = nil
	if r.isFramed {
		if len(block) < 4 || int64(binary.BigEndian.Uint32(block)) > int64(len(block)-4) {
			return io.ErrUnexpectedEOF
		}
		end := 4 + int(binary.BigEndian.Uint32(block))
		block, r.packed = block[4:end], block[end:]
	}
	switch size, err := snappy.DecodedLen(block); {
	case err != nil:
		return err
	case size > maxBatch:
		return errTooLarge
	case size > highestRatio*len(block):
		return snappy.ErrCorrupt
	}
	plain, err := snappy.Decode(nil, block)
	r.inflated.Reset(plain)
	return err
}
