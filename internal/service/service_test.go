package service

import (
	"bytes"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func wantProbe(t *testing.T, probe http.HandlerFunc, when string, code int) {
	t.Helper()
	answer := httptest.NewRecorder()
	probe(answer, nil)
	if answer.Code != code {
		t.Errorf("%s: got %d, want %d (%s)", when, answer.Code, code, answer.Body)
	}
}

func TestHealthFailsOnlyWithoutAnyProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log := slog.New(slog.DiscardHandler)
		outages, used := &Outages{Log: log}, time.Duration(0)
		s := testkit.Must(Start("", time.Minute, outages, log))
		s.health = newHealth(time.Minute, func() time.Duration { return used })

		time.Sleep(50 * time.Second)
		s.Progress()
		time.Sleep(50 * time.Second)
		wantProbe(t, s.serveHealth, "after recent progress", http.StatusOK)

		time.Sleep(2 * time.Minute)
		used += time.Minute
		wantProbe(t, s.serveHealth, "in a long search", http.StatusOK)

		time.Sleep(2 * time.Minute)
		used += time.Second
		wantProbe(t, s.serveHealth, "when blocked", http.StatusServiceUnavailable)

		outages.Note(errors.New("refused"))
		time.Sleep(2 * time.Minute)
		outages.Note(errors.New("refused"))
		wantProbe(t, s.serveHealth, "in an outage", http.StatusOK)
	})
}

func TestOnlyATransactionThatStaysOpenEndsReadiness(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lines bytes.Buffer
		log := slog.New(slog.NewTextHandler(&lines, nil))
		s := testkit.Must(Start("", 0, &Outages{Log: log}, log))
		s.Waiting(0)
		for offset := range int64(10) {
			s.Blocked(map[int]int64{2: offset}, map[int]int64{2: 5})
			time.Sleep(hangsAfter / 2)
		}
		wantProbe(t, s.serveReadiness, "while transactions come and go", http.StatusOK)

		time.Sleep(hangsAfter)
		s.Blocked(map[int]int64{2: 9}, map[int]int64{2: 5})
		wantProbe(t, s.serveReadiness, "behind one that hangs", http.StatusServiceUnavailable)
		if !strings.Contains(lines.String(), "partition=2 offset=9") {
			t.Error(&lines)
		}
		s.Blocked(map[int]int64{2: 14}, nil)
		wantProbe(t, s.serveReadiness, "after it has ended", http.StatusOK)
	})
}
