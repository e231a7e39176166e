package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
)

// passwordVariable has no flag, which any process could read.
const passwordVariable = "CLIQUEFLOW_KAFKA_PASSWORD"

type kafkaFlags struct {
	TLS          bool          `name:"kafka-tls" help:"Connect with TLS."`
	CA           string        `name:"kafka-ca" placeholder:"FILE" help:"Certificates to trust, in PEM; implies TLS."`
	Cert         string        `name:"kafka-cert" placeholder:"FILE" help:"Client certificate for mutual TLS."`
	Key          string        `name:"kafka-key" placeholder:"FILE" help:"Key of the client certificate."`
	SASL         string        `name:"kafka-sasl" placeholder:"MECHANISM" help:"One of plain, scram-sha-256 and scram-sha-512."`
	User         string        `name:"kafka-user" placeholder:"NAME" help:"User for SASL."`
	PasswordFile string        `name:"kafka-password-file" placeholder:"FILE" help:"Password for SASL, unless CLIQUEFLOW_KAFKA_PASSWORD has it."`
	Timeout      time.Duration `name:"kafka-timeout" default:"2m" placeholder:"DURATION" help:"How long a batch job waits out an outage (default: 2m). Services wait for ever."`
	DeadLetter   string        `placeholder:"TOPIC" help:"Topic that gets the malformed messages, which are then skipped."`
	StatusTopic  string        `placeholder:"TOPIC" help:"Topic on which each finished run, epoch or request is announced."`
}

func (f kafkaFlags) options() (o kafka.Options, err error) {
	o = kafka.Options{SASL: f.SASL, User: f.User, Password: os.Getenv(passwordVariable), Timeout: f.Timeout}
	if f.PasswordFile != "" {
		text, err := os.ReadFile(f.PasswordFile)
		if err != nil {
			return o, usage("--kafka-password-file: %v", err)
		}
		o.Password = string(bytes.TrimRight(text, "\r\n"))
	}
	if f.SASL == "" && f.User != "" || f.SASL != "" && (f.User == "" || o.Password == "") {
		return o, usage("SASL needs --kafka-sasl, --kafka-user, and --kafka-password-file or %s", passwordVariable)
	}
	if !f.TLS && f.CA+f.Cert+f.Key == "" {
		return o, nil
	}
	o.TLS = &tls.Config{MinVersion: tls.VersionTLS12}
	if f.CA != "" {
		text, err := os.ReadFile(f.CA)
		if o.TLS.RootCAs = x509.NewCertPool(); err != nil {
			return o, usage("--kafka-ca: %v", err)
		} else if !o.TLS.RootCAs.AppendCertsFromPEM(text) {
			return o, usage("--kafka-ca: %s holds no certificate in PEM", f.CA)
		}
	}
	if f.Cert+f.Key != "" {
		pair, err := tls.LoadX509KeyPair(f.Cert, f.Key)
		if err != nil {
			return o, usage("--kafka-cert and --kafka-key: %v", err)
		}
		o.TLS.Certificates = []tls.Certificate{pair}
	}
	return o, nil
}

// topics holds the connections of one job or service.
type topics struct {
	open []*kafka.Topic
	// status and deadLetter are nil unless the flags name them.
	status, deadLetter *kafka.Topic
}

func (t *topics) close() {
	for _, topic := range t.open {
		topic.Close()
	}
}

func (a *app) topic(ctx context.Context, location string) (*kafka.Topic, error) {
	options, err := a.Kafka.options()
	if err != nil {
		return nil, err
	}
	options.Outage = a.outages.note
	topic, err := kafka.Open(ctx, location, options)
	if err == nil {
		a.topics.open = append(a.topics.open, topic)
	}
	return topic, err
}

// openSideTopics opens the status and dead letter topics. One that is given by
// its name alone is at the brokers of the first topic among some locations.
func (a *app) openSideTopics(ctx context.Context, locations ...string) (err error) {
	open := func(flag, name string) (*kafka.Topic, error) {
		if name == "" {
			return nil, nil
		}
		for _, location := range locations {
			if kafka.IsLocation(location) && !kafka.IsLocation(name) {
				name = location[:strings.LastIndexByte(location, '/')+1] + name
			}
			if location == name {
				return nil, usage("%s may not be the job's input or output", flag)
			}
		}
		if !kafka.IsLocation(name) {
			return nil, usage("with no other topic to take the brokers from, %s is kafka://HOST:PORT/TOPIC", flag)
		}
		return a.topic(ctx, name)
	}
	if a.topics.status, err = open("--status-topic", a.Kafka.StatusTopic); err == nil {
		a.topics.deadLetter, err = open("--dead-letter", a.Kafka.DeadLetter)
	}
	return err
}

// status is a message on the status topic, whose key is the output.
type status struct {
	// Type is run, convert, epoch or request.
	Type string `json:"type"`
	// Status is done or failed.
	Status  string    `json:"status"`
	Time    time.Time `json:"time"`
	Output  string    `json:"output"`
	Request *origin   `json:"request,omitempty"`
	Summary any       `json:"summary,omitempty"`
	Error   string    `json:"error,omitempty"`
	// ExitCode is what the failure would end run with.
	ExitCode int `json:"exit_code,omitempty"`
}

func (a *app) announce(ctx context.Context, s status) error {
	if a.topics.status == nil {
		return nil
	}
	if s.Status, s.Time = "done", time.Now().UTC(); s.Error != "" {
		s.Status = "failed"
	}
	value, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return a.topics.status.Send(ctx, append([]byte{}, s.Output...), value)
}

// outages logs trouble with brokers: when it lasts, now and then, and when it ends.
type outages struct {
	app           *app
	mu            sync.Mutex
	since, logged time.Time
}

func (o *outages) note(err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	switch now := time.Now(); {
	case err == nil:
		if !o.logged.IsZero() {
			o.app.log.Info("the brokers answer again")
		}
		o.since, o.logged = time.Time{}, time.Time{}
	case o.since.IsZero():
		o.since = now
	case now.Sub(o.since) > time.Second && now.Sub(o.logged) > 30*time.Second:
		o.logged = now
		o.app.log.Warn(err.Error() + "; trying again")
	}
}

func (o *outages) ongoing() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return !o.logged.IsZero()
}
