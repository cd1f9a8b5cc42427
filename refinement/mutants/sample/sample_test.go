package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/refinement/mutants/generate"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const (
	subject = `package toy

var Calls, Spare int

func Count() {
	Calls++
	Spare = 0
}

func Untested() { Calls = 0 }

func Inspect() { Calls = 1 }
`
	firstTest = `package toy

import "testing"

func TestCount(t *testing.T) {
	if Count(); Calls != 1 {
		t.Errorf("%s is something for go vet", Calls)
	}
}
`
	secondTest = `
func TestUntested(t *testing.T) {
	Calls = 5
	if Untested(); Calls != 0 {
		t.Fail()
	}
}
`
)

// A module with three mutants goes through all that a user does with a sample.
func TestASampleIsRunResumedLabelledAndRunAgain(t *testing.T) {
	root, results, temporary := t.TempDir(), t.TempDir(), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	write := func(name, content string) { check(t, os.WriteFile(filepath.Join(root, name), []byte(content), 0o600)) }
	write("go.mod", "module toy\n\ngo 1.26\n")
	write("toy.go", subject)
	write("toy_test.go", firstTest)
	write("labels.json", "{}")
	toy := scope{root: root, patterns: []string{"."}, equipment: []string{".:Inspect:"}, labels: "labels.json"}
	expect := func(m measure, trials int, wanted ...string) {
		t.Helper()
		var out strings.Builder
		m.scope, m.dir, m.jobs, m.out = toy, results, 1, &out
		check(t, m.run(t.Context()))
		if strings.Count(out.String(), "s  .:") != trials || slices.ContainsFunc(wanted, func(want string) bool { return !strings.Contains(out.String(), want) }) {
			t.Fatalf("want %d trials and %q, got:\n%s", trials, wanted, &out)
		}
	}

	expect(measure{size: 1}, 1, "draws 1 of 3", "surveyed")
	expect(measure{size: 3, reportOnly: true}, 0, "2 untried", "no share")
	expect(measure{size: 3}, 2, "1 caught, 2 survived", "33.3%", "+\tif false { Spare = 0 }")

	population, _, err := toy.population(t.Context())
	check(t, err)
	write("labels.json", `{"model_labelled_equivalents": [{"key": "`+population[1].Key+`", "reason": "Spare is always 0."}, {"key": "gone", "reason": "None."}]}`)
	expect(measure{size: 3}, 0, "1 survived, 1 equivalent (model-labelled)", "50.0%", "gone is listed as equivalent, but")

	write("toy_test.go", firstTest+secondTest)
	expect(measure{size: 3, survivors: true}, 1, ". TestUntested", "2 caught, 0 survived", "no share")
	expect(measure{mutant: population[2].Key}, 1, "+func Untested() { if false { Calls = 0 } }", "--- FAIL: TestUntested")

	if left, _ := filepath.Glob(filepath.Join(temporary, "*")); len(left) > 0 {
		t.Errorf("these were left behind: %q", left)
	}
}

func TestTheEquipmentExistsAndTheLabelsCanBeRead(t *testing.T) {
	whole := assent("../../..")
	_, err := readEquivalents(filepath.Join(whole.root, whole.labels))
	check(t, err)
	equipment := whole.equipment
	whole.equipment = nil
	population, _, err := whole.population(t.Context())
	check(t, err)
	for _, entry := range equipment {
		if !slices.ContainsFunc(population, func(m generate.Mutant) bool { return scope{equipment: []string{entry}}.isEquipment(m) }) {
			t.Errorf("%s leaves nothing out", entry)
		}
	}
}
