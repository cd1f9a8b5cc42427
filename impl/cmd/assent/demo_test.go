package main

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"github.com/assent-go/assent/spec"
)

func demoOutput(t *testing.T, wantCode int, flags string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if code := run(append([]string{"demo"}, strings.Fields(flags)...), strings.NewReader(""), &out, &errs); code != wantCode {
		t.Fatalf("demo %s: exit code %d, want %d\n%s%s", flags, code, wantCode, &out, &errs)
	}
	return out.String(), errs.String()
}

func TestDemoCertifiesFiveNodesByDefault(t *testing.T) {
	stdout, stderr := demoOutput(t, exitCertified, "")
	if !regexp.MustCompile(`(?s)on 5 nodes of etcd-io/raft.*\nCERTIFIED through slot \d+\n`).MatchString(stdout) || stderr != "" {
		t.Errorf("got:\n%s%s", stdout, stderr)
	}
}

func TestDemoShowsTheFirstViolationInWords(t *testing.T) {
	stdout, _ := demoOutput(t, exitViolation, "--nodes 3 --fault diverge")
	want := `\nVIOLATION of agreement at slot \d+\nCompared \d+ of \d+ slots .*\n\nagreement at slot \d+\n.*\n +n1, n\d +decided "balance=100"\n +n\d +decided "balance=900"\n\nThe majority`
	if !regexp.MustCompile(want).MatchString(stdout) {
		t.Errorf("got:\n%s", stdout)
	}
}

func TestDemoShowsWhatTheClientWasTold(t *testing.T) {
	for flags, want := range map[string]string{
		"--fault stale-read":  `\nVIOLATION of stale at slot \d+\n(?s:.*)n\d acknowledged a write at slot \d+, .*\n +n\d read slot \d+, `,
		"--fault lost-write":  `\nVIOLATION of durability at slot \d+\n(?s:.*)n1, n2, n3 +decided a new leader's empty entry\n +n\d +told a client that it wrote "balance=100"\n`,
		"--fault split-brain": `\nVIOLATION of agreement at slot \d+\n(?s:.*)decided "owner=alice"\n.*decided "owner=bob"\n`,
	} {
		if stdout, _ := demoOutput(t, exitViolation, "--nodes 3 "+flags); !regexp.MustCompile(want).MatchString(stdout) {
			t.Errorf("demo %s: got:\n%s", flags, stdout)
		}
	}
}

func TestDemoWithJSONPrintsOnlyTheResult(t *testing.T) {
	stdout, stderr := demoOutput(t, exitViolation, "--nodes 2 --fault invent --json")
	var result spec.Result
	if err := json.Unmarshal([]byte(stdout), &result); err != nil || stderr != "" {
		t.Fatalf("%v in:\n%s%s", err, stdout, stderr)
	}
	if first := result.Violations[0]; first.Kind != spec.Validity || first.Slot != *result.CertifiedThrough+1 {
		t.Errorf("got %s", stdout)
	}
}

func TestDemoRefusesBadUsage(t *testing.T) {
	for flags, want := range map[string]string{
		"--system paxos":                `unknown system "paxos": choose from etcd-raft`,
		"--fault fire --json":           `unknown fault "fire": choose from none, diverge, invent, rewrite, split-brain, stale-read, lost-write`,
		"--nodes 0":                     "the demo runs 1 to 25 nodes, not 0",
		"--nodes 26":                    "the demo runs 1 to 25 nodes, not 26",
		"--nodes many":                  `invalid argument "many"`,
		"--nodes 1 --fault diverge":     "the fault diverge needs at least 2 nodes, not 1",
		"--nodes 1 --fault split-brain": "the fault split-brain needs at least 2 nodes, not 1",
		"--nodes 2 --fault stale-read":  "the fault stale-read needs at least 3 nodes, not 2",
		"diverge":                       `demo takes only flags, not "diverge"`,
	} {
		if stdout, stderr := demoOutput(t, exitError, flags); stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("demo %s: want only %q, got:\n%s%s", flags, want, stdout, stderr)
		}
	}
}
