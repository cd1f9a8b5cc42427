package agent

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/spec"
)

// Everything that a user is told follows from the member's account, here. A host adds facts, and never decides.

// Result gives the agent's verdict.
func (m *Machine) Result() spec.Result {
	shares := m.member.Shares()
	compared := spec.Compared{ByAll: shares[record.ByAll], BySome: shares[record.BySome], Alone: shares[record.Alone]}
	compared.Slots = compared.ByAll + compared.BySome + compared.Alone
	result := m.member.Findings().Result(m.reasons(compared))
	result.CertifiedThrough, compared.Expired = m.member.Certified().Pointer(), result.Compared.Expired
	result.Compared = compared
	m.listChecks(&result)
	return result
}

// listChecks says which kinds of violation the facts could have shown, and which are not looked for.
func (m *Machine) listChecks(result *spec.Result) {
	survey, checks, compared := &m.member.News().Survey, m.config.Checks, result.Compared
	// With a proposal missing, an unproposed value is at most a doubt.
	provable := m.whole() && m.member.Phase() != rounds.Uninformed && !m.member.IsAllExempt() &&
		survey.Completeness.Unchecked.Max(survey.Completeness.Doubtful).Next().Set
	list := func(kind spec.Kind, checked, off bool) {
		if checked || slices.ContainsFunc(result.Violations, func(v spec.Violation) bool { return v.Kind == kind }) {
			result.Checked = append(result.Checked, kind)
		} else if off {
			result.NotChecked = append(result.NotChecked, kind)
		}
	}
	list(spec.Agreement, compared.ByAll+compared.BySome > 0 && len(m.config.Roster) > 1, false)
	list(spec.Validity, checks.Validity && provable && compared.Slots > 0, !checks.Validity || !provable)
	list(spec.Irrevocability, compared.Slots > 0, false)
	list(spec.Once, checks.Once && provable && compared.Slots > 0, false)
	list(spec.StateDigest, survey.StatesMet || m.member.StateCompared().Set, false)
	list(spec.Leadership, survey.Reports.Leads && len(m.config.Roster) > 1, false)
	list(spec.Durability, survey.Reports.Acks, false)
	list(spec.Stale, survey.Reports.Times, false)
	counted := checks.Proposals() && provable
	list(spec.Rejected, survey.Reports.Rejects && counted && compared.Slots > 0, survey.Reports.Rejects && !counted)
	result.OwnClocks = m.config.OwnClocks && survey.Reports.Times && len(m.config.Roster) > 1
	list(spec.Predicate, survey.Observed != 0, survey.Unread)
}

// Wait says where a slot stands for someone who waits until at least so many members have
// spoken for it. If it is Compared, the members are those that have.
func (s *State) Wait(slot uint64, members int) (rounds.Standing, []string) {
	standing := s.member.Awaited(slot, true)
	if standing == rounds.Compared {
		return standing, slices.Clone(s.config.Roster)
	}
	if members <= len(s.view.Members) && s.member.Awaited(slot, false) == rounds.Compared {
		return rounds.Compared, s.config.Roster.Names(s.view.Members)
	}
	return standing, nil
}

// Acknowledgeable is the event for an operator who has dealt with all that is wrong up
// to a slot. It covers what is found, doubted or expired now, and no more. The
// error says why there is nothing of the kind.
func (s *State) Acknowledgeable(through uint64) (Acknowledgement, error) {
	if trouble := s.member.Trouble(through); !trouble.IsEmpty() || len(s.member.Findings().Tree) > 0 {
		return Acknowledgement(trouble), nil
	}
	var first slots.Mark
	for _, spans := range s.member.Trouble(slots.All.Hi).Slots {
		first = first.Earliest(slots.SetOf(spans).First())
	}
	if first.Set {
		return Acknowledgement{}, fmt.Errorf("%w through slot %d: the first trouble is at slot %d", ErrNothing, through, first.Slot)
	}
	return Acknowledgement{}, fmt.Errorf("%w: this agent knows of no violation or doubt", ErrNothing)
}

// ErrNothing is the failure of Acknowledgeable.
var ErrNothing = errors.New("nothing to acknowledge")

