// Package allow keeps the requests of listen within the places that they may reach.
package allow

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// List holds prefixes of locations, with their links resolved.
type List []string

// NewList resolves some folders, S3 prefixes and topics.
func NewList(prefixes []string) (List, error) {
	var list List
	for _, prefix := range prefixes {
		if prefix != "" && !strings.Contains(prefix, "://") {
			// A prefix may hold .., unlike a request. If this fails, so does resolve.
			prefix, _ = filepath.Abs(prefix)
		}
		resolved, err := resolve(prefix)
		if err != nil {
			return nil, usage.Errorf("--allow: %v", err)
		}
		list = append(list, resolved)
	}
	return list, nil
}

// Check refuses a location that is neither a prefix itself nor under one.
func (list List) Check(location string) error {
	resolved, err := resolve(location)
	if err != nil {
		return usage.Errorf("%v", err)
	}
	for _, prefix := range list {
		if strings.HasPrefix(resolved+"/", prefix+"/") {
			return nil
		}
	}
	return usage.Errorf("%s is not under a prefix that --allow names", location)
}

var errForm = errors.New("a location may not be empty or -, and may hold no .. and no credentials")

// resolve returns where a location really leads, with no slash at its end.
func resolve(location string) (string, error) {
	name, hasFileScheme := strings.CutPrefix(location, "file://")
	if name == "" || name == "-" || slices.Contains(strings.Split(name, "/"), "..") {
		return "", errForm
	}
	scheme, address, isRemote := strings.Cut(name, "://")
	if !isRemote {
		return resolvePath(name)
	}
	host, _, _ := strings.Cut(address, "/")
	if hasFileScheme || address == "" || strings.Contains(host, "@") {
		return "", errForm
	}
	return scheme + "://" + path.Clean(address), nil
}

// resolvePath follows the links in the part of a path that exists, and keeps the rest.
func resolvePath(name string) (string, error) {
	existing, err := filepath.Abs(name)
	if err != nil {
		return "", err
	}
	rest := ""
	for {
		_, statErr := os.Lstat(existing)
		if !errors.Is(statErr, fs.ErrNotExist) {
			break
		}
		rest = filepath.Join(filepath.Base(existing), rest)
		existing = filepath.Dir(existing)
	}
	existing, err = filepath.EvalSymlinks(existing) // This fails for a link that leads nowhere.
	if err != nil {
		return "", err
	}
	return strings.TrimSuffix(filepath.Join(existing, rest), "/"), nil
}
