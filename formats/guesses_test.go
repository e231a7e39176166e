package formats

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
)

const (
	trees    = "ash,elm\nelm,fir\nash,fir\n"
	treeRows = `"ash" "elm"; "elm" "fir"; "ash" "fir"`
)

// optionsOf turns flags, as an error advises them, into options.
func optionsOf(flags string) (o ReadOptions) {
	for flag := range slices.Chunk(strings.Fields(flags), 2) {
		value := strings.Trim(flag[1], "'")
		if field, found := map[string]*string{
			"--src": &o.Src, "--dst": &o.Dst, "--header": &o.Header, "--delimiter": &o.Delimiter, "--input-format": &o.Format,
		}[flag[0]]; found {
			*field = value
		}
		o.SkipBadRows = o.SkipBadRows || flag[0] == "--on-bad-row"
		o.TextIDs = o.TextIDs || flag[0] == "--id-type"
	}
	return o
}

// readings holds the rows that a file gives under each of some flags.
type readings map[string]string

// wantStop checks that a file is refused with the flags for each reading, and that they give it.
func wantStop(t *testing.T, content string, want readings) {
	t.Helper()
	for flags, rows := range want {
		wantRefusal(t, content, []byte(content), ReadOptions{}, flags)
		wantRows(t, content+flags, []byte(content), optionsOf(flags), rows)
	}
}

func wantQuietRows(t *testing.T, cases map[string]string) {
	t.Helper()
	for content, want := range cases {
		if report := wantRows(t, content, []byte(content), ReadOptions{}, want); report.Warnings != nil {
			t.Errorf("%s: warned %q", content, report.Warnings)
		}
	}
}

// chain returns a path through ids that a pattern spells, as text and as the rows that it gives.
func chain(pattern string, edges int) (text, rows string) {
	var all []string
	var lines []byte
	for i := range edges {
		a, b := fmt.Sprintf(pattern, i), fmt.Sprintf(pattern, i+1)
		lines, all = fmt.Appendf(lines, "%s,%s\n", a, b), append(all, fmt.Sprintf("%q %q", a, b))
	}
	return string(lines), strings.Join(all, "; ")
}

func TestAFirstRowOfWordsIsReadAsTheDataShows(t *testing.T) {
	codes, codeRows := chain("k%d", 12)
	wantQuietRows(t, map[string]string{
		"employee,manager\n" + trees:                               treeRows,
		"employee,manager\nann,bob\nbob,cy\n":                      namedPath,
		"Team Lead,Direct_Name\n" + trees:                          treeRows,
		"employee,manager\n":                                       "",
		"payer,payee\n" + trees:                                    treeRows,
		"yksi,kaksi\n" + codes:                                     codeRows,
		"source,target\nsource,a\na,target\n":                      `"source" "a"; "a" "target"`,
		"src,dst\nann,bob\nsrc,dst\nbob,cy\n":                      namedPath,
		"user1,user2,w\nuser2,user3,5\n":                           `"user2" "user3"`,
		"oak,ash\n" + trees:                                        `"oak" "ash"; ` + treeRows,
		"oak,yew\nash,elm\n":                                       `"oak" "yew"; "ash" "elm"`,
		"alice bob\ncarol dave\ndave erin\n":                       `"alice" "bob"; "carol" "dave"; "dave" "erin"`,
		"a b\nc d\nd e\nc e\n":                                     `"a" "b"; "c" "d"; "d" "e"; "c" "e"`,
		"k90,k91\n" + codes:                                        `"k90" "k91"; ` + codeRows,
		"ann,bob\nbob,cy\n":                                        namedPath,
		"src,dst\n<a>,<b>\n<c>,<d>\n<d>,<e>\n":                     `"<a>" "<b>"; "<c>" "<d>"; "<d>" "<e>"`,
		"ann;bob;0,5\ncy;dee;1,5\n":                                `"ann" "bob"; "cy" "dee"`,
		"Moss, A;Fern, B\nFern, B;Reed, C\n":                       `"Moss, A" "Fern, B"; "Fern, B" "Reed, C"`,
		"src,dst\n1,ann,bob\n2,bob,cy\n":                           namedPath,
		"\"a\",\"b\"\n\"1\",1,2\n\"2\",2,3\n":                      path123,
		"d\na,b,c\nb,c\nc\n":                                       `"a" "b"; "a" "c"; "b" "c"; "d"; "c"`,
		"fir\nash,elm,fir\nelm,fir\n":                              `"ash" "elm"; "ash" "fir"; "elm" "fir"; "fir"`,
		"src,dst\ntotal,ash\nash,7\ntotal,7\n":                     `"total" "ash"; "ash" "7"; "total" "7"`,
		"kind,src,dst\nall,1,2\nsome,2,3\n":                        path123,
		"0 1\n1 2\n1 3\n":                                          "0 1; 1 2; 1 3",
		"   src  dst\n0    1    2\n1    2    3\n":                  path123,
		"0,1\n0,1\n0,2\n":                                          "0 1; 0 1; 0 2",
		"0,1\nann,bob\n0,1\nbob,cy\n":                              namedPath,
		",0,1\n0,ann,bob\n,0,1\n0,bob,cy\n":                        namedPath,
		"id,user_id,friend_id\n1,1,2\n2,2,3\n3,1,3\n":              path123 + "; 1 3",
		"index,column_0,column_1\n0,1,2\n1,2,3\n2,1,3\n":           path123 + "; 1 3",
		"column_0,column_1,column_2\n1,2,3\n2,3,1\n1,3,2\n3,4,1\n": path123 + "; 1 3; 3 4",
		"# A graph\n0\t1\n1\t2\n1\t3\n":                            "0 1; 1 2; 1 3",
		"4 2\n1 2\n1 3\n2 3\n3 4\n":                                "4 2; 1 2; 1 3; 2 3; 3 4",
		"2 3\n1 2\n1 3\n":                                          "2 3; 1 2; 1 3",
	})
}

