package kernel

import "unsafe"

// Prefetch asks for some elements of an array to be brought into the cache, and does not
// wait for them. Any index will do, even one past the end.
func Prefetch[T any](array []T, indices []uint32) {
	var element T
	prefetch(unsafe.Pointer(unsafe.SliceData(array)), unsafe.Sizeof(element), indices)
}

// PrefetchSpans is Prefetch for both ends of some spans.
func PrefetchSpans[T any](array []T, spans []Span) {
	Prefetch(array, unsafe.Slice((*uint32)(unsafe.Pointer(unsafe.SliceData(spans))), 2*len(spans)))
}
