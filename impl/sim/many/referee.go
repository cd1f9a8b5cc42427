package many

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/spec"
	"github.com/assent-go/assent/spec/account"
)

// referee is what the world knows of all the logs. Each story has the rest.
type referee struct {
	// shown has each machine's last result, and views the log and the roster of each view so far.
	shown map[*rounds.Member]spec.Result
	views map[uint64]string
	// gap says that a proposal may be missing in any log, for all that the agents know.
	gap bool
	// busy is when a log with a name last took a step or sent a message.
	busy   time.Duration
	values int
	// err is the first thing that went wrong.
	err error
}

func (r *referee) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (w *world) failAt(h *host, log *logs.Log, err error) {
	if err != nil {
		w.fail(fmt.Errorf("at %s, in log %q, after %v: %w", h.name, log.Name(), w.now, err))
	}
}

func (w *world) story(name string) *story {
	return w.stories[slices.IndexFunc(w.stories, func(s *story) bool { return s.name == name })]
}

// runOf is all that has happened, for an agent that lists some members.
func (w *world) runOf(s *story, log *logs.Log) account.Run {
	run := s.run
	run.Members, run.Replaced = log.Config().Roster, slices.Clone(run.Replaced)
	for _, node := range w.names {
		if slices.Contains(run.Members, node) {
			run.Held = append(run.Held, s.replicas[node].held...)
		} else {
			run.Replaced = append(run.Replaced, node)
		}
	}
	return run
}

func validityFrom(log *logs.Log) *uint64 {
	if log.Member().Phase() == rounds.Uninformed {
		return nil
	}
	return log.Member().News().Survey.Completeness.CheckedFrom().Pointer()
}

// judgeStep checks all that a log shows after a step.
func (w *world) judgeStep(h *host, log *logs.Log) {
	s, facts := w.story(log.Name()), log.Member().Record()
	if log.Name() != "" {
		w.busy = w.now
	}
	if forgotten := facts.Log.Forgotten(); forgotten.Set {
		s.run.Evicted[spec.LogLane], s.run.Gap = max(s.run.Evicted[spec.LogLane], forgotten.Slot), true
	}
	s.run.Gap = s.run.Gap || facts.HasAged()
	w.failAt(h, log, log.Check())

	was, known := w.shown[log.Member()]
	is := log.Verdict()
	w.shown[log.Member()] = is
	if !known || len(log.View().Members) > 1 {
		w.failAt(h, log, w.judgeView(log))
	}
	if !reflect.DeepEqual(was.Violations, is.Violations) {
		w.failAt(h, log, errors.Join(w.runOf(s, log).FalseAlarm(is), s.run.TakenBack(was, is)))
	}
	if through := is.CertifiedThrough; through != nil && !reflect.DeepEqual(was.CertifiedThrough, through) {
		w.failAt(h, log, w.runOf(s, log).FalseCertificate(*through, validityFrom(log)))
	}
	if is.Verdict == spec.Certified && len(log.View().Members) < len(log.Config().Roster) {
		w.failAt(h, log, errors.New("it says certified while a member is absent"))
	}
}

// judgeView checks that a view holds only machines of one log, which list the same members.
func (w *world) judgeView(log *logs.Log) error {
	own := fmt.Sprint(log.Name(), log.Config().Roster)
	if other, entered := w.views[log.View().ID]; entered && other != own {
		return fmt.Errorf("it is %s, and in a view of %s", own, other)
	}
	w.views[log.View().ID] = own
	return nil
}

// judgeWorst checks that an agent's own verdict, which it does not work out anew each time, is the worst of its logs'.
func (w *world) judgeWorst(h *host) {
	if h.machine == nil {
		return
	}
	order, worst, named := []spec.Verdict{spec.Certified, spec.Inconclusive, spec.Violated}, 0, false
	for _, s := range w.stories {
		if log := h.find(s.name); log != nil {
			if verdict := log.Verdict().Verdict; verdict == spec.Violated || log.IsMember() && log.InUse() {
				worst, named = max(worst, slices.Index(order, verdict)), named || s.name != ""
			}
		}
	}
	if got := h.machine.Verdicts().Result(); named && got.Verdict != order[worst] {
		w.fail(fmt.Errorf("%s says %+v, and the worst of its logs is %s", h.name, got, order[worst]))
	}
}

const (
	// silence is longer than any timer of a log, and patience is how long a calm world gets to fall silent.
	silence  = 12 * time.Second
	patience = 2 * time.Minute
)

// settle runs a calm world until no log with a name takes a step or sends a message.
func (w *world) settle() {
	deadline := w.now + patience
	for w.busy = w.now; w.err == nil && w.now < w.busy+silence; w.run(w.busy + silence - w.now) {
		if w.now > deadline {
			w.fail(fmt.Errorf("the logs have not fallen silent within %v of calm", patience))
		}
	}
}

// judgeRest checks a log of an agent, once all agents are linked and silent.
func (w *world) judgeRest(s *story, log *logs.Log) error {
	roster, result := log.Config().Roster, log.Verdict()
	var like []string
	for _, h := range w.hosts {
		other := h.find(s.name)
		if other == nil || !slices.Equal(other.Config().Roster, roster) {
			continue
		}
		if like = append(like, h.name); other.View().ID != log.View().ID {
			return fmt.Errorf("it stays apart from %s", h.name)
		}
		if theirs := other.Verdict(); log.IsMember() && other.IsMember() && theirs.Verdict != result.Verdict {
			return fmt.Errorf("it says %+v, but %s says %+v", result, h.name, theirs)
		}
	}
	run := w.runOf(s, log)
	switch present := roster.Names(log.View().Members); {
	case !slices.Equal(present, like):
		return fmt.Errorf("it counts %v as present, and those with a like log are %v", present, like)
	case s.name != "" && !log.Asleep() || !log.AtRest():
		return errors.New("it is not at rest")
	case !s.buggy && !run.Gap && len(s.log) > 0 && slices.Equal(like, s.members) && len(like) == len(roster) &&
		!slices.ContainsFunc(like, func(node string) bool { return s.replicas[node].next < len(s.log) }) &&
		(result.Verdict != spec.Certified || *result.CertifiedThrough != uint64(len(s.log))):
		return fmt.Errorf("all %d slots are healthy, and it says %+v", len(s.log), result)
	}
	return run.Miss(like, result, validityFrom(log))
}

// judgeCalm makes the world calm, and checks every log of every agent.
func (w *world) judgeCalm() {
	w.delay, w.loss = 0, 0
	w.heal()
	for _, h := range w.hosts {
		w.start(h)
	}
	if w.settle(); w.vanished {
		// A log that is asleep has no way to miss a message. Its next fact must put that right.
		w.everywhere(w.nudge)
		w.settle()
	}
	w.everywhere(func(s *story, h *host) {
		if log := h.find(s.name); log != nil {
			w.failAt(h, log, w.judgeRest(s, log))
			w.judgeWorst(h)
		}
	})
}

func (w *world) nudge(s *story, h *host) {
	if h.find(s.name) != nil {
		w.values++
		w.report(s, h, spec.Fact{Op: spec.State, Slot: uint64(1<<20 + w.values), Value: "state"})
	}
}

func (w *world) everywhere(do func(*story, *host)) {
	for _, s := range w.stories {
		for _, h := range w.hosts {
			do(s, h)
		}
	}
}
