package formats

import (
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// decode takes "key=>value", "key=>" for a tombstone, or a value alone.
func decode(options ReadOptions, texts ...string) (events string, rejects []Reject) {
	return decodeWith(testkit.Must(NewDecoder("topic", options, new(Report))), texts...)
}

func decodeWith(decoder *Decoder, texts ...string) (events string, rejects []Reject) {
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
	batch, rejects := decoder.Decode(messages)
	if batch == nil {
		return "", rejects
	}
	return strings.NewReplacer(" false", "", " true", " gone").Replace(strings.Join(rowsOf(batch), "; ")), rejects
}

func maxwell(kind, rest string) string {
	return fmt.Sprintf(`{"database":"d","table":"t","type":%q,"ts":1,%s}`, kind, rest)
}

func maxwellKey(rest string) string { return `{"database":"d","table":"t",` + rest + "}=>" }

// withDecimals wraps a row whose src and dst have a fixed scale, and whose w has any.
func withDecimals(scale int, row string) string {
	decimal := fmt.Sprintf(`"type":"bytes","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"%d"}`, scale)
	return fmt.Sprintf(`{"schema":{"type":"struct","fields":[{%s,"field":"src"},{%[1]s,"field":"dst"},`+
		`{"type":"struct","name":"io.debezium.data.VariableScaleDecimal","field":"w"}]},"payload":%s}`, decimal, row)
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
		`Struct{src=1,dst=2}=>`:                               "1 2 gone",
		`{"src":1,"dst":2,"__op":"d"}`:                        "1 2 gone",
		`{"src":1,"dst":2,"__op":"u","op":"a column"}`:                "1 2",
		"\x00\x00\x00\x00\x07" + `{"src":1,"dst":2}`:                  "1 2",
		"\x00\x00\x00\x00\x0a" + `{"src":1,"dst":2}=>`:                "1 2 gone",
		`{"serverName":"db"}=>{"ts_ms":1700000000000}`:                "",
		`{"schema":{},"payload":{"ts_ms":1700000000000}}`:             "",
		`{"op":"m","source":{"connector":"postgresql"},"message":{}}`: "",
		`1,2=>{"schema":null,"payload":null}`:                         "1 2 gone",
		maxwell("insert", `"data":{"src":1,"dst":2}`):                 "1 2",
		maxwell("delete", `"data":{"src":1,"dst":2}`):                 "1 2 gone",
		maxwell("update", `"data":{"src":1,"dst":3},"old":{"dst":2}`): "1 2 gone; 1 3",
		maxwell("bootstrap-start", `"data":{}`):                       "",
		withDecimals(0, `{"src":"AQ==","dst":"/38="}`):                "1 -129",
		withDecimals(2, `{"src":"ZA==","dst":"AA=="}`) + "=>":         "1 0 gone",
		`{"id":7}=>`:                                                                              "",
		`{"src":1,"dst":2,"__deleted":"true"}`:                                                    "1 2 gone",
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
		"":                               "empty",
		"=>":                             "no key",
		"17=>":                           "expected 2 columns",
		"hello, world":                   "not JSON",
		"hello,world":                    "not JSON",
		"\x08\x2c\x10\x05":               "Protobuf",
		"\x0a\x03a b\x12\x03bob":         "Protobuf",
		`Struct{src=a,b,dst=2}=>`:        "JsonConverter",
		`{"shop":3,"id":7}=>`:            "--identity key",
		`{"schema":null,"payload":null}`: "no key",
		withDecimals(0, `{"src":"!","dst":"AQ=="}`):                                        "base64",
		withDecimals(1, `{"src":"AQ==","dst":"AQ=="}`):                                     "0.1",
		`{"after":"{\"src\":5,\"dst\":6}","source":{},"op":"c"}`:                           "MongoDB",
		`{"after":null,"source":{"connector":"mongodb"},"op":"d"}`:                         "MongoDB",
		`{"_id":{},"operationType":"delete","fullDocumentBeforeChange":{"src":5,"dst":6}}`: "MongoDB",
		`{"id":7}=>{"before":{"id":7,"src":null,"dst":null},"op":"d"}`:                     "--identity key",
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
	if want := `1 2 0.5 "5"; 1 3 0 "5" gone; 1 2 0 "5" gone`; got != want || len(rejects) != 1 || rejects[0].Offset != 3 {
		t.Errorf("got %s and %v, want %s", got, rejects, want)
	}
}

// sequence is some messages, their events, and the offsets of those that are malformed.
type sequence struct {
	options  ReadOptions
	messages []string
	events   string
	rejected string
}

func (s sequence) check(t *testing.T) {
	t.Helper()
	events, rejects := decode(s.options, s.messages...)
	rejected := ""
	for _, r := range rejects {
		rejected += fmt.Sprint(r.Offset)
	}
	if events != s.events || rejected != s.rejected {
		t.Errorf("%q with %+v: got %s and %v, want %s and the rejects %q", s.messages, s.options, events, rejects, s.events, s.rejected)
	}
}

func TestAStrayIsToldFromATopicThatMixesForms(t *testing.T) {
	const numbers, names = `{"src":1,"dst":2}`, `{"src":"a","dst":"b"}`
	for _, s := range []sequence{
		{messages: []string{"hello, world", numbers}, events: "1 2", rejected: "0"},
		{messages: []string{"hello world", numbers}, events: "1 2", rejected: "0"},
		{messages: []string{"hello, world", names}, events: `"a" "b"`, rejected: "0"},
		{messages: []string{"1,2", "hello, world"}, events: "1 2", rejected: "1"},
		{messages: []string{"1, 2", numbers, "2 3"}, events: "1 2; 1 2; 2 3"},
		{messages: []string{"c,d", names}, events: `"c" "d"; "a" "b"`},
		{messages: []string{"1,2", "c,d", "e, f"}, events: `"1" "2"; "c" "d"; "e" "f"`},
		{messages: []string{"c, d", `{"ts_ms":1}`}, events: `"c" "d"`},
		{messages: []string{numbers, "src,dst\nc,d"}, events: `"1" "2"; "c" "d"`},
		{options: ReadOptions{TextIDs: true}, messages: []string{numbers, "c,d"}, events: `"1" "2"; "c" "d"`},
		{options: ReadOptions{Delimiter: ","}, messages: []string{numbers, "c, d"}, events: `"1" "2"; "c" "d"`},
		{options: ReadOptions{Delimiter: "\x01"}, messages: []string{"1\x012"}, events: "1 2"},
		{options: ReadOptions{IntegerIDs: true}, messages: []string{"hello, world", names, `{"src":"1","dst":2}`}, events: "1 2", rejected: "01"},
		{options: ReadOptions{FirstRules: true}, messages: []string{names, "c, d"}, events: `"a" "b"; "c" "d"`},
	} {
		s.check(t)
	}
}

func TestATombstoneForARowFollowsItsDelete(t *testing.T) {
	for _, key := range []string{"7", `"seven"`, `{"schema":{},"payload":7}`, "\x00\x00\x00\x07"} {
		for _, deletion := range []string{`{"src":1,"dst":2,"__deleted":"true"}`, `{"src":1,"dst":2,"op":"delete"}`} {
			sequence{messages: []string{key + "=>" + deletion, key + "=>"}, events: "1 2 gone"}.check(t)
			// The history carries that over a restart.
			first := testkit.Must(NewDecoder("topic", ReadOptions{}, new(Report)))
			decodeWith(first, key+"=>"+deletion)
			second := testkit.Must(NewDecoder("topic", ReadOptions{}, new(Report)))
			second.History = first.History
			if _, rejects := decodeWith(second, key+"=>"); rejects != nil {
				t.Error(rejects)
			}
		}
		sequence{messages: []string{key + `=>{"src":1,"dst":2}`, key + "=>"}, events: "1 2", rejected: "1"}.check(t)
	}
}

func TestAnEventThatFailsAFilterTakesItsEdgeAway(t *testing.T) {
	where := map[string][]string{"state": {"on"}}
	const on, off = `{"src":1,"dst":2,"state":"on"}`, `{"src":1,"dst":2,"state":"off"}`
	for _, s := range []sequence{
		{options: ReadOptions{Where: where}, messages: []string{on, off}, events: "1 2; 1 2 gone"},
		{options: ReadOptions{Where: where}, messages: []string{`{"src":"a","dst":2,"state":"on"}`, `{"src":"a","dst":2,"state":null}`}, events: `"a" 2; "a" 2 gone`},
		// What is filtered out is neither malformed nor a reason for string ids.
		{options: ReadOptions{Where: where}, messages: []string{on, `{"src":"a","dst":2,"state":"off"}`, `{"src":null,"dst":2,"state":"off"}`}, events: "1 2"},
		// In these, the other value is that of another edge.
		{options: ReadOptions{Where: where, Keys: []string{"state"}}, messages: []string{on, off}, events: `1 2 "on"`},
		{options: ReadOptions{Where: where}, messages: []string{on + "=>" + on, off + "=>" + off, off + "=>"}, events: "1 2"},
		{options: ReadOptions{Where: map[string][]string{"src": {"1"}}}, messages: []string{on, `{"src":2,"dst":1}`}, events: "1 2"},
		{options: ReadOptions{Where: where, FirstRules: true}, messages: []string{on, off}, events: "1 2"},
	} {
		s.check(t)
	}
}

func TestColumnsOfChangeEvents(t *testing.T) {
	decimals := withDecimals(0, `{"src":"AQ==","dst":"Ag==","w":{"scale":2,"value":"AJY="}}`)
	for _, s := range []sequence{
		{options: ReadOptions{Weight: "w"}, messages: []string{decimals}, events: "1 2 1.5"},
		{
			options:  ReadOptions{Where: map[string][]string{"table": {"other"}}},
			messages: []string{maxwell("insert", `"data":{"src":1,"dst":2}`), maxwell("insert", `"data":{"name":"no edge"}`)},
		},
		{options: ReadOptions{FirstRules: true}, messages: []string{decimals}, events: `"AQ==" "Ag=="`},
		{
			options:  ReadOptions{Src: "data.a", Dst: "b", Keys: []string{"table"}},
			messages: []string{maxwell("update", `"data":{"a":1,"b":2},"old":{"a":3}`)}, events: `3 2 "t" gone; 1 2 "t"`,
		},
	} {
		s.check(t)
	}
}

func TestSignsOfATablesRows(t *testing.T) {
	const created = `{"after":{"id":7,"src":1,"dst":2},"op":"c"}`
	for message, isSign := range map[string]bool{
		`{"id":7}=>` + created:                   true,
		`7=>` + created:                          true,
		`{"src":1,"dst":2,"at":5}=>` + created:   true,
		`Struct{id=7}=>{"id":7,"src":1,"dst":2}`: true,
		`{"id":7}=>`:                             true,
		`7=>{"id":7,"src":1,"dst":2}`:            true,
		maxwellKey(`"pk.id":7`) + maxwell("insert", `"data":{"src":1,"dst":2}`):             true,
		maxwellKey(`"pk.src":1,"pk.dst":2`) + maxwell("insert", `"data":{"src":1,"dst":2}`): false,
		maxwellKey(`"_uuid":"aa"`) + maxwell("insert", `"data":{"src":1,"dst":2}`):          false,
		`{"before":{"src":0,"dst":0},"op":"d"}`:                                             true,
		`{"src":1,"dst":2}=>` + created:                                                     false,
		`{"src":1}=>{"src":1,"dst":2}`:                                                      false,
		`1=>{"src":1,"dst":2}`:                                                              false,
		`{"src":1,"dst":2,"k":3}=>{"src":1,"dst":2}`:                                        false,
		`{"serverName":"db"}=>{"ts_ms":1}`:                                                  false,
	} {
		report := new(Report)
		decodeWith(testkit.Must(NewDecoder("topic", ReadOptions{}, report)), message, message)
		if warned := len(report.Warnings) > 0 && strings.Contains(report.Warnings[0], "--identity key"); warned != isSign {
			t.Errorf("%s gave the warnings %q", message, report.Warnings)
		}
	}
}

// The states of watch hold these names.
func TestARowKeepsItsName(t *testing.T) {
	for _, key := range []string{`{"id":4}`, `{ "id": 4 }`, `{"schema":{"version":2},"payload":{"id":4}}`, "\x00\x00\x00\x00\x09" + `{"id":4}`, `Struct{id=4}`} {
		decoder := testkit.Must(NewDecoder("kafka://broker/edges", ReadOptions{Identity: "key"}, new(Report)))
		if got, rejects := decodeWith(decoder, key+"=>[1,2]"); got != `1 2 "Y3aAKxGIias7_F0QGQIuJg"` {
			t.Errorf("%s: %s %v", key, got, rejects)
		}
	}
}

func TestIDsThatNeverPassAFilterAreLeftOut(t *testing.T) {
	decoder := testkit.Must(NewDecoder("topic", ReadOptions{Where: map[string][]string{"state": {"on"}}}, new(Report)))
	decoder.HasAllEdges = true
	decodeWith(decoder, `{"src":1,"dst":2.0,"state":"on"}`)
	if got, rejects := decodeWith(decoder, `{"src":1,"dst":3,"state":"off"}`, `{"src":2,"dst":"1","state":"off"}`); got != "2 1 gone" {
		t.Error(got, rejects)
	}
}

func TestANameAmongIntegersIsAWarning(t *testing.T) {
	for messages, isMixed := range map[string]bool{"1,2 3,NaN": true, `[1,2] ["a","b"]`: true, "a,b c,d": false, "1,2 2,3": false} {
		report := new(Report)
		decodeWith(testkit.Must(NewDecoder("topic", ReadOptions{}, report)), strings.Fields(messages)...)
		if strings.Contains(fmt.Sprint(report.Warnings), "offset 1: an id is not an integer") != isMixed {
			t.Errorf("%s: %q", messages, report.Warnings)
		}
	}
}

func TestAnOldRowThatMayLackItsKeyIsAWarning(t *testing.T) {
	for tenant, isDoubtful := range map[string]bool{`""`: true, `"a"`: false} {
		report := new(Report)
		decoder := testkit.Must(NewDecoder("topic", ReadOptions{Keys: []string{"tenant"}}, report))
		decodeWith(decoder, `{"src":1,"dst":2}=>{"op":"d","before":{"src":1,"dst":2,"tenant":`+tenant+`}}`)
		if strings.Contains(fmt.Sprint(report.Warnings), "--identity key") != isDoubtful {
			t.Errorf("%s: %q", tenant, report.Warnings)
		}
	}
}

func TestKeysThatNameRows(t *testing.T) {
	options := ReadOptions{Identity: "key"}
	nameOf := func(key string) string {
		events, _ := decode(options, key+"[1,2]")
		return strings.TrimPrefix(events, "1 2 ")
	}
	first, second := maxwellKey(`"pk.id":1`), maxwellKey(`"pk.id":2`)
	for _, s := range []sequence{
		{messages: []string{`7=>{"op":"u","after":{"src":1,"dst":null}}`}, events: "0 0 gone " + nameOf("7=>")},
		{
			messages: []string{second + maxwell("update", `"data":{"ID":2,"src":1,"dst":2},"old":{"ID":1}`)},
			events:   "0 0 gone " + nameOf(first) + "; 1 2 " + nameOf(second),
		},
		{messages: []string{`7=>[{"ts_ms":1},[1,2]]`, `7=>{"ts_ms":1}`}, events: "1 2 " + nameOf("7=>")},
		{messages: []string{maxwellKey(`"_uuid":"aa"`) + maxwell("insert", `"data":{"src":1,"dst":2}`)}, rejected: "0"},
		{messages: []string{`{"_id":{"_data":"2"}}=>{"_id":{},"operationType":"replace","fullDocument":{"src":1,"dst":2}}`}, rejected: "0"},
	} {
		s.options = options
		s.check(t)
	}
}
