package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

const program = `package main

const start = 1

type counter[T ~int] struct{ count T }

func (c *counter[T]) add(_ string, amounts ...T) {
	for _, amount := range amounts {
		c.count += amount
	}
}

func halve(n int) (half int, odd bool) {
	n, odd = n/2, n%2 == 1
	half, unused := n, 0
	_ = unused
	return
}

func main() {
	c := counter[int]{start}
	c.add("", 2, 4)
	println(halve(c.count))
}
`

func TestOnlyTheNamedFaultIsInForce(t *testing.T) {
	woven, err := weave(fstest.MapFS{"main.go": {Data: []byte(program)}}, []mutant{
		{Name: "times", File: "main.go", Old: "+= amount", New: "*= amount"},
		{Name: "third", File: "main.go", Old: "n/2", New: "n/3"},
		{Name: "even", File: "main.go", Old: "== 1\n", New: "== 0\n"},
	})
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, content := range woven {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	build := exec.CommandContext(t.Context(), "go", "build", "-o", "program", "main.go", switchFile)
	build.Dir = dir
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for fault, want := range map[string]string{"": "3 true\n", "times": "4 false\n", "third": "2 true\n", "even": "3 false\n"} {
		run := exec.CommandContext(t.Context(), filepath.Join(dir, "program"))
		run.Env = []string{switchVariable + "=" + fault}
		if got, err := run.CombinedOutput(); err != nil || string(got) != want {
			t.Errorf("with the fault %q: got %q and %v, want %q", fault, got, err, want)
		}
	}
}

func TestAFaultOutsideOneBodyIsRefused(t *testing.T) {
	for _, m := range []mutant{
		{Name: "constant", File: "main.go", Old: "start = 1", New: "start = 2"},
		{Name: "signature", File: "main.go", Old: "halve(n int)", New: "halve(n uint)"},
		{Name: "two", File: "main.go", Old: "return\n}\n\nfunc main() {", New: "return 0, true\n}\n\nfunc main() { println();"},
	} {
		_, err := weave(fstest.MapFS{"main.go": {Data: []byte(program)}}, []mutant{m})
		if err == nil || !strings.Contains(err.Error(), m.Name+": a fault in Go must lie within") {
			t.Errorf("%s: got %v", m.Name, err)
		}
	}
}

func TestEveryGoMutantCanBeWoven(t *testing.T) {
	repository := os.DirFS("../..")
	mutants, err := readMutants(repository, "go")
	if err == nil {
		_, err = weave(repository, mutants)
	}
	if err != nil {
		t.Error(err)
	}
}
