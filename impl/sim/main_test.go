package sim_test

import (
	"runtime/debug"
	"testing"
)

// A simulation has a small heap, which Go would spend a third of the time collecting.
func TestMain(m *testing.M) {
	debug.SetGCPercent(400)
	m.Run()
}
