package kafka

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/formats"
)

// noEpoch is the leader epoch of a broker that tells none.
const noEpoch = -1

// layout is what the cluster says of a topic.
type layout struct {
	clusterID string
	// topicID is zero before Kafka 2.8. A topic that is made anew has another.
	topicID [16]byte
	// leaders has one for each partition.
	leaders []leader
	askedAt time.Time
}

type leader struct {
	// broker is negative while the partition has no leader.
	broker int32
	// epoch rises with each change of leader.
	epoch int32
}

func (l *layout) leaderOf(partition int) (leader, error) {
	if partition >= len(l.leaders) || l.leaders[partition].broker < 0 {
		return leader{}, fmt.Errorf("partition %d: %w", partition, kafkago.LeaderNotAvailable)
	}
	return l.leaders[partition], nil
}

// idText spells an id as Kafka's tools do. It is empty if there is none.
func idText(id [16]byte) string {
	if id == [16]byte{} {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(id[:])
}

// layout returns one that is at most a second old, and newer than the last failure.
// It fails if the topic is no longer the one that was opened.
func (t *Topic) layout(ctx context.Context) (*layout, error) {
	select {
	case t.layoutTurn <- struct{}{}:
		defer func() { <-t.layoutTurn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if known := t.knownLayout.Load(); known != nil && time.Since(known.askedAt) < time.Second {
		return known, nil
	}
	l, err := askLayout(ctx, t.wire, t.name)
	if errors.Is(err, kafkago.UnknownTopicOrPartition) {
		return nil, t.missing(err)
	}
	if err != nil {
		return nil, err
	}
	t.missingSince = time.Time{}
	if t.opened != nil {
		if err := t.checkID(idText(t.opened.topicID), idText(l.topicID)); err != nil {
			return nil, err
		}
	}
	t.knownLayout.Store(l)
	return l, nil
}

func (t *Topic) forgetLayout() { t.knownLayout.Store(nil) }

// missing returns an error that ends the retries, once the topic has been unknown for
// a while. A new topic, or a broker that has just started, takes a moment.
func (t *Topic) missing(err error) error {
	if t.missingSince.IsZero() {
		t.missingSince = time.Now()
	}
	switch missingFor := time.Since(t.missingSince); {
	case t.opened == nil && missingFor > 600*time.Millisecond:
		return &formats.InputError{Place: t.location, Err: errors.New("there is no such topic, and cliqueflow creates none")}
	case t.opened != nil && missingFor > 3*time.Second:
		return diverged(t.location, "the topic has been deleted, and cliqueflow creates none")
	default:
		return err
	}
}

// checkID compares two ids of the topic, if both are known.
func (t *Topic) checkID(was, is string) error {
	if was == "" || is == "" || was == is {
		return nil
	}
	return diverged(t.location, "the topic was deleted and made anew, or is another cluster's: its id was %s, and is %s", was, is)
}

func askLayout(ctx context.Context, w *wire, topic string) (*layout, error) {
	const firstWithSureEpochs = 9 // Earlier brokers may tell a stale one (KAFKA-9212).
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &topic}}
	request.AllowAutoTopicCreation = false
	askedAt := time.Now()
	answer, err := ask[*kmsg.MetadataResponse](ctx, w, anyBroker, request)
	if err != nil {
		return nil, err
	}
	if len(answer.Topics) != 1 {
		return nil, kafkago.LeaderNotAvailable
	}
	found := answer.Topics[0]
	if err := errorOf(found.ErrorCode); err != nil {
		return nil, err
	}
	l := &layout{topicID: found.TopicID, leaders: make([]leader, len(found.Partitions)), askedAt: askedAt}
	if answer.ClusterID != nil {
		l.clusterID = *answer.ClusterID
	}
	for _, p := range found.Partitions {
		if p.Partition < 0 || int(p.Partition) >= len(l.leaders) {
			return nil, kafkago.LeaderNotAvailable
		}
		if answer.Version < firstWithSureEpochs {
			p.LeaderEpoch = noEpoch
		}
		l.leaders[p.Partition] = leader{p.Leader, p.LeaderEpoch}
	}
	if len(l.leaders) == 0 {
		return nil, kafkago.LeaderNotAvailable
	}
	return l, nil
}

// setting returns the value of one of the topic's settings. It is empty if the
// brokers will not tell, which takes the permission DescribeConfigs.
func (t *Topic) setting(ctx context.Context, name string) (value string, err error) {
	err = t.retry(ctx, func(ctx context.Context) error {
		request := kmsg.NewPtrDescribeConfigsRequest()
		request.Resources = []kmsg.DescribeConfigsRequestResource{{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: t.name, ConfigNames: []string{name}}}
		answer, err := ask[*kmsg.DescribeConfigsResponse](ctx, t.wire, anyBroker, request)
		if err == nil && len(answer.Resources) == 1 {
			err = errorOf(answer.Resources[0].ErrorCode)
			for _, config := range answer.Resources[0].Configs {
				if config.Name == name && config.Value != nil {
					value = *config.Value
				}
			}
		}
		if Lasting(err) || errors.Is(err, kafkago.UnknownTopicOrPartition) {
			return nil
		}
		return err
	})
	return value, err
}
