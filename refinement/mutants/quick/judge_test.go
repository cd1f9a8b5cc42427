package quick

import (
	"go/token"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/refinement/mutants/generate"
)

// scripted ends its runs as it is told, and fails the test if any are left over.
func scripted(t *testing.T, endings ...ending) runner {
	t.Cleanup(func() {
		if len(endings) > 0 {
			t.Errorf("runs that were not made: %q", endings)
		}
	})
	return func(cost) (outcome, error) {
		if len(endings) == 0 {
			t.Fatal("a run too many")
		}
		next := endings[0]
		endings = endings[1:]
		return outcome{ending: next}, nil
	}
}

func TestOnlyAFailureThatTheFaultCausesIsACatch(t *testing.T) {
	for name, c := range map[string]struct {
		timed, glimpse    bool
		mutated, original []ending
		caught, flaky     bool
	}{
		"a pass":                       {mutated: []ending{passed}},
		"a failure that repeats":       {mutated: []ending{failed, failed}, caught: true},
		"one that does not":            {mutated: []ending{failed, passed}, flaky: true},
		"an endless loop":              {mutated: []ending{overran, overran}, caught: true},
		"a deadlock":                   {mutated: []ending{stalled, stalled}, original: []ending{passed}, caught: true},
		"a machine that was busy":      {mutated: []ending{stalled, passed}, original: []ending{passed}, flaky: true},
		"a stall with no control":      {mutated: []ending{failed, stalled}, flaky: true},
		"real time, and it repeats":    {timed: true, mutated: []ending{failed, failed}, original: []ending{passed}, caught: true},
		"real time, and it fails so":   {timed: true, mutated: []ending{failed}, original: []ending{failed}, flaky: true},
		"a glimpse that was cut short": {glimpse: true, mutated: []ending{overran}},
		"a glimpse of a failure":       {glimpse: true, mutated: []ending{failed, failed}, caught: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := step{in: &testPackage{timed: c.timed}, glimpse: c.glimpse}
			if _, caught, flaky, err := s.judge(scripted(t, c.mutated...), scripted(t, c.original...)); caught != c.caught || flaky != c.flaky || err != nil {
				t.Errorf("caught is %v, flaky is %v, and the error %v", caught, flaky, err)
			}
		})
	}
}

func TestTheControlSetsTheLimitUnderThePresentLoad(t *testing.T) {
	const needed = time.Hour
	run := func(limit cost) (outcome, error) {
		if limit.Clock < needed {
			return outcome{ending: stalled}, nil
		}
		return outcome{ending: passed, cost: cost{Clock: needed}}, nil
	}
	if last, caught, _, _ := (step{in: &testPackage{}}).judge(run, run); caught || last.ending != passed {
		t.Errorf("a harmless fault on a slow machine %s, and caught is %v", last.ending, caught)
	}
}

func TestThePlanHasTheTestsThatMayReachTheFaultWithTheCheapestFirst(t *testing.T) {
	blocks := []block{{"m/own/a.go", [2]int{3, 5}, [2]int{7, 2}}, {"m/own/a.go", [2]int{1, 1}, [2]int{3, 5}}, {"m/own/b.go", [2]int{1, 1}, [2]int{9, 1}}}
	reaching := func(name string, seconds time.Duration) test {
		return test{name, cost{CPU: seconds * time.Second}, []int{0}}
	}
	elsewhere, links := test{Name: "elsewhere", Runs: []int{1, 2}}, map[string]bool{"m/own": true}
	suite := Suite{module: "m", packages: []*testPackage{
		{dir: "unrelated", spawns: true, survey: survey{[]test{elsewhere}, blocks}},
		{dir: "command", spawns: true, links: links, survey: survey{[]test{{Name: "process"}, reaching("slow", 30)}, blocks}},
		{dir: "favourite", links: links, survey: survey{[]test{reaching("search", 60), reaching("story", 0), elsewhere}, blocks}},
		{dir: "own", links: links, survey: survey{[]test{reaching("property", 2), reaching("unit", 1)}, blocks}},
	}}
	m := generate.Mutant{Package: &generate.Package{ImportPath: "m/own", Dir: "own"}, File: "own/a.go", Statement: token.Position{Line: 3, Column: 5}}
	var got []string
	for _, s := range suite.plan(m, "favourite") {
		got = append(got, s.Name+map[bool]string{true: "?"}[s.glimpse])
	}
	if want := []string{"unit", "property", "story", "search?", "slow?", "slow", "search", "process"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
