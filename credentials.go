package cliqueflow

// This file turns the settings for brokers and the schema registry into connections' options.

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"os"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/kafka"
	"github.com/cliqueflow/cliqueflow/internal/signin"
	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// The values of Kafka.SASL that sign in with a token.
const (
	oauthBearer = "oauthbearer"
	mskIAM      = "aws-msk-iam"
)

// options reads the secrets for a topic. A job that opens no topic never needs them.
func (k Kafka) options(ctx context.Context, location string) (options kafka.Options, err error) {
	mechanism := strings.ToLower(k.SASL)
	options = kafka.Options{SASL: k.SASL, User: k.User, Timeout: max(k.Timeout, 0)}
	if options.Password, err = k.password().Read(); err != nil {
		return options, usage.Errorf("%v", err)
	}
	hasLogin := k.User != "" && options.Password != ""
	switch {
	case mechanism == oauthBearer:
		options.Extensions = k.extensions()
		options.Token, err = k.tokens(hasLogin)
	case k.TokenURL+k.TokenFile+k.TokenCA+k.Scope+k.Extensions != "":
		err = usage.Errorf("the flags for a token, --kafka-scope and --kafka-extensions need --kafka-sasl oauthbearer")
	case mechanism == mskIAM:
		options.SASL = oauthBearer
		options.Token, err = signin.ForMSK(ctx, location)
	case (k.SASL != "" || k.User != "") && (k.SASL == "" || !hasLogin):
		err = usage.Errorf("SASL needs --kafka-sasl, --kafka-user, and --kafka-password-file or CLIQUEFLOW_KAFKA_PASSWORD")
	}
	if err == nil && (k.TLS || k.CA+k.Cert+k.Key != "" || mechanism == mskIAM) {
		options.TLS, err = tlsConfig("--kafka", k.CA, k.Cert, k.Key)
	}
	return options, err
}

func (k Kafka) password() signin.Secret {
	return signin.Secret{Text: k.Password, File: k.PasswordFile, Flag: "--kafka-password-file"}
}

// tokens returns those of OAUTHBEARER.
func (k Kafka) tokens(hasLogin bool) (signin.Tokens, error) {
	switch {
	case (k.TokenURL == "") == (k.TokenFile == ""):
		return nil, usage.Errorf("--kafka-sasl oauthbearer needs either --kafka-token-url or --kafka-token-file")
	case k.TokenFile != "" && k.Scope+k.TokenCA != "":
		return nil, usage.Errorf("--kafka-scope and --kafka-token-ca are for --kafka-token-url, and not for a file")
	case k.TokenFile != "":
		file := signin.Secret{File: k.TokenFile, Flag: "--kafka-token-file"}
		if _, err := file.Read(); err != nil {
			return nil, usage.Errorf("%v", err)
		}
		return signin.FromFile(file), nil
	case !signin.IsPlainURL(k.TokenURL):
		return nil, usage.Errorf("--kafka-token-url is https://HOST[:PORT]/PATH or the same with http, with no credentials")
	case !hasLogin:
		return nil, usage.Errorf("--kafka-token-url needs the client's id as --kafka-user, and its secret in --kafka-password-file or CLIQUEFLOW_KAFKA_PASSWORD")
	}
	trust, err := tlsConfig("--kafka-token", k.TokenCA, "", "")
	return signin.Client{URL: k.TokenURL, ID: k.User, Secret: k.password(), Scope: k.Scope, TLS: trust}.Token, err
}

func (k Kafka) extensions() map[string]string {
	extensions := map[string]string{}
	for _, pair := range strings.FieldsFunc(k.Extensions, func(c rune) bool { return c == ',' }) {
		name, value, _ := strings.Cut(pair, "=")
		extensions[name] = value
	}
	return extensions
}

// open returns nil if there is no URL.
func (s SchemaRegistry) open() (*kafka.Registry, error) {
	if s.URL == "" {
		return nil, nil
	}
	password := signin.Secret{Text: s.Password, File: s.PasswordFile, Flag: "--schema-registry-password-file"}
	text, err := password.Read()
	switch {
	case err != nil:
		return nil, usage.Errorf("%v", err)
	case (s.User == "") != (text == ""):
		return nil, usage.Errorf("signing in to the schema registry needs --schema-registry-user, " +
			"and --schema-registry-password-file or CLIQUEFLOW_SCHEMA_REGISTRY_PASSWORD")
	}
	trust, err := tlsConfig("--schema-registry", s.CA, s.Cert, s.Key)
	if err != nil {
		return nil, err
	}
	return kafka.NewRegistry(kafka.RegistryOptions{URL: s.URL, TLS: trust, User: s.User, Password: password.Read})
}

// tlsConfig takes what the three flags begin with, and their files.
func tlsConfig(prefix, ca, cert, key string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if ca != "" {
		text, err := os.ReadFile(ca)
		if err != nil {
			return nil, usage.Errorf("%s-ca: %v", prefix, err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(text) {
			return nil, usage.Errorf("%s-ca: %s holds no certificate in PEM", prefix, ca)
		}
	}
	if cert != "" || key != "" {
		pair, err := tls.LoadX509KeyPair(cert, key)
		if err != nil {
			return nil, usage.Errorf("%s-cert and %[1]s-key: %v", prefix, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
