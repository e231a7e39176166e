package kafka

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

var errCrash = errors.New("crash")

func TestAnOffsetIsCommittedOnlyAfterItsJob(t *testing.T) {
	b := testkit.NewBroker(t)
	b.Send("requests", 1, "first", "second", "third", "last")
	topic := open(t, b, "requests")
	// serve is a member that crashes within the first job that is one of some.
	serve := func(fatal ...string) (handled []string) {
		err := topic.Serve(t.Context(), Group{ID: "group", Handle: func(_ context.Context, m formats.Message) error {
			handled = append(handled, string(m.Value))
			if slices.Contains(fatal, string(m.Value)) {
				return errCrash
			}
			return nil
		}})
		if !errors.Is(err, errCrash) {
			t.Fatal(err)
		}
		return handled
	}
	serve("second")
	if handled := serve("last"); !slices.Equal(handled, []string{"second", "third", "last"}) {
		t.Errorf("after a crash within the second job, the next member got %v", handled)
	}
}

// serveInto serves the requests until the test ends, and hands over each one.
func serveInto(t *testing.T, b *testkit.Broker, g Group) (handled <-chan string, ended <-chan error) {
	values, result := make(chan string, 100), make(chan error, 1)
	g.ID = "group"
	if g.Handle == nil {
		g.Handle = func(_ context.Context, m formats.Message) error {
			values <- string(m.Value)
			return nil
		}
	}
	topic := open(t, b, "requests")
	var serving sync.WaitGroup
	serving.Go(func() { result <- topic.Serve(t.Context(), g) })
	t.Cleanup(serving.Wait)
	return values, result
}

func TestAMemberStopsWhenItsTopicIsMadeAnew(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	b.Send("requests", 0, "old 0", "old 1")
	handled, ended := serveInto(t, b, Group{})
	<-handled
	<-handled
	b.Remake("requests", nil)
	b.Send("requests", 0, "new 0", "new 1", "new 2")
	wantDiverged(t, <-ended, "made anew")
	if len(handled) > 0 {
		t.Errorf("it went on with %q", <-handled)
	}
	handled, _ = serveInto(t, b, Group{})
	if first := <-handled; first != "new 0" {
		t.Errorf("a restart began with %q", first)
	}
}

func TestAMemberCreatesNoTopic(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t, kfake.AllowAutoTopicCreation())
	b.Send("requests", 0, "request")
	handled, ended := serveInto(t, b, Group{})
	<-handled
	b.ControlKey(int16(kmsg.Metadata), func(request kmsg.Request) (kmsg.Response, error, bool) {
		if request.(*kmsg.MetadataRequest).AllowAutoTopicCreation {
			t.Error("a request allows the topic to be created")
		}
		return nil, nil, false
	})
	testkit.Check(b.DeleteTopic("requests"))
	wantDiverged(t, <-ended, "has been deleted")
}

func TestTheNextMemberNoticesACutBeforeTheCommit(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	b.Send("requests", 0, "first", "second", "crash")
	_, ended := serveInto(t, b, Group{Handle: func(_ context.Context, m formats.Message) error {
		if string(m.Value) == "crash" {
			return errCrash
		}
		return nil
	}})
	if err := <-ended; !errors.Is(err, errCrash) {
		t.Fatal(err)
	}
	b.CutBack("requests", 0, 1)
	_, ended = serveInto(t, b, Group{})
	wantDiverged(t, <-ended, "cut it back to offset 1")
}

func TestTheTimeSpentOnAMessageOutlastsAMember(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	b.Send("requests", 0, "long", "next")
	commits := b.Count(kmsg.OffsetCommit)
	_, ended := serveInto(t, b, Group{Handle: func(context.Context, formats.Message) error {
		testkit.Eventually(t, "a commit during the job", func() bool { return commits() > 0 })
		return errCrash
	}})
	if err := <-ended; !errors.Is(err, errCrash) {
		t.Fatal(err)
	}
	spent := make(chan time.Duration, 2)
	handled, _ := serveInto(t, b, Group{Spent: func(d time.Duration) { spent <- d }})
	if first, onLong, onNext := <-handled, <-spent, <-spent; first != "long" || onLong < time.Second || onNext != 0 {
		t.Error(first, onLong, onNext)
	}
}

// During an upgrade, a group has members of the release too, which are kafka-go's.
func TestAGroupIsSharedWithKafkaGo(t *testing.T) {
	t.Parallel()
	b := testkit.NewBroker(t)
	b.Send("requests", 0, "request")
	handled, _ := serveInto(t, b, Group{SessionTimeout: 6 * time.Second})
	<-handled
	other := testkit.Must(kafkago.NewConsumerGroup(kafkago.ConsumerGroupConfig{ID: "group", Brokers: b.ListenAddrs(), Topics: []string{"requests"}}))
	defer other.Close()
	if share := testkit.Must(other.Next(t.Context())).Assignments["requests"]; len(share) != 1 && len(share) != 2 {
		t.Errorf("of three partitions, the other member got %v", share)
	}
}
