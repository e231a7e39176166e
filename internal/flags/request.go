package flags

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// Request is a message to listen.
type Request struct {
	ID, Output string
	Flags      Run
}

// ParseRequest returns the ID and the Output even with an error, if it could read them.
func ParseRequest(message []byte) (Request, error) {
	var body struct {
		ID      texts
		Input   texts
		Output  string
		Options map[string]texts
	}
	decoder := json.NewDecoder(bytes.NewReader(message))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&body)
	if err == nil && decoder.Decode(new(any)) != io.EOF {
		err = errors.New("text follows the object")
	}
	r := Request{ID: strings.Join(body.ID.values, ","), Output: body.Output}
	if err != nil {
		return r, usage.Errorf("the request is no JSON object of id, input, output and options: %v", err)
	}
	if len(body.Input.values) == 0 || body.Output == "" {
		return r, usage.Errorf("the request needs an input and an output")
	}

	options := &Settings{origin: "the request's options", values: map[string]any{}}
	for key, value := range body.Options {
		flag := strings.ReplaceAll(key, "_", "-")
		if value.isList {
			options.values[flag] = value.values
		} else {
			options.values[flag] = value.values[0]
		}
	}
	// The grammar has run's own flags only, and so none for credentials or endpoints.
	arguments := append([]string{"--"}, body.Input.values...)
	if _, err := NewParser(&r.Flags, options).Parse(arguments); err != nil {
		return r, usage.Errorf("%v", err)
	}
	r.Flags.Output.Output = body.Output
	return r, nil
}

// texts is a JSON scalar, or an array of them, as text.
type texts struct {
	values []string
	isList bool
}

func (t *texts) UnmarshalJSON(data []byte) error {
	items := []json.RawMessage{data}
	t.isList = data[0] == '['
	if t.isList {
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
		_ = json.Unmarshal(item, &text) // A number or a boolean stays as it is written.
		t.values = append(t.values, text)
	}
	return nil
}
