// Package quick finds out whether the quick checks, which are go test without tags,
// catch a mutant. It runs only the tests that reach the fault, the cheapest first,
// and believes a failure only if the fault is its cause.
package quick

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
)

// Suite is the tests of a module, with what each of them runs and costs.
type Suite struct {
	// Tree is a digest of the code and the tests.
	Tree   string
	module string
	// packages are in the order in which they are tried.
	packages []*testPackage
}

// testPackage is a package that has tests.
type testPackage struct {
	// dir is relative to the root of the module.
	dir string
	// links has the import path of every package in its test binary.
	links map[string]bool
	// timed says that its tests may use sockets or processes, and with them real time.
	// spawns says that they start processes, which leave no coverage if they are killed.
	timed, spawns bool
	// digest covers its tests, their data, and all the code of the module that they link.
	digest string
	survey
}

// listed is what go list says of a package.
type listed struct {
	ImportPath, Export                 string
	GoFiles, EmbedFiles, Imports, Deps []string
	Module                             struct {
		Path string
		Main bool
	}
	// root is the path of the outermost module. The others have theirs below it, as their folders are.
	root string
}

// plain drops the mark of a package that is compiled again for a test: "p [q.test]".
func plain(importPath string) string {
	name, _, _ := strings.Cut(importPath, " ")
	return name
}

func (l listed) dir() string {
	name := strings.TrimSuffix(strings.TrimSuffix(plain(l.ImportPath), ".test"), "_test")
	return path.Join(".", strings.TrimPrefix(name, l.root))
}

func (l listed) imports(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return slices.Contains(l.Imports, name) })
}

// parseListing keeps the packages of the workspace's modules.
func parseListing(output []byte) (map[string]listed, error) {
	own, root := map[string]listed{}, ""
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var l listed
		if err := decoder.Decode(&l); err != nil {
			return nil, err
		}
		if l.Module.Main {
			own[l.ImportPath] = l
			if root == "" || len(l.Module.Path) < len(root) {
				root = l.Module.Path
			}
		}
	}
	for name, l := range own {
		l.root = root
		own[name] = l
	}
	return own, nil
}

// newSuite keeps the test packages that link one of the subjects. They are ordered
// by how much they link, which is what they cost to build.
func newSuite(root string, own map[string]listed, subjects []string) (*Suite, error) {
	suite, tree := &Suite{}, sha256.New()
	for _, name := range slices.Sorted(maps.Keys(own)) {
		if !strings.HasSuffix(name, ".test") {
			continue
		}
		p, err := describe(os.DirFS(root), own, own[name])
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(subjects, func(subject string) bool { return p.links[subject] }) {
			suite.module, suite.packages = own[name].root, append(suite.packages, p)
			fmt.Fprintln(tree, p.digest)
		}
	}
	slices.SortStableFunc(suite.packages, func(a, b *testPackage) int { return cmp.Compare(len(a.links), len(b.links)) })
	suite.Tree = fmt.Sprintf("%x", tree.Sum(nil)[:6])
	return suite, nil
}

func describe(root fs.FS, own map[string]listed, binary listed) (*testPackage, error) {
	p := &testPackage{dir: binary.dir(), links: map[string]bool{}}
	files := []string{path.Join(".", strings.TrimPrefix(binary.Module.Path, binary.root), "go.mod")}
	for _, name := range binary.Deps {
		p.links[plain(name)] = true
		linked := own[name]
		p.spawns = p.spawns || linked.imports("os/exec") && linked.dir() == p.dir
		p.timed = p.timed || linked.imports("os/exec", "net", "net/http")
		for _, file := range slices.Concat(linked.GoFiles, linked.EmbedFiles) {
			files = append(files, path.Join(linked.dir(), file))
		}
	}
	// Most packages have no such folder.
	_ = fs.WalkDir(root, path.Join(p.dir, "testdata"), func(file string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files = append(files, file)
		}
		return err
	})
	digest := sha256.New()
	for _, file := range files {
		content, err := fs.ReadFile(root, file)
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(digest, "%s %x\n", file, sha256.Sum256(content))
	}
	p.digest = fmt.Sprintf("%x", digest.Sum(nil)[:12])
	return p, nil
}
