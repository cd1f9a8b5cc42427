package quick

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

// survey is what the tests of one package do without a fault.
type survey struct {
	Tests []test
	// Blocks are the stretches of code that any of them runs.
	Blocks []block
}

// test is a top-level test, an example, or a fuzz target on its seeds.
type test struct {
	Name string
	cost
	// Runs has an index into Blocks for each that the test runs.
	Runs []int
}

// block runs from a line and column up to, but without, another.
type block struct {
	File     string
	From, To [2]int
}

func (b block) contains(file string, at [2]int) bool {
	return b.File == file && slices.Compare(b.From[:], at[:]) <= 0 && slices.Compare(at[:], b.To[:]) < 0
}

// Survey runs each test that links one of the subjects on its own, and notes its cost and
// its coverage. It keeps a file for each package in dir, and uses it again while the
// package's tests and the code that they link are the same.
func (w *Workshop) Survey(ctx context.Context, subjects []string, dir string, progress io.Writer) (*Suite, error) {
	own, err := w.list(ctx, "work")
	if err != nil {
		return nil, err
	}
	suite, err := newSuite(w.root, own, subjects)
	if err = errors.Join(err, os.MkdirAll(dir, 0o750)); err != nil {
		return nil, err
	}
	for _, p := range suite.packages {
		file := filepath.Join(dir, p.digest+".json")
		content, err := os.ReadFile(file)
		if errors.Is(err, fs.ErrNotExist) {
			content, err = w.surveyInto(ctx, file, p, subjects, progress)
		}
		if err == nil {
			err = json.Unmarshal(content, &p.survey)
		}
		if err != nil {
			return nil, fmt.Errorf("surveying %s: %w", p.dir, err)
		}
	}
	return suite, nil
}

func (w *Workshop) surveyInto(ctx context.Context, file string, p *testPackage, subjects []string, progress io.Writer) ([]byte, error) {
	began := w.spent
	found, err := w.surveyPackage(ctx, p, subjects)
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(progress, "surveyed %5.1fs  %d tests in %s\n", (w.spent - began).Seconds(), len(found.Tests), p.dir)
	content, err := json.Marshal(found)
	if err = errors.Join(err, os.WriteFile(file+".new", content, 0o600)); err != nil {
		return nil, err
	}
	return content, os.Rename(file+".new", file)
}

var testName = regexp.MustCompile(`(?m)^(Test|Example|Fuzz)\w*$`)

func (w *Workshop) surveyPackage(ctx context.Context, p *testPackage, subjects []string) (found survey, _ error) {
	linked := slices.DeleteFunc(slices.Clone(subjects), func(subject string) bool { return !p.links[subject] })
	binary, err := w.build(ctx, p, "-covermode=set", "-coverpkg="+strings.Join(linked, ","))
	if err == nil {
		defer func() { _ = os.Remove(binary) }()
		err = w.renew()
	}
	if err != nil {
		return found, err
	}
	names, err := w.mustPass(ctx, binary, p, "-test.list=.")
	if err != nil {
		return found, err
	}
	profile, indices := filepath.Join(w.scratch, "profile"), map[block]int{}
	for _, name := range testName.FindAllString(names.output, -1) {
		ran, err := w.mustPass(ctx, binary, p, only(name), "-test.coverprofile="+profile)
		if err != nil {
			return found, err
		}
		blocks, err := readProfile(profile)
		if err != nil {
			return found, err
		}
		t := test{Name: name, cost: ran.cost}
		for _, b := range blocks {
			if _, known := indices[b]; !known {
				indices[b], found.Blocks = len(found.Blocks), append(found.Blocks, b)
			}
			t.Runs = append(t.Runs, indices[b])
		}
		found.Tests = append(found.Tests, t)
	}
	return found, nil
}

// mustPass gives a test three tries, since the machine may be busy.
func (w *Workshop) mustPass(ctx context.Context, binary string, p *testPackage, flags ...string) (ran outcome, err error) {
	for range 3 {
		if ran, err = w.execute(ctx, binary, p, cost{CPU: time.Hour, Clock: time.Hour}, flags...); err != nil || ran.ending == passed {
			return ran, err
		}
	}
	return ran, fmt.Errorf("%s %s without any fault:\n%s", flags[0], ran.ending, ran.output)
}

// readProfile returns the blocks that were run.
func readProfile(file string) (blocks []block, _ error) {
	content, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(strings.TrimPrefix(string(content), "mode: set\n")) {
		var b block
		var statements, count int
		b.File, line, _ = strings.Cut(line, ":")
		if _, err := fmt.Sscanf(line, "%d.%d,%d.%d %d %d", &b.From[0], &b.From[1], &b.To[0], &b.To[1], &statements, &count); err != nil {
			return nil, fmt.Errorf("the coverage of %s: %w", b.File, err)
		}
		if count > 0 {
			blocks = append(blocks, b)
		}
	}
	return blocks, nil
}
