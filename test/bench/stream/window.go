package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

type contact struct{ src, dst, time int }

func collegeMessages() (contacts []contact) {
	_, rows, _ := strings.Cut(string(rig.Must(os.ReadFile(graph("CollegeMsg.txt")))), "\n")
	for row := range strings.Lines(rows) {
		var c contact
		rig.Must(fmt.Sscan(row, &c.src, &c.dst, &c.time))
		contacts = append(contacts, c)
	}
	return contacts
}

// windowStaysFlat reports whether the last part of a replay takes at most a tenth more memory than the first.
func windowStaysFlat(b *rig.Broker) bool {
	windowed := replay(b, "windowed", "--window", "7d", "--time", "3")
	fmt.Printf("| Resident MB in each fifth of CollegeMsg's loops | %.0f under a window; %.0f without |\n", windowed, replay(b, "endless"))
	return windowed[len(windowed)-1] <= 1.1*windowed[0]
}

// replay sends CollegeMsg again and again, each time later and with new ids. It returns the
// median of the watch's memory in each fifth of that.
func replay(b *rig.Broker, name string, flags ...string) (megabytes []float64) {
	const loops, perEpoch = 40, 5000
	contacts := collegeMessages()
	duration := contacts[len(contacts)-1].time - contacts[0].time + 1
	args := []string{"watch", b.Topic(name, 1), "-o", b.Topic(name+"-cliques", 1, "cleanup.policy", "compact"), "--state", b.Folder + "/" + name}
	service := rig.Command(slices.Concat(args, flags, []string{"--interval", "0", "--json"})...)
	published := bufio.NewScanner(rig.Must(service.StdoutPipe()))
	service.Stderr = os.Stderr
	rig.Check(service.Start())
	defer func() { _, _ = service.Process.Kill(), service.Wait() }()
	client := b.Client()
	defer client.Close()

	var samples []float64
	var epoch struct{ Offsets map[int]int }
	sent := 0
	for loop := range loops {
		for chunk := range slices.Chunk(contacts, perEpoch) {
			var records []*kgo.Record
			for _, c := range chunk {
				records = append(records, &kgo.Record{Topic: name, Value: fmt.Appendf(nil, "%d,%d,%d", c.src+loop*1e4, c.dst+loop*1e4, c.time+loop*duration)})
			}
			rig.Check(client.ProduceSync(context.Background(), records...).FirstErr())
			for sent += len(records); epoch.Offsets[0] < sent; {
				published.Scan()
				rig.Check(json.Unmarshal(published.Bytes(), &epoch))
			}
			samples = append(samples, residentMegabytes(service))
		}
		if (loop+1)%(loops/5) == 0 {
			megabytes, samples = append(megabytes, quantile(samples, 0.5)), nil
		}
	}
	return megabytes
}
