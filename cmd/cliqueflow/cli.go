package main

import (
	"context"
	"fmt"
	"os"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/cliqueflow/cliqueflow/internal/flags"
	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// version is set by the Makefile.
var version string

type command interface {
	run(ctx context.Context, a *app) error
}

type cli struct {
	Global globalFlags `embed:""`

	Run         runCommand         `cmd:"" help:"List the maximal cliques."`
	Count       countCommand       `cmd:"" help:"Count the maximal cliques of each size, without listing them."`
	Communities communitiesCommand `cmd:"" help:"Find the overlapping communities that cliques of k vertices form."`
	Vertices    verticesCommand    `cmd:"" help:"Give each vertex its number of maximal cliques, and the size of its largest."`
	Prepare     prepareCommand     `cmd:"" help:"Read, number and order a graph once, for many shards or jobs."`
	Stats       statsCommand       `cmd:"" help:"Describe the graph: size, density, degeneracy and tau."`
	Show        showCommand        `cmd:"" help:"Show a table's summary and largest cliques, or print its rows."`
	Verify      verifyCommand      `cmd:"" help:"Check a table against its edges, with an independent search."`
	Convert     convertCommand     `cmd:"" help:"Copy edges from any place and format to any other."`
	Generate    generateCommand    `cmd:"" help:"Write a seeded random graph."`
	Watch       watchCommand       `cmd:"" help:"Keep the cliques of a topic's changing graph current."`
	Listen      listenCommand      `cmd:"" help:"Run a batch job for each request on a topic."`
}

const description = `Lists the maximal cliques of a graph, each exactly once. A clique is a group of vertices in which every two share an edge, and it is maximal if no further vertex can join it.

A location is a file, a folder, a glob, - for a standard stream, s3://BUCKET/PREFIX, gs://BUCKET/PREFIX, az://CONTAINER/PREFIX or kafka://HOST:PORT/TOPIC. Each flag can also come from CLIQUEFLOW_<FLAG>, or else from the --config file.

Examples:

  cliqueflow generate planted --vertices 100000 -o edges.parquet
  cliqueflow run edges.parquet -o cliques
  cliqueflow show cliques`

func fullVersion() string {
	number := version
	if info, found := debug.ReadBuildInfo(); found && number == "" {
		number = info.Main.Version
	}
	return fmt.Sprintf("cliqueflow %s %s %s/%s", number, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

func newParser(c *cli, from *flags.Settings, options ...kong.Option) *kong.Kong {
	return flags.NewParser(c, from, append(options,
		kong.Description(description),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, FlagsLast: true, WrapUpperBound: 120}),
		kong.Vars{"version": fullVersion()},
	)...)
}

// withoutOtherCommands spares the parser the commands that the arguments do not begin with, whose
// flags would take longer to build than a small job takes. A file of settings may name any flag, and needs them all.
func withoutOtherCommands(args []string) kong.Option {
	hasFile := os.Getenv("CLIQUEFLOW_CONFIG") != "" || slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "--config") })
	var others []string
	isNamed := false
	for field := range reflect.TypeFor[cli]().Fields() {
		switch _, isCommand := field.Tag.Lookup("cmd"); {
		case isCommand && len(args) > 0 && args[0] == strings.ToLower(field.Name):
			isNamed = true
		case isCommand:
			others = append(others, field.Name)
		}
	}
	if hasFile || !isNamed {
		return kong.IgnoreFields()
	}
	return kong.IgnoreFields(`^cli\.(` + strings.Join(others, "|") + `)$`)
}

// parse sets the app's flags, and returns the command. That is nil if the
// arguments are wrong, or ask only for the help or the version.
func parse(args []string, a *app) (command, error) {
	var c cli
	from := &flags.Settings{Environment: true}
	answered := false
	if len(args) > 0 && args[0] == "help" {
		args = append(args[1:], "--help")
	}
	parser := newParser(&c, from, withoutOtherCommands(args), kong.Writers(a.stdout, a.stderr), kong.Exit(func(int) { answered = true }))
	// The settings and the log's format are needed first, even for a wrong command line.
	traced, err := kong.Trace(parser, args)
	if err == nil {
		err = from.Load(traced)
		a.LogFormat, a.TerminationLog = from.Early(traced, "log-format"), from.Early(traced, "termination-log")
	}
	if err != nil {
		return nil, usage.Errorf("%v", err)
	}
	parsed, err := parser.Parse(args)
	if answered {
		return nil, nil
	}
	allCommands := func() *kong.Application { return newParser(new(cli), new(flags.Settings)).Model }
	switch misspelled := flags.CheckVariables(parser.Model, allCommands, passwordVariable, registryPasswordVariable, simdVariable); {
	case misspelled != nil: // It may be why a flag is missing.
		return nil, usage.Errorf("%v", misspelled)
	case err != nil && traced.Selected() != nil:
		return nil, usage.Errorf("%v; see cliqueflow %s --help", err, traced.Selected().Name)
	case err != nil:
		return nil, usage.Errorf("%v; see cliqueflow --help", err)
	}
	a.globalFlags = c.Global
	return parsed.Selected().Target.Addr().Interface().(command), nil //nolint:forcetypeassert // every command is one
}
