package store_test

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func expectHits(t *testing.T, rule *faulty.Rule, want int) {
	t.Helper()
	if rule.Hits() != want {
		t.Errorf("the fault struck %d times, want %d", rule.Hits(), want)
	}
}

var forbid = faulty.Refuse(http.StatusForbidden, "AccessDenied")

func TestStoresRetryAStalledRequest(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		if s.cloud.name == "hierarchical" {
			t.Skip("it has the connections of azure, and each stall takes time")
		}
		// A request that is merely slow is retried too, which does no harm.
		store.Tuning.Stall = 200 * time.Millisecond
		if s.isEmulator {
			store.Tuning.Stall = time.Second
		}
		data := random(sizes["small"])
		upload := s.proxy.Spoil(1, s.cloud.isCommit, faulty.StallRequest)
		s.check(s.putExclusive("file", data))
		download := s.proxy.Spoil(1, isRead, faulty.StallReply)
		s.expect("file", data)
		listing := s.proxy.Spoil(1, isListing, faulty.StallReply)
		s.expectFiles(nil, "file")
		for _, rule := range []*faulty.Rule{upload, download, listing} {
			expectHits(t, rule, 1)
		}
	})
}

func TestStoresResumeABrokenAnswer(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		data := random(sizes["large"])
		s.put("file", data)
		// There are more cuts than attempts, but each download makes progress.
		download := s.proxy.Spoil(10, isRead, faulty.CutReply)
		s.expect("file", data)
		expectHits(t, download, 10)
		listing := s.proxy.Spoil(2, isListing, faulty.CutReply)
		s.expectFiles(nil, "file")
		expectHits(t, listing, 2)

		s.proxy.Spoil(faulty.Always, anyRequest, faulty.CutReply)
		if got, err := s.Get(s.ctx, s.path("file")); err == nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("a download that never ends gave %d bytes and %v", len(got), err)
		}
	})
}

func TestStoresNoticeAReplacementWithinADownload(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		s.put("file", random(1000))
		reader := testkit.Must(s.Open(s.ctx, store.Entry{Name: s.path("file"), Size: 1000}))
		defer reader.Close()
		s.proxy.Spoil(1, isRead, faulty.CutReply)
		testkit.Must(reader.Read(make([]byte, 1)))
		s.put("file", random(1000))
		if _, err := io.ReadAll(reader); !errors.Is(err, store.ErrChanged) {
			t.Errorf("got %v", err)
		}
	})
}

func TestStoresNoticeAnIgnoredRange(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		s.put("file", []byte("0123456789"))
		reader := testkit.Must(s.Open(s.ctx, s.stat("file")))
		s.proxy.Spoil(faulty.Always, isRead, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			w.Header().Set("Content-Length", "10")
			_, _ = io.WriteString(w, "0123456789")
		})
		if _, err := reader.ReadAt(make([]byte, 2), 5); err == nil || !strings.Contains(err.Error(), "sent those from 0 on") {
			t.Errorf("got %v", err)
		}
	})
}

func TestStoresRetryAConflictAndABusyServer(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		for name, size := range sizes {
			data := random(size)
			conflict := s.proxy.Spoil(2, s.cloud.isCommit, faulty.Refuse(http.StatusConflict, "ConditionalRequestConflict"))
			throttled := s.proxy.Spoil(1, anyRequest, faulty.Refuse(http.StatusTooManyRequests, "TooManyRequests"))
			busy := s.proxy.Spoil(1, func(r *http.Request) bool { return r.Method == http.MethodPut }, faulty.Refuse(http.StatusServiceUnavailable, "SlowDown"))
			s.check(s.putExclusive(name, data))
			s.expect(name, data)
			expectHits(t, conflict, 2)
			expectHits(t, throttled, 1)
			if name == "large" {
				expectHits(t, busy, 1)
			}
		}
		// A conflict that lasts is no sign that the file exists.
		s.proxy.Spoil(faulty.Always, s.cloud.isCommit, faulty.Refuse(http.StatusConflict, "ConditionalRequestConflict"))
		if err := s.putExclusive("never", nil); err == nil || errors.Is(err, fs.ErrExist) || store.IsPermanent(err) {
			t.Errorf("got %v", err)
		}
	})
}

func TestStoresKnowTheirOwnFileAfterALostReply(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		for name, size := range sizes {
			data := random(size)
			lost := s.proxy.Spoil(1, s.cloud.isCommit, faulty.LoseReply)
			s.check(s.putExclusive(name, data))
			expectHits(t, lost, 1)

			s.proxy.Spoil(1, s.cloud.isCommit, faulty.LoseReply)
			if err := s.putExclusive(name, data); !errors.Is(err, fs.ErrExist) {
				t.Errorf("%s: a second writer got %v", name, err)
			}

			lost = s.proxy.Spoil(1, s.cloud.isCommit, faulty.LoseReply)
			s.check(s.Move(s.ctx, s.path(name), s.path("moved")))
			expectHits(t, lost, 1)
			s.expect("moved", data)
		}
		// Without a look at the file, neither success nor "it exists" would be known to be true.
		s.proxy.Spoil(1, s.cloud.isCommit, faulty.LoseReply)
		s.proxy.Spoil(faulty.Always, isRead, faulty.Refuse(http.StatusServiceUnavailable, "SlowDown"))
		if err := s.putExclusive("unknown", nil); err == nil || errors.Is(err, fs.ErrExist) {
			t.Errorf("got %v", err)
		}
	})
}

