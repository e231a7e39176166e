package ids

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
)

func TestIDsSurviveEachChangeOfMode(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	integers := func(limit int64) arrow.Array {
		values := make([]int64, 5000)
		for i := range values {
			values[i] = random.Int64N(limit) - limit>>40
		}
		return Int64s(values)
	}
	// Of every length, and many alike but for their middle or a zero byte at the end.
	names := Strings(20_000, func(text []byte, _ int) []byte {
		padding := strings.Repeat("0", random.IntN(12))
		return fmt.Append(text, padding, strconv.Itoa(random.IntN(300)), padding, "\x00"[:random.IntN(2)])
	})
	columns := []arrow.Array{integers(3000), integers(1 << 62), integers(3000), names, integers(3000)}
	for count := range len(columns) {
		n := NewNumberer(1 + count)
		var numbers [][]uint32
		for _, column := range columns[:count+1] {
			own, err := n.Add(column)
			if numbers = append(numbers, own); err != nil {
				t.Fatal(err)
			}
		}
		d := n.Finish()
		for i, own := range numbers {
			for row, number := range own {
				if found, ok := d.Find(columns[i].ValueStr(row)); !ok || found != number {
					t.Fatalf("%d columns: %q has number %d, and is found at %d", count+1, columns[i].ValueStr(row), number, found)
				}
			}
		}
		checkCompact(t, columns[:count+1], numbers, d)
		if d.IsText() != (count >= 3) || !slices.IsSorted(d.Ints) {
			t.Errorf("%d columns: the ids have the wrong type or order", count+1)
		}
	}
}

type heldText struct{ bytes.Buffer }

func (h *heldText) ReadAt(into []byte, offset int64) (int, error) {
	return copy(into, h.Bytes()[offset:]), nil
}

// checkCompact wants the same numbers and ids from a Compact as from a Numberer.
func checkCompact(t *testing.T, columns []arrow.Array, want [][]uint32, wantIDs *Dictionary) {
	var c Compact
	var got [][]uint32
	for _, column := range columns {
		if renumber := c.Widen(column); renumber != nil {
			for _, own := range got {
				renumber(own)
			}
		}
		own, err := c.Add(column)
		if got = append(got, own); err != nil {
			t.Fatal(err)
		}
	}
	size := c.Size()
	d, renumber, err := c.Finish(new(heldText))
	for _, own := range got {
		renumber(own)
	}
	if err != nil || !reflect.DeepEqual(got, want) || !reflect.DeepEqual(d, wantIDs) || size.Count != int64(d.Len()) || size.Text != d.Size().Text {
		t.Errorf("%d columns: a Compact gives other numbers or ids, of size %v; %v", len(columns), size, err)
	}
}
