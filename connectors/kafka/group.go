package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Group says how to serve a topic as a member of a consumer group.
type Group struct {
	ID string
	// SessionTimeout is how soon the group replaces a member that has died. It is
	// 30 seconds by default.
	SessionTimeout time.Duration
	// Handle is called with one message at a time, whose offset is committed
	// when it returns nil. It may take any time. Its context ends if the
	// partition goes to another member, which then gets the message.
	Handle func(ctx context.Context, m formats.Message) error
	// Spent, if not nil, is told before each call of Handle about how long earlier
	// calls have worked on the same message, in any member.
	Spent func(time.Duration)
	// Lag, if not nil, is told how many offsets wait for this member.
	Lag func(int64)
	// Blocked, if not nil, is told the To and the Blocked of this member's partitions.
	Blocked func(at, offsets map[int]int64)
	// Lost, if not nil, is told of messages that were removed unread.
	Lost func(error)
}

func (g Group) withDefaults() Group {
	g.SessionTimeout = cmp.Or(g.SessionTimeout, 30*time.Second)
	if g.Spent == nil {
		g.Spent = func(time.Duration) {}
	}
	if g.Lag == nil {
		g.Lag = func(int64) {}
	}
	if g.Blocked == nil {
		g.Blocked = func(_, _ map[int]int64) {}
	}
	if g.Lost == nil {
		g.Lost = func(error) {}
	}
	return g
}

// Serve runs until the context ends or Handle fails. A new group starts with
// the oldest message. It fails with [ErrDiverged] if the topic is made anew, or is cut
// back to before a message that was handled.
func (t *Topic) Serve(ctx context.Context, g Group) error {
	if g.ID == "" || g.Handle == nil {
		return fmt.Errorf("%w: a group needs an ID and a Handle", pipeline.ErrOptions)
	}
	g = g.withDefaults()
	// A request to join is answered only when the rebalance ends.
	own := newWire(t.newTransport(t.wire.transport.SASL), t.brokers, rebalanceTimeout+10*time.Second, func() {})
	m := &member{Topic: t, Group: g, membership: membership{wire: own, group: g.ID, topic: t.name, sessionTimeout: g.SessionTimeout}}
	// The job ends before the member leaves, and another takes it on.
	defer m.membership.leave(ctx)
	defer m.abandon()
	for {
		err := m.serveGeneration(ctx)
		trouble, mayRejoin := errors.AsType[groupError](err)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case !mayRejoin:
			return err
		case trouble.isRebalance():
		case trouble.isPermanent():
			return fmt.Errorf("the group %s: %w", g.ID, trouble.error)
		default:
			t.options.Outage(fmt.Errorf("the group %s: %w", g.ID, trouble.error))
			own.disconnect()
			if err := sleep(ctx, time.Second); err != nil {
				return err
			}
		}
	}
}

// groupError ends a generation.
type groupError struct{ error }

func (e groupError) isAnyOf(codes ...kafkago.Error) bool {
	for _, code := range codes {
		if errors.Is(e.error, code) {
			return true
		}
	}
	return false
}

func (e groupError) isRebalance() bool {
	return e.isAnyOf(kafkago.RebalanceInProgress, kafkago.IllegalGeneration, kafkago.UnknownMemberId, kafkago.MemberIDRequired)
}

func (e groupError) isPermanent() bool {
	return e.isAnyOf(kafkago.GroupAuthorizationFailed, kafkago.InvalidSessionTimeout, kafkago.InvalidGroupId,
		kafkago.InconsistentGroupProtocol, kafkago.UnsupportedVersion)
}

// serveGeneration joins the group, and works until that has to be done again.
func (m *member) serveGeneration(ctx context.Context) error {
	l, err := m.awaitLayout(ctx)
	if err != nil {
		return err
	}
	partitions, err := m.membership.join(ctx)
	if err != nil {
		return groupError{err}
	}
	within, end := context.WithCancelCause(ctx)
	var keepers sync.WaitGroup
	defer keepers.Wait()
	defer end(nil)
	keepers.Go(func() { end(m.keepAlive(within)) })
	keepers.Go(func() { end(m.awaitNewPartitions(within, len(l.leaders))) })
	end(m.serve(ctx, within, partitions))
	return context.Cause(within)
}

func (m *member) keepAlive(ctx context.Context) error {
	for {
		if err := sleep(ctx, min(m.SessionTimeout/6, 3*time.Second)); err != nil {
			return err
		}
		if err := m.membership.heartbeat(ctx); err != nil {
			return groupError{err}
		}
	}
}

// awaitNewPartitions asks for a rebalance once the topic has more than it had.
func (m *member) awaitNewPartitions(ctx context.Context, had int) error {
	for {
		if err := sleep(ctx, 5*time.Second); err != nil {
			return err
		}
		// A failure is left to the heartbeat, and to the next look for messages.
		if l, err := askLayout(ctx, m.membership.wire, m.name); err == nil && len(l.leaders) > had {
			m.forgetLayout()
			return groupError{kafkago.RebalanceInProgress}
		}
	}
}
