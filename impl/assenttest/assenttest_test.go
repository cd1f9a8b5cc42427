package assenttest_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/assenttest"
	"github.com/assent-go/assent/impl/predicate"
	"github.com/assent-go/assent/spec"
)

var both = []string{"a", "b"}

// The adapters look for optional methods by their signatures, and would pass over a wrong one in silence.
func TestAReporterHasAnAgentsMethods(t *testing.T) {
	agent, reporter := reflect.ValueOf((*assent.Agent)(nil)), reflect.ValueOf((*assenttest.Reporter)(nil))
	for _, name := range []string{"Propose", "Decide", "State", "WantsState", "Resume", "Ack", "Read", "Reject", "Lead", "Lost", "Observe", "Report"} {
		if got := reporter.MethodByName(name); !got.IsValid() || got.Type() != agent.MethodByName(name).Type() {
			t.Errorf("%s differs", name)
		}
	}
}

func TestWhatPasses(t *testing.T) {
	silent := func(a, _ *assenttest.Reporter) { write(1, "x=1", a) }
	for name, c := range map[string]struct {
		config assenttest.Config
		story  story
		want   string
	}{
		"certified":            {assenttest.Config{}, healthy, ""},
		"violation":            {assenttest.Config{}, diverged, "VIOLATION of agreement at slot 1"},
		"silent node":          {assenttest.Config{}, silent, "INCONCLUSIVE"},
		"nothing at all":       {assenttest.Config{}, func(_, _ *assenttest.Reporter) {}, "INCONCLUSIVE"},
		"inconclusive allowed": {assenttest.Config{AllowInconclusive: true}, silent, ""},
		"violation is not":     {assenttest.Config{AllowInconclusive: true}, diverged, "VIOLATION"},
		"expected":             {assenttest.Config{Expect: spec.Agreement}, diverged, ""},
		"expected in vain":     {assenttest.Config{Expect: spec.Agreement}, healthy, "no such violation"},
		"another kind":         {assenttest.Config{Expect: spec.Stale}, diverged, "no such violation"},
	} {
		t.Run(name, func(t *testing.T) {
			failure := failureOf(t, c.config, c.story)
			mustHold(t, failure, c.want)
			if saved := must(os.ReadDir(os.TempDir())); c.want == "" && (failure != "" || len(saved) > 0) {
				t.Errorf("it saved %v, and failed with:\n%s", saved, failure)
			}
		})
	}
}

func TestAnOracleThatNobodyUsedFails(t *testing.T) {
	keepTracesIn(t)
	mustHold(t, fake(t, func(t *fakeT) { assenttest.New(t, assenttest.Config{}) }).failure, "INCONCLUSIVE")
}

func TestASkippedTestFailsOnlyForAViolation(t *testing.T) {
	keepTracesIn(t)
	for _, broken := range []bool{false, true} {
		failure := fake(t, func(t *fakeT) {
			oracle := assenttest.New(t, assenttest.Config{})
			if t.skipped = true; broken {
				diverged(oracle.Node("a"), oracle.Node("b"))
			}
		}).failure
		if broken != (failure != "") {
			t.Errorf("broken is %v, and the failure %q", broken, failure)
		}
	}
}

func TestAnEarlyResultEndsNothing(t *testing.T) {
	keepTracesIn(t)
	var late *assenttest.Reporter
	test := fake(t, func(f *fakeT) {
		oracle := assenttest.New(f, assenttest.Config{})
		healthy(oracle.Node("a"), oracle.Node("b"))
		if result := oracle.Result(); result.Verdict != spec.Certified || *result.CertifiedThrough != 1 {
			t.Errorf("at first the result is %+v", result)
		}
		late = oracle.Node("b")
		f.Cleanup(func() { write(1, "x=2", late) })
	})
	write(2, "after the test", late)
	mustHold(t, test.failure, "VIOLATION of irrevocability at slot 1", `"x=1"`, `"x=2"`)
}

