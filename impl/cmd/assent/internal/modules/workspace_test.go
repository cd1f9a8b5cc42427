package modules

import (
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// apart is the one module outside both go.work and any testdata. "make dist" builds it.
const apart = "impl/cmd/assent/internal/image"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func repository(t *testing.T) string {
	root, err := filepath.Abs("../../../../..")
	check(t, err)
	return root
}

// goTool runs the go command in a folder, with a workspace's file or "off".
func goTool(t *testing.T, dir, workspace string, arguments ...string) string {
	t.Helper()
	var complaints bytes.Buffer
	command := exec.CommandContext(t.Context(), "go", arguments...)
	command.Dir, command.Stderr = dir, &complaints
	command.Env = append(command.Environ(), "GOWORK="+workspace)
	output, err := command.Output()
	if err != nil {
		t.Fatalf("in %s, go %s: %v\n%s%s", dir, strings.Join(arguments, " "), err, output, &complaints)
	}
	return string(output)
}

// A module that go.work does not list would be left out of every test and of the linter, in silence.
func TestEveryPackageIsInTheWorkspace(t *testing.T) {
	root := repository(t)
	listed := strings.Split(goTool(t, root, filepath.Join(root, "go.work"), "list", "-e", "-f", "{{.Dir}}", "work"), "\n")
	check(t, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name()[0] == '.' || entry.Name() == "testdata" || name == apart):
			return fs.SkipDir
		case strings.HasSuffix(name, ".go") && !slices.Contains(listed, filepath.Join(root, filepath.Dir(name))):
			t.Errorf(`"go list work" leaves out %s: add its module to go.work, and give it a file without a build tag`, filepath.Dir(name))
			return fs.SkipDir
		}
		return nil
	}))
}
