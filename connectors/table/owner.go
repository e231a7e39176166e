package table

// This file decides which of a folder's files are the table's. No others are
// ever removed.

import (
	"context"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
)

// partName matches the files that a job wrote, and captures its fingerprint.
var partName = regexp.MustCompile(`(?:^|/)part-\d{5}-\d{5,}-([0-9a-f]{16})\.parquet$`)

// author is a job that has had the table. An attempt at it may have left files
// that no manifest lists, and a stale one may yet.
type author struct {
	Fingerprint string   `json:"fingerprint"`
	Keys        []string `json:"key,omitempty"`
	// Ticket is that of its claim, if another took that one's place.
	Ticket string `json:"ticket,omitempty"`
}

// mostAuthors is how many of the latest a manifest remembers.
const mostAuthors = 32

// wrote reports whether a file has a name and a folder that the job gives its files.
func (a author) wrote(name string) bool {
	if !strings.HasSuffix(name, "-"+a.Fingerprint+".parquet") || !partName.MatchString(name) {
		return false
	}
	folders := strings.Split(name, "/")
	values := store.HiveValues(name)
	for _, key := range a.Keys {
		if _, found := values[key]; !found {
			return len(folders) == 1
		}
	}
	return len(folders) == len(a.Keys)+1
}

// earlierAuthors returns the jobs that had the table before a new claim, the
// latest first. Either argument may be nil.
func earlierAuthors(held *claim, m *manifest) (authors []author) {
	add := func(more ...author) {
		for _, a := range more {
			isKnown := slices.ContainsFunc(authors, func(known author) bool {
				return known.Fingerprint == a.Fingerprint && (known.Ticket == a.Ticket || a.Ticket == "")
			})
			if !isKnown {
				authors = append(authors, a)
			}
		}
	}
	if held != nil {
		add(held.author())
		add(held.Earlier...)
	}
	if m != nil {
		add(m.author())
		add(m.Earlier...)
	}
	return authors
}

// sortParts divides the parts of a listing into those that a record of the table
// lists, and strays. Any of the records may be nil.
func sortParts(sizes map[string]int64, m *manifest, claims ...*claim) (recorded, strays []string) {
	isListed := map[string]bool{}
	if m != nil {
		for _, file := range m.Files {
			isListed[file.Path] = true
		}
		for _, name := range m.Retired {
			isListed[name] = true
		}
	}
	var authors []author
	for _, c := range claims {
		authors = append(authors, earlierAuthors(c, m)...)
	}
	for _, name := range slices.Sorted(maps.Keys(sizes)) {
		switch {
		case !strings.HasSuffix(name, ".parquet") || isMarker(name):
		case isListed[name] || slices.ContainsFunc(authors, func(a author) bool { return a.wrote(name) }):
			recorded = append(recorded, name)
		default:
			strays = append(strays, name)
		}
	}
	return recorded, strays
}

func (w *Writer) refuseStray(name string) error {
	return w.refuse("holds %s, which no record of this table lists, and which readers would take for its cliques; move that away, or choose another folder", name)
}

// checkNotAround refuses a listing that shows another table, or Parquet files
// that no job wrote.
func (w *Writer) checkNotAround(sizes map[string]int64) error {
	names := slices.Sorted(maps.Keys(sizes))
	for _, name := range names {
		if store.IsOfGraph(name) && path.Dir(name) == "." {
			return w.refuse("holds a prepared graph; choose another folder for the table")
		}
		if inner := store.TableBelow(name); inner != "" {
			return w.refuse("holds the table %s, and one table cannot lie in another; choose another folder", path.Clean(inner))
		}
	}
	_, hasManifest := sizes[manifestName]
	_, hasClaim := sizes[store.ClaimName]
	switch {
	case !w.isDelta && isDeltaListing(sizes):
		return w.refuse("has become a Delta table while this job ran; run it again")
	case hasFileUnder(sizes, store.DeltaLog):
		return nil
	case w.isDelta && (hasManifest || hasClaim):
		return w.refuse("holds a plain table, which cannot become a Delta table in its place; choose another folder")
	}
	for _, name := range names {
		if strings.HasSuffix(name, ".parquet") && !partName.MatchString(name) && !isMarker(name) {
			return w.refuse("holds %s, which cliqueflow did not write, and which readers would take for cliques; choose another folder", name)
		}
	}
	return nil
}

// refuseOtherTable says what each way out would do to the table's keys.
func (w *Writer) refuseOtherTable(t *Table) error {
	other := claim{Identity: t.stored.Identity, Reading: t.stored.Reading}
	advice := "--overwrite replaces it"
	if keys := folderKeys(other.Job); keys != nil {
		advice = fmt.Sprintf("--overwrite replaces all its keys (%d), also those that this job does not have", len(t.holdings(keys)))
		if w.checkSameOptions(t) == nil && other.Job.Limit == 0 {
			advice = "--update writes this job's keys and keeps the others"
		}
	}
	return w.refuse("holds the table of another job: %s; %s", differences(other, w.claim), advice)
}

func (w *Writer) checkNotInside(ctx context.Context) error {
	outer, err := store.TableAround(ctx, w.store, w.root)
	if err != nil || outer == "" {
		return err
	}
	return w.refuse("lies in the table %s, whose readers would take its files for their own; choose another folder", w.store.Locate(outer))
}
