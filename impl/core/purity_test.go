package core_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/assent-go/assent/"

// allowed is all that the core may import besides itself. Where a package could also
// reach the world, it lists the names that may be used.
var allowed = map[string][]string{
	module + "spec": nil, "github.com/zeebo/xxh3": nil,
	"bytes": nil, "cmp": nil, "crypto/sha256": nil, "encoding/binary": nil, "encoding/hex": nil, "errors": nil, "iter": nil,
	"maps": nil, "math": nil, "math/big": nil, "math/bits": nil, "reflect": nil, "slices": nil, "strconv": nil, "strings": nil,
	"fmt":          {"Appendf", "Errorf", "Sprint", "Sprintf", "Stringer"},
	"math/rand/v2": {"New", "NewChaCha8", "Rand"},
	"time":         {"Duration", "Millisecond", "Second"},
}

// impurities lists what a source file does that the core may not.
func impurities(name string, source []byte) (found []string) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, name, source, 0)
	if err != nil {
		return []string{err.Error()}
	}
	complain := func(at ast.Node, what string) {
		found = append(found, fmt.Sprintf("%v: %s", files.Position(at.Pos()), what))
	}
	limited := map[string][]string{}
	for _, spec := range file.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value)
		names, listed := allowed[imported]
		switch {
		case !listed && !strings.HasPrefix(imported, module+"impl/core/"):
			complain(spec, "imports "+imported)
		case names != nil && spec.Name != nil:
			complain(spec, "renames "+imported)
		case names != nil:
			limited[path.Base(strings.TrimSuffix(imported, "/v2"))] = names
		}
	}
	ast.Inspect(file, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.GoStmt:
			complain(node, "starts a goroutine")
		case *ast.ChanType, *ast.SelectStmt:
			complain(node, "uses a channel")
		case *ast.Ident:
			if node.Name == "print" || node.Name == "println" {
				complain(node, "prints")
			}
		case *ast.SelectorExpr:
			if from, isName := node.X.(*ast.Ident); isName && limited[from.Name] != nil && !slices.Contains(limited[from.Name], node.Sel.Name) {
				complain(node, "uses "+from.Name+"."+node.Sel.Name)
			}
		}
		return true
	})
	return found
}

// TestTheCoreIsPure is a lint rule: make lint runs it.
func TestTheCoreIsPure(t *testing.T) {
	read := 0
	err := fs.WalkDir(os.DirFS("."), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		source, err := os.ReadFile(name)
		for _, impurity := range impurities(name, source) {
			t.Error(impurity)
		}
		read++
		return err
	})
	if err != nil || read < 2 {
		t.Fatalf("read %d files: %v", read, err)
	}
}

func TestEachKindOfImpurityIsNoticed(t *testing.T) {
	for source, want := range map[string]string{
		`import "os"`:   "imports os",
		`import "sync"`: "imports sync",
		`import "` + module + `impl/internal/host/wire"`: "imports " + module,
		`import "time"; var t = time.Now()`:              "uses time.Now",
		`import clock "time"`:                            "renames time",
		`import "fmt"; func f() { fmt.Println() }`:       "uses fmt.Println",
		`import "math/rand/v2"; var n = rand.Int()`:      "uses rand.Int",
		`func f() { go f() }`:                            "starts a goroutine",
		`var c = make(chan int)`:                         "uses a channel",
		`func f() { println() }`:                         "prints",
	} {
		if found := impurities("sample.go", []byte("package sample; "+source)); len(found) != 1 || !strings.Contains(found[0], want) {
			t.Errorf("in %s: found %q, want %q", source, found, want)
		}
	}
}
