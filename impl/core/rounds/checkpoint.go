package rounds

import (
	"math"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
)

// State digests can be compared only at one slot, so the root names one: a
// checkpoint. This is pacing. A digest is a fact about the slot at which it was
// taken, whatever moved the node to take it, so no choice here makes an alarm false.
//
// A checkpoint lies above a decided slot, and so zero stands for none.

const (
	// afterReturn is how many checkpoints follow a member's return. It may have to
	// pass over the first, if it cannot tell which slot came before its first one.
	afterReturn = 2
	// maxRetries bounds the checkpoints that are named for a member that is always late.
	maxRetries = 4
)

// CheckpointTiming says when checkpoints are named, and how far ahead.
type CheckpointTiming struct {
	// Lead is how long the log should take to come to a new checkpoint.
	Lead time.Duration
	// Period is the usual time from reaching one checkpoint to naming the next, and Spacing the least.
	Period, Spacing time.Duration
}

// Namer chooses the checkpoints, at the root. It acts only at the end of a round
// and has no timer, so it never wakes an idle cluster. It outlives views, so that
// the spacing holds while they come and go.
type Namer struct {
	CheckpointTiming

	// named is the checkpoint that no member has reached yet, since namedAt.
	named   uint64
	namedAt time.Duration
	// spaced and periodic are when the Spacing and the Period after the last one end.
	spaced, periodic time.Duration
	// owed counts the checkpoints that do not wait for the Period.
	owed int
	// retries counts those in a row that came late to some member. Each doubles the lead.
	retries int
	// newView says that no round of this view has shown a decision yet.
	newView bool
	speed   speedometer
}

// Install starts a view, in which some member may have returned, and has heard of no checkpoint.
func (n *Namer) Install() { n.newView = true }

// Next takes note of a round's progress, and gives the checkpoint that the members are to be told, if any.
func (n *Namer) Next(now time.Duration, progress *Progress) (checkpoint uint64) {
	if !progress.Latest.Set {
		return 0
	}
	head := progress.Latest.Slot
	if n.speed.note(now, head, n.Lead); n.named != 0 && n.named <= head {
		n.reached(now, progress.Late)
	}
	newView := n.newView
	if n.newView = false; newView || progress.Resumed {
		n.owed = afterReturn
	}
	lead := n.Lead << n.retries
	checkpoint = head + min(1+n.speed.slotsIn(lead, now, head), math.MaxUint64-head)
	due := n.named == 0 && now >= n.spaced && (n.owed > 0 || now >= n.periodic)
	// A log that has slowed down might take hours to come to a checkpoint that was meant for its old speed.
	tooFar := checkpoint < n.named && now >= n.namedAt+2*lead
	if checkpoint > head && (due || tooFar) {
		n.named, n.namedAt = checkpoint, now
	} else if !newView {
		return 0
	}
	return n.named
}

// reached is called when the first member comes to the checkpoint.
func (n *Namer) reached(now time.Duration, late bool) {
	n.named, n.spaced, n.periodic = 0, now+n.Spacing, now+n.Period
	if late && n.retries < maxRetries {
		n.owed, n.retries = max(n.owed, 1), n.retries+1
	} else if n.owed = max(n.owed-1, 0); n.owed == 0 {
		n.retries = 0
	}
}

// speedometer measures how fast the log grows, from the older of two readings that are a window apart.
type speedometer struct {
	window       time.Duration
	older, newer reading
}

type reading struct {
	at   time.Duration
	slot uint64
}

func (s *speedometer) note(now time.Duration, head uint64, window time.Duration) {
	if s.window == 0 {
		*s = speedometer{window, reading{now, head}, reading{now, head}}
	} else if now-s.newer.at >= window {
		s.older, s.newer = s.newer, reading{now, head}
	}
}

// slotsIn says how far the log will grow in some time, if it keeps its speed.
func (s *speedometer) slotsIn(span, now time.Duration, head uint64) uint64 {
	grown, took := head-min(head, s.older.slot), max(now-s.older.at, s.window, 1)
	return uint64(min(float64(grown)*float64(span)/float64(took), 1<<62))
}

// TellCheckpoint sends a checkpoint down with the next query. No member misses a round, so once is enough.
func (a *Auditor) TellCheckpoint(checkpoint uint64) { a.outcome.Checkpoint = checkpoint }

// Checkpoints is the slots at which a member's state digest is wanted. They stay
// when they are passed: a node reports a decision first, and asks about the slot afterwards.
type Checkpoints struct {
	// Newest is the last that was named. Older is one that another member has reached.
	// It is kept until this member has too, or one that lags would never come to any.
	Older, Newest uint64
}

// checkpointWatch is a member's side of the naming.
type checkpointWatch struct {
	Checkpoints
	// resumed says that the node has resumed since the member last answered.
	resumed bool
}

// hearCheckpoint takes in an outcome's checkpoint, if it has one, and adds to the answer what the root is to know.
func (m *Member) hearCheckpoint(outcome *Outcome, progress *Progress) {
	watch := &m.checkpoints
	if progress.Resumed, watch.resumed = watch.resumed, false; outcome.Checkpoint == 0 {
		return
	}
	if !m.isAhead(watch.Older) && outcome.Latest.Reaches(watch.Newest) {
		watch.Older = watch.Newest
	}
	watch.Newest, progress.Late = outcome.Checkpoint, !m.isAhead(outcome.Checkpoint)
}

func (m *Member) isAhead(checkpoint uint64) bool {
	return checkpoint != 0 && !m.self.latest.Reaches(checkpoint)
}

// Checkpoints returns the slots at which the node's state digest is wanted.
func (m *Member) Checkpoints() Checkpoints { return m.checkpoints.Checkpoints }

// NextCheckpoint is the lowest of them that the node has yet to reach.
func (m *Member) NextCheckpoint() (next slots.Mark) {
	for _, checkpoint := range [...]uint64{m.checkpoints.Older, m.checkpoints.Newest} {
		if m.isAhead(checkpoint) {
			next = next.Earliest(slots.At(checkpoint))
		}
	}
	return next
}

// Between reports whether a checkpoint lies above prev, and at or below slot.
func (c Checkpoints) Between(prev, slot uint64) bool {
	return prev < c.Older && c.Older <= slot || prev < c.Newest && c.Newest <= slot
}
