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

// goTests runs tests, with a mutated file laid over the checkout.
type goTests struct {
	// baselines has a func() error for each test, which runs it once without a fault.
	baselines sync.Map
}

func prepareGo(context.Context) (check, error) { return new(goTests).check, nil }

func (g *goTests) check(ctx context.Context, m mutant, mutated []byte, scratch string) (string, error) {
	file, overlayFile := filepath.Join(scratch, "mutated.go"), filepath.Join(scratch, "overlay.json")
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {m.File: file}})
	if err = errors.Join(err, os.WriteFile(file, mutated, 0o600), os.WriteFile(overlayFile, overlay, 0o600)); err != nil {
		return "", err
	}
	output := goTest(ctx, m, "-overlay", overlayFile)
	if err := judgeGo(output, m.CaughtBy); err != nil {
		return output, err
	}
	// A test that fails anyway, for want of Java say, catches nothing.
	baseline, _ := g.baselines.LoadOrStore(m.Run+" "+m.CaughtBy, sync.OnceValue(func() error {
		if output := goTest(ctx, m); !errors.Is(judgeGo(output, m.CaughtBy), errSurvived) {
			return fmt.Errorf("the test does not pass without the fault:\n%s", output)
		}
		return nil
	}))
	return output, baseline.(func() error)()
}

// goTest returns what the test printed, which says more than its exit code.
func goTest(ctx context.Context, m mutant, flags ...string) string {
	// The test ends itself at the deadline: killing go would leave it running.
	deadline, _ := ctx.Deadline()
	arguments := append([]string{
		"test", "-v", "-count=1", "-failfast", "-vet=off", "-tags=refine", "-ldflags=-s -w",
		"-timeout", max(time.Until(deadline), time.Second).String(), "-run", "^" + strings.ReplaceAll(m.CaughtBy, "/", "$/^") + "$",
	}, flags...)
	if errors.Is(ctx.Err(), context.Canceled) {
		return ""
	}
	command := exec.Command("go", append(arguments, m.Run)...)
	command.Env = append(os.Environ(), "RAPID_SEED=1", "RAPID_NOFAILFILE=true")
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
	case strings.Contains(output, "[build failed]") || strings.Contains(output, "[setup failed]"):
		return errors.New("it does not compile")
	case strings.Contains(output, "panic: test timed out"):
		return errors.New("the test timed out")
	case strings.Contains(output, "\npanic: "):
		return errors.New("the test panicked, and so asserted nothing")
	case ended("FAIL"):
		return nil
	case ended("PASS"):
		return errSurvived
	}
	return errors.New("the test did not run")
}
