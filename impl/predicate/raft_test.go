package predicate_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/internal/host/offline"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

// raftAsText is the list in docs/predicates.md.
var raftAsText = []string{
	"per term, among reporters: count(won) <= 1",
	"per index, among reporters: same([term, entry])",
	"per step: rising(term)",
	"per step: rising(boot, commit)",
	"per step: steady(term, vote)",
	"per step, among reporters: all(applied <= commit)",
}

type raft struct {
	won                         bool
	boot, term, commit, applied int64
	vote, entry                 string
}

func raftInGo() *predicate.Set[raft] {
	return must(predicate.New(
		predicate.Count("won", func(r raft) bool { return r.won }).AtMost(1).Per("term").AmongReporters(),
		predicate.Same("[term, entry]", func(r raft) string { return fmt.Sprint(r.term, " ", r.entry) }).Per("index").AmongReporters(),
		predicate.Rising("term", func(r raft) int64 { return r.term }).Per("step"),
		predicate.RisingWithin("boot, commit", func(r raft) (int64, int64) { return r.boot, r.commit }).Per("step"),
		predicate.Steady("term, vote", func(r raft) (int64, string, bool) { return r.term, r.vote, r.vote != "" }).Per("step"),
		predicate.All("applied <= commit", func(r raft) bool { return r.applied <= r.commit }).Per("step").AmongReporters(),
	))
}

type sighting struct {
	node, per string
	round     uint64
	raft
}

func (s sighting) line() string {
	vote := "null"
	if s.vote != "" {
		vote = fmt.Sprintf("%q", s.vote)
	}
	return fmt.Sprintf(`{"node":%q,"op":"observe","per":%q,"slot":%d,"vars":{"won":%t,"boot":%d,"term":%d,"commit":%d,"applied":%d,"vote":%s,"entry":%q}}`,
		s.node, s.per, s.round, s.won, s.boot, s.term, s.commit, s.applied, vote, s.entry)
}

// healthy has two elections. Node b restarts and loses its commit index, and c skips index 1 by a snapshot.
var healthy = []sighting{
	{"a", "term", 1, raft{won: true}}, {"b", "term", 3, raft{won: true}},
	{"a", "index", 1, raft{term: 1, entry: "x"}}, {"b", "index", 1, raft{term: 1, entry: "x"}},
	{"a", "index", 2, raft{term: 3, entry: "y"}}, {"b", "index", 2, raft{term: 3, entry: "y"}}, {"c", "index", 2, raft{term: 3, entry: "y"}},
	{"a", "step", 10, raft{term: 1}}, {"a", "step", 20, raft{term: 1, vote: "a", commit: 1}}, {"a", "step", 50, raft{term: 3, vote: "b", commit: 2, applied: 2}},
	{"b", "step", 10, raft{term: 1, vote: "a", commit: 1}}, {"b", "step", 31, raft{boot: 1, term: 1, vote: "a"}}, {"b", "step", 42, raft{boot: 1, term: 3, vote: "b", commit: 2}},
	{"c", "step", 7, raft{term: 3, commit: 2}},
}

var bugs = []struct {
	sighting
	want string
}{
	{sighting{"c", "term", 3, raft{won: true}}, "term 3 count(won): true at [b c]"},
	{sighting{"c", "index", 1, raft{term: 2, entry: "z"}}, `index 1 same([term, entry]): [1, "x"] at [a b], [2, "z"] at [c]`},
	{sighting{"c", "step", 3, raft{term: 4}}, "step 7 rising(term): 3, after 4 in round 3 at [c]"},
	{sighting{"c", "step", 3, raft{term: 4}}, "step 7 steady(term, vote): (3, null), after (4, null) in round 3 at [c]"},
	{sighting{"a", "step", 60, raft{term: 3, vote: "b", commit: 1}}, "step 60 rising(boot, commit): (0, 1), after (0, 2) in round 50 at [a]"},
	{sighting{"b", "step", 35, raft{boot: 1, term: 1, vote: "c"}}, `step 35 steady(term, vote): (1, "c"), after (1, "a") in round 31 at [b]`},
	{sighting{"c", "step", 90, raft{term: 3, commit: 2, applied: 5}}, "step 90 all(applied <= commit): false (applied = 5, commit = 2) at [c]"},
}

func check(texts []string, members []string, lines ...string) (spec.Result, error) {
	run := must(offline.New(offline.Options{Options: spec.Options{Members: members}, Predicates: circuit.ProgramOf(must(predicate.Parse(texts...)))}))
	for reader := events.NewReader(strings.NewReader(strings.Join(lines, "\n")), "lines", ""); ; {
		event, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return run.Finish()
		}
		if err := run.Add(must(event, err)); err != nil {
			return spec.Result{}, err
		}
	}
}

func evidence(result spec.Result) (found []string) {
	for _, violation := range result.Violations {
		var witnesses []string
		for _, witness := range violation.Witnesses {
			witnesses = append(witnesses, fmt.Sprint(witness.Value, " at ", witness.Nodes))
		}
		found = append(found, fmt.Sprintf("%s %d %s: %s", violation.Per, violation.Slot, violation.Aggregates[0].Expression, strings.Join(witnesses, ", ")))
	}
	slices.Sort(found)
	return found
}

// eachRaftRun gives a judge the healthy run, and then the run with all the bugs, each in several orders.
func eachRaftRun(t *testing.T, wording *strings.Replacer, judge func([]sighting) spec.Result) {
	buggy, want := slices.Clone(healthy), []string{}
	for _, bug := range bugs {
		buggy, want = append(buggy, bug.sighting), append(want, wording.Replace(bug.want))
	}
	buggy = slices.Compact(buggy)
	slices.Sort(want)
	for seed := range uint64(8) {
		shuffled := func(run []sighting) []sighting {
			run = slices.Clone(run)
			rand.New(rand.NewPCG(seed, 0)).Shuffle(len(run), func(i, j int) { run[i], run[j] = run[j], run[i] })
			return run
		}
		if result := judge(shuffled(healthy)); result.Verdict != spec.Certified {
			t.Fatalf("seed %d: a healthy cluster gets %+v", seed, result)
		}
		if got := evidence(judge(shuffled(buggy))); !slices.Equal(got, want) {
			t.Fatalf("seed %d: got\n%s\nwant\n%s", seed, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
	}
}

func TestTheUsualRaftAssertionsAsText(t *testing.T) {
	eachRaftRun(t, strings.NewReplacer(), func(run []sighting) spec.Result {
		var lines []string
		for _, s := range run {
			lines = append(lines, s.line())
		}
		return must(check(raftAsText, nil, lines...))
	})
}

func TestTheUsualRaftAssertionsInGo(t *testing.T) {
	set := raftInGo()
	wording := strings.NewReplacer(`[1, "x"]`, `"1 x"`, `[2, "z"]`, `"2 z"`, " (applied = 5, commit = 2)", "")
	eachRaftRun(t, wording, func(run []sighting) spec.Result {
		c := must(sim.New(sim.Config{Options: spec.Options{Members: []string{"a", "b", "c"}}, Predicates: set}))
		for _, s := range run {
			c.Observe(s.node, must(set.Per(s.per)).At(s.round, s.raft))
		}
		must(0, c.Settle())
		return c.Result("c")
	})
}