func TestAFirstRowThatMayBeEitherStops(t *testing.T) {
	for first, edge := range map[string]string{"yksi,kaksi": `"yksi" "kaksi"`, "mentor,padawan": `"mentor" "padawan"`, "Oak Tree,Yew Tree": `"Oak Tree" "Yew Tree"`} {
		wantStop(t, first+"\n"+trees, readings{"--header yes": treeRows, "--header no": edge + "; " + treeRows})
	}
	wantStop(t, "u v\nv w\n", readings{"--header yes": `"v" "w"`, "--header no": `"u" "v"; "v" "w"`})
	wantStop(t, "node1,node2\nnode3,node4\n", readings{"--header yes": `"node3" "node4"`, "--header no": `"node1" "node2"; "node3" "node4"`})
	wantStop(t, "node1,node2\nnode1,node2\nnode2,node3\n", readings{"--header yes": `"node1" "node2"; "node2" "node3"`})
	wantStop(t, kiteTable("from_page,to_page,2031\n", "{a},{b},0.5"), readings{"--header yes": kite})
	wantStop(t, kiteTable("0,1\n", "{a},{b}"), readings{"--header yes": kite, "--header no": "0 1; " + kite})
	wantStop(t, "0,1\n7,5\n0,5\n7,0.0\n", readings{"--header yes": "7 5; 0 5; 7 0"})
	wantStop(t, "0,1,2\n0,2,0.5\n2,3,1.5\n", readings{"--header yes": "0 2; 2 3"})
	wantStop(t, "oak,yew\nsrc,dst\n"+trees, readings{"--header yes": treeRows})
	wantStop(t, "Ties\nash,elm,fir\nelm,fir\nfir\n", readings{
		"--header yes": `"ash" "elm"; "ash" "fir"; "elm" "fir"; "fir"`, "--header no": `"ash" "elm"; "ash" "fir"; "elm" "fir"; "Ties"; "fir"`,
	})
	wantRefusal(t, "a comment that does not fit", []byte("# from one to another\n1 2\n2 3\n"), ReadOptions{Header: "yes"}, "leave out --header yes")
}

func TestTheWholeFileConfirmsItsFirstRow(t *testing.T) {
	codes, codeRows := chain("k%d", 40_000)
	options := ReadOptions{Threads: 3}
	wantRefusal(t, "a header's word is an id", []byte("root,admin\n"+codes+"k5,admin\n"), options, "in:1", "--header no")
	wantRows(t, "as advised", []byte("root,admin\n"+codes+"k5,admin\n"), ReadOptions{Header: "no"}, `"root" "admin"; `+codeRows+`; "k5" "admin"`)
	many := "oak,yew\n" + strings.Repeat(trees, 20_000)
	wantRefusal(t, "an edge that touches no other", []byte(many), options, "in:1", "--header yes")
	wantRows(t, "an id far below", []byte(many+"ash,yew\n"), options, `"oak" "yew"; `+strings.Repeat(treeRows+"; ", 20_000)+`"ash" "yew"`)
}

