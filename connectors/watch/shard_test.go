package watch

import (
	"slices"
	"testing"
)

// States depend on which shard has a key.
func TestAKeyStaysWithItsShard(t *testing.T) {
	var got []int
	for _, key := range [][]string{{"a"}, {"b"}, {""}, {"2024-02-29", "eu"}, {"ab", "c"}, {"a", "bc"}} {
		for index := range 1000 {
			if (shard{index, 1000}).has(key) {
				got = append(got, index)
			}
		}
	}
	if want := []int{420, 372, 883, 393, 539, 193}; !slices.Equal(got, want) {
		t.Errorf("got %#v", got)
	}
}
