package formats

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/apache/arrow/go/v17/arrow"
	"golang.org/x/text/encoding/unicode"
)

// documents holds one graph in each format that declares its nodes. It has a
// weight that is left to a default where the format has one, and an isolated vertex.
var documents = map[string]string{
	"graphml": `<?xml version="1.0"?><!-- by hand -->
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight"><default>1</default></key><key id="n" for="node" attr.name="name"/>
<graph><node id="a"><data key="n">Ann</data></node><node id="b &amp; c"/><node id="é"/><node id="z"/>
<edge source="a" target="b &amp; c"><data key="w"> 2.5 </data></edge><edge source="a" target="&#233;"/></graph></graphml>`,
	"gexf": `<gexf xmlns="http://gexf.net/1.3"><meta><creator>x</creator></meta><graph>
<nodes><node id="a" label="Ann"/><node id="b &amp; c"/><node id="é"/><node id="z"/></nodes>
<edges><edge source="a" target="b &amp; c" weight="2.5"/><edge source="a" target="é"/></edges></graph></gexf>`,
	"gml": `# by hand
Creator "x [" graph [ directed 0
node [ id 0 label "a" graphics [ id 9 label "x" ] ] node [ id 1 label "b &amp; c" ] node [ id 2 label "&#233;" ] node [id 3 label "z"]
edge [ source 0 target 1 weight 2.5 ] edge [ source 0 target 2 weight 1 ] ]`,
	"pajek": "% by hand\n*Network x\n*Vertices 4\n1 a 0.1 0.2\n2 \"b & c\" box\n3 \"é\"\n4 z\n*Arcs\n1 2 2.5 c Blue\n*Edgeslist\n1 3\n",
	"jsonl": `{"directed": false, "graph": {"x": NaN}, "nodes": [{"id": "a"}, {"id": "b & c"}, {"id": "\u00e9"}, {"id": "z"}],
"links": [{"source": "a", "target": "b & c", "weight": 2.5}, {"weight": 1, "source": "a", "target": "é"}]}`,
}

func TestDocumentsKeepWeightsAndIsolatedVertices(t *testing.T) {
	const want = `"a" "b & c" 2.5; "a" "é" 1; "a"; "b & c"; "é"; "z"`
	weighted := ReadOptions{Weight: "weight"}
	for format, content := range documents {
		if report := wantRows(t, format, []byte(content), weighted, want); report.Warnings != nil {
			t.Errorf("%s: warned %q", format, report.Warnings)
		}
		wantRows(t, format+" in UTF-16", []byte(utf16(unicode.LittleEndian, unicode.UseBOM, content)), weighted, want)
		wantRefusal(t, format, []byte(content), ReadOptions{Weight: "cost"}, `no attribute "cost"`, `"weight"`)
		wantRefusal(t, format+" twice", []byte(content+"\n"+content), ReadOptions{Format: format, SkipBadRows: true})
	}
}

func TestADocumentThatIsCutShortIsRefused(t *testing.T) {
	for format, content := range documents {
		if format == "pajek" {
			content = content[:strings.Index(content, "*Arcs")+2] // It does not count its edges.
		}
		for size := 30; size < len(content); size++ {
			wantRefusal(t, fmt.Sprint(format, " cut at ", size), []byte(content[:size]), ReadOptions{Format: format, SkipBadRows: true})
		}
	}
}

func graphML(body string) string { return "<graphml><graph>\n" + body + "</graph></graphml>" }

// yEd returns an edge between two nodes, each drawn with a label and a caption.
func yEd(src, dst string) string {
	const node = `<node id="%s"><data key="d"><y:ShapeNode><y:NodeLabel>%s<y:LabelModel/> </y:NodeLabel><y:NodeLabel>x</y:NodeLabel></y:ShapeNode></data></node>`
	return fmt.Sprintf(`<graphml><key for="node" id="d" yfiles.type="nodegraphics"/><graph>`+node+node+`<edge source=%[1]q target=%[3]q/></graph></graphml>`, src, "Ann", dst, "Bob")
}

