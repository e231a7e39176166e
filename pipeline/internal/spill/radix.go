package spill

import (
	"math/bits"

	"github.com/cliqueflow/cliqueflow/pipeline/internal/ids"
)

func isLess[R Record](a, b *R) bool {
	last := len(*a) - 1
	for w := range last {
		if (*a)[w] != (*b)[w] {
			return (*a)[w] < (*b)[w]
		}
	}
	return (*a)[last] < (*b)[last]
}

// digit is the bits of a word by which records are dealt into buckets.
type digit struct {
	word  int
	shift uint
	mask  uint64
}

const (
	widestDigit = 11
	// So few records are sorted by insertion.
	fewRecords = 12
)

// firstDigit returns the highest bits in which some records differ, or false if they are all equal.
func firstDigit[R Record](records []R) (digit, bool) {
	first := records[0]
	for w := range len(first) {
		var differing uint64
		for i := range records {
			differing |= records[i][w] ^ first[w]
		}
		if differing != 0 {
			width := min(bits.Len(uint(len(records))), widestDigit, bits.Len64(differing))
			return digit{w, uint(bits.Len64(differing) - width), 1<<width - 1}, true
		}
	}
	return digit{}, false
}

func isSorted[R Record](records []R) bool {
	for i := 1; i < len(records); i++ {
		if isLess(&records[i], &records[i-1]) {
			return false
		}
	}
	return true
}

// sorted sorts records by their highest digits first, into their own slice or the spare one.
func sorted[R Record](records, spare []R, threads int) []R {
	if isSorted(records) {
		return records
	}
	const recordsPerThread = 1 << 14
	threads, spare = min(threads, len(records)/recordsPerThread+1), spare[:len(records)]
	d, _ := firstDigit(records)
	stretch := func(t int) []R { return records[len(records)*t/threads : len(records)*(t+1)/threads] }
	places := make([][]uint32, threads)
	ids.Parallel(threads, threads, func(t int) {
		places[t] = make([]uint32, d.mask+1)
		count(stretch(t), d, places[t])
	})
	starts := make([]uint32, d.mask+2)
	for bucket := range d.mask + 1 {
		place := starts[bucket]
		for _, own := range places {
			own[bucket], place = place, place+own[bucket]
		}
		starts[bucket+1] = place
	}
	ids.Parallel(threads, threads, func(t int) { deal(stretch(t), spare, d, places[t]) })
	const bucketsAtOnce = 16
	ids.Parallel(threads, int(d.mask/bucketsAtOnce+1), func(i int) {
		var stack []uint32
		for bucket := i * bucketsAtOnce; bucket < min((i+1)*bucketsAtOnce, len(starts)-1); bucket++ {
			from, to := starts[bucket], starts[bucket+1]
			stack = sortInPlace(spare[from:to], records[from:to], stack)
		}
	})
	return spare
}

func count[R Record](records []R, d digit, counts []uint32) {
	for i := range records {
		counts[records[i][d.word]>>(d.shift&63)&d.mask]++
	}
}

func deal[R Record](from, to []R, d digit, places []uint32) {
	for i := range from {
		place := &places[from[i][d.word]>>(d.shift&63)&d.mask]
		to[*place] = from[i]
		*place++
	}
}

// sortInPlace keeps its counters at the end of a stack, which it returns as it was.
func sortInPlace[R Record](records, spare []R, stack []uint32) []uint32 {
	if len(records) <= fewRecords {
		sortByInsertion(records)
		return stack
	}
	d, differ := firstDigit(records)
	if !differ {
		return stack
	}
	depth := len(stack)
	stack = append(stack, make([]uint32, d.mask+1)...)
	ends := stack[depth:]
	count(records, d, ends)
	var place, largest uint32
	for bucket, size := range ends {
		ends[bucket], place, largest = place, place+size, max(largest, size)
	}
	deal(records, spare, d, ends)
	copy(records, spare)
	if largest <= fewRecords {
		sortByInsertion(records)
		return stack[:depth]
	}
	from := uint32(0)
	for _, to := range ends {
		if to-from > 1 {
			stack = sortInPlace(records[from:to], spare[from:to], stack)
		}
		from = to
	}
	return stack[:depth]
}

func sortByInsertion[R Record](records []R) {
	for i := 1; i < len(records); i++ {
		record, at := records[i], i
		for ; at > 0 && isLess(&record, &records[at-1]); at-- {
			records[at] = records[at-1]
		}
		records[at] = record
	}
}
