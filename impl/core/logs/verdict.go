package logs

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// Verdict is the machine's result, with the log's name in each violation and the causes of any absence.
func (l *Log) Verdict() spec.Result {
	result, config := l.Result(), l.Config()
	for i := range result.Violations {
		result.Violations[i].Log = l.Name()
	}
	for _, refused := range l.apart {
		member, _ := l.Place(refused.by)
		cause := "has been given no fact of this log"
		if refused.kind == Unlike {
			cause = "lists other members for this log"
		}
		result = agent.Doubted(result, fmt.Sprintf("agent %q %s", config.Roster[member], cause))
	}
	if !l.IsMember() {
		result = agent.Doubted(result, "this agent is not a member of the log")
	}
	return result
}

// remembered is Verdict, worked out once for a log that is asleep. It is not to be changed, and so never has a violation for a user to change.
func (l *Log) remembered() *spec.Result {
	if l.result == nil || l.result.Verdict == spec.Violated {
		l.result = new(l.Verdict())
	}
	return l.result
}

// Verdicts is the logs' results at one moment. It shares nothing that changes, so a
// host can put it together while the machine goes on.
type Verdicts struct {
	names   []string
	results []*spec.Result
	// nameless is the result of the log with no name. many says that another log counts.
	nameless      spec.Result
	many, refused bool
	// Stalled and Lossy name the members that are so in some log with a name.
	Stalled, Lossy []string
}

// Verdicts returns the present ones. If many logs are idle and none is violated, they are the same as the last.
func (m *Machine) Verdicts() *Verdicts {
	v := &Verdicts{nameless: m.logs[""].Verdict(), refused: m.catalog.Refused}
	if last := m.verdicts; last != nil && last.refused == v.refused && reflect.DeepEqual(last.nameless, v.nameless) && slices.Contains(last.names, "") == m.logs[""].InUse() {
		return last
	}
	for name, log := range m.logs {
		if result := log.remembered(); result.Verdict == spec.Violated || log.IsMember() && log.InUse() {
			v.names, v.results, v.many = append(v.names, name), append(v.results, result), v.many || name != ""
		}
		if survey := &log.Member().News().Survey; name != "" && survey.Stalled.Count+survey.Lossy.Count > 0 {
			v.Stalled, v.Lossy = finding.Union(v.Stalled, survey.Stalled.Names, strings.Compare, nil), finding.Union(v.Lossy, survey.Lossy.Names, strings.Compare, nil)
		}
	}
	if m.verdicts = nil; v.many && !slices.ContainsFunc(v.results, func(r *spec.Result) bool { return r.Verdict == spec.Violated }) {
		m.verdicts = v
	}
	return v
}

// Result is the agent's verdict: the worst over the logs that are in use. While no log with a name is, it is that of the one without.
func (v *Verdicts) Result() spec.Result {
	result := v.nameless
	if v.many {
		results := make(map[string]spec.Result, len(v.names))
		for i, name := range v.names {
			results[name] = *v.results[i]
		}
		result = spec.Combine(results)
	}
	if v.refused {
		result = agent.Doubted(result, fmt.Sprintf("facts were dropped because their log could not begin: there may be %d logs, with names of up to %d bytes of UTF-8", spec.MaxLogs, spec.MaxLogName))
	}
	return result
}

// Acknowledge deals with all that is known to be wrong in a log, up to a slot.
func (m *Machine) Acknowledge(now time.Duration, log *Log, through uint64) (agent.Acknowledgement, error) {
	dealt, err := log.Acknowledgeable(through)
	if err == nil {
		m.Give(now, log, dealt)
	}
	return dealt, err
}

// AcknowledgeOthers deals with all that is wrong outside the log with no name, and reports whether there was anything.
func (m *Machine) AcknowledgeOthers(now time.Duration) (some bool) {
	if some = m.catalog.Refused; some {
		m.catalog.Refused = false
		m.catalog.Revision++
	}
	for _, log := range m.inOrder()[1:] {
		_, err := m.Acknowledge(now, log, math.MaxUint64)
		some = some || err == nil
	}
	return some
}
