package ids

import (
	"fmt"
	"math/rand/v2"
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
		if d.IsText() != (count >= 3) || !slices.IsSorted(d.Ints) {
			t.Errorf("%d columns: the ids have the wrong type or order", count+1)
		}
	}
}
