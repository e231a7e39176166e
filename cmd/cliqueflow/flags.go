package main

import (
	"cmp"
	"os"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"
	"github.com/dustin/go-humanize"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/engine"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

type globalFlags struct {
	Version        kong.VersionFlag `help:"Print the version."`
	Config         string           `placeholder:"FILE" help:"YAML file with values for flags."`
	JSON           bool             `help:"Print the summary as one JSON object."`
	Quiet          bool             `short:"q" help:"Print no progress, and no summary unless --json asks for it."`
	Threads        int              `placeholder:"N" help:"Threads to use (default: all cores)."`
	LogFormat      string           `enum:"text,json" default:"text" help:"Form of the log on standard error: text or json."`
	TerminationLog string           `default:"/dev/termination-log" placeholder:"FILE" help:"File that gets the error, if it exists."`
	S3Endpoint     string           `name:"s3-endpoint" placeholder:"URL" help:"Server of a store that is compatible with S3."`
	Kafka          kafkaFlags       `embed:"" group:"Kafka:"`
}

func (g globalFlags) storage() files.Storage { return files.Storage{S3Endpoint: g.S3Endpoint} }

// edgeFlags say what the edges are, in a file or a topic.
type edgeFlags struct {
	Src         string   `placeholder:"COLUMN" help:"Column of one end, by name or by position from 1 (default: the usual names, else the first)."`
	Dst         string   `placeholder:"COLUMN" help:"Column of the other end."`
	Key         []string `placeholder:"COLUMN" help:"Columns or Hive folders, each value of which has its own graph."`
	Where       []string `placeholder:"COLUMN=VALUE" sep:"none" help:"Read only the rows with this value; repeat it to allow more."`
	Weight      string   `placeholder:"COLUMN" help:"Column of the weights."`
	MinWeight   *float64 `placeholder:"X" help:"Drop the rows that weigh less, before the search."`
	Mutual      bool     `help:"Drop the edges given in one direction only, before the search."`
	InputFormat string   `placeholder:"FORMAT" help:"One of parquet, arrow, text, csv, tsv, jsonl, dimacs, mtx and metis (default: from the content)."`
	Delimiter   string   `placeholder:"CHAR" help:"Separator of text: a character, tab or space (default: from the content)."`
	IDType      string   `name:"id-type" placeholder:"TYPE" help:"With string, all ids are strings, even those that look like numbers."`
	OnBadRow    string   `placeholder:"ACTION" help:"What a bad row or message does: fail (default) or skip."`
}

// inputFlags add what only files have.
type inputFlags struct {
	Edges      edgeFlags `embed:""`
	Header     string    `placeholder:"yes|no" help:"Whether text starts with column names (default: from the content)."`
	Comments   string    `placeholder:"CHARS" help:"Characters that start a comment line, or none (default: # and %)."`
	Encoding   string    `placeholder:"NAME" help:"Character set of text (default: from the content)."`
	VertexList string    `placeholder:"FILE" help:"Vertices that need have no edge, one on each line."`
}

func alias(value string, aliases map[string]string) string {
	if meant, found := aliases[strings.ToLower(value)]; found {
		return meant
	}
	return value
}

func (f inputFlags) reading() (table.Reading, error) {
	e := f.Edges
	o := formats.ReadOptions{
		Src: e.Src, Dst: e.Dst, Weight: e.Weight, Keys: e.Key, TextIDs: e.IDType == "string", SkipBadRows: e.OnBadRow == "skip",
		Format:    alias(e.InputFormat, map[string]string{"auto": "", "csv": "text", "tsv": "text", "json": "jsonl"}),
		Delimiter: alias(e.Delimiter, map[string]string{"tab": "\t", `\t`: "\t", "space": " "}),
		Header:    alias(f.Header, map[string]string{"auto": "", "true": "yes", "false": "no"}),
		Comments:  f.Comments, Encoding: f.Encoding,
	}
	for _, filter := range e.Where {
		name, value, found := strings.Cut(filter, "=")
		if !found || name == "" || strings.ContainsAny(name[len(name)-1:], "<>!") {
			return table.Reading{}, usage("--where takes COLUMN=VALUE, not %q", filter)
		}
		if o.Where == nil {
			o.Where = map[string][]string{}
		}
		o.Where[name] = append(o.Where[name], value)
	}
	switch err := o.Validate(); {
	case err != nil:
		return table.Reading{}, usage("%v", err)
	case !o.TextIDs && cmp.Or(e.IDType, "auto") != "auto":
		return table.Reading{}, usage("--id-type is auto or string, not %q", e.IDType)
	case !o.SkipBadRows && cmp.Or(e.OnBadRow, "fail") != "fail":
		return table.Reading{}, usage("--on-bad-row is fail or skip, not %q", e.OnBadRow)
	}
	return table.Reading{ReadOptions: o, VertexList: f.VertexList}, nil
}

// filterFlags choose among the maximal cliques, each on its own merits.
type filterFlags struct {
	MinSize int      `placeholder:"K" help:"Keep the cliques with at least K members (default: 1)."`
	MaxSize *int     `placeholder:"K" help:"Keep the cliques with at most K members."`
	Keep    []string `placeholder:"CONDITION" help:"Keep the cliques whose edges meet a condition: mutual, min-weight=X or mean-weight=X."`
}

type queryFlags struct {
	Filter     filterFlags `embed:""`
	Containing []string    `placeholder:"ID" help:"Keep the cliques that hold all of these vertices."`
	Largest    bool        `help:"Keep the cliques of maximum size."`
	Limit      *uint64     `placeholder:"N" help:"Stop after N cliques."`
}

type searchFlags struct {
	Algorithm string `default:"auto" placeholder:"NAME" help:"One of ${algorithms}."`
	Plex      *int   `placeholder:"T" help:"End early on t-plexes up to T, from 0 to 3 (default: the algorithm's)."`
	EdgeDepth *int   `placeholder:"D" help:"Levels of edge branching in a hybrid algorithm, from 1 to 3."`
	Shard     string `placeholder:"I/N" help:"Do share I of N, counted from 0."`
	Shards    int    `placeholder:"N" help:"Do the share of N that JOB_COMPLETION_INDEX names."`
}

// shard returns 0 of 0 if the work is not shared.
func (f searchFlags) shard() (index, count int, err error) {
	first, second, both := strings.Cut(f.Shard, "/")
	if f.Shard == "" && f.Shards == 0 {
		return 0, 0, nil
	}
	if !both {
		if first, second = cmp.Or(first, os.Getenv("JOB_COMPLETION_INDEX")), strconv.Itoa(f.Shards); first == "" && f.Shards != 1 {
			return 0, 0, usage("--shards takes the shard's number from JOB_COMPLETION_INDEX, which is not set; --shard I/N names it")
		}
	}
	index, badIndex := strconv.Atoi(cmp.Or(first, "0"))
	count, badCount := strconv.Atoi(second)
	if badIndex != nil || badCount != nil || count < 1 || both && first == "" || f.Shards != 0 && f.Shards != count {
		return 0, 0, usage("a shard is I/N, with I from 0 to N-1 and one value for N, not %s/%s", first, second)
	}
	return index, count, nil
}

// jobFlags decide which cliques are found.
type jobFlags struct {
	Input  inputFlags  `embed:"" group:"Input:"`
	Query  queryFlags  `embed:"" group:"Which cliques:"`
	Search searchFlags `embed:"" group:"Search:"`
}

func (f jobFlags) job(a *app) (job pipeline.Job, err error) {
	e, q := f.Input.Edges, f.Query
	job = pipeline.Job{
		Keys: e.Key, MinWeight: e.MinWeight, Mutual: e.Mutual, Algorithm: engine.Algorithm(f.Search.Algorithm), Plex: f.Search.Plex,
		MinSize: q.Filter.MinSize, Keep: q.Filter.Keep, Containing: q.Containing, Largest: q.Largest,
		Threads: a.Threads, Progress: a.meter.update,
	}
	if q.Filter.MaxSize != nil {
		if job.MaxSize = *q.Filter.MaxSize; job.MaxSize == 0 {
			return job, usage("--max-size must be at least 1")
		}
	}
	if q.Containing != nil && len(q.Containing) == 0 {
		return job, usage("--containing needs an id")
	}
	if q.Limit != nil {
		if job.Limit = *q.Limit; job.Limit == 0 {
			return job, usage("--limit must be at least 1")
		}
	}
	if f.Search.EdgeDepth != nil {
		if job.EdgeDepth = *f.Search.EdgeDepth; job.EdgeDepth == 0 {
			return job, usage("the edge depth must be from 1 to 3, not 0")
		}
	}
	if job.Shard, job.Shards, err = f.Search.shard(); err != nil {
		return job, err
	}
	if err = job.Validate(); err == nil && job.NeedsWeights() && e.Weight == "" {
		err = usage("a condition on weights needs --weight COLUMN")
	}
	return job, err
}

// outputFlags say where edges or cliques go.
type outputFlags struct {
	Output    string `short:"o" placeholder:"LOCATION" help:"A file ending in .parquet, .csv, .jsonl or .arrow, a folder, or a topic (default: standard output)."`
	Format    string `placeholder:"FORMAT" help:"One of parquet, arrow, csv, jsonl and table, in place of what the name says."`
	Overwrite bool   `help:"Replace an output that exists."`
	RawCSV    bool   `name:"raw-csv" help:"Put no apostrophe before text that a spreadsheet would run as a formula."`
}

type layoutFlags struct {
	IDs      bool     `name:"ids" help:"Add the column clique_id."`
	Layout   string   `enum:"list,long" default:"list" help:"A row for each clique (list) or for each member (long)."`
	NoHive   bool     `help:"Keep keys as columns of a table, and not as folders."`
	PartSize byteSize `placeholder:"BYTES" help:"Size that a table's files aim at (default: 128MiB)."`
}

func (f layoutFlags) apply(job *pipeline.Job) {
	job.IDs, job.Long, job.NoHive, job.PartSize = f.IDs, f.Layout == "long", f.NoHive, uint64(f.PartSize)
}

type byteSize uint64

func (b *byteSize) UnmarshalText(text []byte) error {
	size, err := humanize.ParseBytes(string(text))
	*b = byteSize(size)
	return err
}
