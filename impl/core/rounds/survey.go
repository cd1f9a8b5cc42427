package rounds

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds/finding"
)

// SurveySummary is the answer to a Survey: what is to be said about the members,
// as opposed to the slots. The zero value is the identity.
type SurveySummary struct {
	// Reported: some member holds a decision, a state digest or an observation.
	Reported bool
	// Observed has the series in which some member holds an observation.
	Observed SeriesSet
	// Unread: some member was given observations that no predicate reads.
	Unread bool
	// StatesMet: two members' state digests have been compared.
	StatesMet bool
	Reports   Reports
	// Ailing is the members whose facts are incomplete, and Ailment the cause at one of them.
	Ailing  Roll
	Ailment string
	// Alone is the members that have not been compared with any other.
	Alone Roll
	// Stalled is those that have stopped deciding while others went on.
	Stalled Roll
	// Lossy is those that dropped facts, and whose records are not yet complete again.
	Lossy Roll
	// Expired is those that lately evicted slots that were not yet certified.
	Expired      Roll
	Completeness Completeness
	Census       Census
	// StateAsked is the highest slot at which a member wishes for state digests.
	StateAsked slots.Mark
}

// Reports says which sorts of fact about clients and leaders some member holds.
type Reports struct{ Leads, Acks, Times, Rejects bool }

// Combine gives the reports of the members of both.
func (r Reports) Combine(other Reports) Reports {
	return Reports{r.Leads || other.Leads, r.Acks || other.Acks, r.Times || other.Times, r.Rejects || other.Rejects}
}

// MaxAilment is how many bytes of a cause travel to the other members.
const MaxAilment = 512

// selfWatch is what a member remembers about itself, for a Survey.
type selfWatch struct {
	// compared: some slot of this member has been compared with another's.
	compared bool
	// lossy: the node has dropped facts at some time.
	lossy bool
	// ahead is the cluster's highest slot, as last heard. idleSince is when the
	// node last decided a higher slot, or was last level with the cluster.
	ahead     slots.Mark
	idleSince time.Duration
	// latest is the slot of the node's last new decision.
	latest slots.Mark
	// stateCompared is the highest slot at which its state digest has met another's.
	stateCompared slots.Mark
	// unread: it has given observations that no predicate reads.
	unread bool
	// ailment says why its facts are incomplete, if they are.
	ailment string
	// seat is its part of a census, and voters the sorted list that the seat refers to.
	seat   seat
	voters []string
	// wish is the slot at which it last asked for state digests.
	wish slots.Mark
}

func (m *Member) noteAhead(cluster slots.Mark) {
	if !m.record.Log.Reach().Less(m.self.ahead) {
		m.self.idleSince = m.now
	}
	m.self.ahead = m.self.ahead.Max(cluster)
}

// surveyAnswer is a member's own answer, in a form that compares cheaply.
type surveyAnswer struct {
	reported, unread, statesMet, alone, stalled, lossy, expired bool
	observed                                                    SeriesSet
	ailment                                                     string
	reports                                                     Reports
	expiries                                                    uint64
	completeness                                                Completeness
	seat                                                        seat
	wish                                                        slots.Mark
}

func (m *Member) describeSelf() surveyAnswer {
	// Observations that lack the other members are undetermined, which says enough.
	claims, observed := m.record.Log.Len()+m.record.States.Len() > 0, m.observed()
	// Where nothing is decided, the predicates may let a member have nothing to say.
	observes := observed != 0 || !m.view.high.Set && m.config.Circuit.AllowsSilence()
	return surveyAnswer{
		reported:     claims || observed != 0,
		observed:     observed,
		reports:      Reports{m.record.Terms.Len() > 0, m.record.Timeline.HasAcks(), m.record.Timeline.Over(slots.All).End != 0, m.record.HasRejects()},
		alone:        !m.self.compared && (claims || !observes) && !m.self.seat.standsBy(claims),
		stalled:      m.record.Log.Reach().Less(m.self.ahead) && m.now-m.self.idleSince >= m.config.StallAfter,
		lossy:        m.self.lossy && !m.gaps.loss.Armed(),
		expired:      m.account.overrun.Set,
		unread:       m.self.unread,
		statesMet:    m.self.stateCompared.Set,
		ailment:      m.self.ailment,
		expiries:     m.account.expiries,
		completeness: m.gaps.completeness(),
		seat:         m.self.seat,
		wish:         m.self.wish,
	}
}

