package testkit

import (
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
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
