package formats

import (
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
)

func jsonLines(records ...string) []byte { return []byte(strings.Join(records, "\n") + "\n") }

func TestAJSONDocumentIsNoEdge(t *testing.T) {
	const graph = `{"nodes":[1,2,3],"links":[{"source":1,"target":2}]}`
	iceberg := `{"format-version":2,"table-uuid":"9c12","location":"s3://b/t","schemas":[{"type":"struct"}]`
	for content, cause := range map[string]string{
		iceberg + "}": "Iceberg",
		iceberg + `,"snapshots":[` + strings.Repeat(`{"snapshot-id":1},`, 30_000) + "{}]}": "Iceberg",
		`{"name":"app","version":"1.0"}`:                                  `no list of edges; if it is one edge, --src and --dst choose among "name", "version"`,
		"{\n\"build\": {\"source\": \"src\", \"target\": \"es5\"}\n}":     "no list of edges",
		`{"job":{"from":"a","to":"b"},"steps":[{"run":"make"}]}`:          "no list of edges",
		`{"meta":{"source":"poll","target":"all"},"net":` + graph + "}":   `jq '."net"'`,
		`{"source":"poll","target":"all","a":{"ties":[{"u":1,"v":2}]}}`:   `jq '."a"."ties"'`,
		`[{"id":1,"n":3,"edges":[[1,2]]},{"id":3,"n":1,"edges":[[1,3]]}]`: "whole graphs",
	} {
		wantRefusal(t, cause, []byte(content), ReadOptions{SkipBadRows: true}, cause)
		wantRefusal(t, cause, gzipped([]byte(content)), ReadOptions{}, cause)
	}
	wantRefusal(t, "with the edges' names", []byte(iceberg+"}"), ReadOptions{Src: "src", Dst: "dst"}, "Iceberg")
	wantRows(t, "taken out", []byte(graph), ReadOptions{}, "1 2; 1; 2; 3")
}

func TestOneRecordIsAnEdgeIfSomethingSaysSo(t *testing.T) {
	record := jsonLines(`{"fan":"ann","idol":"bob"}`)
	wantRefusal(t, "alone", record, ReadOptions{}, "--src and --dst")
	wantRows(t, "flags", record, ReadOptions{Src: "fan", Dst: "idol"}, `"ann" "bob"`)
	wantRows(t, "names", jsonLines(`{"edge":{"person1":1,"person2":2}}`), ReadOptions{}, "1 2")
	for _, name := range []string{"fans.jsonl", "out/part-00000-c000.json"} {
		if rows, _, err := readRows(name, record, ReadOptions{}); err != nil || len(rows) != 1 {
			t.Errorf("%s: got %v (%v)", name, rows, err)
		}
	}
	report := &Report{Inputs: []Input{{Name: "first.json", Format: "jsonl", Src: "fan", Dst: "idol"}}}
	if err := ReadEdges(t.Context(), holding(File{Name: "second.json"}, record), ReadOptions{}, report, func(arrow.Record) error { return nil }); err != nil {
		t.Errorf("after a file with the same fields: %v", err)
	}
	wantRefusal(t, "not valid", []byte(`{"fan":"ann","id`), ReadOptions{}, "not valid JSON")
}

func TestTheFirstRecordMayLackAField(t *testing.T) {
	for _, content := range [][]byte{
		jsonLines(`{"to":9,"by":8}`, `{"from":1,"to":2}`, `{"from":2,"to":3}`),
		jsonLines(`{"person2":9,"by":8}`, `{"person1":1,"person2":2,"by":8}`, `{"person1":2,"person2":3,"by":8}`),
	} {
		wantRefusal(t, string(content), content, ReadOptions{}, "in:1", "--on-bad-row skip")
		wantRows(t, string(content), content, ReadOptions{SkipBadRows: true}, path123)
	}
	var nodes []string
	for id := range 300 {
		nodes = append(nodes, fmt.Sprintf(`{"employee":"e%d","manager":"e%d"}`, id+1, id/2))
	}
	late := jsonLines(append(nodes, `{"employee":"x","manager":"y","source":"e1","target":"e2"}`)...)
	wantRefusal(t, "late", late, ReadOptions{SkipBadRows: true}, "in:301", "may be nodes", "--src employee --dst manager")
	if rows, _, err := readRows("in", late, ReadOptions{Src: "employee", Dst: "manager"}); err != nil || len(rows) != 301 {
		t.Errorf("as advised: got %d rows (%v)", len(rows), err)
	}
}

func TestChangeEventsThatTakeAwayAnEdgeStop(t *testing.T) {
	const row, other, reweighed = `{"src":1,"dst":2,"w":1}`, `{"src":1,"dst":9,"w":1}`, `{"src":1,"dst":2,"w":5}`
	debezium := func(op, before, after string) string {
		return `{"before":` + before + `,"after":` + after + `,"source":{"db":"d"},"op":"` + op + `"}`
	}
	maxwell := func(kind, data, old string) string {
		return `{"table":"t","type":"` + kind + `","data":` + data + `,"old":` + old + "}"
	}
	wrapped := func(event string) string { return `{"schema":{"fields":[{}]},"payload":` + event + "}" }
	for _, c := range []struct {
		tool, weight, insert, reweigh string
		removals                      []string
	}{
		{"Debezium", "after.w", debezium("c", "null", row), debezium("u", reweighed, row), []string{
			debezium("d", row, "null"), debezium("u", other, row), debezium("u", "null", row), debezium("u", `{"id":7}`, row), debezium("t", "null", "null"),
		}},
		{"Debezium", "payload.after.w", wrapped(debezium("r", "null", row)), wrapped(debezium("u", reweighed, row)), []string{wrapped(debezium("d", row, "null"))}},
		{"Maxwell", "data.w", maxwell("insert", row, "null"), maxwell("update", row, `{"w":5}`), []string{maxwell("delete", row, "null"), maxwell("update", row, `{"dst":9}`)}},
	} {
		wantRows(t, c.reweigh, jsonLines(c.reweigh, c.insert), ReadOptions{}, "1 2; 1 2")
		wantRefusal(t, c.reweigh, jsonLines(c.insert, c.reweigh), ReadOptions{Weight: c.weight}, "in:2", c.tool)
		for _, removal := range c.removals {
			late := append([]byte(strings.Repeat(c.insert+"\n", 5000)), removal...)
			wantRefusal(t, removal, late, ReadOptions{SkipBadRows: true}, "in:5001", c.tool, "take away an edge")
		}
		wantRefusal(t, "alone", []byte(c.removals[0]), ReadOptions{}, c.tool)
	}
	wantRefusal(t, "Canal", jsonLines(`{"data":[`+row+`],"database":"d","isDdl":false,"table":"t","type":"DELETE"}`), ReadOptions{}, "Canal")

	elsewhere := jsonLines(maxwell("insert", row, "null"), strings.Replace(maxwell("delete", row, "null"), `"t"`, `"u"`, 1))
	wantRows(t, "another table", elsewhere, ReadOptions{Where: map[string][]string{"table": {"t"}}}, "1 2")
	wantRows(t, "no event", jsonLines(`{"src":1,"dst":2,"type":"update","data":{"x":1}}`), ReadOptions{}, "1 2")
}
