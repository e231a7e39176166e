// Command demo shows watch at work, against a broker within this process.
package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

func main() {
	cluster := kfake.MustCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, "edges", "status"))
	defer cluster.Close()
	rig.Check(cluster.CreateTopic("cliques", 1, map[string]string{"cleanup.policy": "compact"}))
	state, url := rig.Must(os.MkdirTemp("", "cliqueflow")), "kafka://"+cluster.ListenAddrs()[0]
	defer os.RemoveAll(state)
	watch := rig.Command("watch", url+"/edges", "-o", url+"/cliques", "--state", state, "--status-topic", "status", "--interval", "100ms", "--quiet")
	watch.Stderr = os.Stderr
	fmt.Println(watch)
	rig.Check(watch.Start())
	defer func() { _, _ = watch.Process.Kill(), watch.Wait() }()

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	client := rig.Must(kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.ConsumeTopics("cliques", "status")))
	defer client.Close()
	cliques, read := map[string][]byte{}, int64(0)
	published := func() int64 {
		return cluster.PartitionInfo("cliques", 0).HighWatermark + cluster.PartitionInfo("status", 0).HighWatermark
	}
	for _, event := range []string{
		`[["ann","bob"],["bob","cid"]]`, `{"src":"cid","dst":"ann"}`, `[["dee","ann"],["dee","bob"],["dee","cid"]]`, `{"src":"ann","dst":"bob","op":"delete"}`,
	} {
		fmt.Println("\nsent", event)
		rig.Check(client.ProduceSync(ctx, &kgo.Record{Topic: "edges", Value: []byte(event)}).FirstErr())
		for announced := false; !announced || read < published(); {
			fetches := client.PollFetches(ctx)
			rig.Check(fetches.Err())
			for _, r := range fetches.Records() {
				switch read++; {
				case r.Topic == "status":
					announced = true
				case r.Value == nil:
					fmt.Printf("  - %s\n", cliques[string(r.Key)])
				default:
					cliques[string(r.Key)] = r.Value
					fmt.Printf("  + %s\n", r.Value)
				}
			}
		}
		time.Sleep(time.Second)
	}
}
