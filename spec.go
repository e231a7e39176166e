package cliqueflow

import (
	"context"
	"io"
	"log/slog"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/watch"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Spec states each setting of a job once. The zero value of a field is its default.
//
// A field is named after its flag, and errors speak of the flag: --min-size is
// MinSize. One Spec serves to run a job, to count it, to show its table and to verify
// it. A function passes over the settings that are for others, unless that would
// mislead: Watch refuses a Limit, for example.
//
// A location is a file, a folder, a glob, "-" for a standard stream,
// s3://BUCKET/PREFIX, gs://BUCKET/PREFIX, az://CONTAINER/PREFIX or
// kafka://HOST:PORT/TOPIC.
type Spec struct {
	// Where the edges are.

	// Inputs are the locations of the edges, or that of one graph that Prepare wrote.
	// Watch and Listen take one topic.
	Inputs []string
	// Wait, if above 0, says that the input is a prepared graph, and how long to wait for
	// it to be there and finished. By default a shard waits 10 minutes for one that is
	// being prepared, and other jobs do not wait. A negative one is no wait at all.
	Wait time.Duration
	// Source, if not nil, gives edges from the program itself, before any Inputs.
	// Its batches have the columns that package formats describes, and are taken as
	// they are. The settings from Src to Encoding are for the Inputs.
	Source pipeline.Source
	// VertexList is the location of vertices that need have no edge, one on each line.
	VertexList string
	// AllowUnfinishedInput reads a folder that Spark is still writing, or has left
	// unfinished. It lets an Update read only some of the files in a key's folder.
	AllowUnfinishedInput bool
	// AllowEmptyInput replaces an output even if the input gives no edge, or has no row for
	// a location, a key's folder or a value of Where. An Update then removes such keys.
	AllowEmptyInput bool

	// How the edges are read. By default the content decides.

	// Src and Dst choose the columns of the two ends, by name or by position from 1.
	Src, Dst string
	// Weight chooses the column of the weights.
	Weight string
	// Where keeps only the rows that have, in each of these columns or Hive
	// folders, one of the values given for it.
	Where map[string][]string
	// InputFormat is a name from formats.InputFormats, such as "parquet" or "csv".
	InputFormat string
	// IDType "string" makes all ids strings, even those that look like numbers.
	// With "int64", a row or a message that has any other id is bad.
	IDType string
	// Identity says what a message of a topic replaces: "edge", the default, for its
	// edge, or "key" for the row that its key names.
	Identity string
	// OnBadRow "skip" drops and counts the bad rows and messages, which
	// otherwise fail the job.
	OnBadRow string
	// Delimiter is the separator of text: a character, "tab" or "space".
	Delimiter string
	// Header is "yes" or "no": whether text starts with column names.
	Header string
	// Comments holds the characters that start a comment line, or is "none".
	// They are # and % by default.
	Comments string
	// Encoding is the character set of text, such as "windows-1250".
	Encoding string

	// Which graphs the edges make.

	// Keys are columns or Hive folders, each value of which has its own graph.
	Keys []string
	// MinWeight, if not nil, drops the rows that weigh less, before the search.
	MinWeight *float64
	// Mutual drops the edges that are given in one direction only, before the search.
	Mutual bool

	// Which of the maximal cliques are kept. By default all are.

	// MinSize and MaxSize bound the number of members.
	MinSize, MaxSize int
	// Keep holds conditions on a clique's edges: "mutual", "min-weight=X" and
	// "mean-weight=X".
	Keep []string
	// Containing keeps the cliques that hold all of these vertices.
	Containing []string
	// Largest keeps the cliques of maximum size.
	Largest bool
	// Limit stops the job after so many cliques.
	Limit uint64
	// TimeLimit, if above 0, ends the search so long after the call began, and the summary
	// then has TimedOut. A new file, Stdout, a Sink and Count get what was found. With any
	// other output the job fails with ErrTimeLimit: a file stays as it was, and the same Spec
	// goes on with a table.
	TimeLimit time.Duration

	// For Communities and Vertices.

	// K is the size of the cliques that communities are made of. MaxK, unless it is 0, asks
	// for each k from K up to it. MinSize and MaxSize then bound the communities.
	K, MaxK int
	// CountType "string" gives the column cliques of Vertices as digits, whatever its values.
	// By default it is int64, unless a graph without Keys has more cliques than that holds.
	CountType string
	// result is the pipeline's name for what the function computes.
	result string

	// How they are searched for.

	// Algorithm is a name from engine.Algorithms. It is "auto" by default.
	Algorithm string
	// Plex, if not nil, ends a branch early on t-plexes up to this t, from 0 to 3.
	// With it or with EdgeDepth, hbbmc++ branches all the way down, as in the paper.
	Plex *int
	// EdgeDepth is the levels of edge branching in a hybrid algorithm, from 1 to 3.
	EdgeDepth int
	// Shards, if above 1, divides the work among so many jobs. This one does
	// share number Shard, counted from 0. The shards of a Watch divide its Keys, and have
	// one State and one Output.
	Shard, Shards int
	// Threads is runtime.GOMAXPROCS by default.
	Threads int
	// Memory is the most bytes that the process should hold. It is the limit of the
	// container by default, or else the memory of the machine. A job that does not fit
	// spills to the folder Scratch, which is os.TempDir by default, and a Watch stops.
	// Garbage counts too, so a program that is short of memory should also set GOMEMLIMIT a little lower.
	Memory  uint64
	Scratch string

	// Where they go.

	// Output is a file ending in .parquet, .csv, .jsonl or .arrow, a folder for a
	// table, or a topic. It is Stdout by default. Show, PrintRows and Verify read it.
	Output string
	// outputIsFolder says that the Output is a folder that exists, though it is named like a file.
	outputIsFolder bool
	// Sink, if not nil, gets the rows as Arrow batches, in place of an Output.
	Sink pipeline.Sink
	// Format is "parquet", "arrow", "csv", "jsonl", "table" or "delta", in place of
	// what the name of the Output says. For PrintRows it is the format to print.
	Format string
	// Overwrite replaces an output that exists.
	Overwrite bool
	// Update writes those of the input's keys whose edges have changed, and keeps
	// the table's other keys.
	Update bool
	// JobID is what the shards and retries of one job share, and no other job has.
	// They all read the files that the first of them read, and do nothing once the table is finished.
	JobID string
	// DiscardUnfinished discards a table's unfinished work, if the job cannot resume it.
	DiscardUnfinished bool
	// RawCSV puts no apostrophe before text that a spreadsheet would run as a formula.
	RawCSV bool
	// IDs adds the column clique_id.
	IDs bool
	// Layout is "list" for a row for each clique, which is the default, or "long"
	// for a row for each member.
	Layout string
	// NoHive keeps the keys as columns of a table, and not as folders.
	NoHive bool
	// PartSize is the bytes that a table's files aim at. It is 128 MiB by default.
	PartSize uint64

	// Stores and brokers.

	// S3Endpoint is the URL of a store that is compatible with S3. Credentials and
	// the region come from where the AWS tools look for them.
	S3Endpoint string
	// Kafka says how to reach the brokers.
	Kafka Kafka
	// SchemaRegistry says where the schemas of Avro messages are.
	SchemaRegistry SchemaRegistry
	// DeadLetter is a topic that gets the malformed messages, which are then
	// skipped. For Listen it gets the requests that can never succeed. A name
	// alone means a topic at the brokers of the job's first topic.
	DeadLetter string
	// StatusTopic is a topic on which each finished run, epoch or request is
	// announced. It is named as DeadLetter is.
	StatusTopic string

	// For Show and Verify.

	// Top is how many of the largest cliques Show returns. It is 5 by default,
	// and a negative number asks for none.
	Top int
	// Sample, if above 0, makes Verify test about so many rows, and not look for
	// missing ones.
	Sample int64

	// For Watch.

	// State is the folder that lets it restart, on disk or in an object store.
	State string
	// An epoch closes after Interval, which is a second by default, or once it has
	// MaxEvents, which is 1,000,000 by default.
	Interval  time.Duration
	MaxEvents int64
	// An epoch stays open for more events while it would add more cliques than
	// MaxChanges, which is 5,000,000 by default. A first load has no such bound.
	MaxChanges int64
	// Window, if above 0, is how long an edge lives after its latest event. An event has the
	// time in its field TimeColumn, whose flag is --time, or else that of its message.
	Window     time.Duration
	TimeColumn string
	// Resync first reads the topic afresh, and publishes what makes the output match.
	Resync bool
	// An output folder also gets a full table after so many epochs, or after so
	// much time. By default it gets none.
	SnapshotEpochs int64
	SnapshotTime   time.Duration
	// Published, if not nil, is called once the output has an epoch. An error ends
	// the watch, and a restart then publishes that epoch again.
	Published func(context.Context, watch.Epoch) error

	// For Listen.

	// Allow holds the folders, object prefixes and topics that requests may read and
	// write. Any other function refuses it, as it would guard nothing there.
	Allow []string
	// Group is the consumer group. It is "cliqueflow" by default.
	Group string
	// SessionTimeout is how soon the group replaces a member that has died. It is
	// 30 seconds by default.
	SessionTimeout time.Duration
	// RequestTimeout is how long a request may take with all its attempts, before it
	// fails. It is 24 hours by default, and a negative one is for ever.
	RequestTimeout time.Duration

	// What the job tells of itself, and its standard streams.

	// MetricsAddr is a HOST:PORT at which Watch and Listen serve /healthz, /readyz
	// and /metrics. By default they serve nothing.
	MetricsAddr string
	// StallTimeout is how long they may make no progress before /healthz fails. It is
	// 10 minutes by default, and a negative one is for ever.
	StallTimeout time.Duration
	// Log gets warnings, outages, and the requests of Listen. It is slog.Default by default.
	Log *slog.Logger
	// Progress, if not nil, is called often, from any thread.
	Progress func(pipeline.Progress)
	// Stdin and Stdout are what "-" means. They are those of the process by default.
	Stdin  io.Reader
	Stdout io.Writer
}

// Kafka says how to reach brokers. A field's flag starts with --kafka-. The files
// are read whenever a topic is opened, so that Listen's requests see new secrets.
type Kafka struct {
	// TLS connects with TLS. CA and Cert imply it.
	TLS bool
	// CA is a file of certificates to trust, in PEM.
	CA string
	// Cert and Key are the files of a client certificate, for mutual TLS.
	Cert, Key string
	// SASL is "plain", "scram-sha-256" or "scram-sha-512", which need a User, and
	// a Password or a PasswordFile. Or it is "oauthbearer", which needs a TokenURL or a
	// TokenFile. Or it is "aws-msk-iam", which implies TLS and uses the credentials of AWS.
	SASL                         string
	User, Password, PasswordFile string
	// TokenURL is the OAuth server that gives tokens to the User, for the Scope. TokenCA
	// is a file of certificates to trust there.
	TokenURL, Scope, TokenCA string
	// TokenFile holds a token that another program keeps current.
	TokenFile string
	// Extensions go with the token, as NAME=VALUE with commas between them.
	Extensions string
	// Timeout is how long a batch job waits out an outage. It is 2 minutes by
	// default, and a negative one is for ever. Watch and Listen always wait for ever.
	Timeout time.Duration
}

// SchemaRegistry says how to reach one with Confluent's API. The flag of the URL is
// --schema-registry, and those of the other fields start so. Its outages are waited out
// as those of the brokers are.
type SchemaRegistry struct {
	// URL is one, or several of one registry with commas between them.
	URL string
	// User signs in, with a Password or a PasswordFile.
	User, Password, PasswordFile string
	// CA, Cert and Key are as in Kafka.
	CA, Cert, Key string
}
