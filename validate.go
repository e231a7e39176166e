package cliqueflow

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/usage"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// ErrOptions is wrapped by every error about a job that cannot run as it was asked
// for, however often it is tried. A fault in the input is a *formats.InputError.
var ErrOptions = pipeline.ErrOptions

const (
	exitFailed    = 1
	exitBadUsage  = 64
	exitBadInput  = 65
	exitTimeLimit = 75
)

// ExitCode returns what the command would exit with after an error: 0 for nil,
// 64 for wrong settings, 65 for wrong input, 75 for [ErrTimeLimit], and 1 for any
// other failure. Only after 1 and 75 can a retry help.
func ExitCode(err error) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, ErrOptions):
		return exitBadUsage
	case errors.As(err, new(*formats.InputError)):
		return exitBadInput
	case errors.Is(err, ErrTimeLimit):
		return exitTimeLimit
	default:
		return exitFailed
	}
}

// Validate returns the error with which [Run] would refuse the settings. It opens
// nothing, so Run may still refuse a location or a secret that it cannot use, and may take
// an Output that is named like a file, such as x.gexf, if that is a folder already. Every
// function validates its Spec, so a program need not.
func (s Spec) Validate() error { return s.validate(runChecks) }

// check refuses one kind of mistake.
type check func(Spec) error

// These are the checks of each command, in the order in which they are made.
var (
	runChecks      = []check{hasNoAllowList, hasInput, hasNoWindow, readsSensibly, searchesSensibly, writesSensibly, updatesSensibly, shardsCanAgree, shardsCanShareOutput, locatesSideTopics}
	countChecks    = []check{hasNoAllowList, hasInput, hasNoWindow, readsSensibly, searchesSensibly, shardsReadNoTopic, locatesSideTopics}
	statsChecks    = []check{hasNoAllowList, hasInput, hasNoWindow, readsSensibly, locatesSideTopics}
	convertChecks  = []check{hasNoAllowList, hasInput, hasNoWindow, readsSensibly, writesEdgesSensibly, locatesSideTopics}
	prepareChecks  = []check{hasNoAllowList, hasInput, hasNoWindow, readsSensibly, preparesSensibly, locatesSideTopics}
	generateChecks = []check{hasNoAllowList, writesEdgesSensibly}
	showChecks     = []check{hasNoAllowList, hasTable}
	printChecks    = []check{hasNoAllowList, hasTable, printsText}
	verifyChecks   = []check{hasNoAllowList, hasTable, hasInput, hasNoWindow, readsSensibly, searchesSensibly, samplesSensibly}
	watchChecks    = []check{hasNoAllowList, readsSensibly, searchesSensibly, watchesOneTopic, watchWritesSensibly, locatesSideTopics}
	listenChecks   = []check{listensSensibly, locatesSideTopics}
)

func (s Spec) validate(checks []check) error {
	for _, check := range checks {
		if err := check(s); err != nil {
			return err
		}
	}
	return nil
}

func hasNoAllowList(s Spec) error {
	if len(s.Allow) > 0 {
		return usage.Errorf("Allow limits the requests of Listen, and would guard nothing here")
	}
	return nil
}

func hasInput(s Spec) error {
	if len(s.Inputs) == 0 && s.Source == nil {
		return usage.Errorf("the job needs Inputs or a Source")
	}
	return nil
}

func hasTable(s Spec) error {
	if s.Output == "" {
		return usage.Errorf("the location of the table is empty; a Spec gives it as Output")
	}
	return nil
}

func hasNoWindow(s Spec) error {
	if s.Window != 0 || s.TimeColumn != "" {
		return usage.Errorf("only Watch has a Window; this job would read the edges of all times")
	}
	return nil
}

