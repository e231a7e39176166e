package formats

import (
	"bytes"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/twmb/avro"
	"github.com/twmb/avro/ocf"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

type object = map[string]any

// avroRecord takes the name and the type of each field.
func avroRecord(name string, fields ...string) string {
	var all []string
	for i := 0; i < len(fields); i += 2 {
		kind := fields[i+1]
		if !strings.ContainsAny(kind, "{[") {
			kind = `"` + kind + `"`
		}
		all = append(all, fmt.Sprintf(`{"name":%q,"type":%s}`, fields[i], kind))
	}
	return fmt.Sprintf(`{"type":"record","name":%q,"fields":[%s]}`, name, strings.Join(all, ","))
}

var plainEdge = avroRecord("Edge", "src", "long", "dst", "long")

func avroFile(schema string, options []ocf.WriterOpt, rows ...object) []byte {
	var file bytes.Buffer
	writer := testkit.Must(ocf.NewWriter(&file, avro.MustParse(schema), options...))
	for _, row := range rows {
		testkit.Check(writer.Encode(row))
	}
	testkit.Check(writer.Close())
	return file.Bytes()
}

// testRegistry gives each message the next id.
type testRegistry []Schema

func (r *testRegistry) encode(schema string, value any) []byte {
	*r = append(*r, Schema{Type: "AVRO", Texts: []string{schema}})
	return []byte(testkit.Avro(uint32(len(*r)), schema, value))
}

func (r *testRegistry) lookUp(id uint32) (Schema, error) {
	if int(id) > len(*r) {
		return Schema{}, nil
	}
	return (*r)[id-1], nil
}

// decode gives the events, and then the error of each reject.
func (r *testRegistry) decode(options ReadOptions, messages ...Message) string {
	batch, rejects, err := testkit.Must(NewDecoder("topic", options, new(Report))).DecodeWith(r.lookUp, messages)
	testkit.Check(err)
	var rows []string
	if batch != nil {
		rows = rowsOf(batch)
	}
	for _, reject := range rejects {
		rows = append(rows, reject.Err.Error())
	}
	return strings.NewReplacer(" false", "", " true", " gone").Replace(strings.Join(rows, "; "))
}

// avroTypes holds a value of each, and the id that it gives.
var avroTypes = []struct {
	schema string
	value  any
	want   string
}{
	{"int", -7, "-7"},
	{"long", int64(1<<63 - 1), "9223372036854775807"},
	{"double", 12.0, "12"},
	{"string", "Zoë", `"Zoë"`},
	{"string", "a\x01\"\\b", `"a\x01\"\\b"`},
	{"bytes", []byte("ann"), `"ann"`},
	{"bytes", []byte("\xff\\x"), `"\\xFF\\x5Cx"`},
	{`["null","long"]`, int64(5), "5"},
	{`["string","null"]`, "ann", `"ann"`},
	{`["null","string","long"]`, int64(5), "5"},
	{`{"type":"enum","name":"E","symbols":["A","B"]}`, "B", `"B"`},
	{`{"type":"fixed","name":"F","size":2}`, []byte("ab"), `"ab"`},
	{`{"type":"fixed","name":"U","size":16,"logicalType":"uuid"}`, [16]byte{15: 1}, `"00000000-0000-0000-0000-000000000001"`},
	{`{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}`, big.NewRat(-300, 1), "-300"},
	{`{"type":"fixed","name":"D","size":9,"logicalType":"decimal","precision":20}`, big.NewRat(70000, 1), "70000"},
	{avroRecord("io.debezium.data.VariableScaleDecimal", "scale", "int", "value", "bytes"), object{"scale": 1, "value": []byte{120}}, "12"},
	{`{"type":"int","logicalType":"date"}`, time.Date(2024, 2, 29, 0, 0, 0, 0, time.UTC), `"2024-02-29"`},
	{`{"type":"long","logicalType":"timestamp-micros"}`, time.Date(2024, 2, 29, 1, 2, 3, 5e8, time.UTC), `"2024-02-29 01:02:03.5"`},
}

// The fields around the ends must be passed over exactly.
func TestEachTypeOfAvroGivesOneIDInFilesAndMessages(t *testing.T) {
	list := avroRecord("Link", "next", `["null","Link"]`)
	for _, c := range avroTypes {
		schema := avroRecord("Edge", "tags", `{"type":"map","values":{"type":"array","items":"float"}}`, "list", list,
			"ok", "boolean", "src", c.schema, "dst", "long", "note", "null")
		row := object{"tags": object{"a": []float32{1, 2}}, "list": object{"next": object{"next": nil}}, "ok": true, "src": c.value, "dst": 1, "note": nil}
		file, _, err := readRows("in", avroFile(schema, nil, row, row), ReadOptions{})
		registry := new(testRegistry)
		message := registry.decode(ReadOptions{}, Message{Value: registry.encode(schema, row)})
		if err != nil || len(file) != 2 || !strings.HasPrefix(file[1], c.want+" ") || !strings.HasPrefix(message, c.want+" ") {
			t.Errorf("%s: a file gives %v (%v) and a message %s, want %s", c.schema, file, err, message, c.want)
		}
	}
}

func TestAvroFiles(t *testing.T) {
	var rows []object
	var want []string
	for i := range 70_000 {
		rows, want = append(rows, object{"src": i, "dst": i + 1}), append(want, fmt.Sprint(i, i+1))
	}
	wantRows(t, "many batches", avroFile(plainEdge, nil, rows...), ReadOptions{}, strings.Join(want, "; "))
	for name, codec := range map[string]ocf.Codec{"deflate": ocf.DeflateCodec(1), "snappy": ocf.SnappyCodec(), "zstd": ocf.MustZstdCodec(nil, nil)} {
		wantRows(t, name, avroFile(plainEdge, []ocf.WriterOpt{ocf.WithCodec(codec), ocf.WithBlockCount(2)}, rows[:3]...), ReadOptions{}, "0 1; 1 2; 2 3")
	}
	wantRows(t, "no rows", avroFile(plainEdge, nil), ReadOptions{}, "")

	nested := avroRecord("Row", "w", "float", "edge", `["null",`+avroRecord("Ends", "from", "int", "to", "int")+"]")
	file := avroFile(nested, nil, object{"w": 0.5, "edge": object{"from": 1, "to": 2}}, object{"w": 1, "edge": nil})
	wantRefusal(t, "a null record", file, ReadOptions{Src: "edge.from", Dst: "edge.to"}, "row 2", "edge.from")
	wantRows(t, "nested", file, ReadOptions{Src: "edge.from", Dst: "edge.to", Weight: "w", SkipBadRows: true}, "1 2 0.5")

	lists := avroFile(avroRecord("Row", "src", "int", "dst", `{"type":"array","items":"int"}`), nil, object{"src": 1, "dst": []int{2}})
	wantRefusal(t, "a list", lists, ReadOptions{}, "dst", "lists")
	changes := avroFile(avroRecord("Envelope", "before", `["null",`+plainEdge+"]", "after", `["null","Edge"]`, "op", "string"), nil)
	wantRefusal(t, "change events", changes, ReadOptions{Src: "after.src", Dst: "after.dst"}, "only a topic")
	flattened := avroFile(avroRecord("Row", "src", "int", "dst", "int", "__deleted", "string"), nil, object{"src": 1, "dst": 2, "__deleted": "true"})
	wantRefusal(t, "flattened events", flattened, ReadOptions{}, "row 1", "--where __deleted=true")
	wantRows(t, "every row", flattened, ReadOptions{Where: map[string][]string{"__deleted": {"true"}}}, "1 2")
	mixed := avroFile(avroRecord("Row", "src", `["long","string"]`, "dst", "string"), nil, object{"src": "NA", "dst": "ZA"})
	wantRows(t, "a string is no null", mixed, ReadOptions{}, `"NA" "ZA"`)
	wantRefusal(t, "xz", bytes.Replace(avroFile(plainEdge, []ocf.WriterOpt{ocf.WithCodec(ocf.SnappyCodec())}), []byte("\x0csnappy"), []byte("\x04xz"), 1), ReadOptions{}, `"xz"`)
}

// Only a cut between two blocks cannot be seen.
func TestAnAvroFileThatIsCutShortIsRefused(t *testing.T) {
	header := len(avroFile(plainEdge, nil))
	file := avroFile(plainEdge, nil, object{"src": 1, "dst": 2}, object{"src": 2, "dst": 3})
	for size := range len(file) {
		if rows, _, err := readRows("in.avro", file[:size], ReadOptions{}); size != header && !errors.As(err, new(*InputError)) {
			t.Errorf("%d of %d bytes gave %v and %v", size, len(file), rows, err)
		}
	}
	for _, count := range []byte{2, 6} { // These are 1 and 3.
		file[header] = count
		wantRefusal(t, "a wrong count", file, ReadOptions{}, "damaged")
	}
}

func TestAvroMessages(t *testing.T) {
	r := new(testRegistry)
	edge := func(src, dst int) object { return object{"src": src, "dst": dst} }
	envelope := avroRecord("db.Envelope", "before", `["null",`+avroRecord("Value", "src", "int", "dst", "int")+"]", "after", `["null","db.Value"]`,
		"source", avroRecord("Source", "connector", "string"), "op", "string")
	change := func(op string, before, after any) []byte {
		return r.encode(envelope, object{"op": op, "before": before, "after": after, "source": object{"connector": "postgresql"}})
	}
	whole := r.encode(plainEdge, edge(1, 2))
	for want, message := range map[string]Message{
		"1 2":           {Value: whole},
		"3 4":           {Value: r.encode(avroRecord("Edge", "dst", "int", "new", "string", "src", `["null","long"]`), object{"src": 3, "dst": 4, "new": "x"})},
		"1 2 gone":      {Key: whole},
		"1 2 gone; 1 3": {Value: change("u", edge(1, 2), edge(1, 3))},
		"5 6 gone":      {Value: change("d", edge(5, 6), nil)},
		"6 7 gone":      {Key: r.encode(plainEdge, edge(6, 7)), Value: change("d", nil, nil)},
		"7 8":           {Value: r.encode(`"string"`, "7,8")},
		"8 9":           {Value: []byte(`{"src":8,"dst":9}`)},
	} {
		if got := r.decode(ReadOptions{}, message); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}

	*r = append(*r, Schema{Type: "PROTOBUF"})
	for want, value := range map[string]string{
		"ends too early":  string(whole[:len(whole)-1]),
		"1 bytes follow":  string(whole) + "\x02",
		"it is Protobuf":  fmt.Sprintf("\x00\x00\x00\x00%c\x00\x08\x01\x10\x02", len(*r)),
		"AWS Glue":        "\x03\x000123456789abcdef\x02\x04",
		"no schema 65536": "\x00\x00\x01\x00\x00\x02\x04",
		"lost digits":     string(r.encode(avroRecord("E", "src", "float", "dst", "int"), object{"src": float32(1 << 25), "dst": 1})),
	} {
		if got := r.decode(ReadOptions{}, Message{Offset: 7, Value: []byte(value)}); !strings.Contains(got, want) || !strings.HasPrefix(got, "topic: partition 0, offset 7") {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if _, rejects := decode(ReadOptions{}, string(whole)); len(rejects) != 1 || !strings.Contains(rejects[0].Err.Error(), "--schema-registry") {
		t.Errorf("without a registry: %v", rejects)
	}
}

func TestARowKeepsItsNameWhenItsKeyChangesItsSchema(t *testing.T) {
	r := new(testRegistry)
	nameOf := func(key []byte) string {
		return r.decode(ReadOptions{Identity: "key"}, Message{Key: key, Value: []byte("1,2")})
	}
	first := nameOf(r.encode(avroRecord("Key", "id", "int"), object{"id": 7}))
	if next := nameOf(r.encode(avroRecord("Key2", "id", "long"), object{"id": 7})); next != first || nameOf([]byte(`{"id":7}`)) != first {
		t.Errorf("%s became %s", first, next)
	}
	if other := nameOf(r.encode(avroRecord("Key", "id", "int"), object{"id": 8})); other == first {
		t.Error("two rows have one name")
	}
	if got := nameOf([]byte("\x00\x00\x00\x63\x00\x00\x00\x07")); !strings.HasPrefix(got, "1 2") {
		t.Errorf("a key of Java's LongSerializer gave %s", got)
	}
	if got := nameOf([]byte("\x00\x00\x00\x63\x00\x0e")); !strings.Contains(got, "no schema") {
		t.Errorf("a key of an unknown schema gave %s", got)
	}
}

func TestASchemaThatCannotBeHadMakesNoMessageMalformed(t *testing.T) {
	avroBytes := []byte(testkit.Avro(1, plainEdge, object{"src": 1, "dst": 2}))
	for name, registry := range map[string]func(uint32) (Schema, error){
		"down":       func(uint32) (Schema, error) { return Schema{}, errors.New("down") },
		"unreadable": func(uint32) (Schema, error) { return Schema{Type: "AVRO", Texts: []string{`{"type":"Unknown"}`}}, nil },
	} {
		for _, message := range []Message{{Value: avroBytes}, {Key: avroBytes}, {Key: avroBytes, Value: []byte(`{"src":1,"dst":2}`)}} {
			batch, rejects, err := testkit.Must(NewDecoder("topic", ReadOptions{}, new(Report))).DecodeWith(registry, []Message{{Value: []byte("3,4")}, message})
			if err == nil || batch != nil || rejects != nil {
				t.Errorf("%s: got %v, %v and %v", name, batch, rejects, err)
			}
		}
	}
}

// FuzzAvro wants any bytes read or refused, as a message and as a file.
func FuzzAvro(f *testing.F) {
	schema := avroRecord("Edge", "src", `["null","long","string"]`, "dst", "int", "more", `{"type":"map","values":{"type":"array","items":["null","Edge"]}}`,
		"w", `{"type":"bytes","logicalType":"decimal","precision":4,"scale":1}`)
	row := object{"src": "a", "dst": 2, "more": object{"a": []any{nil}}, "w": big.NewRat(1, 2)}
	registry := new(testRegistry)
	f.Add(registry.encode(schema, row))
	f.Add(avroFile(schema, nil, row))
	f.Fuzz(func(t *testing.T, content []byte) {
		registry.decode(ReadOptions{Weight: "w"}, Message{Value: content}, Message{Key: content})
		if _, _, err := readRows("in", content, ReadOptions{Format: "avro"}); err != nil && !errors.As(err, new(*InputError)) {
			t.Fatalf("%v is no InputError", err)
		}
	})
}
