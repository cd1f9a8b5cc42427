package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"time"
)

// goTests runs tests that were built with every fault in them: see [weave].
type goTests struct {
	// binaries has the path of each package's tests.
	binaries map[string]string
	// baselines has a func() error for each test, which runs it once with no fault in force.
	baselines sync.Map
}

func prepareGo(ctx context.Context, mutants []mutant, scratch string) (check, error) {
	overlay, err := writeOverlay(mutants, scratch)
	if err != nil {
		return nil, err
	}
	g := &goTests{binaries: map[string]string{}}
	for _, m := range mutants {
		if g.binaries[m.Run] != "" {
			continue
		}
		g.binaries[m.Run] = filepath.Join(scratch, m.Name+".test")
		build := exec.CommandContext(ctx, "go", "test", "-c", "-o", g.binaries[m.Run], "-overlay", overlay, "-vet=off", "-tags=refine", "-ldflags=-s -w", m.Run)
		if output, err := build.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("%s does not compile with the faults in it: %w\n%s", m.Run, err, output)
		}
	}
	return g.check, nil
}

// writeOverlay returns the path of a file for go's flag -overlay.
func writeOverlay(mutants []mutant, scratch string) (string, error) {
	woven, err := weave(os.DirFS("."), mutants)
	if err != nil {
		return "", err
	}
	replacements := map[string]string{}
	for name, content := range woven {
		replacements[name] = filepath.Join(scratch, strings.ReplaceAll(name, "/", "-"))
		if err := os.WriteFile(replacements[name], content, 0o600); err != nil {
			return "", err
		}
	}
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": replacements})
	if err != nil {
		return "", err
	}
	path := filepath.Join(scratch, "overlay.json")
	return path, os.WriteFile(path, overlay, 0o600)
}

func (g *goTests) check(ctx context.Context, m mutant, _ []byte, _ string) (string, error) {
	output := g.run(ctx, m, m.Name)
	if err := judgeGo(output, m.CaughtBy); err != nil {
		return output, err
	}
	// A test that fails anyway, for want of Java say, catches nothing.
	baseline, _ := g.baselines.LoadOrStore(m.Run+" "+m.CaughtBy, sync.OnceValue(func() error {
		if output := g.run(ctx, m, ""); !errors.Is(judgeGo(output, m.CaughtBy), errSurvived) {
			return fmt.Errorf("the test does not pass without the fault:\n%s", output)
		}
		return nil
	}))
	return output, baseline.(func() error)()
}

// run runs a mutant's test with a fault in force, or none. It returns what the test printed, which says more than its exit code.
func (g *goTests) run(ctx context.Context, m mutant, fault string) string {
	command := exec.CommandContext(ctx, g.binaries[m.Run], "-test.v", "-test.failfast", "-test.run", "^"+strings.ReplaceAll(m.CaughtBy, "/", "$/^")+"$")
	command.Dir = m.Run
	command.Env = append(command.Environ(), switchVariable+"="+fault, "RAPID_SEED=1", "RAPID_NOFAILFILE=true")
	command.WaitDelay = time.Second
	output, err := command.CombinedOutput()
	if err != nil {
		return fmt.Sprintf("%s%v\n", output, err)
	}
	return string(output)
}

func judgeGo(output, test string) error {
	ended := func(verdict string) bool {
		return regexp.MustCompile(`(?m)^\s*--- ` + verdict + `: ` + regexp.QuoteMeta(test) + ` \(`).MatchString(output)
	}
	switch {
	case strings.Contains(output, "\npanic: "):
		return errors.New("the test panicked, and so asserted nothing")
	case ended("FAIL"):
		return nil
	case ended("PASS"):
		return errSurvived
	}
	return errors.New("the test did not run")
}
