// Package kafka reads edge events from topics, writes edges and cliques to
// them, and serves a topic of requests as a member of a consumer group.
//
// It is low-level: shards that read a topic agree only if [Source] has a Pin.
// cliqueflow.Run sees to that, and takes a topic as any input or output.
//
// It builds on kafka-go's transport. It does not use that library's Reader, which
// delivers aborted transactions and passes over lost offsets, nor its consumer
// group, which creates missing topics, nor its producer, which ignores throttles
// and has no sequence numbers.
package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/retry"
	"github.com/cliqueflow/cliqueflow/internal/signin"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

const (
	scheme   = "kafka://"
	clientID = "cliqueflow"
	// requestTimeout ends one try of a request.
	requestTimeout = 30 * time.Second
)

// Options says how to reach brokers.
type Options struct {
	// TLS is nil for plain connections.
	TLS *tls.Config
	// SASL is empty, plain, scram-sha-256, scram-sha-512 or oauthbearer.
	SASL           string
	User, Password string
	// Token is for oauthbearer. It is asked again before a token expires, and after one
	// is refused. With a zero expiry it is asked for each connection.
	Token func(context.Context) (token string, expiry time.Time, err error)
	// Extensions are sent with the token.
	Extensions map[string]string
	// Timeout is how long an outage is waited out. With 0 it is for ever.
	Timeout time.Duration
	// Outage, if not nil, is told of each failure that will be retried, and
	// with nil of the success that follows.
	Outage func(error)
	// Progress, if not nil, is called for each answer to a read or a write.
	Progress func()
	// Warn, if not nil, is told of what weakens a promise and stops nothing.
	Warn func(warning string)
}

func (o Options) withDefaults() Options {
	if o.Outage == nil {
		o.Outage = func(error) {}
	}
	if o.Progress == nil {
		o.Progress = func() {}
	}
	if o.Warn == nil {
		o.Warn = func(string) {}
	}
	return o
}

func (o Options) mechanism() (sasl.Mechanism, error) {
	switch strings.ToLower(o.SASL) {
	case "":
		return nil, nil
	case "plain":
		return plain.Mechanism{Username: o.User, Password: o.Password}, nil
	case "scram-sha-256", "scram-sha-512":
		algorithm := scram.SHA256
		if strings.HasSuffix(o.SASL, "512") {
			algorithm = scram.SHA512
		}
		if mechanism, err := scram.Mechanism(algorithm, o.User, o.Password); err == nil {
			return mechanism, nil
		}
		// The library's error would quote the password.
		return nil, fmt.Errorf("%w: the user or the password has characters that SCRAM forbids", pipeline.ErrOptions)
	case "oauthbearer":
		return newBearer(o)
	default:
		return nil, fmt.Errorf("%w: --kafka-sasl is plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam, not %q", pipeline.ErrOptions, o.SASL)
	}
}

// IsLocation reports whether a location is a topic's.
func IsLocation(location string) bool { return strings.HasPrefix(location, scheme) }

// Topic is a connection to one topic.
type Topic struct {
	location, name string
	brokers        []string
	options        Options
	wire           *wire
	producer       producer
	lifeCache      lifeCache

	// opened is the layout that Open found.
	opened      *layout
	knownLayout atomic.Pointer[layout]
	// layoutTurn lets one goroutine ask for the layout. It guards missingSince.
	layoutTurn   chan struct{}
	missingSince time.Time
}

var locationForm = regexp.MustCompile(`^kafka://([^/@?]+)/([A-Za-z0-9._-]+)$`)

