// Package large allocates the arrays of a job that must keep to a budget of memory.
//
// It is low-level, and serves the engine and the pipeline.
package large

import (
	"runtime/debug"
	"unsafe"
)

// leastSize is the bytes from which an array is worth a collection.
const leastSize = 8 << 20

// Make is make for a slice that may be large. It first gives the memory of all
// garbage back to the system, so that an array never lies beside the one that it
// replaces. It also asks for huge pages, which make random access far quicker.
func Make[T any](length int) []T {
	var element T
	size := length * int(unsafe.Sizeof(element))
	if size < leastSize {
		return make([]T, length)
	}
	debug.FreeOSMemory()
	array := make([]T, length)
	adviseHugePages(Bytes(array))
	return array
}

// Bytes returns the memory of a slice. Callers that store it assume a little-endian processor.
func Bytes[T any](values []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(element)))
}