func TestHeaderlessPartsOfNamesNeedNoFlag(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	name := func() string {
		return oneOf(random, "ka", "lo", "mi", "tu") + oneOf(random, "ra", "ve", "su", "no") + oneOf(random, "k", "l", "m", "n", "s")
	}
	for range 50 {
		report, rows := new(Report), 0
		for part := range 20 {
			var text string
			for range 1 + random.IntN(12) {
				text, rows = text+name()+","+name()+"\n", rows+1
			}
			file := File{Name: fmt.Sprintf("out/part-%05d.csv", part), Stream: strings.NewReader(text)}
			if err := ReadEdges(t.Context(), file, ReadOptions{}, report, func(batch arrow.Record) error {
				rows -= int(batch.NumRows())
				return nil
			}); err != nil || rows != 0 || report.Warnings != nil {
				t.Fatalf("%s: lost %d rows (%v), and warned %q", text, rows, err, report.Warnings)
			}
		}
	}
}

func TestPartsThatDisagreeStop(t *testing.T) {
	for cause, parts := range map[string][]string{
		"begins with it too":    {"yksi,kaksi\nash,elm\n", "yksi,kaksi\nelm,fir\n"},
		"part0 begins with it":  {"yksi,kaksi\n", "yksi,kaksi\nelm,fir\n"},
		"a header, remove it":   {trees, "employee,manager\n" + trees},
		"a table of vertices":   {kiteTable("", "{a},{b}"), "11,ash\n12,elm\n13,fir\n"},
		"the two may hold no e": {"user,friend,w\n1,2,0.5\n", "3,4\n"},
	} {
		if got, err := readParts(t, parts...); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%q: got %s (%v), want a stop that says %q", parts, got, err, cause)
		}
	}
	if got, err := readParts(t, "user,friend\n1,2\n", "2,3\n"); got != path123 {
		t.Errorf("a file that was split gave %s (%v)", got, err)
	}
}

func TestCountsDeclareTheVertices(t *testing.T) {
	wantQuietRows(t, map[string]string{
		"3\n1 2\n2 3\n":                     path123 + "; 1; 2; 3",
		"4\n0 1\n1 3\n":                     "0 1; 1 3; 0; 1; 2; 3",
		"6\n1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n": "1 2; 1 3; 1 4; 2 3; 2 4; 3 4",
		"2\n7 8\n8 9\n":                     "7 8; 8 9",
		"4\n2\n0,1\n1,2\n":                  "0 1; 1 2; 0; 1; 2; 3",
		"4 2\n1 2 .5\n2 4 .5\n":             "1 2; 2 4; 1; 2; 3; 4",
		"3\n2\nann,bob\nbob,cy\n":           namedPath,
		"3\nsrc,dst\n1,2\n2,3\n":            path123 + "; 1; 2; 3",
	})
	wantStop(t, "4 3\n1 2\n2 3\n1 3\n", readings{"--header yes": path123 + "; 1 3; 1; 2; 3; 4", "--header no": "4 3; " + path123 + "; 1 3"})
	wantStop(t, "# my graph\n4 2\n1 2\n2 3\n", readings{"--header yes": path123 + "; 1; 2; 3; 4"})
	wantStop(t, kiteTable("5 5\n", "{a} {b}"), readings{"--header yes": kite})
	wantStop(t, "3 2\nann bob\nbob cy\n", readings{"--header yes": namedPath})
	wantStop(t, "5\n1 2\n2 3\n", readings{"--header yes": path123 + "; 1; 2; 3; 4; 5", "--on-bad-row skip": path123})
}

