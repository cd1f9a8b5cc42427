package many

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

func pick[E any](choose sim.Chooser, options ...E) E { return options[choose(len(options))] }

// Play makes up a run and judges it: a stormy phase, a calm one in which the operator may have left things
// half done, and a last one in which all has been done. It returns each log's result at one of its members.
// If trace is not nil, it is given a line for each thing that happens.
func Play(choose sim.Chooser, trace func(string)) ([]spec.Result, error) {
	w := newWorld(choose, trace)
	moves := w.moves()
	for range 10 + choose(70) {
		pick(choose, moves...)(choose(len(w.stories)), pick(choose, w.hosts...))
		w.run(pick(choose, 0, 0, sim.Latency, time.Millisecond, 30*time.Millisecond, 200*time.Millisecond) * time.Duration(1+choose(7)))
		for _, h := range w.hosts {
			w.judgeWorst(h)
		}
	}
	w.judgeCalm()
	w.everywhere(func(s *story, h *host) {
		for w.instruct(s, h) {
		}
	})
	w.everywhere(w.catchUp)
	w.judgeCalm()
	var results []spec.Result
	w.everywhere(func(s *story, h *host) {
		if log := h.find(s.name); log != nil && h.name == s.members[0] {
			results = append(results, log.Verdict())
		}
	})
	return results, w.err
}

func newWorld(choose sim.Chooser, trace func(string)) *world {
	w := &world{choose: choose, trace: trace, config: agent.Defaults(), names: []string{"a", "b", "c", "d"}[:pick(choose, 3, 3, 2, 4)]}
	w.cut, w.shown, w.views = map[[2]*host]bool{}, map[*rounds.Member]spec.Result{}, map[uint64]string{}
	// With a short bound the gaps end, and whatever they should have covered is called invented.
	w.config.Roster, w.config.InFlight, w.config.Timing.Thrift = w.names, 300*time.Millisecond, pick(choose, agent.DefaultThrift, 0)
	if w.gap = choose(6) == 5; !w.gap {
		w.config.ValidityFrom = slots.At(0)
	}
	w.keeping.Retention = pick(choose, 0, 0, 0, 0, 0, 128)
	for _, name := range []string{"", "x", "y", "z"}[:2+choose(3)] {
		w.stories = append(w.stories, w.newStory(name))
	}
	for _, name := range w.names {
		w.hosts = append(w.hosts, &host{name: name, disk: memdisk.New(w.random())})
	}
	for _, h := range w.hosts {
		w.start(h)
	}
	// Some agents meet late, or never before the storm is over.
	for range choose(3) {
		w.sunder(pick(choose, w.hosts...), pick(choose, w.hosts...))
	}
	return w
}

// move is something that happens to a story, at an agent.
type move func(story int, h *host)

// moves chooses which kinds of trouble a run has. With all of them at once, one gap would hide the lack of another.
func (w *world) moves() []move {
	at := func(do func(*story, *host)) move { return func(i int, h *host) { do(w.stories[i], h) } }
	grow, instruct := at(func(s *story, h *host) { w.grow(s, h, 1) }), at(func(s *story, h *host) { w.instruct(s, h) })
	moves := []move{grow, grow, grow, instruct, instruct, at(w.catchUp), at(w.catchUp), at(w.catchUp), func(_ int, h *host) { w.start(h) }}
	if w.keeping.Retention > 0 {
		moves = append(moves, at(w.flood), at(w.flood), at(func(s *story, h *host) { w.grow(s, h, 12) }))
	}
	for _, trouble := range [][]move{
		{at(w.misbehave)},
		{at(w.reshape), instruct, instruct, instruct},
		{at(func(s *story, h *host) { w.retire(s, h) })},
		{func(i int, _ *host) { w.recast(i) }},
		{func(_ int, h *host) { w.sunder(h, pick(w.choose, w.hosts...)) }, func(int, *host) { w.heal() }},
		{w.flap},
		{w.disturb},
		{func(_ int, h *host) { w.kill(h) }},
		{w.loseDirectory},
		{w.cutPower},
		{w.dismiss},
	} {
		if w.choose(4) == 3 {
			moves = append(moves, trouble...)
		}
	}
	return moves
}

// flap breaks a link for so short a time that only one end notices. That one may retire a log in between.
func (w *world) flap(i int, h *host) {
	other := pick(w.choose, w.hosts...)
	if other == h || !w.linked(h, other) {
		return
	}
	if w.sunder(h, other); w.choose(4) == 3 {
		w.retire(w.stories[i], h)
	}
	delete(w.cut, [2]*host{h, other})
}

func (w *world) disturb(int, *host) {
	w.delay, w.loss = pick(w.choose, 0, 5*time.Millisecond, 300*time.Millisecond, 3*time.Second), pick(w.choose, 0, 0, 2, 30)
	w.vanished = w.vanished || w.loss > 0
	w.note("Disturb %v %d%%", w.delay, w.loss)
}

// loseDirectory restarts an agent on an empty disk. Where no other member can notice, it is for the operator to say so.
func (w *world) loseDirectory(_ int, h *host) {
	w.kill(h)
	w.note("LoseDirectory %s", h.name)
	for _, s := range w.stories {
		r := s.forget(h)
		r.given, r.unwitnessed = nil, !slices.ContainsFunc(w.hosts, func(other *host) bool {
			return slices.Contains(s.members, other.name) && len(s.replicas[other.name].pending) == 0 && other.remembers(h)
		})
	}
	h.disk, w.gap = memdisk.New(w.random()), true
	w.start(h)
	// The log with no name has begun already, and has only its own machines for witnesses.
	w.stories[0].replicas[h.name].unwitnessed = true
	w.report(w.stories[0], h)
}

func (w *world) cutPower(_ int, h *host) {
	w.kill(h)
	w.note("PowerCut %s", h.name)
	h.disk.PowerCut()
	w.gap = true
	for _, s := range w.stories {
		s.forget(h)
	}
}

// dismiss takes an agent out of the roster, and restarts the others.
func (w *world) dismiss(_ int, leaver *host) {
	only := []string{leaver.name}
	if len(w.hosts) < 3 || slices.ContainsFunc(w.stories, func(s *story) bool {
		return slices.Equal(s.members, only) || slices.ContainsFunc(w.names, func(node string) bool {
			return slices.ContainsFunc(s.replicas[node].pending, func(members []string) bool { return slices.Equal(members, only) })
		})
	}) {
		return
	}
	w.note("Dismiss %s", leaver.name)
	for _, h := range w.hosts {
		w.kill(h)
	}
	w.hosts = slices.DeleteFunc(w.hosts, func(h *host) bool { return h == leaver })
	w.config.Roster, w.gap = without(w.config.Roster, leaver.name), true
	for _, s := range w.stories {
		s.members, s.run.Gap = without(s.members, leaver.name), true
		for _, r := range s.replicas {
			for i := range r.pending {
				r.pending[i] = without(r.pending[i], leaver.name)
			}
		}
	}
	for _, h := range w.hosts {
		w.start(h)
	}
}
