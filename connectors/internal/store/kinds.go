package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/cliqueflow/cliqueflow/internal/location"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// kinds opens the store of each scheme.
var kinds = map[string]func(context.Context, location.Place, Options) (Store, error){
	location.Local: openLocal,
	location.S3:    openS3,
	location.GCS:   openGCS,
	location.Azure: openAzure,
}

// Options says how to reach object storage.
type Options struct {
	// S3Endpoint is the URL of a store that is compatible with S3.
	S3Endpoint string
	// Frugal makes an upload send one piece before it fills the next, which takes less memory.
	Frugal bool
}

// Open returns the store that a location is in, and its cleaned name there. A
// location without a scheme is a local path.
func Open(ctx context.Context, where string, options Options) (Store, string, error) {
	place, err := location.Parse(where)
	if err != nil {
		return nil, "", fmt.Errorf("%w: %w", pipeline.ErrOptions, err)
	}
	st, err := kinds[place.Scheme](ctx, place, options)
	if b, isBucket := st.(interface{ beFrugal() }); isBucket && err == nil && options.Frugal {
		b.beFrugal()
	}
	if standIn, found := ctx.Value(standInKey{}).(Store); found {
		st = standIn
	}
	return st, place.Name(), err
}

// RawName returns the name of a location within its store as it was typed, with
// any doubled or trailing slash. It is empty for the top of a bucket, and for a
// location that Open refuses.
func RawName(where string) string {
	place, _ := location.Parse(where) // Open reports the error.
	return place.RawName
}

// Canonical returns the one spelling that all locations of a place share. It opens
// nothing, and so follows no links. A location that is in no store, such as a
// topic, only loses its trailing slash.
func Canonical(where string) string {
	place, err := location.Parse(where)
	if err != nil {
		return strings.TrimSuffix(where, "/")
	}
	return place.Canonical()
}

type standInKey struct{}

// WithStandIn makes Open give one store for every location. It lets a test put
// its faults under all that a job opens.
func WithStandIn(ctx context.Context, standIn Store) context.Context {
	return context.WithValue(ctx, standInKey{}, standIn)
}

// IsPermanent reports whether a store's error is one that no retry will mend.
func IsPermanent(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, errNotExclusive) || isPermanentOnDisk(err) || isPermanentInBucket(err)
}
