package live

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/internal/present/status"
	"github.com/assent-go/assent/spec"
)

// Status returns what the agent knows of all its logs, after the facts reported so far.
func (h *Host) Status() spec.Status {
	unwell := h.askHealth()
	h.mutex.Lock()
	shown, verdicts, halted := h.describe(h.nameless), h.machine.Verdicts(), h.halted
	shown.Counters = h.count()
	if verdicts != h.verdicts {
		h.verdicts, h.combine = verdicts, sync.OnceValue(verdicts.Result)
	}
	combine := h.combine
	h.mutex.Unlock()
	// With many logs this takes a while, and must not hold up their rounds.
	shown.Result = combine()
	shown.Reasons, shown.Checked, shown.NotChecked = slices.Clone(shown.Reasons), slices.Clone(shown.Checked), slices.Clone(shown.NotChecked)
	shown.Stalled, shown.Lossy = roll(shown.Stalled, verdicts.Stalled), roll(shown.Lossy, verdicts.Lossy)
	if shown.Logs != nil {
		shown.Logs = new(*shown.Logs)
	}
	if first := slices.IndexFunc(shown.Violations, spec.Violation.HasSlot); first >= 0 && shown.Violations[first].Log != "" {
		shown.Around = h.Log(shown.Violations[first].Log).Status().Around
	}
	return withTroubles(shown, unwell, halted)
}

func roll(names, more []string) []string {
	names = append(names, more...)
	slices.Sort(names)
	names = slices.Compact(names)
	return names[:min(len(names), rounds.MaxRoll)]
}

// Status returns what the agent knows of the log.
func (l *Log) Status() spec.Status {
	h := l.host
	h.turn(func() {})
	h.mutex.Lock()
	defer h.mutex.Unlock()
	log := h.served[l.name]
	if log == nil {
		shown := status.OfNothing(h.config.Agent.Roster, cmp.Or(h.machine.Admits(l.name), errors.New("this agent has been given no fact of the log")).Error())
		h.sign(&shown)
		return withTroubles(shown, "", h.halted)
	}
	shown := h.describe(log)
	shown.Result, shown.Counters = log.Verdict(), log.counters
	return withTroubles(shown, string(log.told.health), h.halted)
}

func (h *Host) describe(log *served) spec.Status {
	shown := status.Of(log.Machine, log.notes)
	h.sign(&shown)
	return shown
}

// sign adds who is speaking, and what ails the agent itself.
func (h *Host) sign(shown *spec.Status) {
	shown.ID, shown.Cluster, shown.Incarnation = h.id, h.config.Journal.Identity.Cluster, h.config.Journal.Identity.Incarnation
	shown.Problems = append(shown.Problems, h.store.Problems()...)
	if links := h.network.transport; links != nil {
		shown.Problems = append(shown.Problems, links.Refusals()...)
	}
}

func (h *Host) count() spec.Counters {
	counters := h.counters
	counters.Dropped = h.inbox.droppedCount()
	if links := h.network.transport; links != nil {
		counters.MessagesSent += links.Stats().FramesSent
		counters.BytesSent += links.Stats().BytesSent
	}
	return counters
}

func withTroubles(shown spec.Status, unwell string, halted error) spec.Status {
	if shown.Verdict == spec.Inconclusive {
		shown.Reasons = append(shown.Reasons, shown.Problems...)
	}
	if unwell != "" {
		shown.Problems = append(shown.Problems, unwell)
	}
	// A machine that has halted can say nothing of it.
	if halted != nil {
		shown.Problems = append(shown.Problems, halted.Error())
		if shown.Verdict != spec.Violated {
			shown.Verdict, shown.Reasons = spec.Inconclusive, []string{halted.Error()}
		}
	}
	return shown
}

// askHealth tells the machine what ails the node, and returns that.
func (h *Host) askHealth() (unwell string) {
	if h.health == nil {
		h.turn(func() {})
		return ""
	}
	if err := h.health(); err != nil {
		unwell = err.Error()
	}
	h.Log("").SetHealth(unwell)
	return unwell
}

// healthEvery bounds how long the other agents go on without hearing of an ailment.
const healthEvery = 200 * time.Millisecond

// watchHealth asks even if nobody wants this agent's status, so that the others hear.
func (h *Host) watchHealth() {
	for {
		select {
		case <-h.stop:
			return
		case <-time.After(healthEvery):
			h.askHealth()
		}
	}
}

// Err says why the agent has stopped, or is nil while it runs.
func (h *Host) Err() error {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.halted
}
