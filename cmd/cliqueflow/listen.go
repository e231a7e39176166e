package main

import (
	"context"
	"strings"
	"time"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/internal/flags"
	"github.com/cliqueflow/cliqueflow/internal/usage"
)

type listenCommand struct {
	Input          string        `arg:"" help:"The topic of requests."`
	Allow          []string      `required:"" sep:"none" placeholder:"PREFIX" help:"A folder, prefix in an object store, or topic that requests may read and write; repeat it for more."`
	Group          string        `default:"cliqueflow" placeholder:"NAME" help:"The consumer group (default: cliqueflow)."`
	SessionTimeout time.Duration `default:"30s" placeholder:"DURATION" help:"How soon the group replaces a member that has died (default: 30s)."`
	RequestTimeout time.Duration `default:"24h" placeholder:"DURATION" help:"Fail a request that has taken this long, with all its attempts; 0 is never (default: 24h)."`
	Service        serviceFlags  `embed:""`
	Budget         flags.Budget  `embed:"" group:"Memory:"`
}

func (*listenCommand) Help() string {
	return `A request is {"input": "...", "output": "...", "options": {"min-size": 3}}, where the options are flags of run.

Example:

  cliqueflow listen kafka://localhost:9092/requests --allow s3://lake/graphs --status-topic results`
}

func (c *listenCommand) run(ctx context.Context, a *app) error {
	spec, err := a.spec(c.Service, c.Budget)
	if err != nil {
		return err
	}
	if c.Group == "" || c.SessionTimeout == 0 { // The Spec would take them for the defaults.
		return usage.Errorf("listen needs a group, and a session timeout of at least 1s")
	}
	spec.Inputs = []string{c.Input}
	spec.Group = c.Group
	spec.SessionTimeout = c.SessionTimeout
	spec.RequestTimeout = zeroForEver(c.RequestTimeout)
	spec.StallTimeout = zeroForEver(c.Service.StallTimeout)
	for _, given := range c.Allow {
		if kafka.IsLocation(given) { // Its commas are between brokers.
			spec.Allow = append(spec.Allow, given)
		} else {
			spec.Allow = append(spec.Allow, strings.Split(given, ",")...)
		}
	}
	a.meter.hide()
	return cliqueflow.Listen(ctx, spec)
}
