package quick

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
)

const (
	// memoryLimit is what one process of a test may allocate, in KiB.
	memoryLimit = 3 << 20
	// outputLimit is how much is kept of what a test prints.
	outputLimit = 64 << 10
)

// Workshop builds and runs tests, one at a time, in a temporary folder.
type Workshop struct {
	root, scratch string
	// spent is the CPU time of all the processes that it has run.
	spent time.Duration
}

// NewWorkshop is for the module at root, which it only reads.
func NewWorkshop(root string) (*Workshop, error) {
	scratch, err := os.MkdirTemp("", "mutant")
	return &Workshop{root: root, scratch: scratch}, err
}

// Close removes the temporary folder.
func (w *Workshop) Close() error { return os.RemoveAll(w.scratch) }

// renew copies the module. Tests run in the copy, since a fault can make one write where it stands.
func (w *Workshop) renew() error {
	tree, source := filepath.Join(w.scratch, "tree"), os.DirFS(w.root)
	if err := os.RemoveAll(tree); err != nil {
		return err
	}
	return fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (name[0] == '.' || name == "dist"):
			return fs.SkipDir
		case entry.IsDir():
			return os.Mkdir(filepath.Join(tree, name), 0o750)
		case !entry.Type().IsRegular():
			return nil
		}
		content, err := fs.ReadFile(source, name)
		return errors.Join(err, os.WriteFile(filepath.Join(tree, name), content, 0o700))
	})
}

// buildCache is locked to remove files from Go's. It names them by their contents, so
// what was compiled for one mutant may be in use for another.
var buildCache sync.RWMutex

func (w *Workshop) goTool(ctx context.Context, arguments ...string) ([]byte, error) {
	buildCache.RLock()
	defer buildCache.RUnlock()
	var output, complaints bytes.Buffer
	command := exec.CommandContext(ctx, "go", arguments...)
	command.Dir, command.Stdout, command.Stderr = w.root, &output, &complaints
	if _, err := w.run(command); err != nil {
		return nil, errors.Join(ctx.Err(), fmt.Errorf("go %s: %w\n%s", arguments[0], err, &complaints))
	}
	return output.Bytes(), nil
}

func (w *Workshop) list(ctx context.Context, arguments ...string) (map[string]listed, error) {
	output, err := w.goTool(ctx, append([]string{"list", "-test", "-deps", "-json=ImportPath,Export,GoFiles,EmbedFiles,Imports,Deps,Module"}, arguments...)...)
	if err != nil {
		return nil, err
	}
	return parseListing(output)
}

// build leaves go vet out: what it says of a mutant is not a test's doing.
func (w *Workshop) build(ctx context.Context, p *testPackage, flags ...string) (binary string, err error) {
	folder, err := os.MkdirTemp(w.scratch, "binary")
	if err != nil {
		return "", err
	}
	binary = filepath.Join(folder, "package.test")
	_, err = w.goTool(ctx, slices.Concat([]string{"test", "-c", "-vet=off", "-ldflags=-s -w", "-o", binary}, flags, []string{"./" + p.dir})...)
	return binary, err
}

// cost is what a run took, or may take.
type cost struct{ CPU, Clock time.Duration }

type ending string

const (
	passed  ending = "passed"
	failed  ending = "failed"
	overran ending = "ran out of CPU time"
	stalled ending = "stalled"
)

type outcome struct {
	ending ending
	cost
	output string
}

func only(test string) string { return "-test.run=^" + test + "$" }

// execute runs a test binary as go test would, within limits.
func (w *Workshop) execute(ctx context.Context, binary string, p *testPackage, limit cost, flags ...string) (outcome, error) {
	log, err := os.Create(filepath.Join(w.scratch, "output"))
	if err != nil {
		return outcome{}, err
	}
	defer func() { _ = log.Close() }()
	patience, cancel := context.WithTimeout(ctx, limit.Clock)
	defer cancel()
	// The kernel counts in whole seconds, and not exactly as it reports.
	limits := fmt.Sprintf(`ulimit -t %d && ulimit -d %d && exec "$@"`, limit.CPU/time.Second+1, memoryLimit)
	command := exec.CommandContext(patience, "sh", append([]string{"-c", limits, "sh", binary, "-test.failfast", "-test.paniconexit0"}, flags...)...)
	command.Dir, command.Stdout, command.Stderr = filepath.Join(w.scratch, "tree", p.dir), log, log
	took, err := w.run(command)
	if command.ProcessState == nil || ctx.Err() != nil {
		return outcome{}, errors.Join(ctx.Err(), err)
	}
	ran := outcome{ending: failed, cost: took}
	switch status := command.ProcessState; {
	case status.Success():
		ran.ending = passed
	case !status.Exited() && took.CPU >= limit.CPU:
		ran.ending = overran
	case !status.Exited() && patience.Err() != nil:
		ran.ending = stalled
	}
	output, err := io.ReadAll(io.NewSectionReader(log, 0, outputLimit))
	ran.output = strings.TrimSpace(string(output))
	return ran, err
}

// run gives a command a process group and a temporary folder of its own, and leaves nothing of either.
func (w *Workshop) run(command *exec.Cmd) (cost, error) {
	temporary, err := os.MkdirTemp(w.scratch, "")
	if err != nil {
		return cost{}, err
	}
	defer func() { _ = os.RemoveAll(temporary) }()
	// Without GOCOVERDIR, a process that a test starts in the survey prints a warning.
	command.Env = append(command.Environ(), "TMPDIR="+temporary, "GOCOVERDIR="+temporary, "RAPID_SEED=1", "RAPID_NOFAILFILE=true")
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	began := time.Now()
	if err = command.Run(); command.ProcessState == nil {
		return cost{}, err
	}
	_ = command.Cancel()
	took := cost{CPU: command.ProcessState.UserTime() + command.ProcessState.SystemTime(), Clock: time.Since(began)}
	w.spent += took.CPU
	return took, err
}
