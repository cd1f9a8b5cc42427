package generate

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// Package is the source of a package, without its tests, as this platform builds it.
type Package struct {
	ImportPath string
	// Dir is relative to the root of the module.
	Dir string

	sources  map[string][]byte
	importer types.Importer
}

// Load reads the packages that match some patterns, in the module at root.
func Load(ctx context.Context, root string, patterns ...string) (packages []*Package, _ error) {
	command := exec.CommandContext(ctx, "go", append([]string{"list", "-export", "-deps", "-json=ImportPath,Export,DepOnly,GoFiles,Module"}, patterns...)...)
	var complaints bytes.Buffer
	command.Dir, command.Stderr = root, &complaints
	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w\n%s", err, &complaints)
	}
	compiled := map[string]string{}
	imports := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var listed struct {
			ImportPath, Export string
			DepOnly            bool
			GoFiles            []string
			Module             struct{ Path string }
		}
		if err := decoder.Decode(&listed); err != nil {
			return nil, err
		}
		if compiled[listed.ImportPath] = listed.Export; listed.DepOnly {
			continue
		}
		p := &Package{listed.ImportPath, path.Join(".", strings.TrimPrefix(listed.ImportPath, listed.Module.Path)), map[string][]byte{}, imports}
		for _, name := range listed.GoFiles {
			if p.sources[path.Join(p.Dir, name)], err = os.ReadFile(filepath.Join(root, p.Dir, name)); err != nil {
				return nil, err
			}
		}
		packages = append(packages, p)
	}
	return packages, nil
}

// Compiles reports whether the package still passes the type checker.
func (m Mutant) Compiles() bool {
	sources := maps.Clone(m.Package.sources)
	sources[m.File] = m.Source()
	_, err := m.Package.check(token.NewFileSet(), sources, nil)
	return err == nil
}

func (p *Package) check(positions *token.FileSet, sources map[string][]byte, info *types.Info) (files []*ast.File, err error) {
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		file, err := parser.ParseFile(positions, name, sources[name], parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	_, err = (&types.Config{Importer: p.importer}).Check(p.ImportPath, positions, files, info)
	return files, err
}
