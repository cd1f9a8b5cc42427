package assenttest_test

import (
	"flag"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/assenttest"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/spec"
)

type tracedStory struct {
	config assenttest.Config
	story  story
	want   []string
}

func differ(x, y string) story {
	return func(a, b *assenttest.Reporter) {
		write(1, x, a)
		write(1, y, b)
	}
}

func stale(a, b *assenttest.Reporter) {
	healthy(a, b)
	a.Ack(1, []byte("x=1"), at(0), at(1))
	b.Read(0, at(3), at(4))
}

func tracedStories() map[string]tracedStory {
	long, huge := strings.Repeat("\x00\xfe", 1<<19), strings.Repeat("v", 17<<20)
	perTerm := must(predicate.Parse("per term: count(leader && term > 1 && size(peers) == n) <= 1"))
	lead := func(nodes ...*assenttest.Reporter) {
		for _, node := range nodes {
			node.Observe(must(perTerm.Per("term")).At(4, predicate.Vars{"leader": true, "term": uint64(4), "peers": both}))
		}
	}
	return map[string]tracedStory{
		"observed": {
			assenttest.Config{Members: both, Predicates: perTerm}, func(a, b *assenttest.Reporter) { lead(a, b) },
			[]string{"VIOLATION of predicate per term, in round 4", "--predicate"},
		},
		"observed in a log of fewer members": {
			assenttest.Config{Members: []string{"a", "b", "c"}, Predicates: perTerm}, func(a, b *assenttest.Reporter) { lead(a.Log("g"), b.Log("g")) },
			[]string{"VIOLATION of predicate per term, in round 4 of log g", "--predicate"},
		},
		"many logs": {story: func(a, b *assenttest.Reporter) {
			write(1, "x=2", a, b)
			write(1, "alone", b.Log("7"))
			diverged(a.Log(" 07\n"), b.Log(" 07\n"))
		}, want: []string{`agreement at slot 1 of log " 07\n"`, "1 with a violation, 0 inconclusive, 2 certified", ".jsonl:9)", "--field log=log"}},
		"agreement": {story: diverged, want: []string{`a  decided "x=1"`, `b  decided "x=2"`}},
		"binary":    {story: differ("\xff\x00\x1b[2J", ""), want: []string{`"\xff\x00\x1b[2J"`, `decided ""`}},
		"escapes":   {story: differ("<\"é\u2028\\>", "%s\n"), want: []string{`"%s\n"`}},
		"large":     {story: differ(long+"left"+long, long+"right"+long), want: []string{`\xfeleft\x00`, `\xferight\x00`, "of 2097157 bytes"}},
		"too long for a line": {story: func(a, b *assenttest.Reporter) {
			diverged(a, b)
			write(2, huge, a)
		}, want: []string{"SHA-256 in place"}},
		"empty slot": {story: func(a, b *assenttest.Reporter) {
			write(1, "x=1", a)
			b.Decide(assent.Decision{Slot: math.MaxUint64, HasPrev: true, Internal: true})
		}, want: []string{"passed over this slot as empty  ("}},
		"validity": {story: func(a, b *assenttest.Reporter) {
			a.Decide(assent.Decision{Slot: 0, Value: []byte("forged")})
			b.Resume(0)
		}, want: []string{"VIOLATION of validity at slot 0", `"forged"`, "set Config.SkipValidity"}},
		"once": {assenttest.Config{Once: true}, func(a, b *assenttest.Reporter) {
			healthy(a, b)
			a.Decide(assent.Decision{Slot: 2, Value: []byte("x=1")})
		}, []string{"VIOLATION of once", "--once"}},
		"state": {assenttest.Config{SkipValidity: true}, func(a, b *assenttest.Reporter) {
			a.State(1, []byte("9f"))
			b.State(1, []byte("2c"))
		}, []string{"VIOLATION of state", `"9f"`, `"2c"`}},
		"leadership": {story: func(a, b *assenttest.Reporter) {
			a.Lead(3)
			b.Lead(3)
		}, want: []string{"VIOLATION of leadership in term 3", "b  won term 3  (", ".jsonl:2)"}},
		"durability": {story: func(a, b *assenttest.Reporter) {
			healthy(a, b)
			b.Ack(1, []byte("x=2"), time.Time{}, time.Time{})
		}, want: []string{"VIOLATION of durability", `told a client that it wrote "x=2"`}},
		"rejected": {story: func(a, b *assenttest.Reporter) {
			healthy(a, b)
			a.Reject([]byte("x=1"))
		}, want: []string{"VIOLATION of rejected", `"x=1"`}},
		"stale":           {assenttest.Config{ClockSkew: time.Second}, stale, []string{"VIOLATION of stale", "--clock-skew 1s", ".jsonl:4)", ".jsonl:5)"}},
		"within the skew": {assenttest.Config{ClockSkew: time.Minute, Expect: spec.Stale}, stale, []string{"CERTIFIED"}},
		"lost": {story: func(a, b *assenttest.Reporter) {
			a.Decide(assent.Decision{Slot: 1})
			b.Lost()
		}, want: []string{"INCONCLUSIVE"}},
		"silent member": {assenttest.Config{Members: []string{"a", "b", `it's "c", too`}}, healthy, []string{"INCONCLUSIVE", "--members"}},
		"too little compared": {assenttest.Config{RequireCompared: 99.5}, func(a, b *assenttest.Reporter) {
			healthy(a, b)
			write(2, "x=2", a)
		}, []string{"INCONCLUSIVE", "--require-compared 99.5"}},
		"a log for each node": {assenttest.Config{RequireCompared: 1}, func(a, b *assenttest.Reporter) {
			write(1, "x=1", a.Log("g@a"))
			write(1, "x=2", b.Log("g@b"))
		}, []string{"INCONCLUSIVE", `log "g@b": 0 of 1 slots were compared`}},
		"predicate": {
			assenttest.Config{Members: both, Predicates: must(predicate.Parse("all(up)", `per term, among reporters: count(role == 'leader') <= 1`))},
			func(a, b *assenttest.Reporter) {
				won := spec.Fact{Op: spec.Observe, Slot: 4, Per: "term", Value: "{\n\"role\": \"leader\"\n}"}
				check(a.Report(won))
				check(b.Report(won, spec.Fact{Op: spec.Resume}))
			}, []string{"VIOLATION of predicate per term, in round 4", "--predicate"},
		},
		"tags": {story: func(a, b *assenttest.Reporter) {
			a.Propose([]byte("x=1"))
			a.Decide(assent.Decision{Slot: 1, Value: []byte("x=1"), Tag: 2})
			b.Decide(assent.Decision{Slot: 1, Value: []byte("x=1"), Tag: math.MaxUint64})
			write(2, "with no tag", a, b)
		}, want: []string{"VIOLATION of agreement", `"x=1" with tag 2`, "--field tag=tag"}},
	}
}

