package main

import (
	"os"
	"time"

	"github.com/alecthomas/kong"

	"github.com/cliqueflow/cliqueflow"
)

type globalFlags struct {
	Version        kong.VersionFlag `help:"Print the version."`
	Config         string           `placeholder:"FILE" help:"YAML file with values for flags."`
	JSON           bool             `help:"Print the summary as one JSON object."`
	Quiet          bool             `short:"q" help:"Print no progress, and no summary unless --json asks for it."`
	Threads        int              `placeholder:"N" help:"Threads to use (default: all cores)."`
	LogFormat      string           `enum:"text,json" default:"text" help:"Form of the log on standard error: text or json."`
	TerminationLog string           `default:"/dev/termination-log" placeholder:"FILE" help:"File that gets the error, if it exists."`
	Parent         int              `placeholder:"PID" help:"Stop if this process, which started the command, ends."`
	S3Endpoint     string           `name:"s3-endpoint" placeholder:"URL" help:"Server of a store that is compatible with S3."`
	Kafka          kafkaFlags       `embed:"" group:"Kafka:"`
	Registry       registryFlags    `embed:"" group:"Kafka:"`
}

// The passwords have no flags, which any process could read.
const (
	passwordVariable         = "CLIQUEFLOW_KAFKA_PASSWORD"
	registryPasswordVariable = "CLIQUEFLOW_SCHEMA_REGISTRY_PASSWORD"
)

// simdVariable is read by the engine's kernels.
const simdVariable = "CLIQUEFLOW_SIMD"

type kafkaFlags struct {
	TLS          bool          `name:"kafka-tls" help:"Connect with TLS."`
	CA           string        `name:"kafka-ca" placeholder:"FILE" help:"Certificates to trust, in PEM; implies TLS."`
	Cert         string        `name:"kafka-cert" placeholder:"FILE" help:"Client certificate for mutual TLS."`
	Key          string        `name:"kafka-key" placeholder:"FILE" help:"Key of the client certificate."`
	SASL         string        `name:"kafka-sasl" placeholder:"MECHANISM" help:"One of plain, scram-sha-256, scram-sha-512, oauthbearer and aws-msk-iam."`
	User         string        `name:"kafka-user" placeholder:"NAME" help:"User for SASL, or the id of the OAuth client."`
	PasswordFile string        `name:"kafka-password-file" placeholder:"FILE" help:"Password for SASL, or the client's secret, unless CLIQUEFLOW_KAFKA_PASSWORD has it."`
	TokenURL     string        `name:"kafka-token-url" placeholder:"URL" help:"OAuth server that gives the tokens for oauthbearer."`
	TokenCA      string        `name:"kafka-token-ca" placeholder:"FILE" help:"Certificates to trust at that server, in PEM."`
	Scope        string        `name:"kafka-scope" placeholder:"SCOPE" help:"Scope to ask that server for."`
	TokenFile    string        `name:"kafka-token-file" placeholder:"FILE" help:"Token for oauthbearer, which another program keeps current."`
	Extensions   string        `name:"kafka-extensions" placeholder:"NAME=VALUE,..." help:"SASL extensions to send with the token."`
	Timeout      time.Duration `name:"kafka-timeout" default:"2m" placeholder:"DURATION" help:"How long a batch job waits out an outage (default: 2m). Services wait for ever."`
	DeadLetter   string        `placeholder:"TOPIC" help:"Topic that gets the malformed messages, which are then skipped."`
	StatusTopic  string        `placeholder:"TOPIC" help:"Topic on which each finished run, epoch or request is announced."`
}

type registryFlags struct {
	URL          string `name:"schema-registry" placeholder:"URL" help:"Registry that has the schemas of Avro messages."`
	User         string `name:"schema-registry-user" placeholder:"NAME" help:"User for its basic authentication."`
	PasswordFile string `name:"schema-registry-password-file" placeholder:"FILE" help:"That user's password, unless CLIQUEFLOW_SCHEMA_REGISTRY_PASSWORD has it."`
	CA           string `name:"schema-registry-ca" placeholder:"FILE" help:"Certificates to trust at the registry, in PEM."`
	Cert         string `name:"schema-registry-cert" placeholder:"FILE" help:"Client certificate for the registry."`
	Key          string `name:"schema-registry-key" placeholder:"FILE" help:"Key of that certificate."`
}

// fill sets what the commands have in common.
func (g globalFlags) fill(spec *cliqueflow.Spec) {
	k := g.Kafka
	spec.Threads = g.Threads
	spec.S3Endpoint = g.S3Endpoint
	spec.DeadLetter = k.DeadLetter
	spec.StatusTopic = k.StatusTopic
	spec.Kafka = cliqueflow.Kafka{
		TLS:          k.TLS,
		CA:           k.CA,
		Cert:         k.Cert,
		Key:          k.Key,
		SASL:         k.SASL,
		User:         k.User,
		Password:     os.Getenv(passwordVariable),
		PasswordFile: k.PasswordFile,
		TokenURL:     k.TokenURL,
		TokenCA:      k.TokenCA,
		Scope:        k.Scope,
		TokenFile:    k.TokenFile,
		Extensions:   k.Extensions,
		Timeout:      k.Timeout,
	}
	r := g.Registry
	spec.SchemaRegistry = cliqueflow.SchemaRegistry{
		URL:          r.URL,
		User:         r.User,
		Password:     os.Getenv(registryPasswordVariable),
		PasswordFile: r.PasswordFile,
		CA:           r.CA,
		Cert:         r.Cert,
		Key:          r.Key,
	}
	if k.Timeout == 0 {
		spec.Kafka.Timeout = -1 // The flag's 0 means for ever, and the Spec's means the default.
	}
}