var documentVariants = map[string][2]string{
	"edges first": {graphML(`<edge source="1" target="2"/><node id="2"/><node id="1"/>`), "1 2; 2; 1"},
	"groups":      {graphML(`<node id="g"><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></node>`), `"a" "b"; "a"; "b"; "g"`},
	"igraph's names": {`<graphml><key id="v_name" for="node" attr.name="name"/><graph><node id="n0"><data key="v_name">7</data></node>` +
		`<node id="n1"><data key="v_name">8</data></node><edge source="n0" target="n1"/></graph></graphml>`, "7 8; 7; 8"},
	"Latin-1":           {`<?xml version="1.0" encoding="ISO-8859-1"?>` + graphML("<node id=\"\xe9\"/>"), `"é"`},
	"a DTD":             {`<!DOCTYPE graphml SYSTEM "graphml.dtd">` + graphML(`<node id="007"/>`), `"007"`},
	"GML without names": {"graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", "1 2; 1; 2"},
	"igraph's GML":      {`Creator "igraph version 1" graph [ node [ id 0 label "x" name "R&D&notes;" ] ]`, `"R&D&notes;"`},
	"Pajek's numbers":   {"*Vertices 3\r\n*Edges\r\n1 2\r\n", "1 2; 1; 2; 3"},
	"Pajek's matrix":    {"*vertices 3\n*matrix\n0 1 0\n0 0 1\n0 0 0\n", path123 + "; 1; 2; 3"},
	"two modes":         {"*Vertices 3 1\n*Matrix\n0 1\n", "1 3; 1; 2; 3"},
	"Pajek's project":   {"*Network x\n*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n1\n", "1 2; 1; 2"},
	"links first":       {`{"links":[{"source":1,"target":2}],"nodes":[{"id":1},{"id":2},{"id":3}]}`, "1 2; 1; 2; 3"},
	"pairs":             {"{\n\"edges\": [[1, 2], [2, 3]]}", path123},
	"D3 by position":    {`{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":1,"target":0}]}`, `"b" "a"; "a"; "b"`},
	"D3 by name":        {`{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":"b","target":"a"}]}`, `"b" "a"; "a"; "b"`},
	"Cytoscape": {`{"elements":{"nodes":[{"data":{"id":"71","SUID":71,"name":"a"}},{"data":{"id":"72","SUID":72,"name":"b"}}],` +
		`"edges":[{"data":{"source":"71","target":"72"}}]}}`, `"a" "b"; "a"; "b"`},
	"Cytoscape.js":            {`{"elements":[{"data":{"id":"1"}},{"data":{"source":1,"target":2}},{"data":{"id":"2"}}]}`, "1 2; 1; 2"},
	"ids and positions":       {`{"nodes":[{"id":"a"},{"id":"b"}],"links":[{"source":1,"target":0}]}`, `"b" "a"; "a"; "b"`},
	"positions first":         {`{"links":[{"source":1,"target":0}],"nodes":[{"id":"a"},{"id":"b"}]}`, `"b" "a"; "a"; "b"`},
	"digits are no positions": {`{"nodes":[{"id":"1"},{"id":"0"}],"links":[{"source":1,"target":0}]}`, `"1" "0"; "1"; "0"`},
	"a graph with a source":   {`{"source":"poll","target":"all","nodes":[1,2],"edges":[[1,2]]}`, "1 2; 1; 2"},
	"Cytoscape's elements": {`[{"group":"nodes","data":{"id":"a"}},{"group":"edges","data":{"id":"e","source":"a","target":"b"}},{"data":{"id":"b"}},` +
		`{"data":{"id":"z"},"position":{"x":1,"y":2}}]`, `"a" "b"; "a"; "b"; "z"`},
	"records of two types": {"{\"type\":\"link\",\"from\":1,\"to\":2}\n{\"type\":\"Node\",\"id\":1}\n{\"type\":\"Node\",\"id\":2}\n", "1 2; 1; 2"},
	"Neo4j": {`{"type":"node","id":"0","labels":["T"]}` + "\n" + `{"type":"node","id":"1"}` + "\n" +
		`{"id":"0","type":"relationship","start":{"id":"1"},"end":{"id":"0"}}`, "1 0; 0; 1"},
	"yEd":                     {yEd("n0", "n0::n1"), `"Ann" "Bob"; "Ann"; "Bob"`},
	"yEd with the user's ids": {yEd("a", "b"), `"a" "b"; "a"; "b"`},
	"GML's quotes":            {`graph [ node [ id 1 label "a &quot;b&quot; c"] ]`, `"a \"b\" c"`},
	"Pajek's comments":        {"# x y\n*Vertices 2\n# 1 2\n*Edges 1\n1 2\n", "1 2; 1; 2"},
	"Pajek's vector first":    {"*Vector v\n*Vertices 2\n.5\n.7\n*Network x\n*Vertices 2\n*Edges\n1 2\n", "1 2; 1; 2"},
	"Pajek without a count":   {"*Vertices\n1 a\n2 b\n*Edges\n1 2\n", `"a" "b"; "a"; "b"`},
	"Pajek from 0":            {"*Vertices 3\n0 a\n1 b\n2 c\n*Edges\n0 1\n", `"a" "b"; "a"; "b"; "c"`},
	"Pajek's own numbers":     {"*Vertices 2\n9\n7\n*Edges\n7 9\n*Matrix\n0 1\n0 0\n", "7 9; 9 7; 9; 7"},
	"Pajek's quotes": {"*Vertices 4\n" + `1 "a "b" c" 0.0 0.0 ellipse` + "\n" + `2 "5" d"` + "\n" + `3 "e" ic "Red"` + "\n" + `4 "f g" 0.0 0.0 box size 5"` + "\n*Edges\n",
		`"a \"b\" c"; "5\" d"; "e"; "f g"`},
	"an edge's links":  {`{"a":1,"b":2,"links":[]}`, "1 2"},
	"edges with lists": {"{\"src\":1,\"dst\":2,\"nodes\":[9]}\n{\"src\":2,\"dst\":3,\"nodes\":[]}", path123},
}

