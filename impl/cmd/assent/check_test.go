package main

import (
	"encoding/json"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/spec"
)

const casesFolder = "../../../spec/testdata/cases"

type workedCase struct {
	Verdict spec.Verdict
	Kind    spec.Kind
	Slot    uint64
	Flags   []string
}

func TestEveryWorkedCase(t *testing.T) {
	cases := readCases(t, casesFolder)
	paths, _ := filepath.Glob(filepath.Join(casesFolder, "*.jsonl"))
	if len(paths) == 0 || len(paths) != len(cases) {
		t.Fatalf("%d traces, and %d expected results", len(paths), len(cases))
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			for _, way := range []string{"--digest=xxh3", "--digest=sha256", "--tree=star", "--tree=chain", "--tree=2-ary"} {
				want := cases[filepath.Base(path)]
				want.verify(t, slices.Concat([]string{"check", way, path}, want.Flags))
			}
		})
	}
}

func (want workedCase) verify(t *testing.T, arguments []string) {
	t.Helper()
	wantCode := map[spec.Verdict]int{spec.Certified: 0, spec.Violated: 1, spec.Inconclusive: 3}[want.Verdict]
	var forPeople, forPrograms, stderr strings.Builder
	codes := []int{
		run(arguments, nil, &forPeople, &stderr),
		run(append(arguments, "--json"), nil, &forPrograms, &stderr),
	}
	if !slices.Equal(codes, []int{wantCode, wantCode}) || stderr.Len() > 0 {
		t.Fatalf("%v: exit codes %v, want %d\n%s", arguments, codes, wantCode, &stderr)
	}
	var got spec.Result
	if err := json.Unmarshal([]byte(forPrograms.String()), &got); err != nil || got.Verdict != want.Verdict {
		t.Fatalf("%v: %s %v", arguments, &forPrograms, err)
	}
	if want.Verdict != spec.Violated {
		return
	}
	if lowest := got.Violations[0]; lowest.Kind != want.Kind || lowest.Slot != want.Slot {
		t.Errorf("%v: got %+v, want %+v", arguments, lowest, want)
	}
	// Leadership and stale have no values.
	if text := forPeople.String(); strings.Contains(text, "with digest") || got.Violations[0].Claims != nil && !strings.Contains(text, ".jsonl:") {
		t.Errorf("%v: the values are not shown:\n%s", arguments, text)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestAFailedWriteIsNoVerdict(t *testing.T) {
	for _, arguments := range [][]string{
		{"check", casesFolder + "/healthy-with-lag-snapshot-and-replay.jsonl"},
		{"check", "--json", casesFolder + "/deposed-leader-writes.jsonl"},
		{"tree", "-"}, {"--help"}, {"--version"},
	} {
		var stderr strings.Builder
		code := run(arguments, strings.NewReader(""), fullDisk{}, &stderr)
		if code != exitError || !strings.Contains(stderr.String(), "cannot write the output: no space left") {
			t.Errorf("%v: exit code %d: %s", arguments, code, &stderr)
		}
	}
}

func TestProgress(t *testing.T) {
	const wiped = "\r                    \r"
	for name, test := range map[string]struct {
		isTerminal bool
		total      int64
		step       time.Duration
		want       string
	}{
		"long":         {true, 4e6, 300 * time.Millisecond, "\rreading: 50% of 4 MB\rreading: 75% of 4 MB\rcomparing...        " + wiped},
		"unknown size": {true, 0, 200 * time.Millisecond, "\rreading: 3 MB\rcomparing... \r             \r"},
		"short":        {true, 4e6, time.Millisecond, ""},
		"redirected":   {false, 4e6, time.Second, ""},
	} {
		var screen strings.Builder
		var clock time.Time
		meter := &progress{
			stderr: &screen, isTerminal: test.isTerminal, total: test.total,
			now: func() time.Time { return clock }, due: clock.Add(progressDelay),
		}
		file, megabyte := meter.watch(strings.NewReader(strings.Repeat("x", 3e6))), make([]byte, 1e6)
		for range 3 {
			clock = clock.Add(test.step)
			if _, err := io.ReadFull(file, megabyte); err != nil {
				t.Fatal(err)
			}
		}
		meter.announce("comparing")
		meter.clear()
		if screen.String() != test.want {
			t.Errorf("%s: got %q, want %q", name, screen.String(), test.want)
		}
	}
}
