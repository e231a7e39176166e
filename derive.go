package cliqueflow

// This file derives what the lower layers need from a Spec. A manifest and a
// watch's state remember the JSON of the job and of the reading, so a setting
// that reaches either one is remembered with no further step.

import (
	"cmp"
	"log/slog"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/budget"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// withDefaults fills in the defaults that no lower layer has.
func (s Spec) withDefaults() Spec {
	s.Top = cmp.Or(s.Top, 5)
	s.Interval = cmp.Or(s.Interval, time.Second)
	s.Group = cmp.Or(s.Group, "cliqueflow")
	s.SessionTimeout = cmp.Or(s.SessionTimeout, 30*time.Second)
	s.RequestTimeout = cmp.Or(s.RequestTimeout, 24*time.Hour)
	s.StallTimeout = cmp.Or(s.StallTimeout, 10*time.Minute)
	s.Kafka.Timeout = cmp.Or(s.Kafka.Timeout, 2*time.Minute)
	s.Log = cmp.Or(s.Log, slog.Default())
	if s.Stdout == nil {
		s.Stdout = os.Stdout
	}
	return s
}

// graphJob is the job of a command that reads graphs and searches none.
func (s Spec) graphJob() pipeline.Job {
	return s.withResources(pipeline.Job{Keys: s.Keys, MinWeight: s.MinWeight, Mutual: s.Mutual})
}

// withResources gives a job the settings that have no bearing on its rows.
func (s Spec) withResources(job pipeline.Job) pipeline.Job {
	job.Threads, job.Progress = s.Threads, s.Progress
	job.Memory, job.IsMemoryDefault, job.Scratch = s.memory(), s.Memory == 0, s.Scratch
	return job
}

func (s Spec) memory() uint64 { return cmp.Or(s.Memory, budget.Default()) }
func (s Spec) threads() int   { return cmp.Or(s.Threads, runtime.GOMAXPROCS(0)) }

func (s Spec) rowGroupSize() int { return budget.RowGroupSize(s.memory(), s.threads()) }

func (s Spec) job() pipeline.Job {
	job := s.graphJob()

	switch job.Result = s.result; s.result {
	case pipeline.ResultCommunities:
		job.K, job.MaxK = s.K, s.MaxK
	case pipeline.ResultVertices:
		job.TextCounts = s.CountType == "string"
	}

	job.MinSize, job.MaxSize = s.MinSize, s.MaxSize
	job.Keep = s.Keep
	job.Containing = s.Containing
	job.Largest = s.Largest
	job.Limit = s.Limit

	job.Algorithm = engine.Algorithm(s.Algorithm)
	job.Plex = s.Plex
	job.EdgeDepth = s.EdgeDepth
	job.Shard, job.Shards = s.Shard, s.Shards

	job.IDs = s.IDs
	job.Long = s.Layout == "long"
	job.NoHive = s.NoHive
	job.PartSize = s.PartSize
	return job
}

// The other ways to spell a value, in lower case.
var (
	delimiterSpellings = map[string]string{"tab": "\t", `\t`: "\t", "space": " ", `\x01`: "\x01", `\001`: "\x01", `\u0001`: "\x01"}
	headerSpellings    = map[string]string{"auto": "", "true": "yes", "false": "no"}
)

func inputFormatSpellings() map[string]string {
	spellings := map[string]string{"auto": ""}
	for name, aliases := range formats.InputFormats() {
		for _, alias := range aliases {
			spellings[alias] = name
		}
	}
	return spellings
}

func respell(value string, spellings map[string]string) string {
	if meant, found := spellings[strings.ToLower(value)]; found {
		return meant
	}
	return value
}

// isDirected reports whether a job tells the two directions of an edge apart.
func isDirected(job pipeline.Job) bool { return job.Mutual || slices.Contains(job.Keep, "mutual") }

func (s Spec) reading() table.Reading {
	options := formats.ReadOptions{
		Format:       respell(s.InputFormat, inputFormatSpellings()),
		Src:          s.Src,
		Dst:          s.Dst,
		Weight:       s.Weight,
		HasMinWeight: s.MinWeight != nil,
		IsDirected:   isDirected(s.job()),
		Keys:         s.Keys,
		Where:        s.Where,
		TextIDs:      s.IDType == "string",
		IntegerIDs:   s.IDType == "int64",
		Identity:     respell(s.Identity, map[string]string{"edge": ""}),
		SkipBadRows:  s.OnBadRow == "skip",
		Header:       respell(s.Header, headerSpellings),
		Delimiter:    respell(s.Delimiter, delimiterSpellings),
		Comments:     s.Comments,
		Encoding:     s.Encoding,
	}
	reading := table.Reading{ReadOptions: options, VertexList: s.VertexList}
	// The manifest must let Verify pass over what went to the dead letter topic.
	// Every release understands SkipBadRows, but that would also hold for files.
	switch {
	case s.DeadLetter == "" || !s.readsTopic():
	case s.readsFiles():
		reading.SkipBadMessages = true
	default:
		reading.SkipBadRows = true
	}
	return reading
}

func (s Spec) tableOptions() table.Options {
	return table.Options{
		Overwrite:         s.Overwrite,
		Update:            s.Update,
		RemoveEmptyKeys:   s.AllowEmptyInput,
		Delta:             s.Format == "delta",
		DiscardUnfinished: s.DiscardUnfinished,
		JobID:             s.JobID,
		Job:               s.job(),
		Inputs:            s.Inputs,
		Reading:           s.reading(),
		Storage:           s.storage(),
		RowGroupSize:      s.rowGroupSize(),
	}
}

func (s Spec) readsFiles() bool {
	return s.VertexList != "" || slices.ContainsFunc(s.Inputs, func(location string) bool { return !kafka.IsLocation(location) })
}

func (s Spec) readsTopic() bool { return slices.ContainsFunc(s.Inputs, kafka.IsLocation) }

func (s Spec) storage() files.Storage {
	return files.Storage{S3Endpoint: s.S3Endpoint, Frugal: budget.IsFrugal(s.memory())}
}

// forRequest returns what a request to Listen takes over from the service: how to
// reach stores and brokers, its memory, and where to log. It has no dead letter topic, so that
// a malformed edge fails the request.
func (s Spec) forRequest() Spec {
	request := Spec{Threads: s.Threads, Memory: s.Memory, Scratch: s.Scratch, Log: s.Log, Progress: s.Progress}
	request.S3Endpoint, request.Kafka, request.SchemaRegistry = s.S3Endpoint, s.Kafka, s.SchemaRegistry
	request.Kafka.Timeout = time.Minute // The request's own brokers may be wrong.
	return request
}
