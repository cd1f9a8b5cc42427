package ivycheck

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const version = "1.8.26"

// launcher is ivy_check, with Python looking for cycles of garbage only seldom: Ivy's formulas are trees.
const launcher = "import gc; gc.set_threshold(1000000); from ivy.ivy_check import main; main()"

// The wheel is tagged for Python 3.10 alone, though it runs up to 3.12. So it is
// installed under that tag, and its dependencies for the Python at hand.
var installs = map[string]string{
	"ivy":          "--python-version 3.10 --only-binary=:all: --no-deps ms-ivy==" + version,
	"dependencies": "z3-solver==5.5.0.0 ordered-set==4.1.0 ply==3.11 pydot==4.0.1 pyparsing==3.3.4 tarjan==0.2.4",
}

// Find returns the ivy_check that the environment variable IVY_CHECK names or,
// without it, the pinned one in toolsDir, which it installs with pip if it must.
func Find(ctx context.Context, toolsDir string) (Tool, error) {
	if own := os.Getenv("IVY_CHECK"); own != "" {
		path, err := exec.LookPath(own)
		if err != nil {
			return Tool{}, fmt.Errorf("IVY_CHECK: %w", err)
		}
		path, err = filepath.Abs(path)
		return Tool{command: []string{path}}, err
	}
	python, err := findPython(ctx)
	if err != nil {
		return Tool{}, err
	}
	home, err := filepath.Abs(filepath.Join(toolsDir, "ivy-"+version))
	if err != nil {
		return Tool{}, err
	}
	if !exists(home) {
		if err := install(ctx, home); err != nil {
			return Tool{}, err
		}
	}
	return Tool{
		command:     []string{python, "-c", launcher},
		environment: []string{"PYTHONPATH=" + filepath.Join(home, "ivy") + string(os.PathListSeparator) + filepath.Join(home, "dependencies")},
	}, nil
}

// findPython takes the last on the path that will do, which is the system's. Distributions build theirs
// with profile-guided optimisation, so Ivy is quicker there than in one that pyenv has built.
func findPython(ctx context.Context) (string, error) {
	const suitable = "import sys, tkinter; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 12))"
	for _, dir := range slices.Backward(filepath.SplitList(os.Getenv("PATH"))) {
		python := filepath.Join(dir, "python3")
		if filepath.IsAbs(python) && exec.CommandContext(ctx, python, "-c", suitable).Run() == nil {
			return python, nil
		}
	}
	return "", errors.New("python3 must be 3.10 to 3.12, with tkinter (Debian: python3 python3-pip python3-tk); or set IVY_CHECK to your ivy_check")
}

// install fills a scratch folder and renames it, so that an interrupted run leaves no half of a tool.
func install(ctx context.Context, home string) error {
	if err := os.MkdirAll(filepath.Dir(home), 0o755); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(filepath.Dir(home), "installing-ivy")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	for folder, packages := range installs {
		arguments := []string{"-m", "pip", "install", "--quiet", "--target", filepath.Join(scratch, folder)}
		if output, err := exec.CommandContext(ctx, "python3", append(arguments, strings.Fields(packages)...)...).CombinedOutput(); err != nil {
			return fmt.Errorf("installing Ivy with pip (Debian: python3-pip): %w\n%s", err, output)
		}
	}
	// Another run may have got there first.
	if err := os.Rename(scratch, home); err != nil && !exists(home) {
		return err
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