func readsSensibly(s Spec) error {
	if err := s.reading().Validate(); err != nil {
		return usage.Errorf("%v", err)
	}
	stdinReads := 0
	for _, location := range append([]string{s.VertexList}, s.Inputs...) {
		if location == "-" {
			stdinReads++
		}
	}
	for column, values := range s.Where {
		if column == "" || len(values) == 0 {
			return usage.Errorf("--where needs a column and at least one value for it, not %q and %q", column, values)
		}
	}
	switch {
	case !slices.Contains([]string{"", "auto", "string", "int64"}, s.IDType):
		return usage.Errorf("--id-type is auto, string or int64, not %q", s.IDType)
	case !slices.Contains([]string{"", "fail", "skip"}, s.OnBadRow):
		return usage.Errorf("--on-bad-row is fail or skip, not %q", s.OnBadRow)
	case s.reading().Identity != "" && !s.readsTopic():
		return usage.Errorf("--identity key is about the keys of messages, and the job reads no topic")
	case s.Wait > 0 && !s.mayReadGraph():
		return usage.Errorf("--wait is for a prepared graph, which is a folder and the job's one input")
	case stdinReads > 1:
		return usage.Errorf("standard input can be read only once")
	}
	if err := leavesSourceAlone(s); err != nil {
		return err
	}
	return checkJob(s, s.graphJob())
}

// leavesSourceAlone refuses the settings that would seem to hold for a Source, and do not.
func leavesSourceAlone(s Spec) error {
	choosesColumns := cmp.Or(s.Src, formats.Src) != formats.Src ||
		cmp.Or(s.Dst, formats.Dst) != formats.Dst ||
		cmp.Or(s.Weight, formats.Weight) != formats.Weight
	switch {
	case s.Source == nil:
		return nil
	case len(s.Where) > 0 || s.IDType == "string" || s.IDType == "int64":
		return usage.Errorf("the batches of a Source are taken as they are, so Where and IDType would not hold for them")
	case choosesColumns && len(s.Inputs) == 0:
		return usage.Errorf("Src, Dst and Weight choose columns of the Inputs; those of a Source are named src, dst and weight")
	}
	return nil
}

func locatesSideTopics(s Spec) error {
	_, _, err := s.sideTopics()
	return err
}

func searchesSensibly(s Spec) error {
	if !slices.Contains([]string{"", "list", "long"}, s.Layout) {
		return usage.Errorf("--layout is list or long, not %q", s.Layout)
	}
	if !slices.Contains([]string{"", "auto", "string"}, s.CountType) {
		return usage.Errorf("--count-type is auto or string, not %q", s.CountType)
	}
	if s.TimeLimit < 0 {
		return usage.Errorf("--time-limit may not be negative")
	}
	return checkJob(s, s.job())
}

func checkJob(s Spec, job pipeline.Job) error {
	if err := job.Validate(); err != nil {
		return err
	}
	// A Source brings its weights in the column of that name.
	if job.NeedsWeights() && s.Weight == "" && len(s.Inputs) > 0 {
		return usage.Errorf("a condition on weights needs --weight COLUMN")
	}
	return nil
}

func writesSensibly(s Spec) error {
	_, err := s.output()
	return err
}

func updatesSensibly(s Spec) error {
	out, _ := s.output()
	switch {
	case !s.Update:
		return nil
	case out.kind == toFile && s.Format != "":
		return usage.Errorf("--update needs a table, and --format %s writes one file; leave that out for a folder of Parquet files", s.Format)
	case out.kind != toTable:
		return usage.Errorf("--update needs a table, which is a folder, as the output")
	case len(s.Keys) == 0:
		return usage.Errorf("--update writes some keys and keeps the others, so it needs --key")
	case s.Overwrite:
		return usage.Errorf("--update keeps the other keys, and --overwrite removes them; pass only one")
	case s.NoHive:
		return usage.Errorf("--update needs a folder for each key, which --no-hive does not give")
	case s.Limit > 0:
		return usage.Errorf("--update cannot have a --limit, which holds for all keys together")
	}
	return nil
}

func writesEdgesSensibly(s Spec) error {
	if s.Update {
		return usage.Errorf("only Run can Update its output")
	}
	_, err := s.edgeOutput()
	return err
}

