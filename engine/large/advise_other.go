//go:build !linux

package large

func adviseHugePages([]byte) {}

func untouched(size int) []byte { return make([]byte, size) }
