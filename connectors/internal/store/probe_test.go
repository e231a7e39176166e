package store_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

func onUnprobedClouds(t *testing.T, test func(*testing.T, subject)) {
	for _, c := range []cloud{s3Cloud, gcsCloud, azureCloud, hierarchicalCloud} {
		t.Run(c.name, func(t *testing.T) { test(t, c.openUnprobed(t)) })
	}
}

func isDelete(r *http.Request) bool { return r.Method == http.MethodDelete }

func ignoreCondition(w http.ResponseWriter, r *http.Request, fake http.Handler) {
	testkit.IgnoreExclusiveWrites(fake).ServeHTTP(w, r)
}

func TestAStoreThatIgnoresExclusiveWritesIsRefused(t *testing.T) {
	onUnprobedClouds(t, func(t *testing.T, s subject) {
		s.proxy.Spoil(faulty.Always, anyRequest, ignoreCondition)
		for _, mode := range []store.Mode{{Exclusive: true}, {}} {
			err := store.Put(s.ctx, s, s.path("a"), mode, []byte("new"))
			if !errors.Is(err, pipeline.ErrOptions) || !store.IsPermanent(err) || !strings.Contains(err.Error(), "If-None-Match") {
				t.Errorf("%+v gave %v", mode, err)
			}
		}
		s.expectFiles(nil)
		s.check(store.Put(s.ctx, s, s.path("alone"), store.Mode{Standalone: true}, []byte("new")))

		s.proxy.Spoil(faulty.Always, anyRequest, faulty.Pass) // The store is repaired.
		s.put("a", []byte("new"))
		s.expectFiles(nil, "a", "alone")
	})
}

func TestAStoreThatLacksExclusiveWritesIsRefused(t *testing.T) {
	onUnprobedClouds(t, func(t *testing.T, s subject) {
		s.proxy.Spoil(faulty.Always, s.cloud.isCommit, faulty.Refuse(http.StatusNotImplemented, "NotImplemented"))
		if err := s.putExclusive("a", nil); !errors.Is(err, pipeline.ErrOptions) {
			t.Error(err)
		}
	})
}

func TestABucketIsProbedOnceAndWithinTheFolder(t *testing.T) {
	onUnprobedClouds(t, func(t *testing.T, s subject) {
		writes := s.proxy.Spoil(faulty.Always, s.cloud.isCommit, faulty.Pass)
		s.proxy.Spoil(faulty.Always, isDelete, func(w http.ResponseWriter, r *http.Request, fake http.Handler) {
			if !strings.Contains(r.URL.Path, s.path(store.TemporaryPrefix)) {
				t.Errorf("the probe was %s", r.URL.Path)
			}
			fake.ServeHTTP(w, r)
		})
		s.check(store.Each(s.ctx, []string{"a", "b", "c"}, func(name string) error { return s.putExclusive(name, nil) }))
		s.at(s.Locate(s.root)).put("d", nil)
		if s.expectFiles(nil, "a", "b", "c", "d"); writes.Hits() != 2+4 {
			t.Errorf("4 files took %d writes", writes.Hits())
		}
	})
}

func TestAProbeMayMeetItsOwnFirstAttempt(t *testing.T) {
	onUnprobedClouds(t, func(t *testing.T, s subject) {
		s.proxy.Spoil(1, s.cloud.isCommit, faulty.LoseReply)
		s.check(s.putExclusive("a", nil))
		s.expectFiles(nil, "a")
	})
}

func TestAProbeThatAnotherJobDeletesProvesNothing(t *testing.T) {
	onUnprobedClouds(t, func(t *testing.T, s subject) {
		s.proxy.Spoil(1, s.cloud.isCommit, func(w http.ResponseWriter, r *http.Request, fake http.Handler) {
			fake.ServeHTTP(w, r) // The reply stays in its buffer until this function returns.
			testkit.Check(s.List(s.ctx, s.root, nil, func(file store.Entry) error { return s.Delete(s.ctx, s.path(file.Name), s.root) }))
		})
		s.check(s.putExclusive("a", nil))
	})
}

func TestAFailedProbeIsNoVerdict(t *testing.T) {
	onUnprobedClouds(t, func(t *testing.T, s subject) {
		s.proxy.Spoil(faulty.Always, anyRequest, ignoreCondition)
		s.proxy.Spoil(1, s.cloud.isCommit, faulty.Refuse(http.StatusForbidden, "AccessDenied"))
		s.proxy.Spoil(1, s.cloud.isCommit, ignoreCondition)
		if err := s.putExclusive("a", nil); err == nil || errors.Is(err, pipeline.ErrOptions) {
			t.Errorf("a second write that failed for another reason gave %v", err)
		}
		if err := s.putExclusive("a", nil); !errors.Is(err, pipeline.ErrOptions) {
			t.Errorf("the next attempt gave %v", err)
		}
		s.expectFiles(nil)
	})
}

func TestAJobThatIsStoppedRemovesItsProbe(t *testing.T) {
	onUnprobedClouds(t, func(t *testing.T, s subject) {
		ctx, stop := context.WithCancel(s.ctx)
		defer stop()
		s.proxy.Spoil(1, s.cloud.isCommit, func(w http.ResponseWriter, r *http.Request, fake http.Handler) {
			fake.ServeHTTP(w, r)
			stop()
		})
		if _, err := s.Create(ctx, s.path("a"), store.Mode{}); !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
		s.expectFiles(nil)
	})
}

func TestAFileCanBeAddedWithoutTheRightToDelete(t *testing.T) {
	onUnprobedClouds(t, func(t *testing.T, s subject) {
		s.proxy.Spoil(faulty.Always, isDelete, faulty.Refuse(http.StatusForbidden, "AccessDenied"))
		s.check(s.putExclusive("a", nil))
	})
}
