package budget

import "golang.org/x/sys/unix"

func installed() uint64 {
	bytes, _ := unix.SysctlUint64("hw.memsize") // It is 0 after an error.
	return bytes
}
