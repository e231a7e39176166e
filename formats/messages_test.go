package formats

import (
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// decode takes "key=>value", "key=>" for a tombstone, or a value alone.
func decode(options ReadOptions, texts ...string) (events string, rejects []Reject) {
	var messages []Message
	for i, text := range texts {
		m := Message{Partition: 3, Offset: int64(i), Value: []byte(text)}
		if key, value, keyed := strings.Cut(text, "=>"); keyed {
			if m.Key, m.Value = []byte(key), nil; value != "" {
				m.Value = []byte(value)
			}
		}
		messages = append(messages, m)
	}
	batch, rejects := testkit.Must(NewDecoder("topic", options, new(Report))).Decode(messages)
	if batch == nil {
		return "", rejects
	}
	return strings.NewReplacer(" false", "", " true", " gone").Replace(strings.Join(rowsOf(batch), "; ")), rejects
}

func messageForms() map[string]string {
	batch := batchOf([]arrow.Field{{Name: "src", Type: arrow.PrimitiveTypes.Int32}, {Name: "dst", Type: arrow.PrimitiveTypes.Int64}, {Name: "op", Type: arrow.BinaryTypes.String, Nullable: true}},
		`[{"src":1,"dst":2},{"src":2,"dst":3,"op":"delete"}]`)
	return map[string]string{
		`{"src":1,"dst":2}`:                                   "1 2",
		`{"Source":"a","Target":"b","op":"DELETE"}`:           `"a" "b" gone`,
		`[{"src":1,"dst":2},{"from":2,"to":3,"op":"delete"}]`: "1 2; 2 3 gone",
		`[[1,2],[2,3]]`:                                       path123,
		`[1,2]`:                                               "1 2",
		`[]`:                                                  "",
		"1\t2\r\n2\t3\r\n":                                    path123,
		`"Doe, J.",007`:                                       `"Doe, J." "007"`,
		"ann bob":                                             `"ann" "bob"`,
		"op,src,dst\ninsert,1,2\ndelete,2,3":                  "1 2; 2 3 gone",
		"src,dst":                                             "",
		`{"src":1,"dst":2}=>`:                                 "1 2 gone",
		`1,2=>`:                                               "1 2 gone",
		`{"id":7}=>`:                                          "",
		`{"src":1,"dst":2,"__deleted":"true"}`:                "1 2 gone",
		`{"before":null,"after":{"src":1,"dst":2},"op":"r"}`:                                      "1 2",
		`{"before":{"src":1,"dst":2},"after":null,"op":"d"}`:                                      "1 2 gone",
		string(written(batch, WriteOptions{Format: "arrow-stream"})):                              "1 2; 2 3 gone",
		string(written(batch, WriteOptions{Format: "arrow"})):                                     "1 2; 2 3 gone",
		`{"schema":{},"payload":{"before":{"src":1,"dst":2},"after":{"src":1,"dst":3},"op":"u"}}`: "1 2 gone; 1 3",
		`{"src":1,"dst":2}=>{"before":null,"after":null,"source":{},"op":"d"}`:                    "1 2 gone",
	}
}

func TestMessageForms(t *testing.T) {
	for message, want := range messageForms() {
		if got, rejects := decode(ReadOptions{}, message); got != want || rejects != nil {
			t.Errorf("%q: got %s %v, want %s", message, got, rejects, want)
		}
	}
}

func TestMalformedMessagesAddNothing(t *testing.T) {
	for message, cause := range map[string]string{
		"":                                    "empty",
		"=>":                                  "no key",
		"17=>":                                "expected 2 columns",
		"not json":                            "not JSON",
		`{"src":1`:                            "not valid JSON",
		`{"foo":1,"bar":2}`:                   "--src",
		`{"src":1,"dst":2,"op":"drop"}`:       "insert or delete",
		`[[5,6],[7,null]]`:                    "null",
		`[[5,6],[7,1e20]]`:                    "lost digits",
		"5,6\n7":                              "expected 2 columns",
		"5,6,delete":                          "header",
		"time,src,dst":                        "--src 2 --dst 3",
		"\x00\x00\x00\x00\x01\x02":            "Avro",
		"\xff\xff\xff\xff\x08\x00\x00\x00":    "cut short",
		`{"after":null,"source":{},"op":"t"}`: `op "t"`,
		`{"id":7}=>{"before":null,"after":{"src":5,"dst":6},"op":"u"}`: "REPLICA IDENTITY",
	} {
		got, rejects := decode(ReadOptions{}, `{"src":1,"dst":2}`, message, "2 3")
		if got != path123 || len(rejects) != 1 || !strings.Contains(rejects[0].Err.Error(), cause) || !strings.Contains(rejects[0].Err.Error(), "partition 3, offset 1") {
			t.Errorf("%q: got %s and %v, want a reject that says %q", message, got, rejects, cause)
		}
	}
}

func TestMessagesWithKeysAndWeights(t *testing.T) {
	options := ReadOptions{Weight: "w", Keys: []string{"day"}, Where: map[string][]string{"kind": {"x"}}}
	got, rejects := decode(options, `{"src":1,"dst":2,"w":0.5,"day":5,"kind":"x"}`, `{"src":1,"dst":3,"w":1,"day":5,"kind":"y"}`,
		`{"src":1,"dst":2,"day":5}=>`, `{"src":1,"dst":2}=>`)
	if want := `1 2 0.5 "5"; 1 2 0 "5" gone`; got != want || len(rejects) != 1 || rejects[0].Offset != 3 {
		t.Errorf("got %s and %v, want %s", got, rejects, want)
	}
}
