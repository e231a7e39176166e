// Command stream measures the reading of a topic, and watch, against a real
// broker. docs/benchmarks.md gives the method.
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

func main() {
	if !measure() {
		os.Exit(1)
	}
}

// measure reports whether the targets are met.
func measure() bool {
	b := rig.NewBroker(rig.Must(os.MkdirTemp("", "cliqueflow")))
	defer os.RemoveAll(b.Folder)
	defer b.Stop()
	b.Start()
	fmt.Println("| Measure | Result |\n|---|---|")
	avroKeepsUp := readRate(b)
	watch(b)
	return windowStaysFlat(b) && avroKeepsUp
}

func quantile(values []float64, share float64) float64 {
	return slices.Sorted(slices.Values(values))[int(share*float64(len(values)))]
}

func graph(name string) string {
	return filepath.Join(os.Getenv("CLIQUEFLOW_TESTDATA"), "graphs", name)
}

func residentMegabytes(service *exec.Cmd) float64 {
	status := rig.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", service.Process.Pid)))
	return rig.Must(strconv.ParseFloat(string(regexp.MustCompile(`VmRSS:\s*(\d+)`).FindSubmatch(status)[1]), 64)) * 1024 / 1e6
}

// watch sends one event at a time to a watch of com-dblp. Each adds an edge
// between new vertices, or takes the last one away, and so changes one clique.
func watch(b *rig.Broker) {
	const epochs = 10_000
	edges, ctx := b.Topic("edges", 1), context.Background()
	rig.Check(rig.Command("convert", graph("com-dblp.csv.gz"), "-o", edges).Run())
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
	var resident []float64
	for i := range epochs {
		began := time.Now()
		rig.Check(client.ProduceSync(ctx, rig.Event("edges", 1e6+i&^1, 1e6+i|1, i%2 == 1)).FirstErr())
		for client.PollFetches(ctx).NumRecords() == 0 {
			continue
		}
		delays = append(delays, time.Since(began).Seconds()*1000)
		if published.Scan(); (i+1)%(epochs/5) == 0 {
			resident = append(resident, residentMegabytes(service))
		}
	}
	fmt.Printf("| Delay from event to change | median %.1f ms; 99th percentile %.1f ms |\n", quantile(delays, 0.5), quantile(delays, 0.99))
	fmt.Printf("| Resident MB after each %d of %d epochs | %.0f |\n", epochs/5, epochs, resident)
}
