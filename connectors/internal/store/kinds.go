package store

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/pipeline"
)

// kinds is the table of stores. A new store needs a file that defines its kind,
// and a line here.
var kinds = []kind{
	localKind,
	s3Kind,
}

// kind is a kind of store.
type kind struct {
	// scheme is what stands before :// in its locations.
	scheme string
	// open gets what follows the ://, and returns the store and the name in it.
	open func(ctx context.Context, address string, options Options) (Store, string, error)
	// isPermanent reports whether an error is one of this store's that no
	// retry will mend. It also gets the errors of other stores.
	isPermanent func(error) bool
}

// Options says how to reach object storage.
type Options struct {
	// S3Endpoint is the URL of a store that is compatible with S3.
	S3Endpoint string
}

var withScheme = regexp.MustCompile(`(?s)^([A-Za-z][A-Za-z0-9+.-]+)://(.*)`)

// Open returns the store that a location is in, and its name there. A location
// without a scheme is a local path.
func Open(ctx context.Context, location string, options Options) (Store, string, error) {
	if location == "" {
		return nil, "", fmt.Errorf("%w: a location is empty", pipeline.ErrOptions)
	}
	scheme, address := localKind.scheme, location
	if match := withScheme.FindStringSubmatch(location); match != nil {
		scheme, address = match[1], match[2]
	}
	var known []string
	for _, k := range kinds {
		if k.scheme == scheme {
			st, name, err := k.open(ctx, address, options)
			if standIn, found := ctx.Value(standInKey{}).(Store); found {
				st = standIn
			}
			return st, name, err
		}
		known = append(known, k.scheme+"://")
	}
	return nil, "", fmt.Errorf("%w: %s:// locations cannot be used here; a path or one of %s can", pipeline.ErrOptions, scheme, strings.Join(known, ", "))
}

type standInKey struct{}

// WithStandIn makes Open give one store for every location. It lets a test put
// its faults under all that a job opens.
func WithStandIn(ctx context.Context, standIn Store) context.Context {
	return context.WithValue(ctx, standInKey{}, standIn)
}

// IsPermanent reports whether a store's error is one that no retry will mend.
func IsPermanent(err error) bool {
	return slices.ContainsFunc(kinds, func(k kind) bool { return k.isPermanent(err) })
}
