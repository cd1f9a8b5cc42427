package auditor

import (
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/rounds/query"
)

func (m *Machine) judgeSurvey(total query.Summary) {
	for _, found := range total.Findings.Lowest {
		m.countOnce(found.Key)
	}
	m.news.Standing, m.compared = total.Standing, false
	m.announce(total.Findings)
}

// followUp adds the work that waits until a search is over.
func (m *Machine) followUp(done query.Kind, pulse query.Pulse) {
	if len(m.agenda) > 0 {
		return
	}
	// A member stops being alone when it learns of this round. Asking first keeps
	// a certificate from arriving while the status still says "nothing compared".
	met := m.news.Standing.Alone.Count > 0 && m.compared && m.reached.Less(pulse.Reached)
	if values := m.tally.take(m.config.Page); len(values) > 0 {
		m.push(query.Query{Kind: query.Locate, Values: values})
	} else if done != query.Survey && (pulse.Changed || met) {
		m.push(query.Query{Kind: query.Survey})
	}
}

// settle issues a certificate. The agenda is empty, so whatever a member had
// handed over when it gave this pulse has been judged.
func (m *Machine) settle(pulse query.Pulse) {
	m.reached = m.reached.Max(pulse.Reached)
	through := pulse.Reached
	if first := m.findings.First(); first.Set && through.Reaches(first.Slot) {
		through = pulse.Sound
	}
	for _, waiting := range m.deferred {
		through = through.Min(waiting.limit)
	}
	m.outcome.Settled, m.outcome.Through = true, through

	was := m.news
	m.news.CaughtUp = was.CaughtUp || !pulse.Backlog
	m.news.Doubts, m.news.Doubted = m.doubts.Hull()
	m.news.Waiting, m.news.Unsettled = len(m.deferred) > 0, m.unsettled.news()
	if was.CaughtUp != m.news.CaughtUp || was.Doubts != m.news.Doubts || was.Doubted != m.news.Doubted ||
		was.Waiting != m.news.Waiting || was.Unsettled != m.news.Unsettled || m.count > m.findings.Count {
		m.announce(finding.Set{})
	}
}

// announce adds findings, and puts them and the rest of the news in the outcome.
func (m *Machine) announce(found finding.Set) {
	found.Count, found.Generation = max(found.Count, m.count), max(found.Generation, m.findings.Generation)
	m.findings = m.findings.Combine(found)
	news := m.news
	if m.outcome.News != nil {
		found = found.Combine(m.outcome.News.Findings)
	}
	news.Findings = found
	m.outcome.News = &news
}
