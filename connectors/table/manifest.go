package table

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const (
	// A table gets the first format unless it needs more: updated keys, zones or a
	// Delta log, or rows that are no cliques. So earlier releases open all that they can read rightly.
	firstFormat   = 1
	formatOfKeys  = 2
	formatVersion = 3

	manifestName = store.ManifestName
	successName  = "_SUCCESS"
	workFolder   = "_work"
)

// Manifest describes a table.
type Manifest struct {
	FormatVersion int    `json:"format_version"`
	Fingerprint   string `json:"fingerprint"`
	// Complete is false if a limit left out a clique.
	Complete bool `json:"complete"`
	pipeline.Identity
	Reading Reading           `json:"reading"`
	Files   []File            `json:"files"`
	Summary *pipeline.Summary `json:"summary"`
}

// manifest is all that is stored of a table: what programs may rely on, and what
// only the next job needs.
type manifest struct {
	Manifest
	// Earlier holds the jobs that had the table before, the latest first.
	Earlier []author `json:"earlier_jobs,omitempty"`
	// Retired holds the files that the job replaced. They are removed after the
	// manifest is written, and before _SUCCESS is. In a Delta table, that is only
	// the manifest before.
	Retired []string `json:"retired_files,omitempty"`
	// Zoned holds the keys whose folders end in a time zone.
	Zoned []string `json:"zoned_keys,omitempty"`
	// Commits holds the fingerprints of a Delta table's jobs, the latest first.
	Commits []string     `json:"commits,omitempty"`
	Keys    []*keyRecord `json:"keys,omitempty"`
	// KeysHash is one of the edges of all keys, if Graph is one of files that shards divided.
	KeysHash string `json:"keys_hash,omitempty"`
}

func (m *manifest) hasRows() bool {
	switch {
	case m.Summary.Communities != nil:
		return m.Summary.Communities.Count > 0
	case m.Job.Result == pipeline.ResultVertices:
		return m.Summary.Vertices > 0
	default:
		return m.Summary.Cliques.Sign() > 0
	}
}

func (m *manifest) author() author { return author{Fingerprint: m.Fingerprint, Keys: m.Job.Keys} }

// Reading is how a table's inputs were read, so that they can be again.
type Reading struct {
	formats.ReadOptions
	// VertexList is the location of vertices that need have no edge.
	VertexList string `json:"vertex_list,omitempty"`
	// SkipBadMessages says that the malformed messages of a topic went to a dead
	// letter topic. Unlike SkipBadRows, it does not hold for files.
	SkipBadMessages bool `json:"skip_bad_messages,omitempty"`
}

// File is a Parquet file of a table.
type File struct {
	// Path starts in the table's folder.
	Path  string `json:"path"`
	Rows  int64  `json:"rows"`
	Bytes int64  `json:"bytes,omitempty"`
}

func encode(value any) []byte {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		panic(err) // Job.Validate has refused the only values that JSON cannot hold
	}
	return append(data, '\n')
}

func fingerprint(identity pipeline.Identity) string {
	return hashOf(identity.Job, identity.Graph, identity.Split)
}

var errNewer = errors.New("which needs a newer cliqueflow")

// manifest returns nil if there is none.
func (f folder) manifest(ctx context.Context) (*manifest, error) {
	return f.manifestNamed(ctx, manifestName)
}

func (f folder) manifestNamed(ctx context.Context, name string) (*manifest, error) {
	m := new(manifest)
	found, err := f.get(ctx, name, m)
	place := f.store.Locate(f.path(name))
	switch {
	case m.FormatVersion > formatVersion:
		return nil, &formats.InputError{Place: place, Err: fmt.Errorf("the table has format %d, %w", m.FormatVersion, errNewer)}
	case !found:
		return nil, err
	case m.FormatVersion < 1 || m.Summary == nil || m.Summary.Cliques == nil || !m.hasSoundKeys():
		return nil, &formats.InputError{Place: place, Err: errors.New("this is no manifest of a clique table")}
	}
	return m, nil
}

func (m *manifest) hasSoundKeys() bool {
	return !slices.ContainsFunc(m.Keys, func(record *keyRecord) bool { return record == nil || len(record.Key) != len(folderKeys(m.Job)) })
}

// differences says how a job differs from an earlier one.
func differences(was, now claim) string {
	changes := store.Differences(was.Job, now.Job)
	was.Reading.Keys = now.Reading.Keys // The job has those too.
	readingChanges := store.Differences(was.Reading, now.Reading)
	switch {
	case was.Graph == now.Graph: // How the same edges were read does not matter.
	case strings.HasPrefix(was.Graph, updatedGraph):
		changes = append(changes, "updates have made it")
	case readingChanges != nil:
		changes = append(changes, readingChanges...)
		changes = append(changes, "the edges read are not the same")
	case len(was.Inputs) == 0 && len(now.Inputs) == 0: // A program's own source need not describe itself.
		changes = append(changes, "the input has changed")
	default:
		changes = append(changes, fmt.Sprintf("the input has changed (it was %s, and is %s)", describe(was.Inputs), describe(now.Inputs)))
	}
	if was.Update && !now.Update {
		changes = append(changes, "it is an update")
	}
	isOfEarlierRelease := was.Split == pipeline.SplitWhole && was.Job.Shards > 1
	if was.Split != now.Split && (isOfEarlierRelease || was.Split < pipeline.SplitWhole || was.Split > pipeline.SplitRounds) {
		changes = append(changes, "another version of cliqueflow began it")
	}
	return strings.Join(changes, "; ")
}

func describe(inputs []formats.Input) string {
	var rows int64
	for _, in := range inputs {
		rows += in.Rows
	}
	if len(inputs) == 1 {
		return fmt.Sprintf("%d rows in %s", rows, inputs[0].Name)
	}
	return fmt.Sprintf("%d rows in %d inputs", rows, len(inputs))
}
