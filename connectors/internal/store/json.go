package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats"
)

// GetJSON reads a JSON file. It reports false if there is none.
func GetJSON(ctx context.Context, s Store, name string, into any) (found bool, err error) {
	data, err := s.Get(ctx, name)
	if Missing(err) {
		return false, nil
	}
	if err == nil {
		if err = json.Unmarshal(data, into); err != nil {
			err = &formats.InputError{Place: s.Locate(name), Err: fmt.Errorf("the file is damaged: %w", err)}
		}
	}
	return err == nil, err
}

var flagNames = strings.NewReplacer(
	"long", "layout long", "text_ids", "id-type string", "skip_bad_rows", "on-bad-row skip", "skip_bad_messages", "dead-letter", "_", "-",
)

// notFlags names the fields that have no flag of their own.
var notFlags = map[string]string{"result": "the result", "k": "-k", "max_k": "the last k of -k", "text_counts": "--count-type string"}

// Differences says how options differ from stored ones, by the flags that their
// JSON fields are named after.
func Differences[T any](was, now T) (changes []string) {
	var fields [2]map[string]json.RawMessage
	for i, options := range []T{was, now} {
		data, _ := json.Marshal(options) // they are fit to be stored
		_ = json.Unmarshal(data, &fields[i])
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(fields[0])), maps.Keys(fields[1]))
	slices.Sort(names)
	shown := func(value json.RawMessage) string {
		if value == nil {
			return "not set"
		}
		return string(value)
	}
	for _, name := range slices.Compact(names) {
		if before, after := shown(fields[0][name]), shown(fields[1][name]); before != after {
			changes = append(changes, fmt.Sprintf("%s was %s and is %s", cmp.Or(notFlags[name], "--"+flagNames.Replace(name)), before, after))
		}
	}
	return changes
}
