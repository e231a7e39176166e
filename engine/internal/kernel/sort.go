package kernel

import (
	"math/bits"
	"slices"
)

// PlaceLimit is the most keys that Place takes.
const PlaceLimit = 128

// Keys holds distinct numbers. Every entry is below 2^31, even one that is not in use.
type Keys [PlaceLimit]uint32

// placePortable is Set.Place: it gives each of the first keys the number of those that
// are less, which is its place in their ascending order. For so few, comparing all
// pairs beats any sort that has jumps to mispredict.
func placePortable(places, keys *Keys, count int) {
	const mostComparedInPairs = 48
	if count > mostComparedInPairs {
		placeBySorting(places, keys[:count])
		return
	}
	// A word holds two keys. The top bit of each half survives a subtraction if that key is not less.
	const tops, halves = 1<<63 | 1<<31, 1<<32 | 1
	for i := 0; i < count; i += 4 {
		first := uint64(keys[i]) | uint64(keys[i+1])<<32 | tops
		second := uint64(keys[i+2]) | uint64(keys[i+3])<<32 | tops
		var firstPlaces, secondPlaces uint64
		for _, key := range keys[:count] {
			above := uint64(key+1) * halves
			firstPlaces += (first - above) >> 31 & halves
			secondPlaces += (second - above) >> 31 & halves
		}
		places[i], places[i+1] = uint32(firstPlaces), uint32(firstPlaces>>32)
		places[i+2], places[i+3] = uint32(secondPlaces), uint32(secondPlaces>>32)
	}
}

func placeBySorting(places *Keys, keys []uint32) {
	var sorted [PlaceLimit]uint64
	for i, key := range keys {
		sorted[i] = bits.RotateLeft64(uint64(key), 32) | uint64(i)
	}
	slices.Sort(sorted[:len(keys)])
	for place, entry := range sorted[:len(keys)] {
		places[uint32(entry)] = uint32(place)
	}
}
