package agent_test

import (
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/spec"
)

// Two members agree on their logs, and a third returns with one that differs. Between
// the forming of the view and the end of the comparison, nobody is absent and nothing has been found.
func TestNothingIsCertifiedUntilTheMembersHaveBeenCompared(t *testing.T) {
	c := newCluster("a", "b", "c")
	c.decide(0, "pqrs")
	c.decide(1, "pqrs")
	c.decide(2, "pqXs")
	c.link(0, 1)
	c.wait(time.Second)

	between := 0
	c.watch = func(m *agent.Machine) {
		if result := m.Result(); m.Absent().Count == 0 && len(result.Violations) == 0 {
			if between++; result.Verdict != spec.Inconclusive || !slices.Contains(result.Reasons, "the members are still being compared") {
				t.Fatalf("the verdict is %s, with the reasons %q", result.Verdict, result.Reasons)
			}
		}
	}
	c.link(0, 1, 2)
	c.wait(time.Second)
	for rank, m := range c.agents {
		if found := m.Result().Violations; len(found) != 1 || between == 0 {
			t.Errorf("member %d has found %v, after %d steps in between", rank, found, between)
		}
	}
}
