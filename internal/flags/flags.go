// Package flags holds the flags of run, which the command line and the requests of
// listen share. They only build a cliqueflow.Spec, which does the validating.
package flags

import (
	"cmp"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// Run is all that the command run takes.
type Run struct {
	Inputs []string `arg:"" name:"input" help:"Where the edges are."`
	Output Output   `embed:"" group:"Output:"`
	Insist Insist   `embed:"" group:"Output:"`
	Table  Table    `embed:"" group:"Output:"`
	Layout Layout   `embed:"" group:"Output:"`
	Job    Job      `embed:""`
}

// Job decides which cliques are found.
type Job struct {
	Input  Input  `embed:"" group:"Input:"`
	Graph  Graph  `embed:"" group:"Input:"`
	Query  Query  `embed:"" group:"Which cliques:"`
	Search Search `embed:"" group:"Search:"`
}

// Edges says what the edges are, in a file or a topic.
type Edges struct {
	Src         string   `placeholder:"COLUMN" help:"Column of one end, by name or by position from 1 (default: from the names and the values)."`
	Dst         string   `placeholder:"COLUMN" help:"Column of the other end."`
	Keys        []string `name:"key" placeholder:"COLUMN" help:"Columns or Hive folders, each value of which has its own graph."`
	Where       []string `spec:"-" placeholder:"COLUMN=VALUE" sep:"none" help:"Read only the rows with this value; repeat it to allow more."`
	Weight      string   `placeholder:"COLUMN" help:"Column or attribute of the weights (default for --min-weight on files: weight)."`
	MinWeight   *float64 `placeholder:"X" help:"Drop the rows that weigh less, before the search."`
	Mutual      bool     `help:"Drop the edges given in one direction only, before the search."`
	InputFormat string   `placeholder:"FORMAT" help:"One of ${input_formats} (default: from the content)."`
	Delimiter   string   `placeholder:"CHAR" help:"Separator of text: a character, tab or space (default: from the content)."`
	IDType      string   `name:"id-type" placeholder:"TYPE" help:"With string, all ids are strings, even those that look like numbers. With int64, any other id makes its row bad."`
	Identity    string   `placeholder:"edge|key" help:"What a message replaces: its edge (default), or the row that its key names."`
	OnBadRow    string   `placeholder:"ACTION" help:"What a bad row or message does: fail (default) or skip."`
}

func (f Edges) parse() (fields, error) {
	var where map[string][]string
	for _, filter := range f.Where {
		column, value, found := strings.Cut(filter, "=")
		isComparison := column != "" && strings.ContainsAny(column[len(column)-1:], "<>!")
		if !found || column == "" || isComparison {
			return nil, usage.Errorf("--where takes COLUMN=VALUE, not %q", filter)
		}
		if where == nil {
			where = map[string][]string{}
		}
		where[column] = append(where[column], value)
	}
	return fields{"Where": where}, nil
}

// Input adds what only files have.
type Input struct {
	Edges      Edges  `embed:""`
	Header     string `placeholder:"yes|no" help:"Whether text starts with column names (default: from the content)."`
	Comments   string `placeholder:"CHARS" help:"Characters that start a comment line, or none (default: # and %)."`
	Encoding   string `placeholder:"NAME" help:"Character set of text (default: from the content)."`
	VertexList string `placeholder:"FILE" help:"Vertices that need have no edge, one on each line."`

	AllowUnfinishedInput bool `help:"Read a folder that Spark is still writing, or let --update read only some files of a key's folder."`
}

// Graph is for an input that prepare writes.
type Graph struct {
	Wait time.Duration `placeholder:"DURATION" help:"The input is a prepared graph: wait this long for it to be there and finished (default: a shard waits 10m for one that is being prepared)."`
}

// Budget bounds the memory of a process.
type Budget struct {
	Memory  *byteSize `spec:"-" placeholder:"SIZE" help:"The most that the process holds, such as 4GiB (default: the container's limit, or the machine's memory)."`
	Scratch string    `placeholder:"DIR" help:"Where a job that does not fit spills (default: $$TMPDIR, or /tmp)."`
}

func (f Budget) parse() (fields, error) {
	memory, err := notZero("--memory", (*uint64)(f.Memory))
	return fields{"Memory": memory}, err
}

// Time bounds a search. A request to listen cannot have it, as nobody would go on with its table.
type Time struct {
	TimeLimit *time.Duration `spec:"-" placeholder:"DURATION" help:"End the search so long after the start. A new file or standard output gets what was found; any other output gives exit code 75, and the same command goes on with a table."`
}

func (f Time) parse() (fields, error) {
	if f.TimeLimit == nil {
		return nil, nil
	}
	if *f.TimeLimit <= 0 {
		return nil, usage.Errorf("--time-limit must be above 0, such as 30s")
	}
	return fields{"TimeLimit": *f.TimeLimit}, nil
}

// Insist lets a doubtful input replace an output.
type Insist struct {
	AllowEmptyInput bool `help:"Replace an output even if the input gives no edge, or has no row for a key's folder or a value of --where."`
}

// Filter chooses among the maximal cliques, each on its own merits.
type Filter struct {
	MinSize int      `placeholder:"K" help:"Keep the cliques with at least K members (default: 1)."`
	MaxSize *int     `spec:"-" placeholder:"K" help:"Keep the cliques with at most K members."`
	Keep    []string `placeholder:"CONDITION" help:"Keep the cliques whose edges meet a condition: mutual, min-weight=X or mean-weight=X."`
}

func (f Filter) parse() (fields, error) {
	maxSize, err := notZero("--max-size", f.MaxSize)
	return fields{"MaxSize": maxSize}, err
}

// Query adds the choices that a stream cannot make.
type Query struct {
	Filter     Filter   `embed:""`
	Containing []string `placeholder:"ID" help:"Keep the cliques that hold all of these vertices."`
	Largest    bool     `help:"Keep the cliques of maximum size."`
	Limit      *uint64  `spec:"-" placeholder:"N" help:"Stop after N cliques."`
}

func (f Query) parse() (fields, error) {
	if f.Containing != nil && len(f.Containing) == 0 {
		return nil, usage.Errorf("--containing needs an id")
	}
	limit, err := notZero("--limit", f.Limit)
	return fields{"Limit": limit}, err
}

// Search says how the cliques are searched for.
type Search struct {
	Algorithm string `default:"auto" placeholder:"NAME" help:"One of ${algorithms}."`
	Plex      *int   `placeholder:"T" help:"End early on t-plexes up to T, from 0 to 3 (default: the algorithm's). With it, hbbmc++ branches all the way down, as in the paper."`
	EdgeDepth *int   `spec:"-" placeholder:"D" help:"Levels of edge branching in a hybrid algorithm, from 1 to 3."`
	Shard     string `spec:"-" placeholder:"I/N" help:"Do share I of N, counted from 0."`
	Shards    int    `spec:"-" placeholder:"N" help:"Do the share of N that JOB_COMPLETION_INDEX names."`
}

func (f Search) parse() (fields, error) {
	edgeDepth, err := notZero("--edge-depth", f.EdgeDepth)
	if err != nil {
		return nil, err
	}
	shard, shards, err := f.shard()
	return fields{"EdgeDepth": edgeDepth, "Shard": shard, "Shards": shards}, err
}

// shard returns 0 of 0 if the work is not shared.
func (f Search) shard() (index, count int, err error) {
	if f.Shard == "" && f.Shards == 0 {
		return 0, 0, nil
	}
	indexText, countText, hasBoth := strings.Cut(f.Shard, "/")
	if !hasBoth {
		indexText = cmp.Or(indexText, os.Getenv("JOB_COMPLETION_INDEX"))
		countText = strconv.Itoa(f.Shards)
		if indexText == "" && f.Shards != 1 {
			return 0, 0, usage.Errorf("--shards takes the shard's number from JOB_COMPLETION_INDEX, which is not set; --shard I/N names it")
		}
		indexText = cmp.Or(indexText, "0")
	}
	index, indexErr := strconv.Atoi(indexText)
	count, countErr := strconv.Atoi(countText)
	countsDisagree := f.Shards != 0 && f.Shards != count
	if indexErr != nil || countErr != nil || count < 1 || countsDisagree {
		return 0, 0, usage.Errorf("a shard is I/N, with I from 0 to N-1 and one value for N, not %s/%s", indexText, countText)
	}
	return index, count, nil
}

// KeyShare is the shard of a watch.
type KeyShare struct {
	Shard string `spec:"-" placeholder:"I/N" help:"Keep share I of N of the keys, counted from 0. All shards have the same --state and output."`
}

func (f KeyShare) parse() (fields, error) {
	shard, shards, err := Search{Shard: f.Shard}.shard()
	return fields{"Shard": shard, "Shards": shards}, err
}

// Output says where edges or cliques go.
type Output struct {
	Output    string `short:"o" placeholder:"LOCATION" help:"A file ending in .parquet, .csv, .jsonl or .arrow, a folder, or a topic (default: standard output)."`
	Format    string `placeholder:"FORMAT" help:"One of parquet, arrow, csv, jsonl, table and delta, in place of what the name says."`
	Overwrite bool   `help:"Replace an output that exists."`
	RawCSV    bool   `name:"raw-csv" help:"Put no apostrophe before text that a spreadsheet would run as a formula."`
}

// Table says how a job stands to others that write the same table.
type Table struct {
	Update            bool   `help:"Write the keys whose edges have changed, and keep the table's other keys."`
	JobID             string `name:"job-id" placeholder:"ID" help:"A name that the shards and retries of this job share, and no other job has. It pins their input files."`
	DiscardUnfinished bool   `help:"Discard a table's unfinished work, if this job cannot resume it."`
}

// Layout says how cliques are laid out.
type Layout struct {
	IDs    bool   `name:"ids" help:"Add the column clique_id."`
	Layout string `enum:"list,long" default:"list" help:"A row for each clique (list) or for each member (long)."`
	Files  Files  `embed:""`
}

// Files says how a table is cut into files.
type Files struct {
	NoHive   bool     `help:"Keep keys as columns of a table, and not as folders."`
	PartSize byteSize `placeholder:"BYTES" help:"Size that a table's files aim at (default: 128MiB)."`
}

type byteSize uint64

func (b *byteSize) UnmarshalText(text []byte) error {
	size, err := humanize.ParseBytes(string(text))
	*b = byteSize(size)
	return err
}

// notZero refuses a 0 that was given, which a Spec would take for the default. It
// returns 0 if the flag was not given.
func notZero[N int | uint64](flag string, given *N) (N, error) {
	switch {
	case given == nil:
		return 0, nil
	case *given == 0:
		return 0, usage.Errorf("%s must be at least 1", flag)
	default:
		return *given, nil
	}
}
