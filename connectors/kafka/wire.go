package kafka

// This file sends requests through kafka-go's transport, which dials, signs in and
// pools connections. The requests themselves are kmsg's: kafka-go's own stop at
// versions that have no topic ids, and hide where a batch of records ends.

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// anyBroker stands for whichever of the brokers in the location answers.
const anyBroker = -1

// versionRange holds the oldest and the newest version of a request.
type versionRange struct{ oldest, newest int16 }

// spoken holds the versions that this package knows how to fill in.
var spoken = map[kmsg.Key]versionRange{
	kmsg.Produce:              {3, 13},
	kmsg.Fetch:                {4, 13},
	kmsg.ListOffsets:          {2, 6},
	kmsg.Metadata:             {4, 12}, // Before 4, asking about a topic may create it.
	kmsg.OffsetCommit:         {2, 8},
	kmsg.OffsetFetch:          {2, 7},
	kmsg.FindCoordinator:      {0, 3},
	kmsg.JoinGroup:            {1, 5},
	kmsg.Heartbeat:            {0, 3},
	kmsg.LeaveGroup:           {0, 2},
	kmsg.SyncGroup:            {0, 3},
	kmsg.InitProducerID:       {0, 4},
	kmsg.OffsetForLeaderEpoch: {2, 4},
	kmsg.DescribeConfigs:      {1, 4},
}

// firstByID is the version from which Produce and Fetch name a topic by its id.
const firstByID = 13

// wire holds the connections to a cluster.
type wire struct {
	transport *kafkago.Transport
	seeds     net.Addr
	// timeout ends one request. It does not count the wait for a throttle.
	timeout time.Duration
	// answered is called for each answer.
	answered func()

	mu sync.Mutex
	// versions holds those that each broker has offered.
	versions map[int32]map[kmsg.Key]versionRange
	// throttledUntil holds the time before which each broker wants no request.
	throttledUntil map[int32]time.Time
}

func newWire(transport *kafkago.Transport, brokers []string, timeout time.Duration, answered func()) *wire {
	return &wire{
		transport: transport, seeds: kafkago.TCP(brokers...), timeout: timeout, answered: answered,
		versions: map[int32]map[kmsg.Key]versionRange{}, throttledUntil: map[int32]time.Time{},
	}
}

// disconnect also forgets the addresses of the brokers.
func (w *wire) disconnect() { w.transport.CloseIdleConnections() }

// throttleLeft is not positive once a broker takes requests again.
func (w *wire) throttleLeft(broker int32) time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	return time.Until(w.throttledUntil[broker])
}