func TestDocumentVariants(t *testing.T) {
	for label, c := range documentVariants {
		wantRows(t, label, []byte(c[0]), ReadOptions{}, c[1])
	}
}

func TestLabelsThatAreNotUniqueMergeNoVertices(t *testing.T) {
	for _, content := range []string{
		`graph [ node [ id 1 label "x" ] node [ id 2 label "x" ] edge [ source 1 target 2 ] ]`,
		"*Vertices 2\n1 x\n2 x\n*Edges\n1 2\n",
		"*Vertices 2\n2 1\n*Edges\n1 2\n",
	} {
		if report := wantRows(t, content, []byte(content), ReadOptions{}, "1 2; 1; 2"); !strings.Contains(fmt.Sprint(report.Warnings), "label") {
			t.Errorf("%s: warned %q", content, report.Warnings)
		}
		// The numbers of one file are not those of another.
		part := holding(File{Name: "in", IsPart: true}, gzipped([]byte(content)))
		err := ReadEdges(t.Context(), part, ReadOptions{}, new(Report), func(arrow.Record) error { return nil })
		if !errors.As(err, new(*InputError)) || !strings.Contains(err.Error(), "other files") {
			t.Errorf("%s beside other files: %v", content, err)
		}
	}
}

// refusedDocuments holds a file, and then what the error must say.
var refusedDocuments = map[string][]string{
	"entities":          {`<!DOCTYPE graphml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>` + graphML(`<node id="&b;"/>`), "in:1", "entities"},
	"outer entity":      {`<!DOCTYPE gexf [<!ENTITY a SYSTEM "nodes.xml">]><gexf><graph>&a;</graph></gexf>`, "entities"},
	"unknown entity":    {graphML(`<node id="&nbsp;"/>`), "in:2", "not valid XML"},
	"locator":           {graphML(`<locator href="other.graphml"/>`), "never fetched"},
	"hyperedge":         {graphML(`<hyperedge/>`), "in:2", "hyperedge"},
	"two graphs":        {"<graphml><graph/>\n<graph/></graphml>", "in:2", "second graph"},
	"no graph":          {"<gexf></gexf>", "no graph"},
	"deep XML":          {graphML(strings.Repeat("<x>", 300)), "limit"},
	"deep GML":          {"graph [" + strings.Repeat(" x [", 300), "limit"},
	"node twice":        {graphML("<node id=\"a\"/>\n<node id=\"a\"/>"), "in:3", "after line 2"},
	"no such node":      {graphML(`<node id="a"/><edge source="a" target="b"/>`), "in:2", `"b", which is the id of no node`},
	"long id":           {graphML(`<node id="` + strings.Repeat("x", 16<<10+1) + `"/>`), "limit"},
	"late twin":         {`graph [ node [ id 1 label "x" ] edge [ source 1 target 1 ] node [ id 2 label "x" ] ]`, "no label of its own"},
	"lost bracket":      {"graph [ edge [ source 1 target 2\nedge [ source 2 target 3 ] ] ]", "in:2", "within"},
	"Pajek's range":     {"*Vertices 2\n*Edges\n1 3\n", "in:3", "from 1 to 2"},
	"GML's bare quotes": {"graph [ node [ id 1\nlabel \"a \"b\" c\" ] ]", "in:2", "&quot;"},
	"Pajek's title":     {"my graph\n*Vertices 2\n*Edges\n1 2\n", "in:1", `expected "*Vertices N"`},
	"Pajek's words":     {"*Vertices 2\n1 Ann Lee\n2 Bob Ray\n*Edges\n1 2\n", "in:2", "needs quotes"},
	"Pajek's numbers":   {"*Vertices 3\n7 a\n8 b\n*Edges\n7 8\n", "7 is not a vertex from 1 to 3"},
	"Pajek's stranger":  {"*Vertices 2\n7 a\n8 b\n*Edges\n7 1\n", "in:5", "not among the vertices"},
	"Pajek's edges":     {"*Vertices 3\n*Edges 2\n1 2\n", "lacks 1 of the edges"},
	"only nodes":        {"{\"type\":\"node\",\"id\":1}\n{\"type\":\"node\",\"id\":2}\n", "none is an edge"},
	"Pajek's count":     {"*Vertices 2000000000\n*Edges\n1 2\n", "limit"},
	"Pajek's cells":     {"*Vertices 2\n*Matrix\n0 1\n", "cut short"},
	"Pajek, dense":      {"*Vertices 3\n*Matrix\n1 .2 .3\n.2 1 .4\n.3 .4 1\n", "--min-weight"},
	"positions":         {`{"nodes":[{"id":"a"},{"id":"b"}],"links":[{"source":1,"target":2}]}`, `"2", which is the id of no node`},
	"numbered names":    {`{"nodes":[{"name":1},{"name":0}],"links":[{"source":0,"target":1}]}`, "by its position or by its name"},
	"tuples":            {`{"nodes":[{"id":[0,1]}],"edges":[]}`, "no number or string"},
	"no edge list":      {`{"nodes":[{"id":1}],"ties":[]}`, `no list "edges"`},
	"unknown ends":      {`{"edges":[{"x":1,"y":2,"z":3}]}`, "--src"},
}

