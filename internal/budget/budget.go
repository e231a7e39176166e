// Package budget divides the memory of a job between its graph and all else. Each
// function takes the bytes that the whole process may hold.
package budget

import "math"

const (
	// Least is the smallest budget for a job that spills.
	Least = 150_000_000
	// LeastPerVertex is what each vertex adds to that, besides the text of its id.
	LeastPerVertex = 32

	// process is what lies outside Go's heap, above all the program's own code.
	process = 40 << 20

	largestRowGroup = 32 << 20
	uploadPiece     = 16 << 20
)

// Heap returns the limit for Go's collector. That limit is soft, so it leaves some room.
func Heap(memory uint64) int64 {
	total := int64(min(memory, math.MaxInt64))
	return max(total-process-total/32, total/2)
}

// RowGroupSize returns the compressed size at which a row group of Parquet ends. Each thread holds one.
func RowGroupSize(memory uint64, threads int) int {
	return int(min(max(memory/8/uint64(max(threads, 1)), 1<<20), largestRowGroup))
}

// IsFrugal reports whether an upload must send one piece before it fills the next.
func IsFrugal(memory uint64) bool { return memory < 1<<30 }

// Readers returns how many threads may decode input. Each holds some pages and batches.
func Readers(memory uint64, threads int) int {
	const perReader = 160 << 20
	return int(min(uint64(threads), max(memory/perReader, 1)))
}

// Overhead returns what a job holds besides its graph: the process, the buffers for
// reading or writing, and room for garbage.
func Overhead(memory uint64, threads int) int64 {
	const batches = 16 << 20
	uploads := 5 * uploadPiece
	if IsFrugal(memory) {
		uploads = uploadPiece
	}
	return int64(process+batches+uploads+3*threads*RowGroupSize(memory, threads)/2) + int64(memory/32)
}

// ForWatch returns the memory of a watch whose graph and epoch take some bytes. Besides
// those it holds messages, batches of changes, and garbage.
func ForWatch(bytes int64) uint64 {
	const buffers = 56 << 20
	return uint64(process+buffers+bytes) * 5 / 4
}