func (m *Member) survey() SurveySummary {
	s := m.describeSelf()
	m.view.surveyed = s
	roll := map[bool]Roll{true: {1, []string{m.name}}}
	if s.completeness.On = m.gaps.on; s.ailment != "" {
		s.ailment = fmt.Sprintf("at %q, %s", m.name, clip(s.ailment))
	}
	return SurveySummary{
		Reported: s.reported, Observed: s.observed, Unread: s.unread, StatesMet: s.statesMet, Reports: s.reports, Completeness: s.completeness,
		Ailing: roll[s.ailment != ""], Ailment: s.ailment,
		Alone: roll[s.alone], Stalled: roll[s.stalled], Lossy: roll[s.lossy], Expired: roll[s.expired],
		Census: s.seat.census(m.name, s.reported), StateAsked: s.wish,
	}
}

func clip(cause string) string {
	if len(cause) <= MaxAilment {
		return cause
	}
	return strings.ToValidUTF8(cause[:MaxAilment], "") + "..."
}

// Combine gives the answer for the members of both.
func (s SurveySummary) Combine(other SurveySummary) SurveySummary {
	return SurveySummary{
		Reported:     s.Reported || other.Reported,
		Observed:     s.Observed | other.Observed,
		Unread:       s.Unread || other.Unread,
		StatesMet:    s.StatesMet || other.StatesMet,
		Reports:      s.Reports.Combine(other.Reports),
		Ailing:       s.Ailing.Combine(other.Ailing),
		Ailment:      max(s.Ailment, other.Ailment),
		Alone:        s.Alone.Combine(other.Alone),
		Stalled:      s.Stalled.Combine(other.Stalled),
		Lossy:        s.Lossy.Combine(other.Lossy),
		Expired:      s.Expired.Combine(other.Expired),
		Completeness: s.Completeness.Combine(other.Completeness),
		Census:       s.Census.Combine(other.Census),
		StateAsked:   s.StateAsked.Max(other.StateAsked),
	}
}

// IsZero reports whether the answer is the identity.
func (s SurveySummary) IsZero() bool {
	return !s.Reported && s.Observed == 0 && !s.Unread && !s.StatesMet && s.Ailing.Count|s.Alone.Count|s.Stalled.Count|s.Lossy.Count|s.Expired.Count == 0 &&
		s.Reports == Reports{} && s.Completeness == Completeness{} && s.Census.IsZero() && !s.StateAsked.Set
}

func (a *Auditor) judgeSurvey(total *Summary) {
	for _, found := range total.Findings.Lowest {
		a.countOnce(found.Key)
	}
	a.news.Survey = total.Survey
	a.announce(total.Findings)
}

// MaxRoll is how many names a roll keeps, so that its size is bounded in any cluster.
const MaxRoll = 16

// Roll counts some members, and names the first MaxRoll of them in order.
type Roll struct {
	Count uint32
	Names []string
}

// Combine joins two rolls that have no member in common.
func (r Roll) Combine(other Roll) Roll {
	names := finding.Union(r.Names, other.Names, strings.Compare, nil)
	return Roll{r.Count + other.Count, names[:min(len(names), MaxRoll)]}
}

// String gives the quoted names, and says how many more there are.
func (r Roll) String() string {
	quoted := make([]string, len(r.Names))
	for i, name := range r.Names {
		quoted[i] = strconv.Quote(name)
	}
	text := strings.Join(quoted, ", ")
	if more := int(r.Count) - len(r.Names); more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}
