package formats

import (
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func timedDecoder(column string, report *Report) *Decoder {
	decoder := testkit.Must(NewDecoder("topic", ReadOptions{}, report))
	decoder.NeedsTimes, decoder.TimeColumn = true, column
	return decoder
}

func TestEachSpellingOfATime(t *testing.T) {
	for spelled, want := range map[string]string{
		`1709208000`:                        "1709208000000",
		`1709208000.25`:                     "1709208000250",
		`"1709208000"`:                      "1709208000000",
		`1709208000251`:                     "1709208000251",
		`1709208000251999`:                  "1709208000251",
		`1709208000251999999`:               "1709208000251",
		`1.709208e9`:                        "1709208000000",
		`"2024-02-29T12:00:00Z"`:            "1709208000000",
		`"2024-02-29T13:00:00.251+01:00"`:   "1709208000251",
		`"2024-02-29T13:00:00+0100"`:        "1709208000000",
		`"2024-02-29 13:00:00.251999+01"`:   "1709208000251",
		`"2024-02-29 12:00:00"`:             "1709208000000",
		`"2024-02-29"`:                      "1709164800000",
		`"02/03/2024"`:                      "",
		`"2023-02-29"`:                      "",
		`"NaN"`:                             "",
		`1e300`:                             "",
		`null`:                              "",
		`true`:                              "",
		`{"seconds":1709208000,"nanos":25}`: "",
	} {
		got, rejects := decodeWith(timedDecoder("at", new(Report)), `{"src":1,"dst":2,"at":`+spelled+`}`)
		isRefused := len(rejects) == 1 && strings.Contains(rejects[0].Err.Error(), "no time")
		if want == "" && !isRefused || want != "" && got != "1 2 "+want+" 0" {
			t.Errorf("%s gave %s and %v, want %s", spelled, got, rejects, want)
		}
	}
	report := new(Report)
	if got, _ := decodeWith(timedDecoder("at", report), `{"src":1,"dst":2,"at":20240229}`); got != "1 2 20240229000 0" || len(report.Warnings) != 1 {
		t.Errorf("a date as a number gave %s and %v", got, report.Warnings)
	}
}

func TestWhereATimeIsFound(t *testing.T) {
	for _, c := range [][3]string{
		{"3", "1 2 1709208000", "1 2 1709208000000 0"},
		{"3", "ann bob 1709208000", `"ann" "bob" 1709208000000 0`},
		{"at", `{"src":1,"dst":2,"op":"delete"}`, "1 2 gone 0 0"},
		{"at", `1,2=>`, "1 2 gone 0 0"},
		{"source.ts_ms", `{"op":"u","before":{"src":1,"dst":2},"after":{"src":1,"dst":3},"source":{"ts_ms":1709208000251}}`, "1 2 gone 0 0; 1 3 1709208000251 0"},
		{"at", `{"src":1,"dst":2}`, ""},
	} {
		if got, rejects := decodeWith(timedDecoder(c[0], new(Report)), c[1]); got != c[2] || len(rejects) > 0 != (c[2] == "") {
			t.Errorf("%s gave %s and %v, want %s", c[1], got, rejects, c[2])
		}
	}
	batch, rejects := timedDecoder("", new(Report)).Decode([]Message{{Value: []byte("1,2"), Time: 7}, {Value: []byte("2,3"), Time: -1}})
	if got := strings.Join(rowsOf(batch), "; "); got != "1 2 false 7 7" || len(rejects) != 1 || !strings.Contains(rejects[0].Err.Error(), "--time") {
		t.Errorf("the times of messages gave %s and %v", got, rejects)
	}
}