func preparesSensibly(s Spec) error {
	out, err := s.output()
	if errors.Is(err, errNoFormat) {
		return usage.Errorf("a prepared graph is a folder, and %s is named like a file; end it in / for a folder", s.Output)
	}
	if err != nil || out.kind != toTable || s.Format != "" {
		return usage.Errorf("a prepared graph is a folder, which -o names")
	}
	if s.Update {
		return usage.Errorf("only Run can Update its output")
	}
	job := s.graphJob()
	job.Keep = s.Keep
	return checkJob(s, job)
}

// shardsCanAgree refuses shards that could each read a topic up to another offset.
func shardsCanAgree(s Spec) error {
	if out, _ := s.output(); out.kind == toTable {
		return nil
	}
	return shardsReadNoTopic(s)
}

func shardsReadNoTopic(s Spec) error {
	if s.Shards > 1 && s.readsTopic() {
		return usage.Errorf("shards that read a topic agree on its offsets through a table, so they need one as their output; or else convert the topic first")
	}
	return nil
}

func shardsCanShareOutput(s Spec) error {
	if out, _ := s.output(); s.Shards > 1 && out.kind == toFile {
		return usage.Errorf("shards cannot share the file %s; name a folder for a table", s.Output)
	}
	return nil
}

func printsText(s Spec) error {
	if !slices.Contains([]string{"", "jsonl", "csv"}, s.Format) {
		return usage.Errorf("show prints rows as jsonl or csv, not %q", s.Format)
	}
	return nil
}

func samplesSensibly(s Spec) error {
	if s.Sample < 0 {
		return usage.Errorf("--sample may not be negative")
	}
	return nil
}

func (s Spec) readsOneTopicOnly() bool {
	return len(s.Inputs) == 1 && kafka.IsLocation(s.Inputs[0]) && s.Source == nil && s.VertexList == ""
}

func watchesOneTopic(s Spec) error {
	switch {
	case !s.readsOneTopicOnly() || s.Inputs[0] == s.Output:
		return usage.Errorf("watch reads a topic, kafka://HOST:PORT/TOPIC, that is not its output")
	case s.State == "":
		return usage.Errorf("watch needs --state, a folder that lets it restart")
	case s.Interval < 0 || s.MaxEvents < 0 || s.MaxChanges < 0 || s.SnapshotEpochs < 0 || s.SnapshotTime < 0:
		return usage.Errorf("--interval, --max-events, --max-changes and --snapshot-every may not be negative")
	case len(s.Containing) > 0 || s.Largest || s.Limit > 0 || s.TimeLimit > 0 || s.Layout == "long":
		return usage.Errorf("a watch can have no Containing, Largest, Limit, TimeLimit or long Layout")
	}
	return nil
}

func watchWritesSensibly(s Spec) error {
	out, err := s.output()
	switch {
	case errors.Is(err, errNoFormat) || err == nil && out.kind == toFile:
		return usage.Errorf("watch writes to a topic, a folder or standard output, and %s is one file; end it in / for a folder", s.Output)
	case err != nil:
		return err
	case s.Update || s.Format == "delta":
		return usage.Errorf("only run can update a table, or write a Delta table")
	case out.kind == toStdout && out.format != "jsonl":
		return usage.Errorf("watch writes JSON Lines to standard output, and not %s", out.format)
	case out.kind != toTable && (s.SnapshotEpochs > 0 || s.SnapshotTime > 0):
		return usage.Errorf("--snapshot-every needs a folder as the output")
	}
	return nil
}

func listensSensibly(s Spec) error {
	switch {
	case !s.readsOneTopicOnly():
		return usage.Errorf("listen reads its requests from a topic, kafka://HOST:PORT/TOPIC")
	case len(s.Allow) == 0:
		return usage.Errorf("listen needs --allow, which names the places that requests may read and write")
	case s.SessionTimeout != 0 && s.SessionTimeout < time.Second:
		return usage.Errorf("--session-timeout must be at least 1s")
	}
	return nil
}
