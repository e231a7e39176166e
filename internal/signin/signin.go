// Package signin gets the secrets and tokens with which a job signs in to brokers and
// to a schema registry. No error of it holds one.
package signin

import (
	"bytes"
	"context"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"
)

// Refusal says that a server does not accept the credentials.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// Tokens gives a token. With a zero expiry it is asked again for each connection.
type Tokens = func(context.Context) (token string, expiry time.Time, err error)

// Secret is given either as it is, or as a file.
type Secret struct {
	Text, File string
	// Flag names the file in errors.
	Flag string
}

// Read reads any file anew, as it may have been replaced.
func (s Secret) Read() (string, error) {
	if s.File == "" {
		return s.Text, nil
	}
	text, err := os.ReadFile(s.File)
	if err != nil {
		return "", fmt.Errorf("%s: %w", s.Flag, err)
	}
	return string(bytes.TrimRight(text, "\r\n")), nil
}

// FromFile gives the token that another program keeps current in a file.
func FromFile(file Secret) Tokens {
	return func(context.Context) (string, time.Time, error) {
		token, err := file.Read()
		return strings.TrimSpace(token), time.Time{}, err
	}
}

// IsPlainURL reports whether a URL is one of HTTP or HTTPS, and has no credentials.
func IsPlainURL(text string) bool {
	parsed, err := url.Parse(text)
	return err == nil && (parsed.Scheme == "http" || parsed.Scheme == "https") && parsed.Host != "" && !strings.Contains(text, "@")
}
