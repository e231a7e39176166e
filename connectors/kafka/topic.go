// Package kafka reads edge events from topics, writes edges and cliques to
// them, and serves a topic of requests as a member of a consumer group.
//
// It is low-level: shards that read a topic agree only if [Source] has a Pin.
// cliqueflow.Run sees to that, and takes a topic as any input or output.
//
// It builds on kafka-go's transport, but not on its Reader, which delivers
// aborted transactions, passes over lost offsets, and creates missing topics.
package kafka

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"regexp"
	"strings"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/retry"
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
	// SASL is empty, plain, scram-sha-256 or scram-sha-512.
	SASL           string
	User, Password string
	// Timeout is how long an outage is waited out. With 0 it is for ever.
	Timeout time.Duration
	// Outage, if not nil, is told of each failure that will be retried, and
	// with nil of the success that follows.
	Outage func(error)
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
	default:
		return nil, fmt.Errorf("%w: SASL is plain, scram-sha-256 or scram-sha-512, not %q", pipeline.ErrOptions, o.SASL)
	}
}

// IsLocation reports whether a location is a topic's.
func IsLocation(location string) bool { return strings.HasPrefix(location, scheme) }

// Topic is a connection to one topic.
type Topic struct {
	location, name string
	brokers        []string
	options        Options
	transport      *kafkago.Transport
	client         *kafkago.Client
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
	if options.Outage == nil {
		options.Outage = func(error) {}
	}
	t := &Topic{location: location, name: match[2], brokers: strings.Split(match[1], ","), options: options}
	t.transport = &kafkago.Transport{ClientID: clientID, TLS: options.TLS, SASL: mechanism, MetadataTopics: []string{t.name}}
	t.client = &kafkago.Client{Addr: kafkago.TCP(t.brokers...), Transport: t.transport}
	unknown := 0
	err = t.retry(ctx, func(ctx context.Context) error {
		_, err := t.partitions(ctx)
		if errors.Is(err, kafkago.UnknownTopicOrPartition) {
			unknown++
			if unknown == 5 { // A new topic takes a moment to be known everywhere.
				return &formats.InputError{Place: location, Err: errors.New("there is no such topic, and cliqueflow creates none")}
			}
		}
		return err
	})
	if err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

// Close ends the connections.
func (t *Topic) Close() { t.transport.CloseIdleConnections() }

// partitions returns their number.
func (t *Topic) partitions(ctx context.Context) (int, error) {
	answer, err := t.client.Metadata(ctx, &kafkago.MetadataRequest{Topics: []string{t.name}})
	switch {
	case err != nil:
		return 0, err
	case len(answer.Topics) == 1 && answer.Topics[0].Error != nil:
		return 0, answer.Topics[0].Error
	case len(answer.Topics) != 1 || len(answer.Topics[0].Partitions) == 0:
		return 0, kafkago.LeaderNotAvailable
	}
	return len(answer.Topics[0].Partitions), nil
}

// offsets gives an offset for each partition.
type offsets = map[int]int64

// bounds returns where the partitions begin, or where what is committed ends.
func (t *Topic) bounds(ctx context.Context, which int64) (offsets, error) {
	found := offsets{} // a retry asks only for the rest
	return found, t.retry(ctx, func(ctx context.Context) error {
		count, err := t.partitions(ctx)
		var asked []kafkago.OffsetRequest
		for p := range count {
			if _, known := found[p]; !known {
				asked = append(asked, kafkago.OffsetRequest{Partition: p, Timestamp: which})
			}
		}
		if len(asked) == 0 {
			return err
		}
		answer, err := t.client.ListOffsets(ctx, &kafkago.ListOffsetsRequest{
			Topics: map[string][]kafkago.OffsetRequest{t.name: asked}, IsolationLevel: kafkago.ReadCommitted,
		})
		if err != nil {
			return err
		}
		for _, p := range answer.Topics[t.name] {
			if offset := max(p.FirstOffset, p.LastOffset); p.Error == nil && offset >= 0 {
				found[p.Partition] = offset
			}
			err = cmp.Or(err, p.Error)
		}
		if err == nil && len(found) < count {
			return kafkago.OffsetNotAvailable
		}
		return err
	})
}

// Lasting reports whether an error of the brokers is one that no retry will mend.
func Lasting(err error) bool {
	if code, answered := errors.AsType[kafkago.Error](err); answered {
		return !code.Temporary() && code != kafkago.Unknown && code != kafkago.ReplicaNotAvailable && code != kafkago.BrokerNotAvailable
	}
	alert, isNetwork := errors.AsType[*net.OpError](err)
	return isNetwork && alert.Op == "remote error" || errors.As(err, new(*formats.InputError)) ||
		errors.As(err, new(*tls.CertificateVerificationError)) || errors.As(err, new(tls.RecordHeaderError))
}

// retry calls try until it succeeds, fails permanently, or the outage has lasted
// longer than the options allow.
func (t *Topic) retry(ctx context.Context, try func(context.Context) error) error {
	timeout := requestTimeout
	if t.options.Timeout > 0 {
		timeout = min(timeout, max(t.options.Timeout, time.Second))
	}
	hasFailed := false
	policy := retry.Policy{FirstPause: 50 * time.Millisecond, LongestPause: 2 * time.Second}
	policy.BeforePause = func(err error, _ time.Duration) {
		hasFailed = true
		t.options.Outage(fmt.Errorf("%s: %w%s", t.location, err, t.hint(err)))
		t.Close() // This also drops what the transport knows of the leaders.
	}
	began := time.Now()
	err := policy.Do(ctx, func() error {
		limited, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		err := try(limited)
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
	if err == nil && hasFailed {
		t.options.Outage(nil)
	}
	return err
}

func (t *Topic) hint(err error) string {
	if strings.Contains(err.Error(), "EOF") && (t.options.TLS == nil || t.options.SASL == "") {
		return "; the broker may expect --kafka-tls or --kafka-sasl"
	}
	return ""
}

func sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(duration):
		return nil
	}
}
