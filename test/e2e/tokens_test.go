package e2e

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

// tokenStart is how each token begins. The broker checks their expiry and scope, and no signature.
var tokenStart = base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`))

func token(scope string, life time.Duration) string {
	claims := fmt.Appendf(nil, `{"sub":"app","scope":%q,"exp":%.3f}`, scope, float64(time.Now().Add(life).UnixMilli())/1000)
	return tokenStart + "." + base64.RawURLEncoding.EncodeToString(claims) + "."
}

// The broker ends each connection when its token does, which is after two seconds.
func (b *broker) testTokens(t *testing.T) {
	const life, secret = 2 * time.Second, "hunter2"
	var issued atomic.Int64
	var isDown atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if _, given, _ := r.BasicAuth(); isDown.Load() || given != secret {
			http.Error(w, given, http.StatusServiceUnavailable)
			return
		}
		issued.Add(1)
		fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer","expires_in":%v}`, token(r.PostFormValue("scope"), life), life.Seconds())
	}))
	defer server.Close()
	t.Setenv("CLIQUEFLOW_KAFKA_PASSWORD", secret)
	secured := func(name string) string {
		return strings.Replace(b.Topic(name, 1, "cleanup.policy", "compact"), b.Port, b.saslPort, 1)
	}
	edges, cliques, requests, folder := secured("oauth"), secured("oauth-cliques"), secured("oauth-requests"), t.TempDir()
	b.Topic("oauth-status", 1)
	signIn := []string{"--kafka-ca", b.pem, "--kafka-sasl", "oauthbearer"}
	client := append([]string{"--kafka-user", "app", "--kafka-token-url", server.URL, "--status-topic", "oauth-status"}, signIn...)
	fails(t, rig.Command(append([]string{"count", edges, "--kafka-scope", "other"}, client...)...), 1, "insufficient_scope")
	for life, want := range map[time.Duration]string{time.Hour: `"cliques":0`, -time.Hour: "invalid_token"} {
		rig.Check(os.WriteFile(folder+"/token", []byte(token("kafka", life)), 0o600))
		out, _ := rig.Command(append([]string{"count", edges, "--json", "--kafka-token-file", folder + "/token"}, signIn...)...).CombinedOutput()
		if !strings.Contains(string(out), want) || strings.Contains(string(out), tokenStart) {
			t.Errorf("a token file with a life of %v gave %s", life, out)
		}
	}

	client = append(client, "--kafka-scope", "kafka")
	watch := start(t, rig.Command(append([]string{"watch", edges, "-o", cliques, "--state", folder + "/state", "--interval", "50ms"}, client...)...))
	listen := start(t, rig.Command(append([]string{"listen", requests, "--group", "oauth", "--allow", folder, "--allow", edges}, client...)...))
	want := edgeSet{}
	for round := range 3 {
		b.sendPath(t, want, "oauth", 10*round, 5)
		table := fmt.Sprint(folder, "/table", round)
		b.send(t, &kgo.Record{Topic: "oauth-requests", Key: []byte(table), Value: fmt.Appendf(nil, `{"input":%q,"output":%q}`, edges, table)})
		if isDown.Load() {
			eventually(t, "the outage", func() bool { return strings.Contains(watch.log(), "503") && strings.Contains(listen.log(), "503") }, watch, listen)
			isDown.Store(false)
		}
		wanted := want.digest(t)
		eventually(t, "the cliques", func() bool { return digest(b.folded(t, "oauth-cliques")) == wanted }, watch)
		eventually(t, "the table", func() bool { _, err := os.Stat(table + "/_SUCCESS"); return err == nil }, listen)
		if said := watch.log() + listen.log(); round == 1 && strings.Contains(said, "warning") {
			t.Errorf("the expiry of a token was not smooth: %s", said)
		}
		if round < 2 {
			isDown.Store(round == 1)
			time.Sleep(life + time.Second/2)
		}
	}
	stored := watch.log() + listen.log() + string(rig.Must(os.ReadFile(folder+"/table2/_manifest.json")))
	for _, r := range b.records(t, "oauth-status") {
		stored += string(r.Value)
	}
	if strings.Contains(stored, secret) || strings.Contains(stored, tokenStart) || issued.Load() < 6 {
		t.Errorf("%d tokens were issued, and the services said %s", issued.Load(), stored)
	}
}
