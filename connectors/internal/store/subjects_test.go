package store_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"log"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/internal/faulty"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// subject is a store under test, and a new folder in it.
type subject struct {
	store.Store
	t     *testing.T
	ctx   context.Context
	root  string
	cloud cloud
	proxy *faulty.Proxy
	// isEmulator is set if a real emulator has taken the place of the fake.
	isEmulator bool
}

// cloud is a kind of object store, and tells its requests apart.
type cloud struct {
	name, scheme string
	start        func(*testing.T, func(http.Handler) http.Handler) string
	// isCommit matches the request that makes a file appear, and isAbort the one
	// that discards pieces, if there is one.
	isCommit, isAbort func(*http.Request) bool
}

var s3Cloud = cloud{
	name: "s3", scheme: "s3", start: testkit.S3,
	isCommit: func(r *http.Request) bool {
		if r.URL.Query().Has("uploadId") {
			return r.Method == http.MethodPost
		}
		return r.Method == http.MethodPut
	},
	isAbort: func(r *http.Request) bool { return r.Method == http.MethodDelete && r.URL.Query().Has("uploadId") },
}

var gcsCloud = cloud{
	name: "gcs", scheme: "gs", start: testkit.GCS,
	isCommit: func(r *http.Request) bool {
		isLastPiece := r.Method == http.MethodPut && !strings.HasSuffix(r.Header.Get("Content-Range"), "*")
		return isLastPiece || r.URL.Query().Get("uploadType") == "multipart" || strings.Contains(r.URL.Path, "/rewriteTo/")
	},
	isAbort: func(r *http.Request) bool { return r.Method == http.MethodDelete && r.URL.Query().Has("upload_id") },
}

func isAzureCommit(r *http.Request) bool {
	return r.Method == http.MethodPut && r.URL.Query().Get("comp") != "block"
}

var (
	azureCloud        = cloud{name: "azure", scheme: "az", start: testkit.Azure, isCommit: isAzureCommit}
	hierarchicalCloud = cloud{name: "hierarchical", scheme: "az", start: testkit.HierarchicalAzure, isCommit: isAzureCommit}
)

func anyRequest(*http.Request) bool { return true }

func isListing(r *http.Request) bool { return r.URL.Query().Has("prefix") }

// isRead matches a request for a file, or for its description.
func isRead(r *http.Request) bool {
	return !isListing(r) && (r.Method == http.MethodGet || r.Method == http.MethodHead)
}

// pieceSize is the least that GCS takes.
const pieceSize = 256 << 10

// sizes are those of a file that is written in one request, and of one in pieces.
var sizes = map[string]int{"small": 1000, "large": 2*pieceSize + 1000}

func onEveryStore(t *testing.T, test func(*testing.T, subject)) {
	t.Run("local", func(t *testing.T) {
		test(t, subject{Store: store.Local{}, t: t, ctx: t.Context(), root: t.TempDir()})
	})
	onEveryCloud(t, test)
}

func onEveryCloud(t *testing.T, test func(*testing.T, subject)) {
	for _, c := range []cloud{s3Cloud, gcsCloud, azureCloud, hierarchicalCloud} {
		t.Run(c.name, func(t *testing.T) { test(t, c.open(t)) })
	}
}

// open is openUnprobed after a first write, so that the faults of a test meet only its own requests.
func (c cloud) open(t *testing.T) subject {
	s := c.openUnprobed(t)
	upload, err := s.Create(s.ctx, s.root+"-first", store.Mode{})
	s.check(err)
	upload.Abort()
	return s
}

// openUnprobed starts the fake of a cloud. If a variable such as CLIQUEFLOW_TEST_EMULATOR_GCS
// holds the URL of an emulator, as it does in test/e2e, the requests go there instead.
func (c cloud) openUnprobed(t *testing.T) subject {
	store.ForgetProbes() // An earlier server may have had the same port.
	before := *store.Tuning
	t.Cleanup(func() { *store.Tuning = before })
	store.Tuning.Piece, store.Tuning.LargestCopy, store.Tuning.CopyPiece = pieceSize, pieceSize, pieceSize
	store.Tuning.FirstPause, store.Tuning.LongestPause = time.Millisecond, 5*time.Millisecond

	emulator := os.Getenv("CLIQUEFLOW_TEST_EMULATOR_" + strings.ToUpper(c.name))
	s := subject{t: t, ctx: t.Context(), cloud: c, proxy: new(faulty.Proxy), isEmulator: emulator != ""}
	c.start(t, func(fake http.Handler) http.Handler {
		if !s.isEmulator {
			return s.proxy.Wrap(fake)
		}
		forwarder := httputil.NewSingleHostReverseProxy(testkit.Must(url.Parse(emulator)))
		forwarder.Transport, forwarder.ErrorLog = &http.Transport{DisableCompression: true, DisableKeepAlives: true}, log.New(io.Discard, "", 0)
		return s.proxy.Wrap(forwarder)
	})
	return s.at(c.scheme + "://lake/" + rand.Text())
}

// at returns the subject for another location.
func (s subject) at(location string) subject {
	var err error
	s.Store, s.root, err = store.Open(s.ctx, location, store.Options{})
	s.check(err)
	return s
}

func (s subject) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// path does not clean the name.
func (s subject) path(name string) string { return s.root + "/" + name }

func (s subject) put(name string, data []byte) {
	s.t.Helper()
	s.check(store.Put(s.ctx, s, s.path(name), store.Mode{}, data))
}

func (s subject) putExclusive(name string, data []byte) error {
	return store.Put(s.ctx, s, s.path(name), store.Mode{Exclusive: true}, data)
}

func (s subject) stat(name string) store.Entry {
	s.t.Helper()
	entry, err := s.Stat(s.ctx, s.path(name))
	s.check(err)
	return entry
}

func (s subject) expect(name string, want []byte) {
	s.t.Helper()
	if got, err := s.Get(s.ctx, s.path(name)); err != nil || !bytes.Equal(got, want) {
		s.t.Errorf("%q has %d bytes (%v), which are not the %d that were written", name, len(got), err, len(want))
	}
}

func (s subject) expectMissing(name string) {
	s.t.Helper()
	_, statErr := s.Stat(s.ctx, s.path(name))
	_, getErr := s.Get(s.ctx, s.path(name))
	if !store.Missing(statErr) || !store.Missing(getErr) || store.IsPermanent(statErr) {
		s.t.Errorf("%q should be missing, but Stat gave %v and Get %v", name, statErr, getErr)
	}
}

// expectFiles lists the root, and checks the names of the files.
func (s subject) expectFiles(enter func(string) bool, want ...string) {
	s.t.Helper()
	var got []string
	s.check(s.List(s.ctx, s.root, enter, func(file store.Entry) error {
		got = append(got, file.Name)
		return nil
	}))
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		s.t.Errorf("listed %q, want %q", got, want)
	}
}

func random(size int) []byte {
	data := make([]byte, size)
	testkit.Must(rand.Read(data))
	return data
}
