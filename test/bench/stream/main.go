// Command stream measures the reading of a topic, and watch, against a real
// broker. docs/benchmarks.md gives the method.
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

func main() {
	b := rig.NewBroker(rig.Must(os.MkdirTemp("", "cliqueflow")))
	defer os.RemoveAll(b.Folder)
	defer b.Stop()
	b.Start()
	fmt.Println("| Measure | Result |\n|---|---|")
	readRate(b)
	watch(b)
}

func quantile(values []float64, share float64) float64 {
	return slices.Sorted(slices.Values(values))[int(share*float64(len(values)))]
}

func readRate(b *rig.Broker) {
	const messages = 4_000_000
	topic, client := b.Topic("rate", 3), b.Client(kgo.ProducerBatchCompression(kgo.NoCompression()))
	defer client.Close()
	for range messages {
		client.Produce(context.Background(), rig.Event("rate", rand.IntN(1e6), rand.IntN(1e6), false), func(_ *kgo.Record, err error) { rig.Check(err) })
	}
	rig.Check(client.Flush(context.Background()))
	var ours, theirs []float64
	for range 3 {
		began := time.Now()
		// By default it sleeps for a second whenever its queue is full.
		rig.Check(exec.Command("kcat", "-C", "-q", "-b", b.Address(), "-t", "rate", "-c", fmt.Sprint(messages),
			"-X", "queued.min.messages=10000000", "-X", "queued.max.messages.kbytes=2000000").Run())
		theirs = append(theirs, time.Since(began).Seconds())
		var summary struct{ Seconds struct{ Read float64 } }
		rig.Check(json.Unmarshal(rig.Must(rig.Command("count", topic, "--json").Output()), &summary))
		ours = append(ours, summary.Seconds.Read)
	}
	fmt.Printf("| JSON edges read in a second | %.2f million; kcat %.2f million |\n", messages/quantile(ours, 0.5)/1e6, messages/quantile(theirs, 0.5)/1e6)
}

// watch sends one event at a time to a watch of com-dblp. Each adds an edge
// between new vertices, or takes the last one away, and so changes one clique.
func watch(b *rig.Broker) {
	const epochs = 10_000
	edges, ctx := b.Topic("edges", 1), context.Background()
	rig.Check(rig.Command("convert", filepath.Join(os.Getenv("CLIQUEFLOW_TESTDATA"), "graphs/com-dblp.csv.gz"), "-o", edges).Run())
	service := rig.Command("watch", edges, "-o", b.Topic("cliques", 1, "cleanup.policy", "compact"), "--state", b.Folder+"/state", "--interval", "0", "--max-events", "2000000", "--json")
	published := bufio.NewScanner(rig.Must(service.StdoutPipe()))
	service.Stderr = os.Stderr
	rig.Check(service.Start())
	defer func() { _, _ = service.Process.Kill(), service.Wait() }()
	var first struct{ Added int64 }
	published.Scan()
	rig.Check(json.Unmarshal(published.Bytes(), &first))
	client := b.Client(kgo.ProducerLinger(0), kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{"cliques": {0: kgo.NewOffset().At(first.Added)}}))
	defer client.Close()
	var delays []float64
	var resident []string
	for i := range epochs {
		began := time.Now()
		rig.Check(client.ProduceSync(ctx, rig.Event("edges", 1e6+i&^1, 1e6+i|1, i%2 == 1)).FirstErr())
		for client.PollFetches(ctx).NumRecords() == 0 {
			continue
		}
		delays = append(delays, time.Since(began).Seconds()*1000)
		if published.Scan(); (i+1)%(epochs/5) == 0 {
			status := rig.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", service.Process.Pid)))
			resident = append(resident, string(regexp.MustCompile(`VmRSS:\s*(\d+)\d{3} `).FindSubmatch(status)[1]))
		}
	}
	fmt.Printf("| Delay from event to change | median %.1f ms; 99th percentile %.1f ms |\n", quantile(delays, 0.5), quantile(delays, 0.99))
	fmt.Printf("| Resident MB after each %d of %d epochs | %v |\n", epochs/5, epochs, resident)
}
