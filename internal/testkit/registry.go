package testkit

import (
	"encoding/binary"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/twmb/avro"
)

// Avro encodes a value in the wire format of a registry, with a library that decodes nothing in the product.
func Avro(id uint32, schema string, value any) string {
	prefix := binary.BigEndian.AppendUint32([]byte{0}, id)
	return string(append(prefix, Must(avro.MustParse(schema).Encode(value))...))
}

// Registry answers as Confluent's schema registry does.
type Registry struct {
	// Answers holds the fields of one for each id, or for each other path.
	Answers map[string]map[string]any

	mu       sync.Mutex
	requests int
	standIn  http.HandlerFunc
}

// NewRegistry gives some Avro schemas the ids from 1.
func NewRegistry(schemas ...string) *Registry {
	r := &Registry{Answers: map[string]map[string]any{}}
	for i, schema := range schemas {
		r.Answers[strconv.Itoa(i+1)] = map[string]any{"schema": schema}
	}
	return r
}

// Replace lets another handler answer, unless it is nil.
func (r *Registry) Replace(standIn http.HandlerFunc) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.standIn = standIn
}

// Requests returns how many have come.
func (r *Registry) Requests() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.requests
}

func (r *Registry) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.requests++
	if r.standIn != nil {
		r.standIn(w, request)
		return
	}
	answer := r.Answers[strings.TrimPrefix(request.URL.Path, "/schemas/ids/")]
	if answer == nil {
		w.WriteHeader(http.StatusNotFound)
		answer = map[string]any{"error_code": 40403, "message": "Schema not found"}
	}
	Check(json.NewEncoder(w).Encode(answer))
}
