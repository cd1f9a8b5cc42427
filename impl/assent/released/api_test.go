package released

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const module = "github.com/assent-go/assent/"

// publicPackages are those that docs/embedding.md promises to keep.
var publicPackages = []string{
	module + "impl/assent", module + "impl/assent/web", module + "impl/assenttest", module + "impl/predicate",
	module + "impl/etcdraft", module + "impl/hashiraft", module + "impl/etcdwatch", module + "spec",
	module + "impl/etcdraft/anyraft", module + "impl/client", module + "impl/natswatch",
}

func TestReleasedAPIIsKept(t *testing.T) {
	present := list(load(t))
	for _, release := range releases(t) {
		text, err := os.ReadFile(filepath.Join(release, "api.txt"))
		must(t, err)
		if len(text) == 0 {
			t.Errorf("%s lists no API", release)
		}
		for _, broken := range parseListing(string(text)).breaks(present) {
			t.Errorf("since %s, %s", filepath.Base(release), broken)
		}
	}
}

func TestWriteAPI(t *testing.T) {
	needFolder(t)
	must(t, os.WriteFile(filepath.Join(*writeTo, "api.txt"), []byte(list(load(t)).String()), 0o600))
}

// load compiles the public packages, and reads their types from what the compiler wrote.
func load(t *testing.T) (public []*types.Package) {
	arguments := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}}\t{{.Dir}}\t{{.Export}}"}
	command := exec.CommandContext(t.Context(), "go", append(arguments, publicPackages...)...)
	// Some types embed a Raft library's, whose methods follow the user's version of it. The workspace has a recent one.
	command.Env = append(command.Environ(), "GOWORK=auto")
	command.Stderr = t.Output()
	output, err := command.Output()
	must(t, err)
	compiled := map[string]string{}
	for line := range strings.Lines(string(output)) {
		columns := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		path, dir := columns[0], columns[1]
		if compiled[path] = columns[2]; strings.HasPrefix(path, module) {
			// go test repeats a cached result unless something that the test itself read has changed.
			_, err := os.ReadDir(dir)
			must(t, err)
		}
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for _, path := range publicPackages {
		pkg, err := packages.Import(path)
		must(t, err)
		public = append(public, pkg)
	}
	return public
}