// Open connects to kafka://HOST:PORT[,HOST:PORT]/TOPIC. A topic that is missing
// is an error, and is never created.
func Open(ctx context.Context, location string, options Options) (*Topic, error) {
	match := locationForm.FindStringSubmatch(location)
	if match == nil { // it is not quoted, as it may hold a password
		return nil, fmt.Errorf("%w: a topic's location is kafka://HOST:PORT[,HOST:PORT]/TOPIC, with no credentials", pipeline.ErrOptions)
	}
	mechanism, err := options.mechanism()
	if err != nil {
		return nil, err
	}
	t := &Topic{location: location, name: match[2], brokers: strings.Split(match[1], ","), options: options.withDefaults(), layoutTurn: make(chan struct{}, 1)}
	timeout := requestTimeout
	if options.Timeout > 0 {
		timeout = min(timeout, max(options.Timeout, time.Second))
	}
	t.wire = newWire(t.newTransport(mechanism), t.brokers, timeout, t.options.Progress)
	if t.opened, err = t.awaitLayout(ctx); err != nil {
		t.Close()
		return nil, err
	}
	t.producer.spread, t.producer.queues = len(t.opened.leaders), map[int]*queue{}
	return t, nil
}

func (t *Topic) newTransport(mechanism sasl.Mechanism) *kafkago.Transport {
	return &kafkago.Transport{ClientID: clientID, TLS: t.options.TLS, SASL: mechanism, MetadataTopics: []string{t.name}}
}

// Close ends the connections.
func (t *Topic) Close() { t.wire.disconnect() }

// awaitLayout is layout with retries.
func (t *Topic) awaitLayout(ctx context.Context) (l *layout, err error) {
	err = t.retry(ctx, func(ctx context.Context) (err error) {
		l, err = t.layout(ctx)
		return err
	})
	return l, err
}

// Lasting reports whether an error of the brokers, or of a server that they need, is one that no retry will mend.
func Lasting(err error) bool {
	if code, answered := errors.AsType[kafkago.Error](err); answered {
		return !code.Temporary() && code != kafkago.Unknown && code != kafkago.ReplicaNotAvailable && code != kafkago.BrokerNotAvailable
	}
	alert, isNetwork := errors.AsType[*net.OpError](err)
	return isNetwork && alert.Op == "remote error" || errors.As(err, new(*formats.InputError)) || errors.As(err, new(signin.Refusal)) ||
		errors.As(err, new(*tls.CertificateVerificationError)) || errors.As(err, new(tls.RecordHeaderError))
}

// retry calls try until it succeeds, fails permanently, or the outage has lasted
// longer than the options allow.
func (t *Topic) retry(ctx context.Context, try func(context.Context) error) error {
	failures := 0
	policy := retry.Policy{FirstPause: 50 * time.Millisecond, LongestPause: 2 * time.Second}
	policy.BeforePause = func(err error, _ time.Duration) {
		failures++
		t.options.Outage(fmt.Errorf("%s: %w%s", t.location, err, t.hint(err)))
		t.forgetLayout()
		// The other connections may be broken too. But every second try keeps those that
		// it has, so that one gets through where connections last for few requests.
		if !isAnswer(err) && failures%2 == 1 {
			t.wire.disconnect()
		}
	}
	began := time.Now()
	err := policy.Do(ctx, func() error {
		err := try(ctx)
		switch {
		case err == nil:
			return nil
		case errors.As(err, new(*formats.InputError)):
			return retry.Permanent(err)
		case Lasting(err):
			return retry.Permanent(fmt.Errorf("%s: %w", t.location, err))
		case t.options.Timeout > 0 && time.Since(began) >= t.options.Timeout:
			return retry.Permanent(fmt.Errorf("%s: gave up after %v (--kafka-timeout): %w%s", t.location, t.options.Timeout, err, t.hint(err)))
		default:
			return err
		}
	})
	if err == nil && failures > 0 {
		t.options.Outage(nil)
	}
	return err
}

// isAnswer reports whether an error came over a connection that works.
func isAnswer(err error) bool {
	return errors.Is(err, errNoProgress) || errors.As(err, new(kafkago.Error)) && !errors.Is(err, kafkago.BrokerNotAvailable)
}

func (t *Topic) hint(err error) string {
	if strings.Contains(err.Error(), "EOF") && (t.options.TLS == nil || t.options.SASL == "") {
		return "; the broker may expect --kafka-tls or --kafka-sasl"
	}
	return ""
}

func sleep(ctx context.Context, duration time.Duration) error {
	if duration <= 0 {
		return ctx.Err()
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(duration):
		return nil
	}
}
