package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
)

// kite is the graph of the tables below, with {a} and {b} for the ends.
const kite = "11 12; 12 13; 11 13; 13 14; 14 15"

// kiteTable writes a row for each edge of the kite. In the pattern, {a} and {b} are
// the ends, {n} counts from 0, and {t} is a time.
func kiteTable(header, pattern string) string {
	text := header
	for n, edge := range strings.Split(kite, "; ") {
		a, b, _ := strings.Cut(edge, " ")
		text += strings.NewReplacer("{a}", a, "{b}", b, "{n}", fmt.Sprint(n), "{t}", fmt.Sprint(1_700_000_000+n*n)).Replace(pattern) + "\n"
	}
	return text
}

func TestClearEvidenceMovesTheEnds(t *testing.T) {
	for _, c := range [][2]string{
		{"", "{n},{a},{b}"},
		{"", "{t} {a} {b}"},
		{"", "{a}\tknows\t{b}"},
		{"", "2031-01-0{n},{a},{b}"},
		{"", "0.{n}5;{a};{b}"},
		{"t,i,j\n", "{n},{a},{b},"},
		{"id,follower,followee\n", "1{n},{a},{b}"},
		{"since,Person1Id,Person2Id\n", "{t},{a},{b}"},
		{"#Interaction\tInteractor A\tInteractor B\n", "x{n}\t{a}\t{b}"},
		{"hash,block,from_address,to_address\n", "h{n},7,{a},{b}"},
		{"head,relation,tail\n", "{a},r{n},{b}"},
		{"subject,predicate,object\n", "{a},r{n},{b}"},
		{":START_ID(Tree),since:int,:END_ID(Tree)\n", "{a},{t},{b}"},
		{"", `{"at":{t},"user":{a},"friend":{b}}`},
		{"", "[{n},{a},{b}]"},
	} {
		text := kiteTable(c[0], c[1])
		if report := wantRows(t, text, []byte(text), ReadOptions{}, kite); report.Warnings != nil {
			t.Errorf("%s: warned %q", text, report.Warnings)
		}
	}
	wantRows(t, "one end given", []byte(kiteTable("at,user,friend\n", "{t},{a},{b}")), ReadOptions{Src: "user"}, kite)
}

func TestTheFirstColumnsStandWithoutEvidence(t *testing.T) {
	for text, want := range map[string]string{
		"1 7 50\n2 7 30\n2 8 40\n3 9 3\n":                    "1 7; 2 7; 2 8; 3 9",
		"1 2 3\n2 3 1\n1 3 2\n3 4 1\n4 5 2\n":                "1 2; 2 3; 1 3; 3 4; 4 5",
		"1 2 3\n2 3 1\n3 1 2\n":                              "1 2; 2 3; 3 1",
		"0 1 5\n0 2 3\n0 3 9\n0 4 2\n0 5 1\n0 6 7\n":         "0 1; 0 2; 0 3; 0 4; 0 5; 0 6",
		"1 2 9\n2 3 7\n3 4 9\n4 5 9\n5 6 7\n6 7 8\n":         "1 2; 2 3; 3 4; 4 5; 5 6; 6 7",
		kiteTable("", "{a},{b},tree{a},tree{b}"):             kite,
		kiteTable("", "{a},{b},{t},{t}"):                     kite,
		kiteTable("s,t,w\n", "{a},{b},{n}"):                  kite,
		kiteTable("Person.id|Person.id|on\n", "{a}|{b}|x"):   kite,
		kiteTable("p1,p2,q1,q2\n", "{a},{b},{b},{n}"):        kite,
		kiteTable("from,to,a1,a2\n", "{a},{b},x{b},x1{n}"):   kite,
		kiteTable("user_id,friend_id\n", "{a},{b}"):          kite,
		kiteTable("on,source,target,x\n", "{n},{a},{b},{a}"): kite,
	} {
		if report := wantRows(t, text, []byte(text), ReadOptions{}, want); report.Warnings != nil {
			t.Errorf("%s: warned %q", text, report.Warnings)
		}
	}
}

var suggested = regexp.MustCompile(`--src (\w+) --dst (\w+)`)

