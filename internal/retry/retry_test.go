package retry

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

var errOutage = errors.New("outage")

func TestALongOutageIsWaitedOutWithJitter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pauses []time.Duration
		policy := Policy{FirstPause: time.Second, LongestPause: time.Minute}
		policy.BeforePause = func(_ error, pause time.Duration) { pauses = append(pauses, pause) }
		began := time.Now()
		err := policy.Do(t.Context(), func() error {
			if time.Since(began) < 24*time.Hour {
				return errOutage
			}
			return nil
		})
		if err != nil {
			t.Fatalf("it gave up after %v: %v", time.Since(began), err)
		}
		if pauses[0] > 2*time.Second || slices.Max(pauses) > time.Minute {
			t.Errorf("the first pause is %v, and the longest %v", pauses[0], slices.Max(pauses))
		}
		late := pauses[10:]
		if slices.Min(late) < 29*time.Second || slices.Max(late)-slices.Min(late) < 20*time.Second {
			t.Errorf("the late pauses lie between %v and %v", slices.Min(late), slices.Max(late))
		}
	})
}

func TestRetryingEnds(t *testing.T) {
	for name, c := range map[string]struct {
		attempts     uint
		permanentAt  int
		cancelAt     int
		wantAttempts int
		want         error
	}{
		"the attempts are used up":      {attempts: 3, wantAttempts: 3, want: errOutage},
		"the error is permanent":        {permanentAt: 2, wantAttempts: 2, want: errOutage},
		"the last attempt is permanent": {attempts: 2, permanentAt: 2, wantAttempts: 2, want: errOutage},
		"the context ends":              {cancelAt: 4, wantAttempts: 4, want: context.Canceled},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			attempts := 0
			err := Policy{FirstPause: time.Second, LongestPause: time.Minute, Attempts: c.attempts}.Do(ctx, func() error {
				attempts++
				switch attempts {
				case c.permanentAt:
					return Permanent(errOutage)
				case c.cancelAt:
					cancel()
				}
				return errOutage
			})
			if err != c.want || attempts != c.wantAttempts { //nolint:errorlint // it must not be wrapped
				t.Errorf("%s: got %#v after %d attempts", name, err, attempts)
			}
		})
	}
}
