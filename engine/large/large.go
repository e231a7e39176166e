// Package large allocates the arrays that grow with a graph.
//
// It is low-level, and serves the engine and the pipeline.
package large

import (
	"runtime/debug"
	"runtime/metrics"
	"unsafe"
)

const (
	// leastSize is the bytes from which an array is worth a collection,
	leastSize = 8 << 20
	// and leastPaged those from which it is sure to span a huge page.
	leastPaged = 4 << 20
)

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

// Plain is Make for elements that hold no pointer. Where the system allows, it leaves
// the zeroing of each page to the thread that first touches it, so that it takes next
// to no time itself. It collects only for an array that is large beside the heap.
func Plain[T any](length int) []T {
	var element T
	size := length * int(unsafe.Sizeof(element))
	if size < leastPaged {
		return make([]T, length)
	}
	if size >= leastSize && isMuchOfHeap(size) {
		debug.FreeOSMemory()
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&untouched(size)[0])), length)
}

// isMuchOfHeap keeps a program that has a large heap of its own from being collected for
// a small graph, and a job for each array of a single thread.
func isMuchOfHeap(size int) bool {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	return 8*uint64(size) >= live[0].Value.Uint64()
}

// Bytes returns the memory of a slice. Callers that store it assume a little-endian processor.
func Bytes[T any](values []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(element)))
}