// otherShapes holds files that are not read, under what their error calls them.
var otherShapes = map[string]string{
	`orient="columns"`:           `{"source":{"0":1,"1":2},"target":{"0":2,"1":3}}`,
	`orient="index"`:             `{"0":{"source":1,"target":2},"1":{"source":2,"target":3}}`,
	`orient="split"`:             `{"columns":["source","target"],"index":[0],"data":[[1,2]]}`,
	`orient="table"`:             `{"schema":{"fields":[]},"data":[{"source":1,"target":2}]}`,
	"a list for each column":     `{"source":[1,2],"target":[2,3]}`,
	"dictionary of lists":        `{"1":[2,3],"2":[3]}`,
	"dictionary of dictionaries": `{"a":{"b":{"w":1}},"b":{"a":{"w":2}}}`,
	"nested children":            `{"id":1,"size":2,"children":[{"id":2}]}`,
	"JSON Graph Format":          `{"graph":{"id":1,"label":2,"edges":[]}}`,
	"adjacency data":             `{"nodes":[{"id":1}],"adjacency":[[]]}`,
	"multiline adjacency list":   networkxRemarks + "1 1\n2 {}\n2 0\n",
	"neither GraphML nor GEXF":   "<?xml version=\"1.0\"?>\n<data><row/></data>",
	"DOT":                        "/* made by igraph */\ngraph {\n1 -- 2;\n}\n",
	"GDF":                        "nodedef>name VARCHAR,label VARCHAR\n1,a\n",
	"LEDA":                       "LEDA.GRAPH\nvoid\nvoid\n",
	"DL format":                  "DL n=2\nformat = edgelist1\ndata:\n1 2\n",
	"LGL":                        "# 1\n2 0.5\n3 1.5\n# 2\n3 0.5\n",
	"Trivial Graph Format":       "1 a\n2 b\n#\n1 2\n",
	"APOC":                       "\"_id\",\"_labels\",\"_start\",\"_end\"\n1,:T,,\n,,1,1\n",
	"SQLite":                     "SQLite format 3\x00",
	"pickle":                     "\x80\x05\x95\x10\x00",
}

