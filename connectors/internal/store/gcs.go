package store

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"

	"github.com/cliqueflow/cliqueflow/internal/location"
	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// gcsService speaks the JSON API of Google Cloud Storage. The version of an object is its generation.
type gcsService struct {
	restClient
	endpoint, bucket string
}

func openGCS(ctx context.Context, place location.Place, _ Options) (Store, error) {
	endpoint, isEmulator := gcsEndpoint()
	if !isEndpoint(endpoint) {
		return nil, usage.Errorf("STORAGE_EMULATOR_HOST or CLOUDSDK_API_ENDPOINT_OVERRIDES_STORAGE is not the URL of a server")
	}
	s := &gcsService{restClient{authorize: func(*http.Request) error { return nil }, refused: gcsRefusal}, endpoint, place.Bucket}
	if !isEmulator {
		// The credentials keep the context, and a job that is stopped needs them to abort its uploads.
		lasting := context.WithValue(context.WithoutCancel(ctx), oauth2.HTTPClient, tokenClient())
		credentials, err := google.FindDefaultCredentials(lasting, "https://www.googleapis.com/auth/devstorage.read_write")
		if err != nil {
			return nil, fmt.Errorf("%s: %w: %w", place.Locate(""), errNoCredentials, err)
		}
		s.authorize = bearer(credentials.TokenSource)
	}
	return &bucket{service: s, place: place, address: endpoint + "/" + place.Bucket}, nil
}

// gcsEndpoint reads the variables of Google's libraries and of gcloud. An emulator gets no credentials.
func gcsEndpoint() (endpoint string, isEmulator bool) {
	emulator := os.Getenv("STORAGE_EMULATOR_HOST")
	if emulator != "" && !strings.Contains(emulator, "://") {
		emulator = "http://" + emulator
	}
	endpoint = cmp.Or(emulator, os.Getenv("CLOUDSDK_API_ENDPOINT_OVERRIDES_STORAGE"), "https://storage.googleapis.com")
	return strings.TrimSuffix(strings.TrimSuffix(endpoint, "/"), "/storage/v1"), emulator != ""
}

func gcsRefusal(answer *http.Response, body []byte) error {
	var parsed struct{ Error struct{ Message string } }
	message := ""
	if json.Unmarshal(body, &parsed) == nil {
		message = parsed.Error.Message
	} else if len(body) < 1000 { // A download is refused in plain text.
		message = strings.TrimSpace(string(body))
	}
	if answer.StatusCode == http.StatusNotFound && strings.HasPrefix(message, "The specified bucket does not exist") {
		return errNoBucket
	}
	return &refusal{status: answer.StatusCode, message: message}
}

// gcsObject is the description of an object in requests and answers.
type gcsObject struct {
	Name        string            `json:"name"`
	Size        int64             `json:"size,string,omitempty"`
	Generation  string            `json:"generation,omitempty"`
	ContentType string            `json:"contentType,omitempty"`
	CRC32C      string            `json:"crc32c,omitempty"`
	Metadata    map[string]string `json:"metadata,omitempty"`
}

func (o gcsObject) object() object {
	return object{key: o.Name, size: o.Size, version: o.Generation, token: o.Metadata[tokenField]}
}

// path returns the part of a URL that names an object.
func (s *gcsService) path(key string) string {
	return "/b/" + s.bucket + "/o/" + strings.ReplaceAll(escapePath(key), "/", "%2F")
}

func (s *gcsService) url(key string) string { return s.endpoint + "/storage/v1" + s.path(key) }

// ask makes a request with no body, and decodes the answer.
func (s *gcsService) ask(ctx context.Context, method, url string, into any) error {
	return s.do(ctx, restRequest{method: method, url: url}, func(_ *http.Response, body []byte) error { return json.Unmarshal(body, into) })
}

func (s *gcsService) stat(ctx context.Context, key string) (object, error) {
	var found gcsObject
	err := s.ask(ctx, http.MethodGet, s.url(key), &found)
	return found.object(), err
}

func (s *gcsService) list(ctx context.Context, query listQuery) (listPage, error) {
	values := url.Values{
		"prefix": {query.prefix}, "maxResults": {strconv.Itoa(query.limit)},
		"fields": {"kind,nextPageToken,prefixes,items(name,size,generation)"},
	}
	if query.shallow {
		values.Set("delimiter", "/")
	}
	if query.cursor != "" {
		values.Set("pageToken", query.cursor)
	}
	var answer struct {
		Kind, NextPageToken string
		Prefixes            []string
		Items               []gcsObject
	}
	err := s.ask(ctx, http.MethodGet, s.endpoint+"/storage/v1/b/"+s.bucket+"/o?"+values.Encode(), &answer)
	switch {
	case hasStatus(err, http.StatusNotFound):
		return listPage{}, errNoBucket
	case err != nil:
		return listPage{}, err
	case answer.Kind != "storage#objects": // Any other JSON would pass for an empty folder.
		return listPage{}, fmt.Errorf("%s answered with something other than a list of objects", s.endpoint)
	}
	page := listPage{next: answer.NextPageToken}
	for _, item := range answer.Items {
		page.objects = append(page.objects, item.object())
	}
	for _, prefix := range answer.Prefixes {
		page.objects = append(page.objects, object{key: prefix})
	}
	return page, nil
}

func (s *gcsService) read(ctx context.Context, query readQuery) (object, io.ReadCloser, error) {
	values := url.Values{"alt": {"media"}}
	if query.version != "" {
		values.Set("ifGenerationMatch", query.version)
	}
	// Unless gzip is accepted, GCS unpacks what is stored with that encoding, and ignores the range.
	header := map[string]string{"Range": query.rangeHeader(), "Accept-Encoding": "gzip"}
	request := restRequest{method: http.MethodGet, url: s.endpoint + "/download/storage/v1" + s.path(query.key) + "?" + values.Encode(), header: header}
	return s.restClient.read(ctx, query, request, func(header http.Header) (string, error) {
		return header.Get("X-Goog-Generation"), nil
	})
}

// copy may take several requests for a large file. The copy appears with the last.
func (s *gcsService) copy(ctx context.Context, from object, to string) error {
	values := url.Values{}
	for {
		var answer struct {
			Done         bool
			RewriteToken string
		}
		err := s.ask(ctx, http.MethodPost, s.url(from.key)+"/rewriteTo"+s.path(to)+"?"+values.Encode(), &answer)
		if err != nil || answer.Done {
			return err
		}
		if answer.RewriteToken == "" {
			return errors.New("the store has not finished a copy, and did not say how to go on")
		}
		values.Set("rewriteToken", answer.RewriteToken)
	}
}

func (s *gcsService) remove(ctx context.Context, key string) error {
	return s.do(ctx, restRequest{method: http.MethodDelete, url: s.url(key)}, nil)
}