// reasons lists everything that stands between the agent and "certified".
func (m *Machine) reasons(compared spec.Compared) (reasons []string) {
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
	if own := m.member.Ailment(); own != "" {
		reasons = append(reasons, own)
	} else if ailing := news.Survey.Ailing; ailing.Count > 0 {
		reasons = append(reasons, fmt.Sprintf("the facts of %v are incomplete: %s", ailing, news.Survey.Ailment))
	}
	reasons = append(reasons, m.censusReasons(absent)...)
	switch {
	case m.member.Phase() != rounds.CaughtUp:
		return append(reasons, "the members are still being compared")
	case !news.Survey.Reported:
		return append(reasons, "no decision was reported")
	}
	add(news.Survey.Alone.Count > 0 && len(m.view.Members) > 1+int(news.Survey.Census.Bystanders), "no slot in common with any other member: %v", news.Survey.Alone)
	lacking := "no proposal was found"
	if news.Survey.Reports.Rejects {
		lacking += ", or only rejected ones,"
	}
	add(news.Doubted, lacking+" for what was decided in %v, but a member is absent, has yet to come that far, or has a gap in its record", news.Doubts)
	add(news.Unheld.Any, "a write was acknowledged at a slot that no member holds, in %v", news.Unheld.Slots)
	add(news.Unproven.Any, "an ack in %v is stale, unless it is a retry of one that has not been reported", news.Unproven.Slots)
	add(news.Survey.Expired.Count > 0, "slots left retention before every member had been compared, at %v", news.Survey.Expired)
	reasons = append(reasons, m.unobservedReasons(news.Survey.Observed)...)
	if shortfall := compared.Shortfall(m.config.RequireCompared); shortfall != "" {
		reasons = append(reasons, shortfall)
	}
	if news.Waiting {
		reasons = append(reasons, "a decided value is waiting for its proposal to be reported")
	}
	return append(reasons, undeterminedReasons(news.Undetermined, m.config.Circuit.In(news.Undetermined.Series).Per)...)
}

// censusReasons says where the agents fail to read each voter of a stock server just once.
func (m *Machine) censusReasons(absent rounds.Roll) (reasons []string) {
	survey, seating := &m.member.News().Survey, m.member.Seating()
	census := &survey.Census
	add := func(applies bool, what string, voters rounds.Roll) {
		if applies && len(voters.Names) > 0 {
			reasons = append(reasons, fmt.Sprintf("%s: %v", what, voters))
		} else if applies {
			reasons = append(reasons, fmt.Sprintf("%s: %d of %d", what, voters.Count, census.Voters))
		}
	}
	if seating.Disputed {
		reasons = append(reasons, "the servers that the agents read list different voters")
	}
	// An agent that is ailing has said why it knows no more.
	if census.Unplaced.Count > 0 && survey.Ailing.Count == 0 {
		reasons = append(reasons, fmt.Sprintf("the cluster's voters are not known at %v", census.Unplaced))
	}
	// Each of these agents is a reason already, and may be meant for one of the voters.
	explained := absent.Count + survey.Ailing.Count + census.Unplaced.Count
	add(seating.Unread.Count > explained, "voters that no agent reads", seating.Unread)
	add(seating.Shared.Count > 0, "voters that more than one agent reads", seating.Shared)
	return reasons
}

// unobservedReasons keeps predicates that were never evaluated from passing for true.
func (m *Machine) unobservedReasons(observed rounds.SeriesSet) (reasons []string) {
	if observed == 0 && !m.config.Circuit.IsEmpty() {
		return []string{"no variables were observed, so no predicate was evaluated"}
	}
	for series := range circuit.SeriesCount {
		if part := m.config.Circuit.In(series); !part.IsEmpty() && !observed.Has(series) {
			reasons = append(reasons, fmt.Sprintf("no variables were observed per %s, so those predicates were not evaluated", cmp.Or(part.Per, "unnamed round")))
		}
	}
	return reasons
}

func undeterminedReasons(undetermined rounds.Undetermined, per string) (reasons []string) {
	subject := "a predicate"
	if per != "" {
		subject += " per " + per
	}
	if undetermined.Trouble != "" {
		reasons = append(reasons, fmt.Sprintf("%s cannot be evaluated in round %d: %s", subject, undetermined.At, undetermined.Trouble))
	}
	switch open := undetermined.Slots; {
	case undetermined.Any && open.Lo < open.Hi:
		reasons = append(reasons, fmt.Sprintf("%s is neither true nor false in some rounds from %d to %d, for want of a member's variables", subject, open.Lo, open.Hi))
	case undetermined.Any && undetermined.Trouble == "":
		reasons = append(reasons, fmt.Sprintf("%s is neither true nor false in round %d, for want of a member's variables", subject, open.Lo))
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

// InUse reports whether the verdict is about anything: whether a member has reported a fact or an ailment.
func (m *Machine) InUse() bool {
	survey, findings := &m.member.News().Survey, m.member.Findings()
	return m.member.Record().Load() > 0 || !findings.IsZero() || m.member.Ailment() != "" || survey.Reported || survey.Ailing.Count > 0
}

// Doubted gives a result with more reasons for doubt. A violation stands.
func Doubted(result spec.Result, reasons ...string) spec.Result {
	if result.Verdict != spec.Violated && len(reasons) > 0 {
		result.Verdict, result.Reasons = spec.Inconclusive, slices.Concat(reasons, result.Reasons)
	}
	return result
}
