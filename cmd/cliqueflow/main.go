// Command cliqueflow lists the maximal cliques of graphs, as a stage of a data
// pipeline. This package turns flags into a cliqueflow.Spec, handles signals, and
// writes progress and reports for a person.
package main

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"runtime"
	"slices"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/flags"
	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// app is what every command needs.
type app struct {
	globalFlags
	stdin          io.Reader
	stdout, stderr io.Writer
	log            *slog.Logger
	meter          *meter
	// limitMemory, if not nil, is told of the budget for the whole process, or 0.
	limitMemory func(bytes uint64)
	// guessedWeight says that --min-weight came without --weight.
	guessedWeight bool
}

// spec returns a Spec with the global flags, and with some groups of a command's own.
func (a *app) spec(groups ...any) (cliqueflow.Spec, error) {
	spec := cliqueflow.Spec{Log: a.log, Progress: a.meter.update, Stdin: a.stdin, Stdout: a.stdout}
	a.fill(&spec)
	err := flags.Fill(&spec, groups...)
	if a.limitMemory != nil {
		a.limitMemory(spec.Memory)
	}
	// A matrix or a graph document has no column to name, and calls its weights so.
	readsOnlyFiles := len(spec.Inputs) > 0 && !slices.ContainsFunc(spec.Inputs, kafka.IsLocation)
	if spec.MinWeight != nil && spec.Weight == "" && readsOnlyFiles {
		spec.Weight, a.guessedWeight = formats.Weight, true
	}
	return spec, err
}

// noWeightsError is the error of an input that lacks the weights that a Spec names.
type noWeightsError interface {
	error
	LacksWeights()
}

func main() {
	tuneMemory()
	os.Exit(execute(untilSignal(), os.Args[1:], &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, limitMemory: limitMemory}))
}

func execute(ctx context.Context, args []string, a *app) int {
	command, err := parse(args, a)
	a.meter = newMeter(a.stderr, a.globalFlags)
	a.log = newLogger(a.meter, a.LogFormat)
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if command != nil {
		if a.Parent != 0 {
			go watchParent(ctx, a.Parent, cancel)
		}
		if a.Threads > 0 && a.Threads < runtime.GOMAXPROCS(0) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(a.Threads))
		}
		stop := a.meter.start(a.log)
		err = command.run(ctx, a)
		stop()
	}
	if err == nil {
		return 0
	}
	if _, lacksWeights := errors.AsType[noWeightsError](err); lacksWeights && a.guessedWeight {
		err = usage.Errorf("a condition on weights needs --weight COLUMN: %s", err.Error())
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	a.log.Error(err.Error(), "exit_code", exitCode(err))
	// Kubernetes makes the file, and shows its text as the reason for the exit.
	if log, openErr := os.OpenFile(a.TerminationLog, os.O_WRONLY|os.O_TRUNC, 0); openErr == nil {
		_, _ = io.WriteString(log, printable(err.Error())+"\n") // The log has it too.
		_ = log.Close()
	}
	return exitCode(err)
}

func exitCode(err error) int {
	if stopped, bySignal := errors.AsType[signalError](err); bySignal {
		return 128 + int(stopped.signal)
	}
	return cliqueflow.ExitCode(err)
}
