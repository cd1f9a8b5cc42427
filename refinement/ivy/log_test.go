package ivy

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/refinement/ivy/source"
)

const logSeeds = 24

func TestLogInvariantsHoldInGo(t *testing.T) {
	explore(t, "log", logSeeds, func(r *run) { newCluster(r).play() })
}

// firstViolation plays runs until one fails, and names the clause.
func firstViolation(t *testing.T, model *source.Model, spoil func(*cluster)) string {
	t.Helper()
	state := newState(t, model)
	for seed := range logSeeds {
		c := newCluster(newRun(state, seed))
		spoil(c)
		c.play()
		if violation := (Violation{}); errors.As(c.err, &violation) {
			return violation.Name
		}
	}
	return "nothing"
}

func TestFaultyAgentsBreakTheInvariants(t *testing.T) {
	spoilMember := func(spoil func(*rounds.Member)) func(*cluster) {
		return func(c *cluster) {
			c.sabotage = func() {
				if agent := c.hosts[0].agent; agent != nil {
					spoil(agent.Member())
				}
			}
		}
	}
	spoilReports := func(spoil func(*rounds.Summary)) func(*cluster) {
		return func(c *cluster) { c.tamper = func(m *agent.Message) { spoil(&m.Round.Summary) } }
	}
	// This goes round the member, which would take its certificate back.
	decideUnseen := func(c *cluster) {
		spoilMember(func(m *rounds.Member) {
			if m.Certified().Set {
				c.decided(0, 0, strayValue, false)
				m.Record().Decide(record.Decision{Slot: 0, Digest: digests[strayValue]})
			}
		})(c)
	}
	for want, spoil := range map[string]func(*cluster){
		"ownership_claim_is_dirty_or_handed": spoilMember(func(m *rounds.Member) { m.Record().Log.Dirty.Remove(one(2)) }),
		"protocol_finding_was_raised":        spoilMember(func(m *rounds.Member) { m.Find(m.Findings().Acknowledge(inTheLog(1))) }),
		"protocol_witness_hides_no_digest":   spoilReports(func(s *rounds.Summary) { s.Scan.Witness = rounds.Witness{} }),
		"protocol_summary_has_nothing_else":  spoilReports(func(s *rounds.Summary) { s.Findings = s.Findings.Acknowledge(inTheLog(1)) }),

		"protocol_summary_has_covered_answers":         spoilReports(func(s *rounds.Summary) { s.Findings = finding.Set{} }),
		"protocol_certificate_covers_all_that_is_held": decideUnseen,
	} {
		if got := firstViolation(t, readModel(t, "log"), spoil); got != want {
			t.Errorf("%s failed, and not %s", got, want)
		}
	}
}

// The text of the model is what is evaluated: leave out a case, and the Go machines refute it.
func TestAnEditedInvariantIsRefuted(t *testing.T) {
	const name, needed = "protocol_conflict_is_dirty_or_on_the_agenda", " | sync.to_list ( V , S )"
	model := readModel(t, "log")
	clause := &model.Clauses[slices.IndexFunc(model.Clauses, func(c source.Clause) bool { return c.Name == name })]
	clause.Formula = strings.Fields(strings.Replace(strings.Join(clause.Formula, " "), needed, "", 1))
	if got := firstViolation(t, model, func(*cluster) {}); got != name {
		t.Errorf("%s failed, and not %s", got, name)
	}
}