func TestDoubtStopsAndTheFirstChoiceWorks(t *testing.T) {
	for _, text := range []string{
		kiteTable("", "77{n}{n} {a} {b} tree{a} tree{b}"),
		kiteTable("person1,person2,from,to\n", "{a},{b},201{n},20{b}"),
		kiteTable("x1,x2,q1,q2\n", "9{n},5{n},{a},{b}"),
		kiteTable("", "e{n} {a} {b} {b} {a}"),
	} {
		_, _, err := readRows("in", []byte(text), ReadOptions{})
		flags := suggested.FindStringSubmatch(fmt.Sprint(err))
		if !errors.As(err, new(*InputError)) || flags == nil {
			t.Errorf("%s: got the error %v, want a choice", text, err)
			continue
		}
		wantRows(t, text, []byte(text), ReadOptions{Src: flags[1], Dst: flags[2]}, kite)
	}
	for text, cause := range map[string]string{
		"SUID,interaction,name\n7,pp,a (pp) b\n9,pp,b (pp) c\n":        "relation",
		"11,12,11,13,14\n12,13,13,14,15\n":                             "each column",
		"[[11,12,11,13,14],[12,13,13,14,15]]":                          "each column",
		"[[0,1,1],[1,0,0],[1,0,0]]":                                    "matrix",
		",x,y,z\nann,0,1,1\nbob,1,0,1\ncy,1,1,0\ndee,0,0,1\n":          "matrix",
		"ann bob cy\nbob cy dee\ncy ann bob\ndee ann cy\n":             "--input-format adjacency",
		"fan,idol,agent1,agent2\n1,2,a,b\n2,3,c,a\n1,3,b,c\n3,4,d,a\n": "--src agent1 --dst agent2",
	} {
		wantRefusal(t, text, []byte(text), ReadOptions{}, cause)
	}
}

// TestOtherColumnsNeverGiveAnotherGraph adds a row number, a time, a relation's name
// and an edge's own id to a graph, in any order and in each kind of table.
func TestOtherColumnsNeverGiveAnotherGraph(t *testing.T) {
	const tables = 1000
	read := 0
	for seed := range uint64(tables) {
		random := rand.New(rand.NewPCG(seed, 1))
		vertices := oneOf(random, 4, 5, 6, 8, 12, 30, 75)
		if seed%250 == 0 {
			vertices = 3000 // The sample then holds only a part.
		}
		src, dst := randomEnds(random, vertices)
		others := otherColumns(random, len(src.values))
		random.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
		table := append(others[:1+random.IntN(len(others))], src, dst)
		random.Shuffle(len(table), func(i, j int) { table[i], table[j] = table[j], table[i] })
		pieces := int64(len(src.values)/oneOf(random, 1, 4) + 1)
		content := oneOf(random,
			func() []byte { return asText(table, false) },
			func() []byte { return asText(table, false) },
			func() []byte { return asText(table, true) },
			func() []byte { return asJSON(table) },
			func() []byte { return asArrow(table, pieces) },
			func() []byte { return asParquet(table, pieces) },
		)()
		rows, _, err := readRows("in", content, ReadOptions{Threads: 1 + random.IntN(3)})
		switch {
		case errors.As(err, new(*InputError)) && strings.Contains(err.Error(), "--src"):
		case err == nil && (slices.Equal(rows, edgesOf(src, dst)) || slices.Equal(rows, edgesOf(dst, src))):
			read++
		default:
			t.Fatalf("seed %d: got %.100q (%v) from\n%.400s", seed, rows, err, asText(table, true))
		}
	}
	if read < tables*3/4 {
		t.Errorf("only %d of %d tables were read", read, tables)
	}
}

// TestAttributesLeaveTheFirstColumnsAlone adds small whole numbers, which overlap the
// ids, after the ends.
func TestAttributesLeaveTheFirstColumnsAlone(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 2))
		src, dst := randomEnds(random, oneOf(random, 4, 5, 6, 8, 12, 30, 75))
		table := []tableColumn{src, dst}
		for range 1 + random.IntN(3) {
			largest := oneOf[int64](random, 1, 2, 5, 10, 100, 1000)
			table = append(table, columnOf("", len(src.values), func(int) int64 { return 1 + random.Int64N(largest) }))
		}
		text, options := asText(table, false), ReadOptions{}
		if strings.HasPrefix(string(text), "0,1,2\n") { // So does a file from pandas.
			wantRefusal(t, fmt.Sprint("seed ", seed), text, options, "--header no")
			options.Header = "no"
		}
		wantRows(t, fmt.Sprint("seed ", seed), text, options, strings.Join(edgesOf(src, dst), "; "))
	}
}

