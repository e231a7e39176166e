package testkit

import (
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Broker is a Kafka cluster within the test's process. It has the topics edges,
// cliques and requests with three partitions each, and status and dead with one.
type Broker struct {
	*kfake.Cluster
	// URL is the location of a topic, once its name is added.
	URL string

	t      *testing.T
	client *kgo.Client
}

// NewBroker starts a cluster that ends with the test.
func NewBroker(t *testing.T, options ...kfake.Opt) *Broker {
	options = append(options, kfake.NumBrokers(2), kfake.SeedTopics(3, "edges", "cliques", "requests"), kfake.SeedTopics(1, "status", "dead"))
	cluster := kfake.MustCluster(options...)
	t.Cleanup(cluster.Close)
	b := &Broker{Cluster: cluster, URL: "kafka://" + strings.Join(cluster.ListenAddrs(), ",") + "/", t: t}
	b.client = b.Connect(kgo.RecordPartitioner(kgo.ManualPartitioner()))
	return b
}

// Connect returns a client from another library than the product's.
func (b *Broker) Connect(options ...kgo.Opt) *kgo.Client {
	client := Must(kgo.NewClient(append(options, kgo.SeedBrokers(b.ListenAddrs()...), kgo.ProducerLinger(0))...))
	b.t.Cleanup(client.Close)
	return client
}

// Send writes messages with no key.
func (b *Broker) Send(topic string, partition int, values ...string) {
	var records []*kgo.Record
	for _, value := range values {
		records = append(records, &kgo.Record{Topic: topic, Partition: int32(partition), Value: []byte(value)})
	}
	Check(b.client.ProduceSync(b.t.Context(), records...).FirstErr())
}

// Size returns the number of messages that a topic has had.
func (b *Broker) Size(topic string) (records int) {
	for _, p := range b.PartitionInfos(topic) {
		records += int(p.HighWatermark)
	}
	return records
}

// Records reads a whole topic.
func (b *Broker) Records(topic string) (all []*kgo.Record) {
	size, client := b.Size(topic), b.Connect(kgo.ConsumeTopics(topic))
	for len(all) < size {
		all = append(all, client.PollFetches(b.t.Context()).Records()...)
	}
	client.Close()
	return all
}

// Put writes a message with a key. An empty value stands for a tombstone.
func (b *Broker) Put(topic string, partition int, key, value string) {
	record := &kgo.Record{Topic: topic, Partition: int32(partition), Key: []byte(key)}
	if value != "" {
		record.Value = []byte(value)
	}
	Check(b.client.ProduceSync(b.t.Context(), record).FirstErr())
}

// Remake deletes a topic, and makes an empty one of the same name.
func (b *Broker) Remake(topic string, settings map[string]string) {
	partitions := len(b.PartitionInfos(topic))
	Check(b.DeleteTopic(topic))
	Check(b.CreateTopic(topic, int32(partitions), settings))
	b.client = b.Connect(kgo.RecordPartitioner(kgo.ManualPartitioner()))
}

// Grow gives a topic more partitions.
func (b *Broker) Grow(topic string, partitions int32) {
	request := kmsg.NewPtrCreatePartitionsRequest()
	request.Topics = []kmsg.CreatePartitionsRequestTopic{{Topic: topic, Count: partitions}}
	Check(kerr.ErrorForCode(Must(request.RequestWith(b.t.Context(), b.client)).Topics[0].ErrorCode))
	b.client = b.Connect(kgo.RecordPartitioner(kgo.ManualPartitioner()))
}

// ChangeLeader moves a partition to the other broker, which starts a leader epoch.
func (b *Broker) ChangeLeader(topic string, partition int32) {
	Check(b.MoveTopicPartition(topic, partition, 1-b.LeaderFor(topic, partition)))
}

// CutBack acts out an unclean election: there is a new leader, and in its log all
// earlier leader epochs end at some offset. The messages themselves stay.
func (b *Broker) CutBack(topic string, partition int32, offset int64) {
	b.ControlKey(int16(kmsg.OffsetForLeaderEpoch), func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		asked := request.(*kmsg.OffsetForLeaderEpochRequest).Topics[0] //nolint:forcetypeassert // the key decides it
		if asked.Topic != topic || asked.Partitions[0].Partition != partition {
			return nil, nil, false
		}
		return &kmsg.OffsetForLeaderEpochResponse{Version: request.GetVersion(), Topics: []kmsg.OffsetForLeaderEpochResponseTopic{{
			Topic: topic, Partitions: []kmsg.OffsetForLeaderEpochResponseTopicPartition{{Partition: partition, EndOffset: offset}},
		}}}, nil, true
	})
	b.ChangeLeader(topic, partition)
}

// Count returns the number of requests of a kind that have come since the call.
func (b *Broker) Count(key kmsg.Key) func() int {
	return b.Fault(kfake.Fault{Keys: []kmsg.Key{key}, Observe: true, Count: -1}).Hits
}

// Configure changes one setting of a topic.
func (b *Broker) Configure(topic, name, value string) {
	request := kmsg.NewPtrIncrementalAlterConfigsRequest()
	request.Resources = []kmsg.IncrementalAlterConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic,
		Configs: []kmsg.IncrementalAlterConfigsRequestResourceConfig{{Name: name, Value: &value}},
	}}
	answer := Must(request.RequestWith(b.t.Context(), b.client))
	Check(kerr.ErrorForCode(answer.Resources[0].ErrorCode))
}
