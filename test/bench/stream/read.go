package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

const edgeSchema = `{"type":"record","name":"Edge","fields":[{"name":"src","type":"long"},{"name":"dst","type":"long"}]}`

// avroEdge is in the registry's wire format, with the schema 1. A long of Avro is a varint of Go.
func avroEdge(u, v int) []byte {
	return binary.AppendVarint(binary.AppendVarint([]byte{0, 0, 0, 0, 1}, int64(u)), int64(v))
}

// readRate reads the same edges as JSON and as Avro, and reports whether Avro is at least as fast.
func readRate(b *rig.Broker) bool {
	const messages, rounds = 4_000_000, 5
	registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		rig.Check(json.NewEncoder(w).Encode(map[string]string{"schema": edgeSchema}))
	}))
	defer registry.Close()
	topics := map[string]string{"json": b.Topic("json", 3), "avro": b.Topic("avro", 3)}
	client := b.Client(kgo.ProducerBatchCompression(kgo.NoCompression()))
	defer client.Close()
	check := func(_ *kgo.Record, err error) { rig.Check(err) }
	for range messages {
		u, v := rand.IntN(1e6), rand.IntN(1e6)
		client.Produce(context.Background(), rig.Event("json", u, v, false), check)
		client.Produce(context.Background(), &kgo.Record{Topic: "avro", Key: avroEdge(min(u, v), max(u, v)), Value: avroEdge(u, v)}, check)
	}
	rig.Check(client.Flush(context.Background()))

	seconds, cliques := map[string][]float64{}, map[int64]bool{}
	for range rounds {
		began := time.Now()
		// By default it sleeps for a second whenever its queue is full.
		rig.Check(exec.Command("kcat", "-C", "-q", "-b", b.Address(), "-t", "json", "-c", fmt.Sprint(messages),
			"-X", "queued.min.messages=10000000", "-X", "queued.max.messages.kbytes=2000000").Run())
		seconds["kcat"] = append(seconds["kcat"], time.Since(began).Seconds())
		for name, topic := range topics {
			var summary struct {
				Cliques int64
				Seconds struct{ Read float64 }
			}
			rig.Check(json.Unmarshal(rig.Must(rig.Command("count", topic, "--schema-registry", registry.URL, "--json").Output()), &summary))
			seconds[name], cliques[summary.Cliques] = append(seconds[name], summary.Seconds.Read), true
		}
	}
	if len(cliques) != 1 {
		panic(fmt.Sprint("the counts differ: ", cliques))
	}
	millions := func(name string) float64 { return messages / quantile(seconds[name], 0.5) / 1e6 }
	fmt.Printf("| JSON edges read in a second | %.2f million; kcat %.2f million |\n", millions("json"), millions("kcat"))
	fmt.Printf("| Avro edges read in a second | %.2f million, %.2f times JSON |\n", millions("avro"), millions("avro")/millions("json"))
	return millions("avro") >= millions("json")
}
