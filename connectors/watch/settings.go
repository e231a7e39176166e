package watch

import (
	"encoding/json"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// settings is what may not change within one state, as what was published would
// then be wrong. It holds the JSON fields of the job and of the read options. So
// a new option is remembered, unless it is listed in mayChange.
type settings map[string]json.RawMessage

// mayChange names the options that have no bearing on what was published.
var mayChange = []string{
	// Every search finds the same cliques.
	"algorithm", "plex", "edge_depth",
	// These shape only the full tables, each of which stands alone.
	"ids", "no_hive", "part_size",
	// The records hold the events as they were read, and producers may change their format.
	"integer_ids", "input_format", "skip_bad_rows", "header", "delimiter", "comments", "encoding",
}

func settingsOf(c Config, topic string) (settings, error) {
	// Equal settings must have equal JSON.
	job, reading := c.Job, c.Source.Options
	job.MinSize = max(job.MinSize, 1)
	job.Keep = slices.Sorted(slices.Values(job.Keep))
	reading.Keys = nil // The job has them.
	if job.Shards == 1 {
		job.Shards = 0
	}
	own := map[string]any{"topic": path.Base(topic), "output": portableOutput(c)}
	if c.Window > 0 {
		own["window"] = c.Window.String()
	}
	if c.TimeColumn != "" {
		own["time"] = c.TimeColumn
	}
	if c.Source.Registry != nil && reading.Identity != "" { // With it, an Avro key names another row.
		own["schema_registry"] = true
	}

	s := settings{}
	for _, part := range []any{job, reading, own} {
		data, err := json.Marshal(part)
		if err == nil {
			err = json.Unmarshal(data, &s)
		}
		if err != nil {
			return nil, fmt.Errorf("%w: %w", pipeline.ErrOptions, err)
		}
	}
	for _, name := range mayChange {
		delete(s, name)
	}
	return s, nil
}

// portableOutput names a topic without its brokers, and a folder by its path
// from the state, so that both may move.
func portableOutput(c Config) string {
	if kafka.IsLocation(c.Output) {
		return "topic " + path.Base(c.Output)
	}
	if c.Sink == nil && !strings.Contains(c.Output+c.State, "://") {
		from, _ := filepath.Abs(c.State) // Without a working folder, Rel fails too.
		to, _ := filepath.Abs(c.Output)
		if relative, err := filepath.Rel(from, to); err == nil {
			return relative
		}
	}
	return strings.TrimSuffix(c.Output, "/")
}
