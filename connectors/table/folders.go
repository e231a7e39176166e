package table

// This file deals with how other programs read the Hive folders of a plain table.
// They guess a key's type from the text.

import (
	"errors"
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/delta"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// utc ends a timestamp in a folder's name. Without it, each reader takes the time
// for one in its own zone.
const utc = "Z"

// zonedKeys returns the keys whose folders get a zone. A table that stays keeps its spelling.
func (w *Writer) zonedKeys(old *manifest) (zoned []string) {
	staysInPart := w.options.Update && old != nil && old.hasRows()
	isMended := old != nil && old.Fingerprint == w.claim.Fingerprint
	switch {
	case w.isDelta: // Its log has the values.
		return nil
	case staysInPart || isMended:
		return old.Zoned
	}
	for _, key := range folderKeys(w.claim.Job) {
		if w.content.KeyTypes[key] == "timestamp" {
			zoned = append(zoned, key)
		}
	}
	return zoned
}

// foldersFor returns the folders in which a key's files lie.
func (w *Writer) foldersFor(key []string) string {
	if w.isDelta {
		return delta.Folders(w.claim.Job.Keys, key)
	}
	values := slices.Clone(key)
	for i, value := range values {
		if value != "" && slices.Contains(w.claim.Zoned, w.claim.Job.Keys[i]) {
			values[i] += utc
		}
	}
	return store.HiveFolders(w.claim.Job.Keys, values)
}

// foldersOf returns the keys that a file's place in the table gives it.
func (t *Table) foldersOf(file File) map[string]string {
	if t.snapshot != nil {
		return t.inLog[file.Path].Partition
	}
	values := store.HiveValues(file.Path)
	for key, value := range values {
		if t.stored != nil && slices.Contains(t.stored.Zoned, key) {
			values[key] = strings.TrimSuffix(value, utc)
		}
	}
	return values
}

// ErrKeysMerge says that the readers of a plain table would take two of its keys for one.
var ErrKeysMerge = errors.New("readers of Hive folders would take two keys for one")

// checkKeysStayApart looks at the job's keys, and at those that an update keeps.
func (w *Writer) checkKeysStayApart(old *Table) error {
	var keys [][]string
	for _, graph := range w.content.Keys {
		keys = append(keys, graph.Key)
	}
	if w.options.Update {
		for name, h := range old.holdings(w.claim.Job.Keys) {
			if w.details.Plan.keeps(name) {
				keys = append(keys, h.key)
			}
		}
	}
	return w.checkApart(w.claim.Job, keys)
}

// mayMergeKeys is for a shard that would read only some of these files, and so not meet all keys.
func (w *Writer) mayMergeKeys(files []string) bool {
	var keys [][]string
	for _, file := range files {
		folders := store.HiveValues(file)
		var key []string
		for _, name := range w.options.Job.Keys {
			key = append(key, folders[name])
		}
		keys = append(keys, key)
	}
	return w.checkApart(w.options.Job, keys) != nil
}

func (w *Writer) checkApart(job pipeline.Job, keys [][]string) error {
	if w.isDelta { // Its log has the values, and their types.
		return nil
	}
	for i, name := range folderKeys(job) {
		values := map[string]bool{}
		for _, key := range keys {
			values[key[i]] = true
		}
		if one, other, found := mergedPair(slices.Sorted(maps.Keys(values))); found {
			return &formats.InputError{Place: w.location(), Err: fmt.Errorf(
				"%w: %s is %q and %q; a new table with --format delta or --no-hive keeps them apart", ErrKeysMerge, name, one, other)}
		}
	}
	return nil
}

var number = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$`)

// mergedPair finds two values that a reader takes for the same: two spellings of
// null, or of a number in a key that has only numbers.
func mergedPair(values []string) (one, other string, found bool) {
	isNull := func(value string) bool {
		return value == "" || strings.EqualFold(value, "null") || value == "__HIVE_DEFAULT_PARTITION__"
	}
	hasOnlyNumbers := !slices.ContainsFunc(values, func(value string) bool { return !isNull(value) && !number.MatchString(value) })
	spellings := map[string]string{} // by what is read
	for _, value := range values {
		read := value
		if isNull(value) {
			read = ""
		} else if hasOnlyNumbers {
			exact, _ := new(big.Rat).SetString(value) // It matches number.
			read = exact.RatString()
		}
		if earlier, isTaken := spellings[read]; isTaken {
			return earlier, value, true
		}
		spellings[read] = value
	}
	return "", "", false
}
