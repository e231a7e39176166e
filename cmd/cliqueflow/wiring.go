package main

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/connectors/files"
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
}

func (a *app) inputs(locations []string, flags inputFlags) (*inputs, error) {
	reading, err := flags.reading()
	if all := append([]string{flags.VertexList}, locations...); slices.Contains(all[slices.Index(all, "-")+1:], "-") {
		return nil, usage("standard input can be read only once")
	}
	return &inputs{app: a, locations: locations, reading: reading}, err
}

func (in *inputs) Read(ctx context.Context, report *formats.Report, emit func(arrow.Record) error) error {
	source := files.Source{
		Locations: in.locations, Options: in.reading.ReadOptions,
		Storage: in.app.storage(), Stdin: in.app.stdin, Skip: in.output, Allow: in.allow,
	}
	source.Options.Threads = in.app.Threads
	if err := source.Read(ctx, report, emit); err != nil || in.reading.VertexList == "" {
		return err
	}
	source.Locations, source.Vertices, source.Options.Where = []string{in.reading.VertexList}, true, nil
	return source.Read(ctx, report, emit)
}

const tableFormat = "table"

var fileFormats = []string{"parquet", "arrow", "csv", "jsonl"}

func (f outputFlags) toStdout() bool { return f.Output == "" || f.Output == "-" }

// format returns one of fileFormats, or tableFormat.
func (f outputFlags) format() (string, error) {
	switch extension := strings.TrimPrefix(strings.ToLower(path.Ext(f.Output)), "."); {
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
	default:
		return tableFormat, nil
	}
}

// sink returns the sink for an output that is no table.
func (a *app) sink(ctx context.Context, f outputFlags, format string) (pipeline.Sink, error) {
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
			return nil, usage("%s names no format; end it in .parquet, .csv, .jsonl or .arrow, or in / for a folder, or pass --format", f.Output)
		}
		f.Output, format = strings.TrimSuffix(f.Output, "/")+"/edges.parquet", "parquet"
	}
	return a.sink(ctx, f, format)
}
