package store

import (
	"cmp"
	"context"
	"encoding/xml"
	"io"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/cliqueflow/cliqueflow/internal/location"
)

// azureService speaks the REST API of Azure's blob service. An account with a
// hierarchical namespace has that too, and shows each folder as an empty blob.
type azureService struct {
	restClient
	// container is the URL of the container.
	container string
	// files is the bucket that this serves, whose downloads and uploads make a copy.
	files *bucket
}

func openAzure(_ context.Context, place location.Place, _ Options) (Store, error) {
	settings, err := azureSettings(place.Account)
	if err != nil {
		return nil, err
	}
	sign, err := azureAuthorizer(settings)
	if err != nil {
		return nil, err
	}
	authorize := func(request *http.Request) error {
		request.Header.Set("X-Ms-Version", "2023-11-03")
		request.Header.Set("X-Ms-Date", time.Now().UTC().Format(http.TimeFormat))
		return sign(request)
	}
	s := &azureService{restClient: restClient{authorize: authorize, refused: azureRefusal}, container: settings.Endpoint + "/" + place.Bucket}
	s.files = &bucket{service: s, place: place, address: s.container}
	return &azureContainer{s.files, s}, nil
}

func azureRefusal(answer *http.Response, body []byte) error {
	var parsed struct{ Code, Message string }
	_ = xml.Unmarshal(body, &parsed) // The answer to HEAD has only the header.
	message, _, _ := strings.Cut(parsed.Message, "\n")
	refused := &refusal{status: answer.StatusCode, code: cmp.Or(answer.Header.Get("X-Ms-Error-Code"), parsed.Code), message: message}
	switch refused.code {
	case "ContainerNotFound":
		return errNoBucket
	case "BlobAlreadyExists": // It comes as 409, which would be retried.
		refused.status = http.StatusPreconditionFailed
	}
	return refused
}

func (s *azureService) url(key string) string { return s.container + "/" + escapePath(key) }

// errIsFolder makes a folder what it is in any other bucket: no file.
var errIsFolder = &refusal{status: http.StatusNotFound, message: "it is a folder"}

func isAzureFolder(header http.Header) bool {
	return header.Get("X-Ms-Resource-Type") == "directory" || strings.EqualFold(header.Get("X-Ms-Meta-Hdi_isfolder"), "true")
}

func (s *azureService) stat(ctx context.Context, key string) (found object, err error) {
	err = s.do(ctx, restRequest{method: http.MethodHead, url: s.url(key)}, func(answer *http.Response, _ []byte) error {
		if isAzureFolder(answer.Header) {
			return errIsFolder
		}
		found = object{key: key, size: answer.ContentLength, version: versionOf(answer.Header.Get("ETag")), token: answer.Header.Get("X-Ms-Meta-" + tokenField)}
		return nil
	})
	return found, err
}

// azureListing is the answer to List Blobs.
type azureListing struct {
	XMLName    xml.Name    `xml:"EnumerationResults"`
	Blobs      []azureBlob `xml:"Blobs>Blob"`
	Prefixes   []azureBlob `xml:"Blobs>BlobPrefix"`
	NextMarker string
}

type azureBlob struct {
	Name struct {
		Text string `xml:",chardata"`
		// Encoded is set for a name that XML cannot hold.
		Encoded bool `xml:",attr"`
	}
	Size         int64  `xml:"Properties>Content-Length"`
	ETag         string `xml:"Properties>Etag"`
	ResourceType string `xml:"Properties>ResourceType"`
	IsFolder     string `xml:"Metadata>hdi_isfolder"`
	// Some tools write the name of the mark with a capital.
	IsFolderToo string `xml:"Metadata>Hdi_isfolder"`
}

func (b azureBlob) object() (found object, err error) {
	found = object{key: b.Name.Text, size: b.Size, version: versionOf(b.ETag)}
	if b.Name.Encoded {
		found.key, err = url.PathUnescape(found.key)
	}
	isFolder := b.ResourceType == "directory" || strings.EqualFold(cmp.Or(b.IsFolder, b.IsFolderToo), "true")
	if isFolder && !strings.HasSuffix(found.key, "/") {
		found.key += "/"
	}
	return found, err
}

func (s *azureService) list(ctx context.Context, query listQuery) (page listPage, err error) {
	values := url.Values{"restype": {"container"}, "comp": {"list"}, "include": {"metadata"}, "maxresults": {strconv.Itoa(query.limit)}}
	if query.prefix != "" {
		values.Set("prefix", query.prefix)
	}
	if query.shallow {
		values.Set("delimiter", "/")
	}
	if query.cursor != "" {
		values.Set("marker", query.cursor)
	}
	request := restRequest{method: http.MethodGet, url: s.container + "?" + strings.ReplaceAll(values.Encode(), "+", "%20")}
	err = s.do(ctx, request, func(_ *http.Response, body []byte) error {
		var answer azureListing
		if err := xml.Unmarshal(body, &answer); err != nil {
			return err
		}
		page = listPage{next: answer.NextMarker}
		for _, blob := range append(answer.Blobs, answer.Prefixes...) {
			found, err := blob.object()
			if err != nil {
				return err
			}
			page.objects = append(page.objects, found)
		}
		return nil
	})
	return page, err
}

func (s *azureService) read(ctx context.Context, query readQuery) (object, io.ReadCloser, error) {
	header := map[string]string{"X-Ms-Range": query.rangeHeader(), "If-Match": etagOf(query.version)}
	return s.restClient.read(ctx, query, restRequest{method: http.MethodGet, url: s.url(query.key), header: header}, func(header http.Header) (string, error) {
		if isAzureFolder(header) {
			return "", errIsFolder
		}
		return versionOf(header.Get("ETag")), nil
	})
}

func (s *azureService) remove(ctx context.Context, key string) error {
	return s.do(ctx, restRequest{method: http.MethodDelete, url: s.url(key)}, nil)
}

// removeEmptyFolder takes away a folder of a hierarchical namespace, which refuses
// that for one with files. It reports whether the folder was there, and is gone.
func (s *azureService) removeEmptyFolder(ctx context.Context, key string) bool {
	version := ""
	err := s.do(ctx, restRequest{method: http.MethodHead, url: s.url(key)}, func(answer *http.Response, _ []byte) error {
		// In any other account, a blob with the folder's name is someone's file.
		if answer.Header.Get("X-Ms-Resource-Type") == "directory" {
			version = versionOf(answer.Header.Get("ETag"))
		}
		return nil
	})
	if err != nil || version == "" {
		return false
	}
	// One attempt is enough, as "not empty" comes as 409.
	answer, err := s.send(ctx, restRequest{method: http.MethodDelete, url: s.url(key), header: map[string]string{"If-Match": etagOf(version)}})
	return err == nil && answer.Body.Close() == nil
}

// azureContainer is a bucket whose folders may be things of their own.
type azureContainer struct {
	*bucket
	azure *azureService
}

func (c *azureContainer) Delete(ctx context.Context, name, stays string) error {
	if err := c.bucket.Delete(ctx, name, stays); err != nil {
		return err
	}
	for folder := path.Dir(name); folder != "." && (stays == "." || strings.HasPrefix(folder, stays+"/")); folder = path.Dir(folder) {
		if !c.azure.removeEmptyFolder(ctx, folder) {
			break
		}
	}
	return nil
}
