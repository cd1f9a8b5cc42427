package agent

import (
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/rounds/auditor"
	"github.com/assent-go/assent/impl/core/rounds/query"
	"github.com/assent-go/assent/impl/core/view"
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
	if m.waiting() && m.now-m.term.since >= m.config.Timing.Stuck {
		return append(reasons, "the agents' messages are not getting through")
	}
	news := m.member.News()
	switch {
	case news == nil || !news.CaughtUp:
		return append(reasons, "the members are still being compared")
	case !news.Standing.Reported:
		return append(reasons, "no decision was reported")
	}
	add(news.Standing.Alone.Count > 0 && len(m.term.view.Members) > 1, "no slot in common with any other member: %v", news.Standing.Alone)
	add(news.Doubted, "no proposal was found for what was decided in %v, but a member is absent or its record has a gap", news.Doubts)
	add(news.Standing.Expired.Count > 0, "slots left retention before every member had been compared, at %v", news.Standing.Expired)
	if !news.Standing.Observed && !m.config.Circuit.IsEmpty() {
		reasons = append(reasons, "no variables were observed, so no predicate was evaluated")
	}
	if news.Waiting {
		reasons = append(reasons, "a decided value is waiting for its proposal to be reported")
	}
	return append(reasons, unsettledReasons(news.Unsettled)...)
}

func unsettledReasons(unsettled query.Unsettled) (reasons []string) {
	if unsettled.Trouble != "" {
		reasons = append(reasons, fmt.Sprintf("a predicate cannot be evaluated in round %d: %s", unsettled.At, unsettled.Trouble))
	}
	switch rounds := unsettled.Rounds; {
	case unsettled.Any && rounds.Lo < rounds.Hi:
		reasons = append(reasons, fmt.Sprintf("a predicate is neither true nor false in some rounds from %d to %d, for want of a member's variables", rounds.Lo, rounds.Hi))
	case unsettled.Any && unsettled.Trouble == "":
		reasons = append(reasons, fmt.Sprintf("a predicate is neither true nor false in round %d, for want of a member's variables", rounds.Lo))
	}
	return reasons
}

// Absent is the members of the roster that are not in the view.
func (m *Machine) Absent() query.Roll {
	absent := query.Roll{Count: uint32(len(m.config.Roster) - len(m.term.view.Members))}
	for rank := 0; len(absent.Names) < min(int(absent.Count), query.MaxRoll); rank++ {
		if _, present := slices.BinarySearch(m.term.view.Members, peer.Rank(rank)); !present {
			absent.Names = append(absent.Names, m.config.Roster[rank])
		}
	}
	return absent
}

// AtRest reports whether the agent has nothing to do until something new happens.
func (m *Machine) AtRest() bool {
	_, due := m.nextRound()
	return !due && !m.waiting() && !m.member.Wants()
}

// Config returns the agent's settings.
func (m *Machine) Config() *Config { return &m.config }

// View returns the view that the agent is in.
func (m *Machine) View() view.View { return m.term.view }

// Rounds returns the view's convergecast, for looking at. It is nil until the tree is certified.
func (m *Machine) Rounds() *convergecast.Machine[query.Query, query.Summary] { return m.term.rounds }

// Auditor returns the view's auditor, for looking at. It is nil but at the root.
func (m *Machine) Auditor() *auditor.Machine { return m.term.auditor }

// RoundComing reports whether a round will reach this agent without a nudge, so
// that its owner need not hurry to hand over new facts.
func (m *Machine) RoundComing() bool {
	rounds := m.term.rounds
	// Any query but a Poll is followed by another.
	return rounds != nil && (rounds.Query().Kind != query.Poll || m.term.nudging || m.term.held.is())
}