func TestNodesReportAtOnceAndReuseTheirBuffers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		oracle := assenttest.New(t, assenttest.Config{})
		var group sync.WaitGroup
		for n := range 4 {
			group.Go(func() {
				node, buffer := oracle.Node(fmt.Sprint(n)), []byte{}
				for slot := range uint64(500) {
					start := time.Now()
					buffer = fmt.Append(buffer[:0], slot)
					node.Propose(buffer)
					node.Decide(assent.Decision{Slot: slot, Value: buffer})
					node.Ack(slot, buffer, start, time.Now())
					if slot%200 == 0 && oracle.Result().Verdict == spec.Violated {
						t.Error("an early result is a false alarm")
					}
					time.Sleep(time.Hour)
				}
			})
		}
		group.Wait()
		if compared := oracle.Result().Compared; compared.ByAll != 500 {
			t.Errorf("it compared %+v", compared)
		}
	})
}

func TestRealTimesKeepTheirOrder(t *testing.T) {
	now := time.Now()
	mustHold(t, failureOf(t, assenttest.Config{}, func(a, b *assenttest.Reporter) {
		write(1, "x=1", a, b)
		b.Read(0, now.Add(2), now.Add(3))
		a.Ack(1, []byte("x=1"), now, now.Add(1))
	}), "VIOLATION of stale")
}

func TestAllNodesWantStateAtTheSameCommand(t *testing.T) {
	keepTracesIn(t)
	fake(t, func(f *fakeT) {
		node := assenttest.New(f, assenttest.Config{StateEvery: 10}).Node("a")
		if node.WantsState(8, 9) || !node.WantsState(9, 10) || !node.WantsState(9, 12) || node.WantsState(10, 19) {
			t.Error("it does not pick the first slot at or above a multiple of 10")
		}
		if node = assenttest.New(f, assenttest.Config{}).Node("a"); !node.WantsState(8, 9) {
			t.Error("by default it leaves a slot out")
		}
	})
}

func TestPredicatesInBothForms(t *testing.T) {
	type role struct{ leader bool }
	inGo := must(predicate.New(predicate.Count("leader", func(r *role) bool { return r.leader }).AtMost(1)))
	asText := must(predicate.Parse("count(leader && n == 2) <= 1"))
	overBytes := must(predicate.Parse(`count(type(leader) == bytes && size(leader) == 4) <= 1`))
	// Each changes its variables afterwards, as a node would.
	for name, form := range map[string]struct {
		set     assent.Predicates
		observe func(node *assenttest.Reporter, leader bool)
		saved   string
		opaque  bool
	}{
		"Go": {inGo, func(node *assenttest.Reporter, leader bool) {
			variables := &role{leader}
			node.Observe(inGo.At(7, variables))
			variables.leader = !leader
		}, `{"count(leader)":"true"}`, true},
		"text": {asText, func(node *assenttest.Reporter, leader bool) {
			variables := predicate.Vars{"leader": leader}
			node.Observe(asText.At(7, variables))
			variables["leader"] = !leader
		}, `{"leader":true}`, false},
		// As JSON the bytes would be a string, and the violation would be lost.
		"text over bytes": {overBytes, func(node *assenttest.Reporter, leader bool) {
			node.Observe(overBytes.At(7, predicate.Vars{"leader": fmt.Append(nil, leader)}))
		}, `{"count(type(leader) == bytes && size(leader) == 4)":"true"}`, true},
	} {
		t.Run(name, func(t *testing.T) {
			failure := func(second bool) string {
				return failureOf(t, assenttest.Config{Members: both, Predicates: form.set}, func(a, b *assenttest.Reporter) {
					form.observe(a, true)
					form.observe(b, second)
				})
			}
			if failure := failure(false); failure != "" {
				t.Error(failure)
			}
			broken := failure(true)
			mustHold(t, broken, "VIOLATION of predicate in round 7", "is 2, over 2 members")
			mustHold(t, string(must(os.ReadFile(traceIn(t, broken)))), `{"node":"b","op":"observe","slot":7,"vars":`+form.saved)
			if strings.Contains(broken, "checks no predicate") != form.opaque || strings.Contains(broken, "--predicate") == form.opaque {
				t.Errorf("the command is wrong for the trace:\n%s", broken)
			}
		})
	}
}