func TestRowsThatAreLikelyNoEdgeStop(t *testing.T) {
	const skip, keep = "--on-bad-row skip", "--id-type string"
	wantStop(t, "src,dst\n1,2\n2,3\nTotal,2\n", readings{skip: path123, keep: `"1" "2"; "2" "3"; "Total" "2"`})
	wantStop(t, "src,dst\nann,bob\nbob,cy\nGrand Total,2\nAverage,1\n\n", readings{skip: namedPath})
	wantStop(t, kiteTable("", "{a};{b}")+"Yhteensä;5\n", readings{skip: kite})
	wantStop(t, kiteTable(",src,dst\n", "{n},{a},{b}")+"Total,61,67\n", readings{skip: kite})
	wantStop(t, "1,2\n2,3\nSubtotal,2\n"+kiteTable("", "{a},{b}"), readings{skip: path123 + "; " + kite})
	wantStop(t, "ash,elm\nelm,fir\nsrc,dst\nash,fir\n", readings{skip: treeRows})
	wantStop(t, "src,dst\nlong,text\n"+trees, readings{skip: treeRows, keep: `"long" "text"; ` + treeRows})
	// The last row is found wherever the chunks end.
	for size := 256<<10 - 16; size < 256<<10+8; size += 4 {
		wantRefusal(t, fmt.Sprint(size), []byte(strings.Repeat("1,2\n", size/4)+"Kaikki,7\n\n"), ReadOptions{Threads: 2}, "totals")
	}
}

func TestRowsOfAnotherWidthStop(t *testing.T) {
	wantStop(t, "src,dst\n1,2,7\n2,3,9\n", readings{"--src 1 --dst 2": path123, "--src 2 --dst 3": "2 7; 3 9"})
	wantStop(t, "\"src\",\"dst\"\n\"1\",\"2\",\"7\"\n\"2\",\"3\",\"9\"\n", readings{"--src 1 --dst 2": path123})
	wantStop(t, "user,item\n1,2,7\n2,3,9\n", readings{"--src 1 --dst 2": path123})
	wantStop(t, "w,to,from\n1,9,2,1\n2,8,3,2\n", readings{"--src 4 --dst 3": path123})
	wantRows(t, "a name still finds its column", []byte("w,to,from\n1,9,2,1\n2,8,3,2\n"), ReadOptions{Src: "4", Dst: "3", Weight: "w"}, "1 2 9; 2 3 8")
	wantStop(t, "1\t2\tx\n2\t3\tx\ty\n1\t3\n3\t4\tx\n", readings{"--src 1 --dst 2": path123 + "; 1 3; 3 4"})
	wantRefusal(t, "blanks in names", []byte("a b\na c d\nb c\nb d e\n"), ReadOptions{Src: "1", Dst: "2"}, "expected 2 columns")
	wantStop(t, "a|x,b|y\nb|y,c|z\n", readings{"--delimiter ','": `"a|x" "b|y"; "b|y" "c|z"`, "--delimiter '|'": `"a" "x,b"; "b" "y,c"`})
}

func TestNotationsOfNetworkXAreNotMisread(t *testing.T) {
	for _, attributes := range []string{"{}", "{'weight': 3, 'c': 1}"} {
		wantRefusal(t, attributes, []byte(strings.ReplaceAll("1 2\n2 @\n3 @\n2 1\n3 @\n3 0\n", "@", attributes)), ReadOptions{}, "multiline")
	}
	wantRefusal(t, "tuples", []byte("(0, 0) (0, 1)\n(0, 1) (1, 1)\n"), ReadOptions{TextIDs: true}, `delimiter="\t"`)
	wantQuietRows(t, map[string]string{
		"(0, 0)\t(0, 1)\t{}\n(0, 1)\t(1, 1)\t{}\n":       `"(0, 0)" "(0, 1)"; "(0, 1)" "(1, 1)"`,
		"\"(0, 0)\" \"(0, 1)\"\n\"(0, 1)\" \"(1, 1)\"\n": `"(0, 0)" "(0, 1)"; "(0, 1)" "(1, 1)"`,
	})
}

