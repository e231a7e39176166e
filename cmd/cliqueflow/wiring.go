package main

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// inputs is the pipeline.Source of all that a command reads.
type inputs struct {
	app       *app
	locations []string
	reading   table.Reading
	// output is never read, though it may lie in an input's folder.
	output string
	// allow, if not nil, may refuse any file.
	allow func(location string) error
	// pin, if not nil, fixes the offsets that topics are read between.
	pin func(context.Context, formats.Input) (formats.Input, error)
}

func (a *app) inputs(locations []string, flags inputFlags) (*inputs, error) {
	reading, err := flags.reading()
	// The manifest then lets verify read a topic in the same way.
	reading.SkipBadRows = reading.SkipBadRows || a.Kafka.DeadLetter != "" && !slices.ContainsFunc(locations, func(l string) bool { return !kafka.IsLocation(l) })
	if all := append([]string{flags.VertexList}, locations...); slices.Contains(all[slices.Index(all, "-")+1:], "-") {
		return nil, usage("standard input can be read only once")
	}
	return &inputs{app: a, locations: locations, reading: reading}, err
}

// Read reads the topics last, so that their events can change the files' edges.
func (in *inputs) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	source := files.Source{
		Locations: slices.DeleteFunc(slices.Clone(in.locations), kafka.IsLocation), Options: in.reading.ReadOptions,
		Storage: in.app.storage(), Stdin: in.app.stdin, Skip: in.output, Allow: in.allow,
	}
	source.Options.Threads = in.app.Threads
	sources := []pipeline.Source{source}
	if in.reading.VertexList != "" {
		source.Locations, source.Vertices, source.Options.Where = []string{in.reading.VertexList}, true, nil
		sources = append(sources, source)
	}
	for _, location := range in.locations {
		if kafka.IsLocation(location) {
			topic, err := in.topicSource(ctx, location)
			if err != nil {
				return err
			}
			sources = append(sources, topic)
		}
	}
	matched := len(in.reading.Where) == 0
	for _, s := range sources {
		err := s.Read(ctx, report, func(batch arrow.Record) error {
			matched = matched || batch.Schema().HasField(formats.Src)
			return emit(batch)
		})
		if err != nil {
			return err
		}
	}
	if !matched {
		report.Warn("no row passes --where, which compares text exactly, and takes one value each time")
	}
	return nil
}

func (in *inputs) topicSource(ctx context.Context, location string) (*kafka.Source, error) {
	topic, err := in.app.topic(ctx, location)
	return &kafka.Source{Topic: topic, Options: in.reading.ReadOptions, DeadLetter: in.app.topics.deadLetter, Pin: in.pin}, err
}

// The formats of an output that is not one file.
const (
	tableFormat = "table"
	topicFormat = "topic"
)

var (
	fileFormats = []string{"parquet", "arrow", "csv", "jsonl"}
	// Nobody who gives a name with one of these expects a folder.
	otherExtensions = strings.Fields("gz zst bz2 xz zip tsv txt json ndjson feather ipc pq orc avro xlsx")
)

func errNoFormat(output string) error {
	return usage("%s names no format; end it in .parquet, .csv, .jsonl or .arrow, or in / for a folder, or pass --format", output)
}

func (f outputFlags) toStdout() bool { return f.Output == "" || f.Output == "-" }

// format returns one of fileFormats, tableFormat or topicFormat.
func (f outputFlags) format() (string, error) {
	switch extension := strings.TrimPrefix(strings.ToLower(path.Ext(f.Output)), "."); {
	case kafka.IsLocation(f.Output) && f.Format != "" && f.Format != "jsonl":
		return "", usage("a topic gets JSON, and no other --format")
	case kafka.IsLocation(f.Output):
		return topicFormat, nil
	case f.Format == tableFormat && f.toStdout():
		return "", usage("a table is a folder, which -o names")
	case f.Format == tableFormat || slices.Contains(fileFormats, f.Format):
		return f.Format, nil
	case f.Format != "":
		return "", usage("--format is one of %s and table, not %q", strings.Join(fileFormats, ", "), f.Format)
	case f.toStdout() || f.Output == "/dev/null" || f.Output == "/dev/stdout":
		return "jsonl", nil
	case slices.Contains(fileFormats, extension):
		return extension, nil
	case slices.Contains(otherExtensions, extension):
		return "", errNoFormat(f.Output)
	default:
		return tableFormat, nil
	}
}

// sink returns the sink for an output that is no table.
func (a *app) sink(ctx context.Context, f outputFlags, format string) (pipeline.Sink, error) {
	if format == topicFormat {
		topic, err := a.topic(ctx, f.Output)
		if err != nil {
			return nil, err
		}
		return topic.Sink(), nil
	}
	options := formats.WriteOptions{Format: format, RawCSV: f.RawCSV, Guarded: func(text string) {
		a.warn([]string{"put an apostrophe before " + text + " and the like, which a spreadsheet would run; --raw-csv leaves them as they are"})
	}}
	if !f.toStdout() {
		return files.NewSink(ctx, f.Output, options, a.storage(), f.Overwrite)
	}
	if isTerminal(a.stdout) {
		if a.meter.hide(); format == "parquet" || format == "arrow" {
			return nil, usage("%s is not for a terminal; redirect it, or name a file with -o", format)
		}
		return files.NewStreamSink(&printableWriter{to: a.stdout}, options), nil
	}
	options.Format = cmp.Or(map[string]string{"arrow": "arrow-stream"}[format], format)
	return files.NewStreamSink(a.stdout, options), nil
}

// edgeSink returns the sink for edges. A folder gets one Parquet file.
func (a *app) edgeSink(ctx context.Context, f outputFlags) (pipeline.Sink, error) {
	format, err := f.format()
	if err != nil {
		return nil, err
	}
	if format == tableFormat {
		if path.Ext(f.Output) != "" && f.Format == "" {
			return nil, errNoFormat(f.Output)
		}
		f.Output, format = strings.TrimSuffix(f.Output, "/")+"/edges.parquet", "parquet"
	}
	return a.sink(ctx, f, format)
}