func TestTheSampleSpansBatchesAndRowGroups(t *testing.T) {
	src, dst := randomEnds(rand.New(rand.NewPCG(1, 3)), 30)
	src.name, dst.name = "user", "friend"
	table := []tableColumn{columnOf("n", len(src.values), func(row int) int64 { return 5000 + int64(row) }), src, dst}
	want := strings.Join(edgesOf(src, dst), "; ")
	wantRows(t, "Arrow", asArrow(table, 1), ReadOptions{}, want)
	wantRows(t, "Parquet", asParquet(table, 1), ReadOptions{}, want)
}

// flaky fails one ranged read.
type flaky struct {
	io.ReaderAt
	readsLeft int
}

var errFlaky = errors.New("connection reset")

func (f *flaky) ReadAt(p []byte, at int64) (int, error) {
	if f.readsLeft--; f.readsLeft == -1 {
		return 0, errFlaky
	}
	return f.ReaderAt.ReadAt(p, at)
}

func TestAFailedReadIsNoEvidence(t *testing.T) {
	src, dst := randomEnds(rand.New(rand.NewPCG(1, 3)), 30)
	src.name, dst.name = "user", "friend"
	content := asParquet([]tableColumn{columnOf("n", len(src.values), func(row int) int64 { return int64(row) }), src, dst}, 1000)
	for reads := 0; ; reads++ {
		ranges := &flaky{bytes.NewReader(content), reads}
		file := File{Name: "in", Ranges: ranges, Size: int64(len(content))}
		err := ReadEdges(t.Context(), file, ReadOptions{Threads: 1}, new(Report), func(arrow.Record) error { return nil })
		if ranges.readsLeft >= 0 {
			return
		}
		if !errors.Is(err, errFlaky) || errors.As(err, new(*InputError)) {
			t.Fatalf("read %d failed, and the error is %v", reads, err)
		}
	}
}

// readParts reads the files of one job.
func readParts(t *testing.T, parts ...string) (string, error) {
	var rows []string
	report := new(Report)
	for i, part := range parts {
		err := ReadEdges(t.Context(), File{Name: fmt.Sprint("part", i), Stream: strings.NewReader(part)}, ReadOptions{}, report, func(batch arrow.Record) error {
			rows = append(rows, rowsOf(batch)...)
			return nil
		})
		if err != nil {
			return "", err
		}
	}
	return strings.Join(rows, "; "), nil
}

func TestPartsAgreeOnTheEnds(t *testing.T) {
	for _, parts := range [][]string{
		{kiteTable("", "{t} {a} {b}"), "1700000099 21 22\n"},
		{kiteTable("at,user,friend\n", "{t},{a},{b}"), "friend,user,at\n22,21,5\n"},
	} {
		if got, err := readParts(t, parts...); got != kite+"; 21 22" {
			t.Errorf("%q: got %s (%v)", parts, got, err)
		}
	}
	// One row is no evidence, so the part that has some must speak up.
	if got, err := readParts(t, "1700000099 21 22\n", kiteTable("", "{t} {a} {b}")); !strings.Contains(fmt.Sprint(err), "--src 2 --dst 3") {
		t.Errorf("got %s (%v), want a stop", got, err)
	}
}

func TestARecordedReadingIsFollowed(t *testing.T) {
	text := []byte("t,i,j\n7,1,2\n8,2,3\n9,1,3\n")
	wantRows(t, "recorded", text, ReadOptions{Recorded: []Input{{Name: "old/in", Format: "text", Src: "t", Dst: "i"}}}, "7 1; 8 2; 9 1")
	wantRows(t, "another file", text, ReadOptions{Recorded: []Input{{Name: "other", Format: "text", Src: "t", Dst: "i"}}}, "1 2; 2 3; 1 3")
	recorded := []Input{{Name: "in", Format: "text", Src: "1", Dst: "2", Header: new(false)}}
	wantRows(t, "no header", []byte("head tail\nann bob\n"), ReadOptions{Recorded: recorded}, `"head" "tail"; "ann" "bob"`)
}
