package testkit

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// objects is the bucket behind the fakes of GCS and Azure. They know only the calls
// that the product makes. The end-to-end tests put the real emulators in their place.
type objects struct {
	mu      sync.Mutex
	byKey   map[string]object
	written int
}

type object struct {
	data     []byte
	version  string
	metadata map[string]string
}

// handler calls a function for one request at a time. No client can hold up the others.
func (o *objects) handler(answer func(w http.ResponseWriter, r *http.Request, body []byte)) http.Handler {
	o.byKey = map[string]object{}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return // The client is gone.
		}
		recorded := httptest.NewRecorder()
		func() {
			o.mu.Lock()
			defer o.mu.Unlock()
			answer(recorded, r, body)
		}()
		maps.Copy(w.Header(), recorded.Header())
		w.WriteHeader(recorded.Code)
		_, _ = w.Write(recorded.Body.Bytes())
	})
}

func (o *objects) put(key string, data []byte, metadata map[string]string) {
	o.written++
	o.byKey[key] = object{data, strconv.Itoa(o.written), metadata}
}

// page returns the keys and the folders that follow a cursor, and the next cursor.
func (o *objects) page(prefix, delimiter, cursor, limit string) (keys, folders []string, next string) {
	room, last := Must(strconv.Atoi(limit)), cursor
	for _, key := range slices.Sorted(maps.Keys(o.byKey)) {
		rest, hasPrefix := strings.CutPrefix(key, prefix)
		folder, _, isInFolder := strings.Cut(rest, "/")
		isInFolder = isInFolder && delimiter != ""
		if isInFolder {
			key = prefix + folder + "/"
		}
		switch {
		case !hasPrefix || key <= last:
			continue
		case len(keys)+len(folders) == room:
			return keys, folders, last
		case isInFolder:
			folders = append(folders, key)
		default:
			keys = append(keys, key)
		}
		last = key
	}
	return keys, folders, ""
}

// serve answers HEAD and GET, with Range and If-Match.
func (o object) serve(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("ETag", `"`+o.version+`"`)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(o.data))
}

// IgnoreExclusiveWrites makes any of the fakes a store that accepts the condition of an exclusive write, and ignores it.
func IgnoreExclusiveWrites(store http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Header.Del("If-None-Match")
		r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "ifGenerationMatch=0", "", 1)
		store.ServeHTTP(w, r)
	})
}
