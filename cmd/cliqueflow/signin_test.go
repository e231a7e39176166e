package main

import (
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// askForTokens makes the broker speak OAUTHBEARER. It refuses a client as MSK does, and repeats what that has sent.
func (b *broker) askForTokens(accepts func(token, extensions string) bool) {
	b.ControlKey(int16(kmsg.SASLHandshake), func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		return request.ResponseKind(), nil, request.(*kmsg.SASLHandshakeRequest).Mechanism == "OAUTHBEARER"
	})
	b.ControlKey(int16(kmsg.SASLAuthenticate), func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		sent := string(request.(*kmsg.SASLAuthenticateRequest).SASLAuthBytes)
		token, extensions, _ := strings.Cut(strings.TrimPrefix(sent, "n,,\x01auth=Bearer "), "\x01")
		answer := request.ResponseKind().(*kmsg.SASLAuthenticateResponse)
		if !accepts(token, extensions) {
			answer.ErrorCode, answer.ErrorMessage = 58, new("access denied for "+token)
		}
		return answer, nil, true
	})
}

func TestATokenFromAServer(t *testing.T) {
	b := newBroker(t)
	b.Send("edges", 0, "1,2")
	b.askForTokens(func(token, extensions string) bool {
		return token == "t0ken" && extensions == "cluster=c1\x01pool=p\x01\x01"
	})
	var issued, outages atomic.Int64
	server := serveTLS(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch secret := r.PostFormValue("client_secret"); { // This server takes no secret in a header.
		case outages.Add(-1) >= 0:
			w.WriteHeader(http.StatusBadGateway)
		case secret != "hunter2" || r.PostFormValue("audience") != "kafka" || r.PostFormValue("scope") != "read":
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprintf(w, `{"error":"invalid_client","error_description":"not %s"}`, secret)
		default:
			issued.Add(1)
			fmt.Fprint(w, `{"access_token":"t0ken","token_type":"Bearer","expires_in":3600}`)
		}
	})
	run := "run " + b.URL + "edges --kafka-sasl oauthbearer --kafka-user app --kafka-scope read --kafka-token-ca ca.pem --kafka-token-url " + server.URL + "/token?audience=kafka"
	fails(t, run, exitBadUsage, "CLIQUEFLOW_KAFKA_PASSWORD")
	t.Setenv("CLIQUEFLOW_KAFKA_PASSWORD", "hunter3")
	failsInSecret(t, run, exitFailed, "invalid_client", "hunter3")
	t.Setenv("CLIQUEFLOW_KAFKA_PASSWORD", "hunter2")
	outages.Store(3)
	wantCliques(t, run+" --kafka-extensions pool=p,cluster=c1", "[1,2]")
	if issued.Load() != 1 {
		t.Errorf("the connections to one topic took %d tokens", issued.Load())
	}
	failsInSecret(t, run, exitFailed, "access denied", "t0ken")
	fails(t, run+" --kafka-extensions auth=x", exitBadUsage, "--kafka-extensions")
	fails(t, "run "+b.URL+"edges --kafka-token-file ca.pem", exitBadUsage, "--kafka-sasl oauthbearer")
	fails(t, "run "+b.URL+"edges --kafka-sasl oauthbearer", exitBadUsage, "--kafka-token-url or --kafka-token-file")
}

// The broker hangs up when the token expires, and the file gets the next one only later.
func TestAWatchOutlivesItsToken(t *testing.T) {
	b := newBroker(t)
	var valid atomic.Value
	var refusals atomic.Int64
	valid.Store("first-t0ken")
	b.askForTokens(func(token, _ string) bool {
		if token != valid.Load() {
			refusals.Add(1)
		}
		return token == valid.Load()
	})
	testkit.WriteFile(".", "token", "first-t0ken\n")
	b.Send("edges", 0, "1,2")
	p := start(t, b.watchLine()+" --kafka-sasl oauthbearer --kafka-token-file token", "")
	b.caughtUp(p)

	valid.Store("second-t0ken")
	b.ControlKey(int16(kmsg.ListOffsets), func(kmsg.Request) (kmsg.Response, error, bool) { return nil, os.ErrClosed, true })
	testkit.Eventually(t, "the refusals", func() bool { return refusals.Load() > 3 || strings.Contains(p.stderr.String(), "denied") })
	testkit.WriteFile(".", "token", "second-t0ken\n")
	b.Send("edges", 0, "2,3")
	b.caughtUp(p)
	if b.folded() != "[1,2] [2,3]" || strings.Contains(p.stderr.String(), "t0ken") {
		t.Error(b.folded(), &p.stderr)
	}
}

// This shows the form of the token, and not that MSK takes it.
func TestTheTokenForMSK(t *testing.T) {
	inNewFolder(t)
	certificate := serveTLS(t, http.NotFound).TLS.Certificates
	b := &broker{testkit.NewBroker(t, kfake.TLS(&tls.Config{Certificates: certificate})), t}
	b.askForTokens(func(token, _ string) bool {
		signed := testkit.Must(url.Parse(string(testkit.Must(base64.RawURLEncoding.DecodeString(token)))))
		scope := signed.Query().Get("X-Amz-Credential")
		return signed.Query().Get("Action") == "kafka-cluster:Connect" && strings.HasPrefix(scope, "allowed/") && strings.HasSuffix(scope, "/eu-west-1/kafka-cluster/aws4_request")
	})
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "allowed", "AWS_SECRET_ACCESS_KEY": "test", "AWS_EC2_METADATA_DISABLED": "true", "AWS_REGION": "", "AWS_DEFAULT_REGION": "",
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull,
	} {
		t.Setenv(name, value)
	}
	count := "count " + b.URL + "edges --kafka-sasl aws-msk-iam --kafka-ca ca.pem"
	fails(t, count, exitBadUsage, "AWS_REGION")
	t.Setenv("AWS_REGION", "eu-west-1")
	succeeds(t, count)
	t.Setenv("AWS_ACCESS_KEY_ID", "other")
	failsInSecret(t, count, exitFailed, "access denied", base64.RawURLEncoding.EncodeToString([]byte("https://kafka")[:12]))
}
