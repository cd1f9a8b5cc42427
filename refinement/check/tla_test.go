package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/assent-go/assent/refinement/runner/tlc"
)

var done = []string{"Done"}

// newChecker checks a folder that expects a pass with 3 states, with a TLC that always finds outcome.
func newChecker(t *testing.T, outcome tlc.Outcome, extraFiles ...string) *tlaChecker {
	t.Helper()
	models := fstest.MapFS{
		"Model.tla":         {},
		"configs/Small.cfg": {},
		"expected/a.json":   {Data: []byte(`[{"config":"Small","module":"Model","purpose":"p","reaches":["Done"],"states":3}]`)},
	}
	for _, file := range extraFiles {
		models[file] = &fstest.MapFile{}
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, models); err != nil {
		t.Fatal(err)
	}
	run := func(context.Context, tlc.Job) (tlc.Outcome, error) { return outcome, nil }
	return &tlaChecker{pool: pool{jobs: 2, timeout: time.Minute}, dir: dir, find: found(run), out: &strings.Builder{}}
}

func found(run runTLC) func(context.Context, string) (runTLC, error) {
	return func(context.Context, string) (runTLC, error) { return run, nil }
}

func expect(t *testing.T, c *tlaChecker, want error) {
	t.Helper()
	if err := c.check(t.Context()); !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v, after\n%s", err, want, c.out)
	}
}

func TestUpdateRecordsACount(t *testing.T) {
	c := newChecker(t, tlc.Outcome{Completed: true, Reached: done, States: 4})
	expect(t, c, errUnexpected)
	c.update = true
	expect(t, c, nil)
	c.update = false
	expect(t, c, nil)
}

func TestUpdateKeepsTheVerdict(t *testing.T) {
	c := newChecker(t, tlc.Outcome{Exit: tlc.ExitInvariant, Property: "Safe", States: 2})
	c.update = true
	expect(t, c, errUnexpected)
}

func TestAStateThatIsNotReachedFailsEvenAnUpdate(t *testing.T) {
	c := newChecker(t, tlc.Outcome{Completed: true, Reached: []string{"Begun"}, States: 3})
	expect(t, c, errUnexpected)
	c.update = true
	expect(t, c, errUnexpected)
}

func TestLongConfigurationsRunApart(t *testing.T) {
	c := newChecker(t, tlc.Outcome{}, "configs/Large.cfg")
	large := tlc.Expectation{Config: "Large", Module: "Model", Purpose: "p", Reaches: done, Long: true}
	if err := (tlc.Group{File: "expected/b.json", Expectations: []tlc.Expectation{large}}).Write(c.dir); err != nil {
		t.Fatal(err)
	}
	for long, want := range map[bool]string{false: "Small.cfg", true: "Large.cfg"} {
		var ran []string
		c.long, c.jobs, c.update = long, 1, true
		c.find = found(func(_ context.Context, job tlc.Job) (tlc.Outcome, error) {
			ran = append(ran, filepath.Base(job.Config))
			return tlc.Outcome{Completed: true, Reached: done, States: 3}, nil
		})
		expect(t, c, nil)
		if !slices.Equal(ran, []string{want}) {
			t.Errorf("with -long=%v, ran %q", long, ran)
		}
	}
	if _, err := tlc.Load(os.DirFS(c.dir)); err != nil {
		t.Errorf("after -update: %v", err)
	}
}

func TestTimeOutFails(t *testing.T) {
	c := newChecker(t, tlc.Outcome{})
	c.timeout = time.Nanosecond
	c.find = found(func(ctx context.Context, _ tlc.Job) (tlc.Outcome, error) {
		<-ctx.Done()
		return tlc.Outcome{Completed: true, Reached: done, States: 3}, ctx.Err()
	})
	expect(t, c, errUnexpected)
}

func TestSkippedModelFails(t *testing.T) {
	expect(t, newChecker(t, tlc.Outcome{Completed: true, Reached: done, States: 3}, "configs/Stray.cfg"), errUnexpected)
}

func TestMatchingNothingFails(t *testing.T) {
	c := newChecker(t, tlc.Outcome{Completed: true, Reached: done, States: 3})
	c.only = regexp.MustCompile("Large")
	if err := c.check(t.Context()); err == nil {
		t.Fatal("a run of no configuration passed")
	}
}
