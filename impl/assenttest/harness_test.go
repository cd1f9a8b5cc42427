package assenttest_test

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/assenttest"
)

// fakeT is a test whose failure is only written down.
type fakeT struct {
	testing.TB
	cleanups     []func()
	failure, log string
	skipped      bool
}

func (f *fakeT) Cleanup(cleanup func())            { f.cleanups = append(f.cleanups, cleanup) }
func (f *fakeT) Errorf(format string, args ...any) { f.failure += fmt.Sprintf(format, args...) }
func (f *fakeT) Logf(format string, args ...any)   { f.log += fmt.Sprintf(format, args...) }
func (f *fakeT) Skipped() bool                     { return f.skipped }

func (f *fakeT) Fatalf(format string, args ...any) {
	f.Errorf(format, args...)
	runtime.Goexit()
}

// fake runs a test and its clean-ups.
func fake(t testing.TB, test func(t *fakeT)) *fakeT {
	f, done := &fakeT{TB: t}, make(chan struct{})
	go func() {
		defer close(done)
		defer func() {
			for _, cleanup := range slices.Backward(f.cleanups) {
				cleanup()
			}
		}()
		test(f)
	}()
	<-done
	return f
}

// keepTracesIn has traces saved in a folder that goes with the real test.
func keepTracesIn(t *testing.T) string {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	return dir
}

// story is what two nodes report.
type story func(a, b *assenttest.Reporter)

// failureOf returns the text with which a story fails its test, if it does.
func failureOf(t *testing.T, config assenttest.Config, tell story) string {
	keepTracesIn(t)
	return fake(t, func(t *fakeT) {
		oracle := assenttest.New(t, config)
		tell(oracle.Node("a"), oracle.Node("b"))
	}).failure
}

// write has a value proposed at the first node, and decided at all.
func write(slot uint64, value string, nodes ...*assenttest.Reporter) {
	nodes[0].Propose([]byte(value))
	for _, node := range nodes {
		node.Decide(assent.Decision{Slot: slot, Value: []byte(value)})
	}
}

func healthy(a, b *assenttest.Reporter) { write(1, "x=1", a, b) }

func diverged(a, b *assenttest.Reporter) {
	write(1, "x=1", a)
	write(1, "x=2", b)
}

func mustHold(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
