package quick

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/assent-go/assent/refinement/mutants/generate"
)

// Result is what became of a mutant.
type Result struct {
	Key string `json:"key"`
	// Tree is that of the suite.
	Tree string `json:"tree"`
	// CaughtBy is a package and a test, or empty if the mutant survived.
	CaughtBy string `json:"caught_by,omitempty"`
	// How says how that test ended, and the first of what it printed.
	How string `json:"how,omitempty"`
	// Flaky lists the tests whose failures did not count.
	Flaky []string `json:"flaky,omitempty"`
	// Seconds is the CPU time of all the builds and tests.
	Seconds float64 `json:"seconds"`
}

// trial is the work on one mutant.
type trial struct {
	*Workshop
	began   time.Time
	overlay string
	// mutated and original are the test binaries built so far.
	mutated, original map[*testPackage]string
}

// Try runs tests on a mutant until one catches it. After the packages nearest to
// it comes the favourite. A build that fails is an error, and never a catch.
func (w *Workshop) Try(ctx context.Context, suite *Suite, m generate.Mutant, favourite string) (result Result, err error) {
	spent, t := w.spent, trial{w, time.Now(), filepath.Join(w.scratch, "overlay.json"), map[*testPackage]string{}, map[*testPackage]string{}}
	if err := errors.Join(w.renew(), t.lay(m)); err != nil {
		return result, err
	}
	result = Result{Key: m.Key, Tree: suite.Tree}
	err = errors.Join(t.follow(ctx, suite.plan(m, favourite), &result), t.tidy(ctx, m))
	result.Seconds = float64((w.spent - spent).Milliseconds()) / 1000
	return result, err
}

func (t trial) lay(m generate.Mutant) error {
	file := filepath.Join(t.scratch, "mutated.go")
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {m.File: file}})
	return errors.Join(err, os.WriteFile(file, m.Source(), 0o600), os.WriteFile(t.overlay, overlay, 0o600))
}

func (t trial) follow(ctx context.Context, plan []step, result *Result) error {
	for _, s := range plan {
		last, caught, flaky, err := s.judge(t.runner(ctx, s, t.mutated, "-overlay", t.overlay), t.runner(ctx, s, t.original))
		switch name := s.in.dir + " " + s.Name; {
		case err != nil:
			return err
		case caught:
			result.CaughtBy, result.How = name, strings.TrimSpace(string(last.ending)+"\n"+last.output[:min(len(last.output), 400)])
			return nil
		case flaky:
			result.Flaky = append(result.Flaky, name)
		}
	}
	return nil
}

func (t trial) runner(ctx context.Context, s step, binaries map[*testPackage]string, flags ...string) runner {
	return func(limit cost) (_ outcome, err error) {
		if binaries[s.in] == "" {
			if binaries[s.in], err = t.build(ctx, s.in, flags...); err != nil {
				return outcome{}, err
			}
		}
		return t.execute(ctx, binaries[s.in], s.in, limit, only(s.Name))
	}
}

// tidy removes the binaries, and takes what was compiled with the fault out of
// Go's build cache, which a sample would otherwise swell by gigabytes.
func (t trial) tidy(ctx context.Context, m generate.Mutant) error {
	files := slices.Concat(slices.Collect(maps.Values(t.mutated)), slices.Collect(maps.Values(t.original)))
	arguments := []string{"-export", "-overlay", t.overlay}
	for p := range t.mutated {
		arguments = append(arguments, "./"+p.dir)
	}
	var own map[string]listed
	var err error
	if len(t.mutated) > 0 && ctx.Err() == nil {
		own, err = t.list(ctx, arguments...)
	}
	for name, l := range own {
		if slices.ContainsFunc(append(l.Deps, name), func(linked string) bool { return plain(linked) == m.Package.ImportPath }) {
			files = append(files, l.Export)
		}
	}
	buildCache.Lock()
	defer buildCache.Unlock()
	for _, file := range files {
		// If the compiler saw through the fault, what it gave is the original's, and older.
		if info, err := os.Stat(file); err == nil && info.ModTime().After(t.began) {
			_ = os.Remove(file)
		}
	}
	return err
}
