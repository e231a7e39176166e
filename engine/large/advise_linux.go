package large

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHugePages(array []byte) {
	const hugePage = 2 << 20
	array = array[-uintptr(unsafe.Pointer(&array[0]))%hugePage:]
	_ = unix.Madvise(array[:len(array)/hugePage*hugePage], unix.MADV_HUGEPAGE) // A kernel may have none.
}
