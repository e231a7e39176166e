//go:build !amd64 && !arm64

package kernel

import "unsafe"

func prefetch(unsafe.Pointer, uintptr, []uint32) {}
