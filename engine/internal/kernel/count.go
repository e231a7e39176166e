package kernel

import "math/bits"

// countCommonPortable is Set.CountCommon: counts[i] receives how many members of a set
// are in row picks[i] of a matrix, whose rows have as many words as the set.
func countCommonPortable(counts []uint32, matrix, set []uint64, picks []uint32) {
	for i, pick := range picks {
		row, count := matrix[int(pick)*len(set):][:len(set)], 0
		for w, word := range set {
			count += bits.OnesCount64(word & row[w])
		}
		counts[i] = uint32(count)
	}
}

// countSizesPortable is Set.CountSizes: it adds each word to the count of those with as many bits.
func countSizesPortable(counts *[65]uint64, words []uint64) {
	for _, word := range words {
		counts[bits.OnesCount64(word)]++
	}
}

// measurePortable is Set.Measure: sizes[i] receives the number of bits in words[i], and a
// number that is common to all. It returns the sum of the sizes, and the union of the words.
func measurePortable(sizes []int32, words []uint64, common int) (sum int, union uint64) {
	sizes = sizes[:len(words)]
	for i, word := range words {
		size := common + bits.OnesCount64(word)
		sizes[i], sum, union = int32(size), sum+size, union|word
	}
	return sum, union
}
