package watch

import (
	"time"

	"github.com/assent-go/assent/spec"
)

const (
	// stuckAfter is how long a healthy member may stand below another before that is looked into.
	stuckAfter = 3 * time.Second
	// firstRetry is how soon a comparison that failed is tried again. Each further failure doubles it.
	firstRetry = 2 * time.Second
)

// Schedule says when the members' states are to be compared: when a member has
// returned, when one seems to have stopped short of the others, when a violation has
// been acknowledged and so should have been repaired, and every so often.
type Schedule struct {
	Every time.Duration

	next        time.Time
	retry       time.Duration
	connections uint64
	violated    bool
	// through is the slot that all have reached, and has been since stuckSince while some member was further.
	through    uint64
	stuckSince time.Time
	suspected  bool
}

// Due takes the agent's status, the highest slot that is known to be decided, and
// a count of the connections made to members so far. After true, call Done.
func (s *Schedule) Due(now time.Time, status spec.Status, decided, connections uint64) bool {
	returned, acknowledged := connections != s.connections, s.violated && len(status.Violations) == 0
	s.connections, s.violated = connections, len(status.Violations) > 0
	return s.isStuck(now, status, decided) || returned || acknowledged || !now.Before(s.next)
}

// isStuck is true once for each slot at which the certificate stops. A member that
// drops every write stops it there, and no other fact would ever show that.
func (s *Schedule) isStuck(now time.Time, status spec.Status, decided uint64) bool {
	var through uint64
	if status.Coverage.Through != nil {
		through = *status.Coverage.Through
	}
	if through != s.through || through >= decided || len(status.Violations) > 0 {
		s.through, s.stuckSince, s.suspected = through, now, false
	}
	if s.suspected || now.Sub(s.stuckSince) < stuckAfter {
		return false
	}
	s.suspected = true
	return true
}

// Done notes the end of a comparison, and whether it covered all that it should.
func (s *Schedule) Done(now time.Time, whole bool) {
	if s.retry = min(max(2*s.retry, firstRetry), s.Every); whole {
		s.retry, s.next = 0, now.Add(s.Every)
	} else {
		s.next = now.Add(s.retry)
	}
}