// The command that a failure gives is run as it stands, and must print the same report.
func TestTheSavedTraceGivesTheSameReport(t *testing.T) {
	bin := t.TempDir()
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-C", "../cmd/assent", "-ldflags=-s -w", "-o", bin).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	t.Setenv("PATH", bin+string(filepath.ListSeparator)+os.Getenv("PATH"))
	for name, c := range tracedStories() {
		t.Run(name, func(t *testing.T) {
			failure := failureOf(t, c.config, c.story)
			mustHold(t, failure, c.want...)
			parts := regexp.MustCompile(`(?s)\n\n(.*\n)\nThe trace is saved.*?    (assent check [^\n]*)`).FindStringSubmatch(failure)
			command := exec.CommandContext(t.Context(), "sh", "-c", parts[2])
			command.Stderr = t.Output()
			if output, _ := command.Output(); string(output) != parts[1] {
				t.Errorf("the oracle says:\n%s\nbut the command:\n%s", failure, output)
			}
		})
	}
}

func traceIn(t *testing.T, failure string) string {
	t.Helper()
	path := regexp.MustCompile(`(?m)^    assent check .*?(\S+\.jsonl)$`).FindStringSubmatch(failure)
	if path == nil {
		t.Fatalf("no trace is named in:\n%s", failure)
	}
	return path[1]
}

// withArtifacts has a folder for artifacts of its own.
type withArtifacts struct {
	testing.TB
	dir string
}

func (w withArtifacts) ArtifactDir() string { return w.dir }

func TestWhereTheTraceGoes(t *testing.T) {
	temporary, artifacts := keepTracesIn(t), t.TempDir()
	setting := flag.Lookup("test.artifacts").Value
	defer func(was string) { check(setting.Set(was)) }(setting.String())
	run := func() string {
		return fake(withArtifacts{t, artifacts}, func(t *fakeT) {
			oracle := assenttest.New(t, assenttest.Config{})
			diverged(oracle.Node("a"), oracle.Node("b"))
		}).failure
	}
	for value, dir := range map[string]string{"false": temporary, "true": artifacts} {
		check(setting.Set(value))
		if first, second := traceIn(t, run()), traceIn(t, run()); filepath.Dir(first) != dir || first == second {
			t.Errorf("with -artifacts=%s two runs saved %s and %s", value, first, second)
		}
	}
	check(setting.Set("false"))
	t.Setenv("TMPDIR", filepath.Join(temporary, "missing"))
	mustHold(t, run(), `decided "x=2"`, "The trace could not be saved")
}