// noteThrottle follows KIP-219. A broker answers a client that is over its quota at
// once, and then reads nothing from it for some time. A request that is sent
// meanwhile would time out, and still be carried out later.
func (w *wire) noteThrottle(broker int32, answer kmsg.Response) {
	throttled, mayBeThrottled := answer.(kmsg.ThrottleResponse)
	if !mayBeThrottled {
		return
	}
	milliseconds, isStillToCome := throttled.Throttle()
	if milliseconds <= 0 || !isStillToCome {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if until := time.Now().Add(time.Duration(milliseconds) * time.Millisecond); until.After(w.throttledUntil[broker]) {
		w.throttledUntil[broker] = until
	}
}

// ask sends a request once, or twice if a token may have expired. It must not be used again, as a request that is given up
// may still be under way. A version that it has already is the newest that may be used.
func ask[Answer kmsg.Response](ctx context.Context, w *wire, broker int32, request kmsg.Request) (answer Answer, err error) {
	tokens, mayHaveExpired := w.transport.SASL.(*bearer)
	for {
		if err := sleep(ctx, w.throttleLeft(broker)); err != nil {
			return answer, err
		}
		limited, cancel := context.WithTimeout(ctx, w.timeout)
		reply, err := w.transport.RoundTrip(limited, w.seeds, &exchange{w, broker, request})
		cancel()
		if mayHaveExpired && isHangUp(err) {
			mayHaveExpired = false
			w.disconnect() // The other connections are as old.
			continue
		}
		if err != nil {
			return answer, tokens.explain(err)
		}
		if answer, wasSent := reply.(outcome).answer.(Answer); wasSent {
			w.answered()
			return answer, nil
		}
	}
}

// exchange is a request in the form that the transport takes.
type exchange struct {
	*wire
	broker  int32
	request kmsg.Request
}

// outcome has no answer if the request was held back for a throttle.
type outcome struct{ answer kmsg.Response }

func (outcome) ApiKey() protocol.ApiKey                     { return -1 }
func (e *exchange) ApiKey() protocol.ApiKey                 { return protocol.ApiKey(e.request.Key()) }
func (e *exchange) Required(map[protocol.ApiKey]int16) bool { return true }

func (e *exchange) Broker(protocol.Cluster) (protocol.Broker, error) {
	return protocol.Broker{ID: e.broker}, nil
}

func (e *exchange) RawExchange(conn io.ReadWriter) (protocol.Message, error) {
	// The request that had this connection last may just have been throttled.
	if e.throttleLeft(e.broker) > 0 {
		return outcome{}, nil
	}
	if err := e.chooseVersion(conn); err != nil {
		return nil, err
	}
	answer, err := roundTrip(conn, e.request)
	if err != nil {
		e.forgetOffers() // A broker hangs up on a version that it no longer has.
		return nil, err
	}
	e.noteThrottle(e.broker, answer)
	return outcome{answer}, nil
}

func (e *exchange) chooseVersion(conn io.ReadWriter) error {
	offers, err := e.offers(conn)
	if err != nil {
		return err
	}
	key := kmsg.Key(e.request.Key())
	ours := spoken[key]
	if limit := e.request.GetVersion(); limit > 0 {
		ours.newest = limit
	}
	theirs, isOffered := offers[key]
	version := min(ours.newest, theirs.newest)
	if !isOffered || version < max(ours.oldest, theirs.oldest) {
		return fmt.Errorf("the broker has no version of the request %s that cliqueflow has: %w", key.Name(), kafkago.UnsupportedVersion)
	}
	e.request.SetVersion(version)
	return nil
}

func (e *exchange) forgetOffers() {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.versions, e.broker)
}

// offers asks the broker itself, as the transport tells only of versions that kafka-go has.
func (e *exchange) offers(conn io.ReadWriter) (map[kmsg.Key]versionRange, error) {
	e.mu.Lock()
	offers := e.versions[e.broker]
	e.mu.Unlock()
	if offers != nil {
		return offers, nil
	}
	reply, err := roundTrip(conn, kmsg.NewPtrApiVersionsRequest())
	if err != nil {
		return nil, err
	}
	answer := reply.(*kmsg.ApiVersionsResponse) //nolint:forcetypeassert // the request decides it
	if err := errorOf(answer.ErrorCode); err != nil {
		return nil, err
	}
	offers = map[kmsg.Key]versionRange{}
	for _, offer := range answer.ApiKeys {
		offers[kmsg.Key(offer.ApiKey)] = versionRange{offer.MinVersion, offer.MaxVersion}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.versions[e.broker] = offers
	return offers, nil
}

var formatter = kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID))

func roundTrip(conn io.ReadWriter, request kmsg.Request) (kmsg.Response, error) {
	// A connection has one request at a time, and the transport's own count upwards from 1.
	const correlation = -2
	if _, err := conn.Write(formatter.AppendRequest(nil, request, correlation)); err != nil {
		return nil, err
	}
	var head struct{ Size, Correlation int32 }
	if err := binary.Read(conn, binary.BigEndian, &head); err != nil {
		return nil, err
	}
	if head.Correlation != correlation || head.Size < 4 || head.Size > maxBatch {
		return nil, fmt.Errorf("an answer of %d bytes is for another request, or beyond the limit of %d MiB", head.Size, maxBatch>>20)
	}
	body := make([]byte, head.Size-4)
	if _, err := io.ReadFull(conn, body); err != nil {
		return nil, err
	}
	if request.IsFlexible() { // The header ends in a count of tagged fields, of which none is defined.
		if len(body) == 0 || body[0] != 0 {
			return nil, errors.New("the header of an answer has unknown fields")
		}
		body = body[1:]
	}
	answer := request.ResponseKind()
	return answer, answer.ReadFrom(body)
}

// errorOf returns nil for the code 0.
func errorOf(code int16) error {
	if code == 0 {
		return nil
	}
	return kafkago.Error(code)
}