func TestAResultOverTimeIsTheSameTwice(t *testing.T) {
	set := must(predicate.Parse("rising(term)"))
	oracle := assenttest.New(t, assenttest.Config{Members: []string{"a"}, Predicates: set, Expect: spec.Predicate})
	for round, term := range []int{1, 3, 2} {
		oracle.Node("a").Observe(set.At(uint64(round), predicate.Vars{"term": term}))
	}
	if first, second := oracle.Result(), oracle.Result(); !reflect.DeepEqual(first, second) {
		t.Errorf("%+v became %+v", first, second)
	}
}

func TestAWrongCallFailsWhateverIsAllowed(t *testing.T) {
	set, other := must(predicate.Parse("per term: all(up)")), must(predicate.Parse("all(down)"))
	observe := func(per, object string) story {
		return func(a, _ *assenttest.Reporter) { _ = a.Report(spec.Fact{Op: spec.Observe, Per: per, Value: object}) }
	}
	for want, tell := range map[string]story{
		"has Prev 2":                 func(a, _ *assenttest.Reporter) { a.Decide(assent.Decision{Slot: 2, Prev: 2, HasPrev: true}) },
		"needs a start and an end":   func(a, _ *assenttest.Reporter) { a.Read(1, time.Time{}, at(1)) },
		"ends before it starts":      func(a, _ *assenttest.Reporter) { a.Ack(1, nil, at(2), at(1)) },
		"in the year 1,":             func(a, _ *assenttest.Reporter) { a.Read(1, time.Time{}.Add(1), at(1)) },
		"not from the At method":     func(a, _ *assenttest.Reporter) { a.Observe(other.At(1, nil)) },
		`unknown op "commit"`:        func(a, _ *assenttest.Reporter) { _ = a.Report(spec.Fact{Op: "commit"}) },
		`it is from node "b"`:        func(a, _ *assenttest.Reporter) { _ = a.Report(spec.Fact{Node: "b", Op: spec.Lost}) },
		`no predicate has rounds`:    observe("index", `{}`),
		`one JSON object, and is "[`: observe("term", `[1]`),
		`one JSON object, and is "{`: observe("term", `{},"x":{}`),
	} {
		failure := failureOf(t, assenttest.Config{Members: both, Predicates: set, AllowInconclusive: true}, func(a, b *assenttest.Reporter) {
			healthy(a, b)
			tell(a, b)
		})
		mustHold(t, failure, `assenttest: node "a": `, want, "INCONCLUSIVE")
	}
}

func TestAnObservationThatNothingReadsFails(t *testing.T) {
	set := must(predicate.Parse("all(up)"))
	mustHold(t, failureOf(t, assenttest.Config{}, func(a, b *assenttest.Reporter) {
		a.Observe(set.At(1, nil))
		if err := b.Report(spec.Fact{Op: spec.Lost}, spec.Fact{Op: spec.Observe, Value: "{}"}); !errors.Is(err, assent.ErrInvalid) {
			t.Errorf("Report gave %v", err)
		}
	}), "Config.Predicates", "the first of 2 wrong calls", "Checked 0 events")
}

func TestWrongSettings(t *testing.T) {
	for want, config := range map[string]assenttest.Config{
		"from 0 to 100":                  {RequireCompared: math.NaN()},
		"must not be negative":           {ClockSkew: -1},
		"name the nodes":                 {Predicates: must(predicate.Parse("all(up)"))},
		"listed twice":                   {Members: []string{"a", "a"}},
		"cannot name a node":             {Members: []string{"\xff"}},
		`"b" is not one of Config.Membe`: {Members: []string{"a"}},
	} {
		mustHold(t, failureOf(t, config, healthy), want)
	}
}

func at(seconds int64) time.Time { return time.Unix(seconds, 0) }
