package quick

import (
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// runScript has a shell script stand in for a test binary.
func runScript(t *testing.T, script string, limit cost) outcome {
	t.Helper()
	root := t.TempDir()
	binary := filepath.Join(root, "script")
	check(t, os.WriteFile(binary, []byte("#!/bin/sh\n"+script), 0o700))
	w, err := NewWorkshop(root)
	check(t, err)
	defer func() { check(t, w.Close()) }()
	check(t, w.renew())
	ran, err := w.execute(t.Context(), binary, &testPackage{dir: "."}, limit)
	check(t, err)
	inRoot, _ := filepath.Glob(filepath.Join(root, "*"))
	if temporary, _ := filepath.Glob(filepath.Join(w.scratch, "*", "temporary")); len(inRoot) != 1 || len(temporary) > 0 {
		t.Errorf("%q leaves %q and %q", script, inRoot, temporary)
	}
	return ran
}

func TestARunEndsWithinItsLimits(t *testing.T) {
	ample := cost{CPU: time.Hour, Clock: time.Hour}
	for _, c := range []struct {
		script string
		limit  cost
		want   ending
	}{
		{`touch litter "$TMPDIR/temporary" && test "$(ulimit -d)" = 3145728`, ample, passed},
		{"exit 1", ample, failed},
		{"sleep 3600", cost{CPU: time.Hour, Clock: time.Second}, stalled},
		{"while :; do :; done", cost{CPU: time.Second / 2, Clock: time.Hour}, overran},
	} {
		if ran := runScript(t, c.script, c.limit); ran.ending != c.want {
			t.Errorf("%q %s: %s", c.script, ran.ending, ran.output)
		}
	}
}

func TestARunLeavesNoProcess(t *testing.T) {
	pipe := filepath.Join(t.TempDir(), "pipe")
	check(t, syscall.Mkfifo(pipe, 0o600))
	ended := make(chan error, 1)
	go func() {
		// The read ends when the last process that has the pipe open does.
		file, err := os.Open(pipe)
		if err == nil {
			_, _ = io.Copy(io.Discard, file)
			err = file.Close()
		}
		ended <- err
	}()
	runScript(t, "exec 3>"+pipe+"; sleep 3600 &", cost{CPU: time.Hour, Clock: time.Hour})
	check(t, <-ended)
}
