// Package ledger_test holds the ledger and the pages about the proofs to the files that they name.
package ledger_test

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/refinement/ivy/source"
	"github.com/assent-go/assent/refinement/runner/coq"
)

var (
	repository = os.DirFS("../..")

	// A name is in backticks. A configuration's bounds follow it.
	named    = regexp.MustCompile("`([^`\n]+)`(?: \\(([\\d, ]+)\\))?")
	testName = regexp.MustCompile(`(?m)^func ((?:Test|Fuzz)\w+)\(`)
	bound    = regexp.MustCompile(`\b(?:Node|Slot) = \{(.*?)\}`)
)

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

func read(file string) string { return string(must(fs.ReadFile(repository, file))) }

// proved lists what Ivy and Coq prove. What Ivy only assumes is there by its Coq theorem.
func proved() []string {
	names := must(coq.Read(os.DirFS("../../proofs"))).Theorems()
	models := os.DirFS("../../ivy")
	for _, file := range slices.Concat(must(fs.Glob(models, "proof/*.ivy")), must(fs.Glob(models, "liveness/*.ivy"))) {
		model := must(source.Read(models, file))
		for _, clause := range model.Clauses {
			if !clause.IsLemma() {
				names = append(names, clause.Name)
			}
		}
		for _, theorem := range model.Liveness {
			names = append(names, theorem.Name)
		}
	}
	return names
}

// bounded lists the configurations, each with its numbers of nodes and slots.
func bounded() (names []string) {
	for _, file := range must(fs.Glob(repository, "tla/configs/*.cfg")) {
		var sizes []string
		for _, set := range bound.FindAllStringSubmatch(read(file), -1) {
			sizes = append(sizes, fmt.Sprint(strings.Count(set[1], ",")+1))
		}
		names = append(names, strings.TrimSpace(strings.TrimSuffix(path.Base(file), ".cfg")+" "+strings.Join(sizes, ", ")))
	}
	return names
}

// tested lists the tests and the simulator's stories.
func tested(t *testing.T) (names []string) {
	err := fs.WalkDir(repository, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && file != "." && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case path.Dir(file) == "impl/sim/testdata":
			names = append(names, entry.Name())
		case strings.HasSuffix(file, "_test.go"):
			for _, match := range testName.FindAllStringSubmatch(read(file), -1) {
				names = append(names, match[1])
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

// unknownIn checks a ledger's tables. Their last three columns each draw on one list.
func unknownIn(ledger string, lists [3][]string) (unknown []string) {
	for line := range strings.Lines(ledger) {
		cells := strings.Split(strings.Trim(line, "|\n"), "|")
		if !strings.HasPrefix(line, "|") {
			continue
		} else if len(cells) != 1+len(lists) {
			return append(unknown, line)
		}
		for column, list := range lists {
			for _, match := range named.FindAllStringSubmatch(cells[1+column], -1) {
				if name := strings.TrimSpace(match[1] + " " + match[2]); !slices.Contains(list, name) {
					unknown = append(unknown, name)
				}
			}
		}
	}
	return unknown
}

func TestTheLedgerNamesOnlyWhatExists(t *testing.T) {
	lists := [3][]string{proved(), bounded(), tested(t)}
	if unknown := unknownIn(read("proofs/LEDGER.md"), lists); unknown != nil {
		t.Errorf("there is no %q", unknown)
	}
	const wrong = "| claim | `wishful`, `tree_is_sound`, `Tree` | `Tree` (3), `Tree` (30), `Tree` | `TestNothing` |\n"
	if got, want := unknownIn(wrong, lists), []string{"wishful", "Tree", "Tree 30", "Tree", "TestNothing"}; !slices.Equal(got, want) {
		t.Errorf("in a wrong ledger, found %q and not %q", got, want)
	}
}

func TestTheLedgerHasEveryTheorem(t *testing.T) {
	ledger := read("proofs/LEDGER.md")
	for _, name := range proved() {
		isTheorem := strings.HasSuffix(name, "_is_sound") || strings.HasSuffix(name, "_is_complete")
		if isTheorem && !strings.Contains(ledger, "`"+name+"`") {
			t.Errorf("%s is missing", name)
		}
	}
}
