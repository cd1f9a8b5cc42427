package main

import (
	"context"
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/assent-go/assent/refinement/runner/tlc"
)

func TestEveryMutantStillApplies(t *testing.T) {
	repository, names := os.DirFS("../.."), map[string]bool{}
	for _, language := range languages() {
		mutants, err := readMutants(repository, language.name)
		if err != nil || len(mutants) == 0 {
			t.Errorf("%s has %d mutants: %v", language.name, len(mutants), err)
		}
		for _, m := range mutants {
			if _, err := m.apply(repository); err != nil {
				t.Errorf("%s: %v", m.Name, err)
			}
			if names[m.Name] || !strings.HasSuffix(m.File, "."+language.name) {
				t.Errorf("%s: the name is taken, or the file is not in %s", m.Name, language.name)
			}
			names[m.Name] = true
		}
	}
	if len(names) < 30 {
		t.Errorf("there are only %d mutants", len(names))
	}
}

func TestOnlyACatchPasses(t *testing.T) {
	for name, c := range map[string]struct {
		source string
		check  check
		want   string
	}{
		"caught":   {"a < b", func(context.Context, mutant, []byte, string) (string, error) { return "", nil }, "all 1 mutants were caught"},
		"survived": {"a < b", func(context.Context, mutant, []byte, string) (string, error) { return "", errSurvived }, "it survived"},
		"stale":    {"a > b", nil, "no longer applies"},
		"twice":    {"a < b < c", nil, "no longer applies"},
		"timed out": {"a < b", func(ctx context.Context, _ mutant, _ []byte, _ string) (string, error) {
			<-ctx.Done()
			return "", nil
		}, "did not finish"},
	} {
		var out strings.Builder
		timeout := time.Hour
		if name == "timed out" {
			timeout = time.Millisecond
		}
		err := campaign{
			repository: fstest.MapFS{
				"x.go": {Data: []byte(c.source)},
				"refinement/mutants/go.json": {Data: []byte(
					`[{"name": "m", "fault": "f", "file": "x.go", "old": "<", "new": "<=", "run": ".", "caught_by": "TestX"}]`)},
			},
			languages: []language{{"go", func(context.Context, []mutant, string) (check, error) { return c.check, nil }}},
			only:      regexp.MustCompile(""), jobs: 1, timeout: timeout, out: &out,
		}.run(t.Context())
		if (err == nil) != (name == "caught") || !strings.Contains(out.String(), c.want) {
			t.Errorf("%s: got %v, after %q", name, err, out.String())
		}
	}
}

func TestOnlyTheNamedTestCatches(t *testing.T) {
	if err := judgeGo("--- FAIL: TestA (0.1s)\n    --- FAIL: TestA/b (0.1s)\n", "TestA/b"); err != nil {
		t.Error(err)
	}
	for _, output := range []string{
		"--- PASS: TestA (0.1s)\n",
		"--- FAIL: TestAB (0.1s)\n",
		"testing: warning: no tests to run\n",
		"FAIL\tpackage [build failed]\n",
		"=== RUN TestA\npanic: test timed out after 1s\n",
		"--- FAIL: TestA (0.1s)\npanic: index out of range\n",
	} {
		if judgeGo(output, "TestA") == nil {
			t.Errorf("this counts as a catch: %q", output)
		}
	}
}

func TestOnlyTheNamedPropertyCatches(t *testing.T) {
	if err := judgeTLC(tlc.Outcome{Exit: tlc.ExitInvariant, Property: "Sound"}, "Sound"); err != nil {
		t.Error(err)
	}
	if err := judgeTLC(tlc.Outcome{Exit: tlc.ExitPassed}, "Sound"); !errors.Is(err, errSurvived) {
		t.Errorf("a pass gives %v", err)
	}
	for _, outcome := range []tlc.Outcome{{Exit: tlc.ExitInvariant, Property: "TypeOK"}, {Exit: 150, Property: "Sound"}} {
		if judgeTLC(outcome, "Sound") == nil {
			t.Errorf("this counts as a catch: %+v", outcome)
		}
	}
	if _, err := passingConfiguration(os.DirFS("../../tla"), "PaperNoWitness"); err == nil {
		t.Error("a configuration that fails anyway is accepted")
	}
}
