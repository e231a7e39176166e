package kafka

// This file signs in with SASL OAUTHBEARER (RFC 7628, KIP-255).
//
// Once the token of a connection has expired, a broker may answer the next request by hanging
// up (KIP-368). That request goes out again on a new connection, which signs in with a new token.

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"

	"github.com/cliqueflow/cliqueflow/internal/signin"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// bearer is the mechanism for all connections to a topic.
type bearer struct {
	fetch func(context.Context) (token string, expiry time.Time, err error)
	// extensions are as they are sent.
	extensions string
	// hasSignedIn makes a refusal an outage. The settings are then known to be right,
	// and the next token may well be.
	hasSignedIn atomic.Bool

	// fetching lets one connection at a time get a token.
	fetching sync.Mutex
	current  atomic.Pointer[heldToken]
}

type heldToken struct {
	text            string
	renewAt, expiry time.Time
}

var (
	extensionName  = regexp.MustCompile(`^[A-Za-z]+$`)
	extensionValue = regexp.MustCompile(`^[ -~]+$`)
)

func newBearer(options Options) (*bearer, error) {
	if options.Token == nil {
		return nil, fmt.Errorf("%w: OAUTHBEARER needs a Token", pipeline.ErrOptions)
	}
	b := &bearer{fetch: options.Token}
	b.current.Store(new(heldToken))
	for _, name := range slices.Sorted(maps.Keys(options.Extensions)) {
		value := options.Extensions[name]
		if !extensionName.MatchString(name) || name == "auth" || !extensionValue.MatchString(value) {
			return nil, fmt.Errorf("%w: --kafka-extensions are NAME=VALUE, with letters as the name and ASCII as the value", pipeline.ErrOptions)
		}
		b.extensions += name + "=" + value + "\x01"
	}
	return b, nil
}

func (*bearer) Name() string { return "OAUTHBEARER" }

func (b *bearer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	// The transport allows only a few seconds for a whole connection.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), requestTimeout)
	defer cancel()
	token, err := b.token(ctx)
	if err != nil {
		return nil, nil, err
	}
	return b, []byte("n,,\x01auth=Bearer " + token + "\x01" + b.extensions + "\x01"), nil
}

// Next gets a challenge only if the token is refused.
func (b *bearer) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	if len(challenge) > 0 {
		return false, nil, fmt.Errorf("%w: %.300s", kafkago.SASLAuthenticationFailed, challenge)
	}
	b.hasSignedIn.Store(true)
	return true, nil, nil
}

// token asks for a new one once four fifths of the last one's life have passed. If it gets
// none, the last one serves to its end.
func (b *bearer) token(ctx context.Context) (string, error) {
	b.fetching.Lock()
	defer b.fetching.Unlock()
	held := b.current.Load()
	if time.Now().Before(held.renewAt) {
		return held.text, nil
	}
	text, expiry, err := b.fetch(ctx)
	switch {
	case err != nil && time.Now().Before(held.expiry):
		return held.text, nil
	case err != nil:
		return "", err
	case text == "" || strings.ContainsFunc(text, func(c rune) bool { return c <= ' ' || c > '~' }):
		return "", signin.Refusal("the token is empty, or has characters that no token has")
	}
	held = &heldToken{text: text, expiry: expiry}
	if !expiry.IsZero() {
		held.renewAt = expiry.Add(-time.Until(expiry) / 5)
	}
	b.current.Store(held)
	return text, nil
}

func isHangUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

// explain takes the error of a request. It keeps the token out of a refusal, and
// decides whether that is lasting. It may be called on nil.
func (b *bearer) explain(err error) error {
	if b == nil || !errors.Is(err, kafkago.SASLAuthenticationFailed) && !errors.As(err, new(signin.Refusal)) {
		return err
	}
	refused := b.current.Load().text
	b.current.Store(&heldToken{text: refused}) // The next connection gets a new one.
	words := err.Error()
	if refused != "" {
		words = strings.ReplaceAll(words, refused, "(the token)")
	}
	if b.hasSignedIn.Load() {
		return errors.New(words)
	}
	return signin.Refusal(words)
}