func TestStoresMoveAFileThatWasAwayDuringTheCopy(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		data := random(sizes["small"])
		s.put("staged", data)
		// Azure's copy begins with a download. The other stores copy by themselves.
		startsCopy := func(r *http.Request) bool {
			isDownload := r.Method == http.MethodGet && r.Header.Get("X-Ms-Version") != "" && !isListing(r)
			return isDownload || r.Header.Get("X-Amz-Copy-Source") != "" || strings.Contains(r.URL.Path, "/rewriteTo/")
		}
		away := s.proxy.Spoil(1, startsCopy, faulty.Refuse(http.StatusNotFound, "NoSuchKey"))
		s.check(s.Move(s.ctx, s.path("staged"), s.path("moved")))
		expectHits(t, away, 1)
		s.expect("moved", data)

		// A file that is still there must not pass for one that another process has moved.
		s.proxy.Spoil(faulty.Always, startsCopy, faulty.Refuse(http.StatusNotFound, "NoSuchKey"))
		if err := s.Move(s.ctx, s.path("moved"), s.path("never")); err == nil || store.Missing(err) {
			t.Errorf("got %v", err)
		}
	})
}

func TestStoresTakeAFrugalUpload(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		var err error
		s.Store, _, err = store.Open(s.ctx, s.Locate(s.root), store.Options{Frugal: true})
		s.check(err)
		data := random(4*pieceSize + 7)
		s.put("file", data)
		s.expect("file", data)

		// It waits for each piece, and so hears of a failure by the next.
		s.proxy.Spoil(1, func(r *http.Request) bool { return r.ContentLength == pieceSize }, forbid)
		upload := testkit.Must(s.Create(s.ctx, s.path("other"), store.Mode{}))
		defer upload.Abort()
		if _, err := upload.Write(data[:2*pieceSize+1]); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("got %v", err)
		}
	})
}

func TestStoresCommitNothingAfterAFailedPiece(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		s.proxy.Spoil(1, func(r *http.Request) bool { return r.ContentLength == pieceSize }, forbid)
		upload := testkit.Must(s.Create(s.ctx, s.path("file"), store.Mode{}))
		_, _ = upload.Write(random(8 * pieceSize)) // It may or may not know yet.
		if err := upload.Commit(); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("got %v", err)
		}
		s.expectMissing("file")
	})
}

func TestStoresAbortTheUploadsOfAStoppedJob(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		if s.cloud.isAbort == nil {
			t.Skip("there is no call for it")
		}
		isStart := func(r *http.Request) bool { return r.Method == http.MethodPost && !s.cloud.isCommit(r) }
		isPiece := func(r *http.Request) bool { return r.Method == http.MethodPut }
		for moment, matches := range map[string]func(*http.Request) bool{"start": isStart, "piece": isPiece, "commit": s.cloud.isCommit} {
			job, stop := context.WithCancel(s.ctx)
			defer stop()
			aborts := s.proxy.Spoil(faulty.Always, s.cloud.isAbort, faulty.Pass)
			s.proxy.Spoil(1, matches, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				stop()
				if moment == "start" {
					next.ServeHTTP(w, r)
				} else {
					faulty.StallRequest(w, r, next)
				}
			})
			if err := store.Put(job, s, s.path("file"), store.Mode{}, random(sizes["large"])); !errors.Is(err, context.Canceled) {
				t.Errorf("stopped at the %s: %v", moment, err)
			}
			expectHits(t, aborts, 1)
			s.expectMissing("file")
		}
	})
}

func TestStoresSettleA403ByListing(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		s.put("edges/file", nil)
		s.put("secret", nil)
		expectForbidden := func(name string) {
			t.Helper()
			_, statErr := s.Stat(s.ctx, s.path(name))
			_, getErr := s.Get(s.ctx, s.path(name))
			if !errors.Is(statErr, fs.ErrPermission) || !errors.Is(getErr, fs.ErrPermission) || store.Missing(statErr) || !store.IsPermanent(getErr) {
				t.Errorf("%s should be forbidden, but Stat gave %v and Get %v", name, statErr, getErr)
			}
		}
		s.proxy.Spoil(faulty.Always, isRead, forbid)
		s.expectMissing("edges")
		s.expectMissing("secre")
		expectForbidden("secret")

		// These are the rights for edges/* and new/*.
		s.proxy.Spoil(faulty.Always, func(r *http.Request) bool {
			prefix := r.URL.Query().Get("prefix")
			return isListing(r) && !strings.HasPrefix(prefix, s.path("edges/")) && !strings.HasPrefix(prefix, s.path("new/"))
		}, forbid)
		for _, folder := range []string{"edges", "new"} {
			if _, err := s.Stat(s.ctx, s.path(folder)); !store.Missing(err) {
				t.Errorf("%s gave %v", folder, err)
			}
		}
		s.expectMissing("new/_manifest.json")
		expectForbidden("edges/file")
		expectForbidden("other")
		if err := s.List(s.ctx, s.root, nil, nil); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("listing gave %v", err)
		}
	})
}

func TestStoresRefuseANameThatIsNotUTF8(t *testing.T) {
	onEveryCloud(t, func(t *testing.T, s subject) {
		if err := s.putExclusive("caf\xe9", nil); !store.IsPermanent(err) {
			t.Errorf("got %v", err)
		}
	})
}
