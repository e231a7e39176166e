package watch

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestALeaseHasOneHolder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := place{store.Local{}, t.TempDir()}
		hold := func(s store.Store) (context.Context, func(), error) {
			return (&lease{place: place{s, p.root}}).hold(t.Context())
		}
		cutOff := faulty.Store{Store: p.store, Fault: &faulty.Fault{At: 100, Crash: true}}
		first, release, err := hold(cutOff)
		testkit.Check(err)
		defer release()
		if _, _, err := hold(p.store); err == nil || !strings.Contains(err.Error(), "another instance") {
			t.Fatalf("a lease that is renewed gave %v", err)
		}
		for !cutOff.Struck() {
			time.Sleep(time.Second / 10)
		}
		_, release, err = hold(p.store)
		if err != nil || first.Err() == nil {
			t.Fatalf("taking over gave %v, and the first holder has %v", err, first.Err())
		}
		release()
		began := time.Now()
		if _, release, err = hold(p.store); err != nil || time.Since(began) > 0 {
			t.Fatalf("a lease that was released took %v (%v)", time.Since(began), err)
		}
		release()
	})
}
