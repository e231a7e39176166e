package cliqueflow

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/usage"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// output is where the rows of a job go.
type output struct {
	kind     outputKind
	location string
	// format is one of fileFormats, for a file or for standard output.
	format string
}

type outputKind int

const (
	toStdout outputKind = iota
	toFile
	toTable
	toTopic
	toSink // the program's own
)

var (
	fileFormats = []string{"parquet", "arrow", "csv", "jsonl"}
	// Nobody who gives a name with one of these expects a folder. It is a list, and no rule
	// for all extensions, since tables have names such as cliques.v2 and sales.daily.
	otherExtensions = strings.Fields(`
		gz gzip bgz zst zstd bz2 xz lz4 lzma lzo br sz snappy zip tar tgz 7z rar
		tsv tab psv ssv txt text dat out log lst json jsonlines ndjson jsonld geojson json5 yaml yml toml xml
		feather ipc arrows pq pqt parq orc avro msgpack cbor bson pb bin
		xlsx xlsm xlsb xls ods sql db sqlite sqlite3 duckdb
		npy npz pkl pickle joblib h5 hdf hdf5 mat rds rda rdata dta sav sas7bdat pt
		gexf graphml graphmlz gml xgmml gxl gdf gephi dot gv net paj pajek metis mtx mm dimacs clq col gr sif cx cx2 cyjs
		edges edgelist el adj adjlist ncol lgl leda gw tgf tlp dl vna g6 s6 graph6 gpickle gt graphson rdf ttl nt nq owl cypher
		html htm md tex pdf doc docx rtf svg png jpg jpeg gif`)

	errNoFormat = errors.New("names no format that cliqueflow writes; end it in .parquet, .csv, .jsonl or .arrow, or in / for a folder, or pass --format")
)

func namesNoFormat(location string) error {
	return fmt.Errorf("%w: %s %w", ErrOptions, location, errNoFormat)
}

// output decides by the Format, or else by the name.
func (s Spec) output() (output, error) {
	out := output{location: s.Output, format: s.Format}
	isStdout := s.Output == "" || s.Output == "-"
	switch {
	case s.Sink != nil:
		if s.Output != "" || s.Format != "" {
			return out, usage.Errorf("a Sink takes the place of Output and Format")
		}
		out.kind = toSink
	case kafka.IsLocation(s.Output):
		if s.Format != "" && s.Format != "jsonl" {
			return out, usage.Errorf("a topic gets JSON, and no other --format")
		}
		out.kind = toTopic
	case s.Format == "table" || s.Format == "delta":
		if isStdout {
			return out, usage.Errorf("a table is a folder, which -o names")
		}
		out.kind = toTable
	case s.Format != "" && !slices.Contains(fileFormats, s.Format):
		return out, usage.Errorf("--format is one of %s, table and delta, not %q", strings.Join(fileFormats, ", "), s.Format)
	case isStdout:
		out.kind = toStdout
		if s.Format == "" {
			out.format = "jsonl"
		}
	case s.Format != "":
		out.kind = toFile
	case s.outputIsFolder:
		out.kind = toTable
	default:
		return outputNamed(s.Output)
	}
	return out, nil
}

// withExistingFolder lets a table that exists keep a name that a new one is refused.
func (s Spec) withExistingFolder(ctx context.Context) (_ Spec, err error) {
	if _, refusal := s.output(); errors.Is(refusal, errNoFormat) {
		s.outputIsFolder, err = files.IsFolder(ctx, s.Output, s.storage())
	}
	return s, err
}

func outputNamed(location string) (output, error) {
	extension := strings.TrimPrefix(strings.ToLower(path.Ext(location)), ".")
	switch {
	case location == "/dev/null" || location == "/dev/stdout":
		return output{toFile, location, "jsonl"}, nil
	case slices.Contains(fileFormats, extension):
		return output{toFile, location, extension}, nil
	case slices.Contains(otherExtensions, extension):
		return output{}, namesNoFormat(location)
	default:
		return output{kind: toTable, location: location}, nil
	}
}

// edgeOutput is output for edges, of which a folder gets one Parquet file.
func (s Spec) edgeOutput() (output, error) {
	out, err := s.output()
	if err != nil || out.kind != toTable {
		return out, err
	}
	if s.Format == "delta" {
		return out, usage.Errorf("only run writes a Delta table")
	}
	if path.Ext(s.Output) != "" && s.Format == "" {
		return out, namesNoFormat(s.Output)
	}
	return output{toFile, strings.TrimSuffix(s.Output, "/") + "/edges.parquet", "parquet"}, nil
}

// openSink opens any output but a table.
func (r *runner) openSink(ctx context.Context, out output) (pipeline.Sink, error) {
	options := formats.WriteOptions{Format: out.format, RawCSV: r.RawCSV, RowGroupSize: r.rowGroupSize()}
	switch out.kind {
	case toSink:
		return r.Sink, nil
	case toTopic:
		topic, err := r.openTopic(ctx, out.location)
		if err != nil {
			return nil, err
		}
		return topic.Sink(), nil
	case toStdout:
		if out.format == "arrow" {
			options.Format = "arrow-stream" // The reader of a pipe cannot seek to a footer.
		}
		return files.NewStreamSink(r.Stdout, options), nil
	default:
		sink, err := files.NewSink(ctx, out.location, options, r.storage(), r.Overwrite)
		r.replaces = files.Replaces(sink)
		return sink, err
	}
}
