package main

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

const edgeSchema = `{"type":"record","name":"net.Edge","fields":[{"name":"src","type":"long"},{"name":"dst","type":"long"}]}`

func avroEdge(id uint32, src, dst int) string {
	return testkit.Avro(id, edgeSchema, map[string]any{"src": src, "dst": dst})
}

// serveTLS writes the server's certificate to ca.pem.
func serveTLS(t *testing.T, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewTLSServer(handler)
	t.Cleanup(server.Close)
	testkit.WriteFile(".", "ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	return server
}

func TestARegistryWithTLSAndAPassword(t *testing.T) {
	b, registry := newBroker(t), testkit.NewRegistry(edgeSchema)
	// The second schema refers to the first, and has a default that does not fit its type.
	registry.Answers["2"] = map[string]any{
		"schema":     `{"type":"record","name":"net.Event","fields":[{"name":"edge","type":"Edge","default":null}]}`,
		"references": []any{map[string]any{"name": "net.Edge", "subject": "edge", "version": 3}},
	}
	registry.Answers["/subjects/edge/versions/3"] = registry.Answers["1"]
	registry.Answers["3"] = map[string]any{"schema": "{}", "schemaType": "JSON"}
	server := serveTLS(t, func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "app" || password != "hunter2" {
			http.Error(w, "wrong: "+password, http.StatusUnauthorized)
			return
		}
		registry.ServeHTTP(w, r)
	})
	b.Send("edges", 0, avroEdge(1, 1, 2), avroEdge(1, 2, 3), avroEdge(2, 1, 3), "\x00\x00\x00\x00\x03"+`{"src":3,"dst":4}`)
	testkit.WriteFile(".", "password", "hunter2\n")
	run := "run " + b.URL + "edges --schema-registry " + server.URL
	signedIn := run + " --schema-registry-ca ca.pem --schema-registry-user app"

	wantCliques(t, signedIn+" --schema-registry-password-file password", "[1,2,3] [3,4]")
	if registry.Requests() != 4 {
		t.Errorf("four schemas took %d requests", registry.Requests())
	}
	fails(t, "run "+b.URL+"edges", exitBadInput, "offset 0", "--schema-registry")
	fails(t, run+" --on-bad-row skip", exitFailed, "certificate")
	fails(t, signedIn, exitBadUsage, "CLIQUEFLOW_SCHEMA_REGISTRY_PASSWORD")
	t.Setenv("CLIQUEFLOW_SCHEMA_REGISTRY_PASSWORD", "hunter3")
	failsInSecret(t, signedIn+" --on-bad-row skip", exitFailed, "401", "hunter3")
	failsInSecret(t, strings.Replace(signedIn, "https://", "https://app:hunter4@", 1), exitBadUsage, "no credentials", "hunter4")
}

func failsInSecret(t *testing.T, line string, code int, cause, secret string) {
	t.Helper()
	p := start(t, line, "")
	<-p.done
	if said := p.stdout.String() + p.stderr.String(); p.code != code || !strings.Contains(said, cause) || strings.Contains(said, secret) {
		t.Errorf("%s: exit %d with %q, want %d with %q and without %q", line, p.code, said, code, cause, secret)
	}
}

func TestARegistryThatIsDownIsAnOutage(t *testing.T) {
	b, registry := newBroker(t), testkit.NewRegistry(edgeSchema)
	server := httptest.NewServer(registry)
	defer server.Close()
	b.Send("edges", 0, avroEdge(1, 1, 2))
	flags := " --dead-letter dead --schema-registry " + server.URL
	for _, status := range []int{http.StatusOK, http.StatusNotFound, http.StatusServiceUnavailable} {
		registry.Replace(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			fmt.Fprint(w, "{}")
		})
		fails(t, "run "+b.URL+"edges --kafka-timeout 50ms"+flags, exitFailed, "schema registry", "gave up")
	}

	p := start(t, b.watchLine()+flags+" --metrics-addr 127.0.0.1:0", "")
	testkit.Eventually(t, "the warning", func() bool { return strings.Contains(p.stderr.String(), "503 Service Unavailable; trying again") })
	registry.Replace(nil)
	b.caughtUp(p)
	if b.folded() != "[1,2]" || b.Size("dead") != 0 {
		t.Error(b.folded(), b.Size("dead"))
	}

	// Only the registry's own word that it has no such schema makes a message malformed.
	b.Send("edges", 0, avroEdge(9, 2, 3), avroEdge(9, 2, 4), avroEdge(1, 3, 4))
	b.caughtUp(p)
	if b.folded() != "[1,2] [3,4]" || b.Size("dead") != 2 {
		t.Error(b.folded(), b.Size("dead"))
	}
}
