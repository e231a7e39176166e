package cliqueflow

// This file lets a prepared graph take the place of a job's inputs.

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/prepared"
	"github.com/cliqueflow/cliqueflow/connectors/table"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/usage"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// shardsWait is how long a shard waits by default for a graph that is being prepared.
const shardsWait = 10 * time.Minute

// openRunner is newRunner for a batch command, whose input may be a prepared graph.
func openRunner(ctx context.Context, spec Spec, checks []check) (*runner, error) {
	return openRunnerWithin(ctx, spec, checks, nil)
}

// openRunnerWithin takes a function that may refuse any file that would be read.
func openRunnerWithin(ctx context.Context, spec Spec, checks []check, checkFile func(location string) error) (*runner, error) {
	graph, err := spec.openGraph(ctx, checkFile)
	if err != nil {
		return nil, err
	}
	if graph != nil {
		spec, err = spec.over(graph)
	}
	var r *runner
	if err == nil {
		r, err = newRunner(spec, checks)
	}
	if err != nil {
		if graph != nil {
			graph.Close()
		}
		return nil, err
	}
	r.graph, r.checkFile = graph, checkFile
	return r, nil
}

// mayReadGraph goes by the Spec alone. A graph has a name that a table could have.
func (s Spec) mayReadGraph() bool {
	if len(s.Inputs) != 1 || s.Source != nil {
		return false
	}
	out, err := Spec{Output: s.Inputs[0]}.output()
	return errors.Is(err, errNoFormat) || err == nil && out.kind == toTable
}

// openGraph returns nil if the input is no prepared graph.
func (s Spec) openGraph(ctx context.Context, checkFile func(location string) error) (*prepared.Graph, error) {
	if !s.mayReadGraph() {
		return nil, nil
	}
	place, err := prepared.At(ctx, s.Inputs[0], s.storage())
	if s.Wait <= 0 {
		// After an error the input is read as files, which tells of it again, and refuses a graph.
		if err != nil {
			return nil, nil
		}
		if isGraph, _ := place.IsGraph(ctx); !isGraph {
			return nil, nil
		}
	}
	if err != nil {
		return nil, err
	}
	if err := s.job().Validate(); err != nil { // This is worth knowing before a long wait.
		return nil, err
	}
	options := prepared.OpenOptions{Wait: s.Wait, Allow: checkFile}
	if s.Wait == 0 && s.Shards > 1 {
		options.Wait = shardsWait
	}
	hasSaid := false
	options.Waiting = func(passed float64) {
		if !hasSaid {
			s.withDefaults().Log.Info(fmt.Sprintf("waiting up to %v for prepare to finish %s", options.Wait, s.Inputs[0]))
			hasSaid = true
		}
		if s.Progress != nil {
			s.Progress(pipeline.Progress{Stage: "wait", Done: passed})
		}
	}
	return place.Open(ctx, options)
}

// over gives a Spec what a graph was prepared with. It refuses one that says otherwise.
func (s Spec) over(graph *prepared.Graph) (Spec, error) {
	job, err := graph.Adopt(s.job())
	if err != nil {
		return s, err
	}
	if flags := flagsBeyond(s.reading(), graph.Reading); len(flags) > 0 {
		return s, usage.Errorf("%s is a prepared graph, whose edges are read already, and not with this %s; pass that to prepare",
			s.Inputs[0], strings.Join(flags, ", "))
	}
	if strings.HasPrefix(path.Clean(s.Output), path.Clean(s.Inputs[0])+"/") {
		return s, usage.Errorf("%s lies in the folder of the prepared graph, which holds nothing else", s.Output)
	}
	s.Keys, s.MinWeight, s.Mutual, s.Weight = job.Keys, job.MinWeight, job.Mutual, graph.Reading.Weight
	s.Identity = "" // It has been seen to, and a Spec may have it only with a topic.
	return s, nil
}

// flagsBeyond returns the flags that one way of reading sets, and sets otherwise than another.
func flagsBeyond(given, stored table.Reading) (flags []string) {
	isImplied := given.HasMinWeight && given.Weight == formats.Weight // The command line fills that in for --min-weight.
	for flag, differs := range map[string]bool{
		"--src":          given.Src != "" && given.Src != stored.Src,
		"--dst":          given.Dst != "" && given.Dst != stored.Dst,
		"--weight":       given.Weight != "" && given.Weight != stored.Weight && !isImplied,
		"--where":        len(given.Where) > 0 && fmt.Sprint(given.Where) != fmt.Sprint(stored.Where),
		"--id-type":      given.TextIDs && !stored.TextIDs || given.IntegerIDs && !stored.IntegerIDs,
		"--identity":     given.Identity != "" && given.Identity != stored.Identity,
		"--input-format": given.Format != "" && given.Format != stored.Format,
		"--header":       given.Header != "" && given.Header != stored.Header,
		"--delimiter":    given.Delimiter != "" && given.Delimiter != stored.Delimiter,
		"--comments":     given.Comments != "" && given.Comments != stored.Comments,
		"--encoding":     given.Encoding != "" && given.Encoding != stored.Encoding,
		"--vertex-list":  given.VertexList != "" && given.VertexList != stored.VertexList,
	} {
		if differs {
			flags = append(flags, flag)
		}
	}
	slices.Sort(flags)
	return flags
}
