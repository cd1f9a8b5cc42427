package agent

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/spec"
)

// Result gives the agent's verdict.
func (m *Machine) Result() spec.Result {
	result := m.member.Findings().Result(m.reasons())
	result.CertifiedThrough = m.member.Certified().Pointer()
	return result
}

// reasons lists everything that stands between the agent and "certified".
func (m *Machine) reasons() (reasons []string) {
	add := func(applies bool, format string, subject fmt.Stringer) {
		if applies {
			reasons = append(reasons, fmt.Sprintf(format, subject))
		}
	}
	absent := m.Absent()
	add(absent.Count > 0, "absent, and so not compared: %v", absent)
	if m.stuck() {
		return append(reasons, "the agents' messages are not getting through")
	}
	news := m.member.News()
	switch {
	case m.member.Phase() != rounds.CaughtUp:
		return append(reasons, "the members are still being compared")
	case !news.Survey.Reported:
		return append(reasons, "no decision was reported")
	}
	add(news.Survey.Alone.Count > 0 && len(m.view.Members) > 1, "no slot in common with any other member: %v", news.Survey.Alone)
	add(news.Doubted, "no proposal was found for what was decided in %v, but a member is absent or its record has a gap", news.Doubts)
	add(news.Survey.Expired.Count > 0, "slots left retention before every member had been compared, at %v", news.Survey.Expired)
	if !news.Survey.Observed && !m.config.Circuit.IsEmpty() {
		reasons = append(reasons, "no variables were observed, so no predicate was evaluated")
	}
	if news.Waiting {
		reasons = append(reasons, "a decided value is waiting for its proposal to be reported")
	}
	return append(reasons, undeterminedReasons(news.Undetermined)...)
}

func undeterminedReasons(undetermined rounds.Undetermined) (reasons []string) {
	if undetermined.Trouble != "" {
		reasons = append(reasons, fmt.Sprintf("a predicate cannot be evaluated in round %d: %s", undetermined.At, undetermined.Trouble))
	}
	switch open := undetermined.Slots; {
	case undetermined.Any && open.Lo < open.Hi:
		reasons = append(reasons, fmt.Sprintf("a predicate is neither true nor false in some rounds from %d to %d, for want of a member's variables", open.Lo, open.Hi))
	case undetermined.Any && undetermined.Trouble == "":
		reasons = append(reasons, fmt.Sprintf("a predicate is neither true nor false in round %d, for want of a member's variables", open.Lo))
	}
	return reasons
}

// Absent is the members of the roster that are not in the view.
func (m *Machine) Absent() rounds.Roll {
	absent := rounds.Roll{Count: uint32(len(m.config.Roster) - len(m.view.Members))}
	for rank := 0; len(absent.Names) < min(int(absent.Count), rounds.MaxRoll); rank++ {
		if _, present := slices.BinarySearch(m.view.Members, peer.Rank(rank)); !present {
			absent.Names = append(absent.Names, m.config.Roster[rank])
		}
	}
	return absent
}
