package kafka

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/connectors/files"
	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

func open(t *testing.T, b *testkit.Broker, name string) *Topic {
	topic := testkit.Must(Open(t.Context(), b.URL+name, Options{}))
	t.Cleanup(topic.Close)
	return topic
}

func triangle() pipeline.Source {
	return files.Source{Locations: []string{"-"}, Stdin: strings.NewReader("1 2\n2 3\n1 3\n")}
}

func TestASinkServesADefaultJob(t *testing.T) {
	b := testkit.NewBroker(t)
	sink := open(t, b, "cliques").Sink()
	if _, err := pipeline.Run(t.Context(), pipeline.Job{}, triangle(), sink); err != nil {
		t.Fatal(err)
	}
	records := b.Records("cliques")
	if len(records) != 1 || string(records[0].Value) != `{"size":3,"members":[1,2,3],"clique_id":"`+string(records[0].Key)+`"}` {
		t.Errorf("got %v", records)
	}

	_, err := pipeline.Run(t.Context(), pipeline.Job{Long: true}, triangle(), sink)
	if !errors.Is(err, pipeline.ErrOptions) || !strings.Contains(err.Error(), "long layout") {
		t.Errorf("the long layout gave %v", err)
	}
	wrapped := struct{ pipeline.Sink }{sink}
	_, err = pipeline.Run(t.Context(), pipeline.Job{}, triangle(), wrapped)
	if !errors.Is(err, pipeline.ErrOptions) || !strings.Contains(err.Error(), "Job.IDs") {
		t.Errorf("a wrapper that hides the need for ids gave %v", err)
	}
}

// With fewer acknowledgements, a leader that dies takes records with it that
// were reported as written.
func TestEveryWriteWaitsForAllReplicas(t *testing.T) {
	const allReplicas = -1 // as Kafka's protocol writes acks=all
	b := testkit.NewBroker(t)
	var requests atomic.Int64
	b.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		requests.Add(1)
		if acks := request.(*kmsg.ProduceRequest).Acks; acks != allReplicas {
			t.Errorf("a write asked for acks=%d", acks)
		}
		return nil, nil, false
	})
	topic := open(t, b, "cliques")
	testkit.Must(pipeline.Run(t.Context(), pipeline.Job{}, triangle(), topic.Sink()))
	testkit.Check(topic.Send(t.Context(), []byte("key"), []byte("value")))
	testkit.Check(topic.Bury(t.Context(), topic, []formats.Reject{{Err: errors.New("malformed")}}))
	if requests.Load() < 3 {
		t.Errorf("only %d writes were seen", requests.Load())
	}
}
