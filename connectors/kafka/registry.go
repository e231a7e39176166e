package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/cliqueflow/cliqueflow/formats"
	"github.com/cliqueflow/cliqueflow/internal/retry"
	"github.com/cliqueflow/cliqueflow/internal/signin"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// RegistryOptions says how to reach a schema registry.
type RegistryOptions struct {
	// URL is one, or several of one registry with commas between them.
	URL string
	// TLS, if not nil, takes the place of the system's certificates.
	TLS *tls.Config
	// User, unless it is empty, signs in. Password is asked for each request.
	User     string
	Password func() (string, error)
}

// Registry is a schema registry with the API of Confluent's. Outages are waited out as
// those of the topic that is being read.
type Registry struct {
	name   string
	client *sr.Client
	http   *http.Client

	mu sync.Mutex
	// missedAt holds when each id was last found to be unknown.
	missedAt map[uint32]time.Time
}

const (
	// A replica may lag, so an id is unknown only if it stays so for this long.
	replicaLag = 2 * time.Second
	// missLife is how long an unknown id is not asked for again.
	missLife = time.Minute
)

// NewRegistry sends no request. The registry must be closed.
func NewRegistry(options RegistryOptions) (*Registry, error) {
	urls := strings.Split(options.URL, ",")
	if slices.ContainsFunc(urls, func(url string) bool { return !signin.IsPlainURL(url) || strings.Contains(url, "?") }) {
		return nil, fmt.Errorf("%w: --schema-registry is https://HOST[:PORT][/PATH] or the same with http, with no credentials", pipeline.ErrOptions)
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: options.TLS, IdleConnTimeout: time.Minute}
	r := &Registry{name: "the schema registry " + options.URL, http: &http.Client{Transport: transport}, missedAt: map[uint32]time.Time{}}
	r.http.Timeout = requestTimeout
	authorize := func(request *http.Request) error {
		if options.User == "" || options.Password == nil {
			return nil
		}
		password, err := options.Password()
		request.SetBasicAuth(options.User, password)
		return err
	}
	var err error
	r.client, err = sr.NewClient(sr.URLs(urls...), sr.HTTPClient(r.http), sr.UserAgent(clientID), sr.PreReq(authorize))
	return r, err
}

// Close ends the connections.
func (r *Registry) Close() { r.http.CloseIdleConnections() }

// lookUpFor returns nil if there is no registry.
func (r *Registry) lookUpFor(ctx context.Context, t *Topic) func(id uint32) (formats.Schema, error) {
	if r == nil {
		return nil
	}
	return func(id uint32) (formats.Schema, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if time.Since(r.missedAt[id]) < missLife {
			return formats.Schema{}, nil
		}
		schema, err := r.await(ctx, id, t.options)
		if err == nil && schema.Type == "" {
			r.noteMiss(id)
		}
		return schema, err
	}
}

func (r *Registry) noteMiss(id uint32) {
	const mostMisses = 1 << 16
	if len(r.missedAt) >= mostMisses {
		clear(r.missedAt)
	}
	r.missedAt[id] = time.Now()
}

var errNoSuchSchema = errors.New("it has no such schema")

// await returns a zero schema only if the registry itself says that it has none.
func (r *Registry) await(ctx context.Context, id uint32, options Options) (schema formats.Schema, err error) {
	isOutage := false
	policy := retry.Policy{FirstPause: 100 * time.Millisecond, LongestPause: 2 * time.Second}
	policy.BeforePause = func(err error, _ time.Duration) {
		if !errors.Is(err, errNoSuchSchema) {
			isOutage = true
			options.Outage(err)
		}
	}
	began := time.Now()
	missingSince := began
	err = policy.Do(ctx, func() (err error) {
		if schema, err = r.fetch(ctx, id); err == nil {
			return nil
		}
		if errors.Is(err, errNoSuchSchema) {
			if time.Since(missingSince) >= replicaLag {
				return nil
			}
			return err
		}
		missingSince = time.Now()
		err = fmt.Errorf("%s: schema %d: %w", r.name, id, err)
		switch {
		case Lasting(err):
			return retry.Permanent(err)
		case options.Timeout > 0 && time.Since(began) >= options.Timeout:
			return retry.Permanent(fmt.Errorf("%w; gave up after %v (--kafka-timeout)", err, options.Timeout))
		default:
			return err
		}
	})
	if err == nil && isOutage {
		options.Outage(nil)
	}
	return schema, err
}

func (r *Registry) fetch(ctx context.Context, id uint32) (formats.Schema, error) {
	const schemaNotFound = 40403
	found, err := r.client.SchemaByID(ctx, int(id))
	if answer, isAnswer := errors.AsType[*sr.ResponseError](err); isAnswer && answer.ErrorCode == schemaNotFound {
		return formats.Schema{}, errNoSuchSchema
	}
	if err != nil {
		return formats.Schema{}, withoutBody(err)
	}
	if found.Type != sr.TypeAvro {
		return formats.Schema{Type: found.Type.String()}, nil
	}
	texts, err := r.appendTexts(ctx, nil, found, map[sr.SchemaReference]bool{})
	if err != nil {
		return formats.Schema{}, err
	}
	return formats.Schema{Type: found.Type.String(), Texts: texts}, nil
}

// appendTexts appends the schemas that one refers to, unless they were met before, and then itself.
func (r *Registry) appendTexts(ctx context.Context, texts []string, schema sr.Schema, met map[sr.SchemaReference]bool) ([]string, error) {
	if schema.Schema == "" {
		return nil, errors.New("its answer holds no schema")
	}
	for _, reference := range schema.References {
		reference.Name = "" // One schema may go by several.
		if met[reference] {
			continue
		}
		met[reference] = true
		found, err := r.client.SchemaByVersion(sr.WithParams(ctx, sr.ShowDeleted), reference.Subject, reference.Version)
		if err != nil {
			return nil, fmt.Errorf("it refers to version %d of %q: %w", reference.Version, reference.Subject, withoutBody(err))
		}
		if texts, err = r.appendTexts(ctx, texts, found.Schema, met); err != nil {
			return nil, err
		}
	}
	return append(texts, schema.Schema), nil
}

// withoutBody keeps the words of an answer out of an error. A proxy may repeat the request in them, with its password.
func withoutBody(err error) error {
	answer, isAnswer := errors.AsType[*sr.ResponseError](err)
	if !isAnswer {
		return err
	}
	err = fmt.Errorf("it answers %d %s", answer.StatusCode, http.StatusText(answer.StatusCode))
	if answer.StatusCode == http.StatusUnauthorized || answer.StatusCode == http.StatusForbidden {
		return signin.Refusal(err.Error() + "; check --schema-registry-user and its password")
	}
	return err
}
