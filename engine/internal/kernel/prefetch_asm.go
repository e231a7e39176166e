//go:build amd64 || arm64

package kernel

import "unsafe"

// prefetch needs no extension on either processor, so every Set has it.
//
//go:noescape
func prefetch(array unsafe.Pointer, elementSize uintptr, indices []uint32)