func TestNumbersUnderNamesThatAreNoPairStop(t *testing.T) {
	for _, header := range []string{
		"user_id,item_id", "userId,movieId", "account,device", "drug_id,disease_id", "store_id,manager_id", "user_id,parent_company_id", "user_code,item_code",
	} {
		src, dst, _ := strings.Cut(header, ",")
		wantStop(t, kiteTable(header+"\n", "{a},{b}"), readings{"--src " + src + " --dst " + dst: kite})
	}
	wantStop(t, kiteTable(":START_ID(A),:END_ID(B)\n", "{a},{b}"), readings{"--src 1 --dst 2": kite})
	wantStop(t, kiteTable("account,branch,counterparty\n", "{a},1{n},{b}"), readings{"--src account --dst counterparty": kite})
	wantRefusal(t, "one end given", []byte(kiteTable("user,item\n", "{a},{b}")), ReadOptions{Src: "user"}, "two kinds")

	src, dst := columnOf("user_id", 2, func(row int) int64 { return int64(row + 1) }), columnOf("item_id", 2, func(row int) int64 { return int64(row + 2) })
	for _, content := range [][]byte{asJSON([]tableColumn{src, dst}), asArrow([]tableColumn{src, dst}, 2), asParquet([]tableColumn{src, dst}, 2)} {
		wantStop(t, string(content), readings{"--src user_id --dst item_id": path123})
	}
	for _, header := range []string{
		"employee_id,manager_id", "user_id,blocked_user_id", "buyer_id,seller_id", "id,parent_id", "payer,payee", "caller,callee", "p,q", "V1,V2", "page,linked_page",
	} {
		wantQuietRows(t, map[string]string{kiteTable(header+"\n", "{a},{b}"): kite})
	}
}

func TestTablesThatMayHoldNoEdgesStop(t *testing.T) {
	wantStop(t, "Id,Label\n1,ash\n2,elm\n", readings{"--src Id --dst Label": `1 "ash"; 2 "elm"`})
	wantStop(t, "1,ash\n2,elm\n3,elm\n", readings{"--src 1 --dst 2": `1 "ash"; 2 "elm"; 3 "elm"`})
	wantStop(t, "person,city\nann,rome\nbob,rome\n", readings{"--src person --dst city": `"ann" "rome"; "bob" "rome"`})
	wantStop(t, "user,city,contact\nann,rome,bob\nann,oslo,cy\ndee,rome,cy\n", readings{"--src user --dst contact": `"ann" "bob"; "ann" "cy"; "dee" "cy"`})
	wantStop(t, "author,editor,reviewer\nann,cy,bob\nbob,ann,cy\nann,dee,cy\n", readings{"--src author --dst reviewer": namedPath + `; "ann" "cy"`})
	wantStop(t, "id,near,far\n1,2,3\n2,3,4\n3,1,4\n4,1,2\n", readings{"--input-format adjacency --header yes": "1 2; 1 3; 2 3; 2 4; 3 1; 3 4; 4 1; 4 2"})
	wantQuietRows(t, map[string]string{"user,item\nu1,i1\nu1,i2\n": `"u1" "i1"; "u1" "i2"`})
}

func TestARecordedReadingIsNeverRefused(t *testing.T) {
	for _, c := range []struct {
		text     string
		recorded Input
		want     string
	}{
		{"employee,manager\n" + trees, Input{Src: "1", Dst: "2", Header: new(false)}, `"employee" "manager"; ` + treeRows},
		{"yksi,kaksi\n" + trees, Input{Src: "yksi", Dst: "kaksi", Header: new(true)}, treeRows},
		{"u v\nv w\n", Input{Src: "u", Dst: "v", Header: new(true)}, `"v" "w"`},
		{"0,1\nann,bob\nbob,cy\n", Input{Src: "1", Dst: "2", Header: new(true)}, namedPath},
		{"user,item\n1,2\n2,3\n", Input{Src: "user", Dst: "item", Header: new(true)}, path123},
		{"src,dst\n1,1,2\n2,2,3\n", Input{Src: "src", Dst: "dst", Header: new(true)}, path123},
		{"1,2\nTotal,1\n", Input{Src: "1", Dst: "2", Header: new(false)}, `"1" 2; "Total" 1`},
		{"4\n2\n1,2\n2,3\n", Input{Src: "1", Dst: "2", Header: new(false)}, path123},
		{"4\n2\n1,2\n2,3\n", Input{Src: "1", Dst: "2", Header: new(false), HasCountedVertices: true}, path123 + "; 1; 2; 3; 4"},
	} {
		c.recorded.Name, c.recorded.Format = "in", "text"
		wantRows(t, c.text, []byte(c.text), ReadOptions{Recorded: []Input{c.recorded}}, c.want)
	}
}

