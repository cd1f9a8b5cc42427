package ivy

import (
	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/core/view"
)

// logMap maps agents to log.ivy. This file follows their actions, and keeps the
// model's ghost history. fields_test.go reads what the machines hold.
type logMap struct {
	cast[rounds.Query, rounds.Summary]
	// chain says that trees are chains, and not stars.
	chain bool
	// views gives an element to each view's ID.
	views map[uint64]int
	// judged is the query that each view concluded last, to which its outcome refers.
	judged map[int]rounds.Query
	// digested has the claims behind each digest of a Scan, the values first.
	digested map[digest.Digest][]claim
}

// A boot's element is in its high bits, which leaves room for a view's ID: the boot plus the epoch.
const bootShift = 32

func newLogMap(r *run) *logMap {
	l := &logMap{
		cast: cast[rounds.Query, rounds.Summary]{run: r, latest: map[int]int{}}, chain: r.oneIn(2),
		views: map[uint64]int{}, judged: map[int]rounds.Query{}, digested: map[digest.Digest][]claim{},
	}
	l.describeQuery, l.describeSummary = l.readQuery, l.readSummary
	r.Range("slot", allSlots...)
	r.Range("value", allValues...)
	r.Put("empty", emptyValue)
	return l
}

// acted follows an action, or with none just looks again, and checks the state.
func (l *logMap) acted(n int, after *agent.State, action agent.Action, other int) {
	left, v := l.Get("views.view_of", n), l.view(after.View())
	if action == "Begin" || action == "Contribute" {
		l.learned(n, v, after.Member())
	}
	l.readMember(n, after.Member())
	l.noteFindings(n)
	switch action {
	case "Install":
		l.cameWith(n, v)
		l.install(n, v)
		l.close(n)
		l.check(left)
	case "Open":
		l.open(n, v)
	case "Begin", "Contribute":
		l.answer(n, v, after, action == "Begin")
	case "Fold":
		l.folded(n, other, after.Cast())
	case "Conclude":
		l.concluded(v)
		l.judged[v] = after.Cast().Query()
		l.Add("sync.surveyed", l.judged[v].Kind == rounds.Survey, v)
	default:
		// The other actions have no ghost code.
	}
	if after.Cast() != nil {
		l.look(n, after.Cast())
	}
	if after.Auditor() != nil {
		l.readAuditor(v, after.Auditor())
	}
	if action == "Conclude" {
		l.publish(v, after.Auditor())
	}
	l.check(v)
}

// view describes a view when it is first seen. Its edges are those that the builder is meant to give.
func (l *logMap) view(view view.View) int {
	v, seen := l.views[view.ID]
	if seen {
		return v
	}
	v = len(l.views)
	l.views[view.ID] = v
	var members []int
	for i, member := range view.Members {
		members = append(members, int(member))
		if i > 0 && l.chain && !view.Fallback {
			l.link(v, members[i-1], members[i])
		} else if i > 0 {
			l.link(v, members[0], members[i])
		}
	}
	l.form(v, int(view.Epoch), members)
	l.Put("views.invited", int(view.ID>>bootShift), v, members[0])
	l.Set("is_root", true, v, members[0])
	l.Set("spanning", true, v)
	l.Set("sync.to_survey", true, v)
	return v
}

func (l *logMap) posted(from, to int, message *agent.Message) {
	if membership := message.Membership; message.Layer == agent.ViewLayer && membership.Invitation {
		l.Put("views.invited", int(membership.Boot>>bootShift), l.view(membership.View), to)
	} else if message.Layer == agent.RoundLayer {
		l.sent(l.views[message.View], from, to, message.Round)
	}
}

func (l *logMap) crashed(n int, journal bool) {
	l.crash(n)
	l.close(n)
	for _, s := range allSlots {
		for c := range l.model.Sorts["scope"] {
			l.Set("sync.certified", false, c, n, s)
		}
	}
	if !journal {
		l.readFindings("sync.knows", n, finding.Set{})
		l.readFindings("findings.knew", n, finding.Set{})
	}
	l.check(l.Get("views.view_of", n))
}

// The rest is the ghost code of log_spec.ivy, log_summary.ivy and log_sync.ivy.

func (l *logMap) proposed(n, x int) {
	l.Set("spec.proposed", true, n, x)
	for _, s := range allSlots {
		l.Set("spec.justified", true, s, x)
	}
}

func (l *logMap) decided(n, s, x int, internal bool) {
	for _, m := range l.nodes {
		if !l.Holds("spec.decided", s, x) {
			l.Set("spec.grounded", l.Holds("spec.proposed", m, x) || m == n && internal, s, x, m)
		}
	}
	l.Set("spec.decided", true, s, x)
	l.Add("spec.justified", internal, s, x)
}

func (l *logMap) answer(n, v int, after *agent.State, begins bool) {
	l.noteDigest(after.Member(), after.Cast().Summary().Scan.Witness)
	query, own := l.entered(n, after.Cast())
	if begins {
		l.began(v, query)
	}
	l.answered(v, n)
	l.Put("answers.said", own, v, n)
	l.Set("spec.testified", true, v, n)
	l.testified(n, v, begins)
	for _, s := range allSlots {
		l.Set("answers.heard_pending", !begins && l.Holds("answers.heard_pending", v, s) || l.Holds("pending", own, s), v, s)
		for f := range l.model.Sorts["finding"] {
			l.Set("answers.heard_of", !begins && l.Holds("answers.heard_of", v, f, s) || l.Holds("brought", own, f, s), v, f, s)
		}
		for _, x := range allValues {
			l.Set("spec.testimony", l.Holds("spec.claim", n, s, x), v, n, s, x)
			l.Set("sync.handed", l.Holds("spec.claim", n, s, x) && !l.Holds("sync.dirty", n, s), v, n, s, x)
			for k := range l.model.Sorts["remark"] {
				l.Set("answers.heard", !begins && l.Holds("answers.heard", v, k, s, x) || l.Holds("says", own, k, s, x), v, k, s, x)
			}
		}
	}
}

// publish holds the root's verdict to the theorems.
func (l *logMap) publish(v int, auditor *rounds.Auditor) {
	l.readVerdict(v, auditor)
	l.roundEnded(v)
	for _, clause := range l.model.Clauses {
		if clause.Object == "spec" && clause.Keyword == "require" {
			l.note(l.Assert(clause.Name, v))
		}
	}
	for _, s := range allSlots {
		l.Add("spec.raised", l.Holds("verdict.conflict", s), l.Constant("conflicting"), s)
		for _, x := range allValues {
			l.Add("spec.raised", l.Holds("verdict.invalid", s, x), l.Constant("unproposed"), s)
		}
	}
	for _, n := range l.nodes {
		l.Set("spec.testified", false, v, n)
	}
}
