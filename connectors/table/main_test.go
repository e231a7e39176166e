package table

import (
	"runtime/debug"
	"testing"
)

// The tests run thousands of jobs in a heap so small that it would be collected without pause.
func TestMain(m *testing.M) {
	debug.SetGCPercent(1000)
	m.Run()
}