func TestAListOfVerticesMayHaveAHeader(t *testing.T) {
	for text, want := range map[string]string{"employee\nann\nbob\n": `"ann"; "bob"`, "yksi\n1\n2\n": "1; 2", "ann\nbob\n": `"ann"; "bob"`} {
		var rows []string
		report := new(Report)
		err := ReadVertices(t.Context(), holding(File{}, []byte(text)), ReadOptions{}, report, collect(&rows))
		if got := strings.Join(rows, "; "); err != nil || got != want || report.Warnings != nil {
			t.Errorf("%q: got %s (%v) and the warnings %q, want %s", text, got, err, report.Warnings, want)
		}
	}
}

func TestIDsThatAllHaveSeparatorsOfThousandsStop(t *testing.T) {
	const grouped = "src;dst\n1,001;1,002\n"
	wantStop(t, grouped, readings{"--id-type string": `"1,001" "1,002"`})
	wantRows(t, grouped, []byte(grouped), ReadOptions{IntegerIDs: true}, "1001 1002")
}

func TestTablesWithAnotherPlainReadingStop(t *testing.T) {
	const first, second, skip = "--src 1 --dst 2", "--src 2 --dst 3", "--on-bad-row skip"
	wantStop(t, "0,1\n1,2\n2,3\n", readings{"--header yes": path123, "--header no": "0 1; " + path123})
	for _, text := range []string{"0,1\n0,2\n1,2\n", "0;1\n0;2\n1;2\n", "0|1\n0|2\n1|2\n"} {
		wantStop(t, text, readings{"--header yes": "0 2; 1 2", "--header no": "0 1; 0 2; 1 2"})
	}
	wantStop(t, "0;1;0\n1;2;0\n2;3;2\n3;4;2\n", readings{second: "1 0; 2 0; 3 2; 4 2"})
	wantStop(t, "0,1,0\n1,2,0\n2,3,2\n3,4,2\n", readings{second: "1 0; 2 0; 3 2; 4 2", first: "0 1; 1 2; 2 3; 3 4"})
	wantStop(t, ",0,1,2\n0,0,1,1\n1,0,2,3\n2,1,2,6\n", readings{second: "0 1; 0 2; 1 2"})
	wantStop(t, "source,target\n1,\"[2, 3]\"\n2,[3]\n", readings{"--input-format adjacency --header yes": "1 2; 1 3; 2 3", first: `1 "[2, 3]"; 2 "[3]"`})
	wantStop(t, "source,target\nann,bob;cy\nbob,cy\n", readings{"--input-format adjacency --header yes": `"ann" "bob"; "ann" "cy"; "bob" "cy"`})
	wantStop(t, "Ann Lee E1\nAnn Lee E2\nBob Ray E1\n", readings{first: `"Ann" "Lee"; "Ann" "Lee"; "Bob" "Ray"`})
	for _, totals := range []string{"bob,Total,3", "Total,Total,3", "All,All,3", "Total,annbob,3"} {
		wantStop(t, "src,dst,w\nann,bob,1\nbob,cy,2\n"+totals+"\n", readings{skip: namedPath})
	}
	wantStop(t, "src,dst\nann,bob\nbob,cy\nann,[NULL]\n", readings{skip: namedPath})
	wantStop(t, "src_port,dst_port,src_ip,dst_ip\n80,443,ann,bob\n443,80,bob,cy\n80,22,ann,bob\n22,443,ann,bob\n",
		readings{"--src src_ip --dst dst_ip": namedPath + `; "ann" "bob"; "ann" "bob"`})
	wantStop(t, "employee,manager,from,to\nann,bob,2019,2020\nbob,cy,2020,2021\n", readings{"--src employee --dst manager": namedPath})
	wantStop(t, "4 2\n1 2\n2 1\n2 3\n3 2\n", readings{"--header yes": "1 2; 2 1; 2 3; 3 2; 1; 2; 3; 4"})
	wantStop(t, "4 2\n1 2 .5\n2 3 .5\n", readings{"--header yes": path123 + "; 1; 2; 3; 4", skip: path123})
	wantStop(t, "4\n1 2\n2 4\n1 4\n4 1\n", readings{"--header yes": "1 2; 2 4; 1 4; 4 1; 1; 2; 3; 4", skip: "1 2; 2 4; 1 4; 4 1"})
}

func TestAWholeNumberWithADecimalCommaStops(t *testing.T) {
	const text = "src;dst;w\n1;2,0;5\n2;3,0;5\n"
	wantRefusal(t, text, []byte(text), ReadOptions{}, "--id-type int64")
	wantRows(t, text, []byte(text), ReadOptions{IntegerIDs: true}, path123)
}
