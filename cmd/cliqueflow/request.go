package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
)

// request is a message to listen.
type request struct {
	id      string
	command runCommand
}

// texts is a JSON scalar, or an array of them, as text.
type texts struct {
	values []string
	list   bool
}

func (t *texts) UnmarshalJSON(data []byte) error {
	items := []json.RawMessage{data}
	if t.list = data[0] == '['; t.list {
		items = nil
		if err := json.Unmarshal(data, &items); err != nil {
			return err
		}
	}
	for _, item := range items {
		text := string(item)
		if item[0] == '{' || item[0] == '[' || text == "null" {
			return fmt.Errorf("expected a value or a list of values, found %.60s", item)
		}
		_ = json.Unmarshal(item, &text) // a number or a boolean stays as it is written
		t.values = append(t.values, text)
	}
	return nil
}

// parseRequest returns as much of a request as it could read, even with an error.
func parseRequest(message []byte, allowed allowList) (r request, err error) {
	var fields struct {
		ID      texts
		Input   texts
		Output  string
		Options map[string]texts
	}
	decoder := json.NewDecoder(bytes.NewReader(message))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&fields); err == nil && decoder.Decode(new(any)) != io.EOF {
		err = errors.New("text follows the object")
	}
	r.id = strings.Join(fields.ID.values, ",")
	defer func() { r.command.Output.Output = fields.Output }()
	if err != nil {
		return r, usage("the request is no JSON object of id, input, output and options: %v", err)
	}
	if len(fields.Input.values) == 0 || fields.Output == "" {
		return r, usage("the request needs an input and an output")
	}
	from := &settings{origin: "the request's options", values: map[string]any{}}
	for key, value := range fields.Options {
		flag := strings.ReplaceAll(key, "_", "-")
		if from.values[flag] = value.values; !value.list {
			from.values[flag] = value.values[0]
		}
	}
	// The grammar has run's own flags only: none for credentials or endpoints.
	if _, err := newParser(&r.command, from).Parse(append([]string{"--"}, fields.Input.values...)); err != nil {
		return r, usage("%v", err)
	}
	for _, location := range append([]string{fields.Output, r.command.Job.Input.VertexList}, fields.Input.values...) {
		if location != "" || slices.Contains(fields.Input.values, "") {
			if err := allowed.check(location); err != nil {
				return r, err
			}
		}
	}
	return r, nil
}

// allowList holds the resolved prefixes that requests may reach.
type allowList []string

func newAllowList(prefixes []string) (list allowList, err error) {
	for _, given := range prefixes {
		several := []string{given}
		if !kafka.IsLocation(given) { // whose commas are between brokers
			several = strings.Split(given, ",")
		}
		for _, prefix := range several {
			if !strings.Contains(prefix, "://") && prefix != "" {
				prefix, _ = filepath.Abs(prefix) // resolve fails in the same way
			}
			if prefix, err = resolve(prefix); err != nil {
				return nil, usage("--allow: %v", err)
			}
			list = append(list, prefix)
		}
	}
	return list, nil
}

// check refuses a location that is not a prefix itself, or under one.
func (list allowList) check(location string) error {
	resolved, err := resolve(location)
	if err != nil {
		return usage("%v", err)
	}
	if !slices.ContainsFunc(list, func(prefix string) bool { return strings.HasPrefix(resolved+"/", prefix+"/") }) {
		return usage("%s is not under a prefix that --allow names", location)
	}
	return nil
}

// resolve returns where a location really leads, with no slash at its end.
func resolve(location string) (string, error) {
	name, local := strings.CutPrefix(location, "file://")
	scheme, rest, remote := strings.Cut(name, "://")
	switch {
	case name == "" || name == "-" || slices.Contains(strings.Split(name, "/"), "..") || remote && (local || rest == "" || strings.Contains(strings.Split(rest, "/")[0], "@")):
		return "", errors.New("a location may not be empty or -, and may hold no .. and no credentials")
	case remote:
		return scheme + "://" + path.Clean(rest), nil
	}
	existing, err := filepath.Abs(name)
	for missing := ""; err == nil; existing, missing = filepath.Dir(existing), filepath.Join(filepath.Base(existing), missing) {
		if _, absent := os.Lstat(existing); !errors.Is(absent, fs.ErrNotExist) {
			existing, err = filepath.EvalSymlinks(existing) // fails for a link that leads nowhere
			return strings.TrimSuffix(filepath.Join(existing, missing), "/"), err
		}
	}
	return "", err
}
