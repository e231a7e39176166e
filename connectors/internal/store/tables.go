package store

import (
	"context"
	"errors"
	"path"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats"
)

// One of these marks a folder as a table, finished or not.
const (
	ManifestName = "_manifest.json"
	ClaimName    = "_work/job.json"
	DeltaLog     = "_delta_log"
	// DeltaNotes holds our manifests and unfinished work in a Delta table.
	DeltaNotes = "_cliqueflow"
)

// One of these marks a folder as a prepared graph, finished or not.
const (
	GraphName           = "_prepared_graph.json"
	UnfinishedGraphName = "_preparing_graph.json"
	GraphPieceSuffix    = ".cfgraph"
)

// IsOfGraph reports whether a file belongs to a prepared graph.
func IsOfGraph(name string) bool {
	return path.Base(name) == GraphName || path.Base(name) == UnfinishedGraphName || strings.HasSuffix(name, GraphPieceSuffix)
}

// TableAround returns the table in whose folders a name lies, or "" if there is none.
func TableAround(ctx context.Context, s Store, name string) (string, error) {
	for _, folder := range Parents(s, name) {
		if isTable, err := isTable(ctx, s, folder); isTable || err != nil {
			return folder, err
		}
	}
	return "", nil
}

func isTable(ctx context.Context, s Store, folder string) (bool, error) {
	// The claim comes first, as a job that publishes removes it last.
	for _, marker := range []string{ClaimName, ManifestName} {
		// Other programs have files of these names too, but with no fingerprint.
		var content struct{ Fingerprint string }
		_, err := GetJSON(ctx, s, path.Join(folder, marker), &content)
		switch {
		case content.Fingerprint != "":
			return true, nil
		case err != nil && !IsOutOfReach(err) && !errors.As(err, new(*formats.InputError)):
			return false, err
		}
	}
	return IsDelta(ctx, s, folder)
}

// IsDelta reports whether a folder holds a Delta table, or a job's work on a new one.
func IsDelta(ctx context.Context, s Store, folder string) (bool, error) {
	for _, marker := range []string{DeltaNotes, DeltaLog} {
		if found, err := HasFolder(ctx, s, path.Join(folder, marker)); found || err != nil {
			return found, err
		}
	}
	return false, nil
}

// TableBelow returns the subfolder that a file of a listing marks as a table, or "".
func TableBelow(name string) string {
	for _, marker := range []string{ManifestName, ClaimName, DeltaLog, DeltaNotes} {
		if folder, _, found := strings.Cut(name+"/", "/"+marker+"/"); found {
			return folder
		}
	}
	return ""
}
