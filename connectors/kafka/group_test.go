package kafka

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestAnOffsetIsCommittedOnlyAfterItsJob(t *testing.T) {
	b := testkit.NewBroker(t)
	b.Send("requests", 1, "first", "second", "third", "last")
	topic, errCrash := open(t, b, "requests"), errors.New("crash")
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
