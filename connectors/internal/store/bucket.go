package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/location"
)

// bucket makes a Store of the service of any cloud.
type bucket struct {
	service service
	place   location.Place
	// address tells the bucket from those of the same name at other servers.
	address string
	// isFrugal is Options.Frugal.
	isFrugal bool
}

func (b *bucket) beFrugal() { b.isFrugal = true }

// isPermanentInBucket reports whether a store has refused a request for what it asks.
func isPermanentInBucket(err error) bool {
	// These come with the status 400, but say nothing against the request.
	passingCodes := []string{"ExpiredToken", "TokenRefreshRequired", "RequestTimeout", "IncompleteBody", "BadDigest", "InvalidBlockList"}
	answer, answered := errors.AsType[*refusal](err)
	isBad := answered && answer.status == http.StatusBadRequest && !slices.Contains(passingCodes, answer.code)
	return isBad || errors.Is(err, errNotUTF8)
}

// Locate implements Store, as do the other exported methods.
func (b *bucket) Locate(name string) string { return b.place.Locate(name) }

func (*bucket) IsLocal() bool { return false }

// explain names the place of an error, and gives it the kind that Store promises.
func (b *bucket) explain(name string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, errNoBucket):
		return &formats.InputError{Place: b.Locate(name), Err: err}
	case hasStatus(err, http.StatusNotFound):
		err = fs.ErrNotExist
	}
	return fmt.Errorf("%s: %w", b.Locate(name), err)
}

func (b *bucket) Stat(ctx context.Context, name string) (Entry, error) {
	if name == "." {
		return Entry{}, b.explain(name, fs.ErrNotExist)
	}
	found, err := b.service.stat(ctx, name)
	if hasStatus(err, http.StatusForbidden) && b.isNoFile(ctx, name) {
		err = fs.ErrNotExist
	}
	if err != nil {
		return Entry{}, b.explain(name, err)
	}
	return Entry{Name: name, Size: found.size, Version: found.version}, nil
}

// isNoFile settles a 403 for a name that may be a folder. Rights are often given
// for edges/*, which leaves out the key edges, even as the prefix of a listing.
// A name under which we may list is then taken for the folder that it was meant to be.
func (b *bucket) isNoFile(ctx context.Context, name string) bool {
	isListed, err := b.isListed(ctx, name)
	if hasStatus(err, http.StatusForbidden) {
		_, _, err = firstKey(ctx, b.service, name+"/")
	}
	return err == nil && !isListed
}

// isListed asks a listing whether a key exists. S3 answers a read of a missing key
// with 403 unless the whole bucket may be listed.
func (b *bucket) isListed(ctx context.Context, key string) (bool, error) {
	first, found, err := firstKey(ctx, b.service, key)
	return found && first == key, err
}

// firstKey returns the least key that has a prefix.
func firstKey(ctx context.Context, s service, prefix string) (key string, found bool, err error) {
	for query := (listQuery{prefix: prefix, limit: 1}); ; {
		page, err := s.list(ctx, query)
		if err != nil {
			return "", false, err
		}
		if len(page.objects) > 0 {
			return page.objects[0].key, true, nil
		}
		if page.next == "" {
			return "", false, nil
		}
		query.cursor = page.next
	}
}

func (b *bucket) Get(ctx context.Context, name string) ([]byte, error) {
	whole := &download{ctx: ctx, bucket: b, name: name, length: -1, pinned: &pinned{size: -1}}
	defer whole.Close()
	return io.ReadAll(whole)
}

func (b *bucket) Open(ctx context.Context, file Entry) (Reader, error) {
	reader := &download{ctx: ctx, bucket: b, name: file.Name, length: file.Size, pinned: &pinned{size: file.Size, version: file.Version}}
	if file.Size == 0 && file.Version != "" {
		// No read will make a request, and so none would notice a change.
		reader.length = -1
		if err := reader.open(); err != nil {
			return nil, err
		}
	}
	return reader, nil
}

func (b *bucket) Move(ctx context.Context, from, to string) error {
	const mostCopies = 8
	source, err := b.Stat(ctx, from)
	if err != nil {
		return err
	}
	for range mostCopies {
		copyErr := b.service.copy(ctx, object{key: from, size: source.Size, version: source.Version}, to)
		if copyErr == nil {
			return b.Delete(ctx, from, "")
		}
		// A copy can fail in many ways when another process moves the same file.
		if source, err = b.Stat(ctx, from); Missing(err) {
			return err
		}
		// A third process may have written the file anew since.
		wasAway := hasStatus(copyErr, http.StatusNotFound) || errors.Is(copyErr, ErrChanged)
		if err != nil || !wasAway {
			return fmt.Errorf("moving %s to %s: %w", b.Locate(from), b.Locate(to), copyErr)
		}
	}
	return fmt.Errorf("moving %s to %s: the file exists, but no copy has found it", b.Locate(from), b.Locate(to))
}

func (b *bucket) Delete(ctx context.Context, name, _ string) error {
	if err := b.explain(name, b.service.remove(ctx, name)); !Missing(err) {
		return err
	}
	return nil
}

// Sync has nothing to do, as an object store answers a request only once it is durable.
func (*bucket) Sync(context.Context, string) error { return nil }