func TestDocumentsAndOtherShapesAreRefused(t *testing.T) {
	for label, c := range refusedDocuments {
		wantRefusal(t, label, []byte(c[0]), ReadOptions{}, c[1:]...)
	}
	for what, content := range otherShapes {
		wantRefusal(t, what, []byte(content), ReadOptions{SkipBadRows: true}, what)
	}
}

// repeated is some text again and again, without end.
type repeated struct {
	text string
	at   int
}

func (r *repeated) Read(p []byte) (int, error) {
	for i := range p {
		p[i], r.at = r.text[r.at], (r.at+1)%len(r.text)
	}
	return len(p), nil
}

func readStream(stream io.Reader, emit func(arrow.Record) error) error {
	return ReadEdges(context.Background(), File{Name: "in", Stream: stream}, ReadOptions{}, new(Report), emit)
}

func TestDocumentsAreStreamed(t *testing.T) {
	enough := errors.New("got a batch")
	for start, edge := range map[string]string{
		`<graphml><graph><node id="1"/>`:                    `<edge source="1" target="1"/>`,
		`<gexf><graph><nodes><node id="1"/></nodes><edges>`: `<edge source="1" target="1"/>`,
		"graph [ node [ id 1 ] ":                            "edge [ source 1 target 1 ]",
		"*Vertices 1\n*Edges\n":                             "1 1\n",
		`{"nodes":[1],"edges":[`:                            "[1,1],",
	} {
		long := io.LimitReader(&repeated{text: edge}, 8<<20)
		if err := readStream(io.MultiReader(strings.NewReader(start), long), func(arrow.Record) error { return enough }); !errors.Is(err, enough) {
			t.Errorf("%s: %v", start, err)
		}
		// A fault of the store is no fault of the file.
		long = io.LimitReader(&repeated{text: edge}, 300<<10)
		broken := io.MultiReader(strings.NewReader(start), long, iotest.ErrReader(io.ErrClosedPipe))
		if err := readStream(broken, func(arrow.Record) error { return nil }); !errors.Is(err, io.ErrClosedPipe) || errors.As(err, new(*InputError)) {
			t.Errorf("%s: %v", start, err)
		}
	}
}

func TestAValueWithoutEndMeetsALimit(t *testing.T) {
	if testing.Short() {
		t.Skip("it reads 96 MiB on one goroutine, which is slow under the race detector")
	}
	for _, start := range []string{`<graphml><graph><node id="`, `graph [ node [ label "`, `{"nodes":["`} {
		endless := io.MultiReader(bytes.NewReader([]byte(start)), &repeated{text: "x"})
		if err := readStream(endless, nil); err == nil || !strings.Contains(err.Error(), "limit of 32 MiB") {
			t.Errorf("%s: %v", start, err)
		}
	}
}

func TestAFileThatAStoredTableWasMadeFromIsNotRefused(t *testing.T) {
	content := []byte("1 2\n2 3\n#\n1 2\n")
	wantRefusal(t, "today", content, ReadOptions{}, "Trivial Graph Format")
	recorded := []Input{{Name: "in", Format: "text", Src: "1", Dst: "2"}}
	wantRows(t, "recorded", content, ReadOptions{Recorded: recorded}, path123+"; 1 2")
	for _, c := range []struct {
		content, want string
		as            Input
	}{
		{"# x\n*Vertices 2\n1 a\n", `"*Vertices" "2"; "1" "a"`, Input{Format: "text", Src: "1", Dst: "2", Header: new(false)}},
		{"p edge 3 2\ne 1 2\n", "1 2; 1; 2; 3", Input{Format: "dimacs", Src: "src", Dst: "dst"}},
		{`{"fan":1,"idol":2}`, "1 2", Input{Format: "jsonl", Src: "fan", Dst: "idol"}},
		{`{"type":"delete","data":{"src":1,"dst":2}}`, "1 2", Input{Format: "jsonl", Src: "data.src", Dst: "data.dst"}},
		{`{"type":"node","id":1,"boss":2}`, "1 2", Input{Format: "jsonl", Src: "id", Dst: "boss"}},
	} {
		c.as.Name = "in"
		wantRefusal(t, c.content, []byte(c.content), ReadOptions{})
		wantRows(t, c.content, []byte(c.content), ReadOptions{Recorded: []Input{c.as}}, c.want)
	}
}
