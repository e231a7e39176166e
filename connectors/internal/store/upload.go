package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"time"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"
)

var errNotUTF8 = errors.New("a name in an object store must be valid UTF-8")

// upload writes an object: in one request if it is small, and else in pieces that
// are sent while the next one fills.
type upload struct {
	ctx    context.Context // io.Writer has no place for it
	bucket *bucket
	to     target

	// filling is the piece that has not been sent.
	filling piece
	// pieces is nil for a small file, and again once there is nothing to abort.
	pieces  pieceWriter
	senders *errgroup.Group
	// sending ends when a piece has failed, or stop is called.
	sending context.Context
	stop    context.CancelFunc
	// failure is what ended the upload before Commit.
	failure error
}

func (b *bucket) Create(ctx context.Context, name string, mode Mode) (Upload, error) {
	if !utf8.ValidString(name) {
		return nil, b.explain(name, errNotUTF8)
	}
	if !mode.Standalone {
		if err := b.checkExclusiveWrites(ctx, cmp.Or(mode.Scratch, path.Dir(name))); err != nil {
			return nil, err
		}
	}
	return b.newUpload(ctx, target{key: name, exclusive: mode.Exclusive, token: rand.Text()}), nil
}

func (b *bucket) newUpload(ctx context.Context, to target) *upload {
	u := &upload{ctx: ctx, bucket: b, to: to}
	stoppable, stop := context.WithCancel(ctx)
	u.stop = stop
	u.senders, u.sending = errgroup.WithContext(stoppable)
	return u
}

func (u *upload) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0 && u.failure == nil; {
		// A full piece waits for more data, so that the last one is never empty.
		if len(u.filling.data) == tuning.Piece {
			if err := u.sendPiece(); err != nil {
				u.failure = u.explain(err)
			}
			continue
		}
		n := min(len(rest), tuning.Piece-len(u.filling.data))
		u.filling.data = append(u.filling.data, rest[:n]...)
		rest = rest[n:]
	}
	// A store may tell early that the file exists. Callers expect to hear it from Commit.
	if u.failure != nil && !errors.Is(u.failure, fs.ErrExist) {
		return 0, u.failure
	}
	return len(data), nil
}

func (u *upload) sendPiece() error {
	if u.sending.Err() != nil {
		return cmp.Or(u.senders.Wait(), u.sending.Err())
	}
	if u.pieces == nil {
		pieces, err := beginPieces(u.ctx, u.bucket.service.begin, u.to)
		if err != nil {
			return err
		}
		u.pieces = pieces
		if u.bucket.isFrugal {
			u.senders.SetLimit(1)
		} else {
			u.senders.SetLimit(pieces.atOnce())
		}
	}
	full := u.filling
	u.senders.Go(func() error {
		if err := u.sending.Err(); err != nil {
			return err
		}
		return u.pieces.send(u.sending, full)
	})
	u.filling = piece{index: full.index + 1, offset: full.offset + int64(len(full.data))}
	if u.bucket.isFrugal {
		// Wait would end the context of the pieces. A turn in a group of one comes after the last.
		u.senders.Go(func() error { return nil })
	}
	u.filling.data = make([]byte, 0, tuning.Piece)
	return nil
}

func (u *upload) Commit() error {
	defer u.Abort()
	if u.failure != nil {
		return u.failure
	}
	if err := u.finish(); err != nil {
		return u.settle(err)
	}
	u.pieces = nil
	return nil
}

func (u *upload) finish() error {
	if u.pieces == nil {
		return u.bucket.service.put(u.ctx, u.to, u.filling.data)
	}
	if err := u.senders.Wait(); err != nil {
		return err
	}
	return u.pieces.finish(u.ctx, u.filling)
}

// settle finds out what came of a commit that seems to have failed. If only a
// reply was lost, the retry has met our own file, and all is well.
func (u *upload) settle(err error) error {
	found, statErr := u.bucket.service.stat(u.ctx, u.to.key)
	isUnknown := statErr != nil && !hasStatus(statErr, http.StatusNotFound) && !hasStatus(statErr, http.StatusForbidden)
	switch {
	case statErr == nil && found.token == u.to.token:
		return nil
	case statErr == nil && u.to.exclusive:
		err = fs.ErrExist
	case isUnknown && hasStatus(err, http.StatusPreconditionFailed):
		err = fmt.Errorf("the file is there, but whether this process wrote it is unknown: %w", statErr)
	}
	return u.explain(err)
}

// explain differs from the bucket's in that a 404 is about the upload, and no missing file.
func (u *upload) explain(err error) error {
	switch {
	case errors.Is(err, errNoBucket):
		return u.bucket.explain(u.to.key, err)
	case hasStatus(err, http.StatusPreconditionFailed) && u.to.exclusive:
		err = fs.ErrExist
	}
	return fmt.Errorf("writing %s: %w", u.bucket.Locate(u.to.key), err)
}

func (u *upload) Abort() {
	u.stop()
	_ = u.senders.Wait() // The pieces no longer matter, but none may arrive after the abort.
	if u.pieces != nil {
		abortPieces(u.ctx, u.pieces)
	}
	u.pieces, u.filling = nil, piece{}
	u.failure = cmp.Or(u.failure, fs.ErrClosed)
}

// grace is how long tidying up may take after a job is stopped. Kubernetes allows 30 seconds.
const grace = 10 * time.Second

// linger returns a context that ends when the grace has passed after the end of another.
func linger(ctx context.Context) (context.Context, context.CancelFunc) {
	lingering, cancel := context.WithCancel(context.WithoutCancel(ctx))
	forget := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return lingering, func() {
		forget()
		cancel()
	}
}

// beginPieces waits for the answer even if the job is stopped meanwhile, as an
// upload cannot be aborted without its id.
func beginPieces[W any](ctx context.Context, begin func(context.Context, target) (W, error), to target) (W, error) {
	lingering, cancel := linger(ctx)
	defer cancel()
	return begin(lingering, to)
}

// abortPieces works also after the job is stopped.
func abortPieces(ctx context.Context, pieces pieceWriter) {
	lingering, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	_ = pieces.abort(lingering) // No reader sees the pieces, and the bucket's own rules can remove them.
}
