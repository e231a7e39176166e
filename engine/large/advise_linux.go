package large

import (
	"os"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// aligned returns where the whole pages of some size begin and end in an array of at least two.
func aligned(array []byte, pageSize int) (from, to int) {
	from = int(-uintptr(unsafe.Pointer(&array[0])) % uintptr(pageSize))
	return from, from + (len(array)-from)/pageSize*pageSize
}

func adviseHugePages(array []byte) {
	from, to := aligned(array, 2<<20)
	_ = unix.Madvise(array[from:to], unix.MADV_HUGEPAGE) // A kernel may have none.
}

// untouched returns zeros whose pages have no memory behind them yet. The function make
// would clear pages that the heap has used before, on one thread, and make them small ones.
func untouched(size int) []byte {
	// A Builder is the one way to memory that the runtime does not clear. Its string is never used.
	var dirty strings.Builder
	dirty.Grow(size)
	dirty.WriteByte(0)
	array := unsafe.Slice(unsafe.StringData(dirty.String()), size)

	adviseHugePages(array)
	from, to := aligned(array, os.Getpagesize())
	// The heap is private and anonymous, so a page that is dropped comes back as zeros.
	if err := unix.Madvise(array[from:to], unix.MADV_DONTNEED); err != nil {
		clear(array[from:to])
	}
	clear(array[:from])
	clear(array[to:])
	return array
}
