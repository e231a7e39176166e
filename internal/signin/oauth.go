package signin

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// Client gets tokens by OAuth's grant of client credentials (RFC 6749, section 4.4).
type Client struct {
	// URL is the token endpoint, for which IsPlainURL holds. Its query goes into the
	// form, as some servers want an audience there.
	URL    string
	ID     string
	Secret Secret
	// Scope holds any number, with spaces between them.
	Scope string
	// TLS is nil for the system's certificates.
	TLS *tls.Config
}

// Token is a Tokens.
func (c Client) Token(ctx context.Context) (string, time.Time, error) {
	secret, err := c.Secret.Read()
	if err != nil {
		return "", time.Time{}, err
	}
	endpoint, query, _ := strings.Cut(c.URL, "?")
	form, err := url.ParseQuery(query)
	if err != nil {
		return "", time.Time{}, Refusal("the query of --kafka-token-url is malformed")
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: c.TLS, DisableKeepAlives: true}
	ctx = context.WithValue(ctx, oauth2.HTTPClient, &http.Client{Transport: transport})
	grant := clientcredentials.Config{ClientID: c.ID, ClientSecret: secret, TokenURL: endpoint, Scopes: strings.Fields(c.Scope), EndpointParams: form}
	// Servers want the secret in a header or in the form. The library would try the second after
	// any failure of the first, and so could report an outage as a refusal.
	var token *oauth2.Token
	for _, grant.AuthStyle = range []oauth2.AuthStyle{oauth2.AuthStyleInHeader, oauth2.AuthStyleInParams} {
		token, err = grant.Token(ctx)
		if err = withoutBody(err); !errors.As(err, new(Refusal)) {
			break
		}
	}
	if err != nil {
		return "", time.Time{}, fmt.Errorf("the token server %s: %w", endpoint, err)
	}
	return token.AccessToken, token.Expiry, nil
}

// errorCodes are those of RFC 6749, section 5.2.
var errorCodes = []string{"invalid_request", "invalid_client", "invalid_grant", "unauthorized_client", "unsupported_grant_type", "invalid_scope"}

// withoutBody keeps the server's own words out of an error, as they may repeat the secret.
func withoutBody(err error) error {
	answer, isAnswer := errors.AsType[*oauth2.RetrieveError](err)
	if !isAnswer {
		return err
	}
	status := answer.Response.StatusCode
	words := fmt.Sprintf("it answers %d %s", status, http.StatusText(status))
	if slices.Contains(errorCodes, answer.ErrorCode) {
		words += " (" + answer.ErrorCode + ")"
	}
	if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
		return errors.New(words)
	}
	return Refusal(words + "; check --kafka-token-url, --kafka-user, its password and --kafka-scope")
}
