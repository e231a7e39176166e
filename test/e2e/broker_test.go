package e2e

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

// broker also has a port for SASL over TLS, one for mutual TLS, and tiered storage.
type broker struct {
	*rig.Broker
	saslPort, mutualPort string
	// pem holds the one key and certificate of the broker, its clients and their authority.
	pem    string
	client *kgo.Client
}

func selfSigned() []byte {
	key := rig.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test"}, IPAddresses: []net.IP{{127, 0, 0, 1}}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	return slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: rig.Must(x509.MarshalPKCS8PrivateKey(key))}),
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: rig.Must(x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key))}))
}

func startBroker(t *testing.T) *broker {
	b := &broker{Broker: rig.NewBroker(t.TempDir()), saslPort: rig.FreePort(), mutualPort: rig.FreePort()}
	b.pem = b.Folder + "/all.pem"
	rig.Check(os.WriteFile(b.pem, selfSigned(), 0o600))
	rig.Check(os.WriteFile(b.Folder+"/extra.properties", fmt.Appendf(nil, `
listeners=PLAINTEXT://127.0.0.1:%s,CONTROLLER://127.0.0.1:%s,SASL_SSL://127.0.0.1:%s,SSL://127.0.0.1:%s
ssl.keystore.type=PEM
ssl.keystore.location=%s
ssl.truststore.type=PEM
ssl.truststore.location=%[5]s
listener.name.ssl.ssl.client.auth=required
sasl.enabled.mechanisms=SCRAM-SHA-512,OAUTHBEARER
listener.name.sasl_ssl.oauthbearer.sasl.jaas.config=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required \
  unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="kafka";
listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms=3600000
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
log.cleaner.backoff.ms=200
group.min.session.timeout.ms=1000
quota.window.num=2
log.initial.task.delay.ms=0
log.retention.check.interval.ms=200
remote.log.storage.system.enable=true
remote.log.storage.manager.class.name=FolderStorage
remote.log.storage.manager.class.path=%[6]s/classes
rsm.config.folder=%[6]s/tier
remote.log.metadata.manager.listener.name=PLAINTEXT
rlmm.config.remote.log.metadata.topic.num.partitions=1
rlmm.config.remote.log.metadata.topic.replication.factor=1
rlmm.config.remote.log.metadata.topic.min.isr=1
remote.log.manager.task.interval.ms=200
remote.log.manager.fetch.max.bytes.per.second=50000
remote.log.manager.fetch.quota.window.num=3
`, b.Port, b.ControllerPort, b.saslPort, b.mutualPort, b.pem, b.Folder), 0o666))
	rig.Check(os.Mkdir(b.Folder+"/tier", 0o777))
	output(t, exec.Command(rig.Path("test/broker/broker.sh"), "compile", b.Folder))
	t.Cleanup(b.Stop)
	b.Start("--add-scram", "SCRAM-SHA-512=[name=app,password=hunter2]")
	b.client = b.Client()
	t.Cleanup(b.client.Close)
	return b
}

func (b *broker) send(t *testing.T, records ...*kgo.Record) {
	rig.Check(b.client.ProduceSync(t.Context(), records...).FirstErr())
}

func (b *broker) ends(t *testing.T, topic string) map[int32]int64 {
	ends := map[int32]int64{}
	eventually(t, "the offsets of "+topic, func() bool {
		listed, err := kadm.NewClient(b.client).ListEndOffsets(t.Context(), topic)
		listed.Each(func(o kadm.ListedOffset) { ends[o.Partition] = o.Offset })
		return err == nil && listed.Error() == nil
	})
	return ends
}

// records reads a topic whose partitions are empty, or end in a record.
func (b *broker) records(t *testing.T, topic string) (all []*kgo.Record) {
	ends, client := b.ends(t, topic), b.Client(kgo.ConsumeTopics(topic))
	defer client.Close()
	for maps.DeleteFunc(ends, func(_ int32, end int64) bool { return end == 0 }); len(ends) > 0; {
		for _, r := range client.PollFetches(t.Context()).Records() {
			if all = append(all, r); r.Offset+1 >= ends[r.Partition] {
				delete(ends, r.Partition)
			}
		}
	}
	return all
}

// folded returns a topic's rows as compaction would leave them.
func (b *broker) folded(t *testing.T, topic string) []byte {
	rows := map[string][]byte{}
	for _, r := range b.records(t, topic) {
		if rows[string(r.Key)] = r.Value; r.Value == nil {
			delete(rows, string(r.Key))
		}
	}
	return bytes.Join(slices.Collect(maps.Values(rows)), []byte("\n"))
}
