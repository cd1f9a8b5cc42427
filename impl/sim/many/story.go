package many

import (
	"errors"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
	"github.com/assent-go/assent/spec/account"
)

// story is one group of a replicated system, and its operator. They keep to what tla/Gaps.tla
// assumes of a roster: a node proposes only while all list it, and each member hears of each change.
type story struct {
	name string
	// members is sorted. listed says that agents are told of them: otherwise they are the whole roster.
	members []string
	listed  bool
	// log is the true one.
	log      []spec.Fact
	replicas map[string]*replica
	run      account.Run
	// buggy says that a bug has been planted.
	buggy bool
}

// replica is one node's part in a story.
type replica struct {
	// next is its place in the log, and held is what its agent's present record was given.
	next int
	held []spec.Fact
	// given is the last list of members that its agent took, or nil. pending is those that are still to come.
	given   []string
	pending [][]string
	// joining says that it was not a member before the first of those.
	joining bool
	// unwitnessed says that its record is lost, and no other member can notice.
	unwitnessed bool
}

func (w *world) newStory(name string) *story {
	s := &story{name: name, members: w.config.Roster, replicas: map[string]*replica{}}
	s.run = account.Run{Evicted: map[spec.Lane]uint64{}, Gap: w.gap}
	for _, node := range w.names {
		s.replicas[node] = &replica{}
	}
	if s.listed = name != "" && w.choose(2) == 1; s.listed {
		out := w.choose(len(s.members) + 1)
		s.members = slices.Delete(slices.Clone(s.members), out, min(out+1, len(s.members)))
		s.announce(s.members)
	}
	return s
}

// announce has the operator set out to give some agents the present members.
func (s *story) announce(nodes []string) {
	for _, node := range nodes {
		s.replicas[node].pending = append(s.replicas[node].pending, s.members)
	}
}

// reshape adds a member, or removes one.
func (w *world) reshape(s *story, h *host) {
	before := s.members
	if s.name == "" || slices.Equal(before, []string{h.name}) {
		return
	}
	if !s.listed {
		s.listed = true
		s.announce(before)
	}
	if slices.Contains(before, h.name) {
		s.members, s.run.Gap = without(before, h.name), true
		s.announce(before)
	} else {
		s.members, s.replicas[h.name].joining = slices.Sorted(slices.Values(append(slices.Clone(before), h.name))), true
		s.announce(s.members)
	}
	w.note("Reshape %q %v", s.name, s.members)
}

func without(names []string, name string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(other string) bool { return other == name })
}

// instruct gives an agent its next list of members, and reports whether there was one.
func (w *world) instruct(s *story, h *host) bool {
	r := s.replicas[h.name]
	if h.machine == nil || len(r.pending) == 0 {
		return false
	}
	r.given, r.pending = r.pending[0], r.pending[1:]
	r.joining = r.joining && len(r.pending) > 0
	w.note("SetMembers %s %q %v", h.name, s.name, r.given)
	if log := h.find(s.name); log != nil && len(log.Config().Roster) > len(r.given) {
		s.run.Gap = true
	}
	w.fail(h.machine.SetMembers(w.clock(h), s.name, r.given))
	w.fail(h.store.Secure(h.find(s.name).Machine))
	w.report(s, h)
	return true
}

// report gives an agent some facts of a log, which begins there if need be.
func (w *world) report(s *story, h *host, facts ...spec.Fact) {
	log, err := h.machine.Open(w.clock(h), s.name)
	if err != nil {
		panic(err)
	}
	r := s.replicas[h.name]
	batch := record.Batch{Lost: r.unwitnessed}
	for _, fact := range facts {
		fact.Node = h.name
		w.note("Report %s %q %s %d %s", h.name, s.name, fact.Op, fact.Slot, fact.Value)
		r.held, s.run.Truth = append(r.held, fact), append(s.run.Truth, fact)
		batch.Add(&fact, w.config.Digest.Sum([]byte(fact.Value)))
	}
	if r.unwitnessed = false; !batch.IsEmpty() {
		w.give(h, log, &batch)
	}
	w.finish(h)
}

func (s *story) isServing(h *host) bool {
	return h.machine != nil && slices.Contains(s.members, h.name) && !s.replicas[h.name].joining
}

func (s *story) mayPropose(h *host) bool {
	lacks := func(members []string) bool { return members != nil && !slices.Contains(members, h.name) }
	return s.isServing(h) && !slices.ContainsFunc(s.members, func(member string) bool {
		r := s.replicas[member]
		return !r.joining && (lacks(r.given) || slices.ContainsFunc(r.pending, lacks))
	})
}

func (w *world) newValue() string {
	w.values++
	return fmt.Sprint("v", w.values)
}

// grow has a node propose some values, and decide them.
func (w *world) grow(s *story, h *host, count int) {
	if !s.mayPropose(h) {
		return
	}
	var proposals []spec.Fact
	for range count {
		proposals = append(proposals, spec.Fact{Op: spec.Propose, Value: w.newValue()})
		s.extend(proposals[len(proposals)-1].Value)
	}
	w.report(s, h, proposals...)
	w.catchUp(s, h)
}

// flood has a node propose much that is never decided, and so takes the other logs' room.
func (w *world) flood(s *story, h *host) {
	if log := h.find(s.name); log != nil {
		var batch record.Batch
		for range 150 {
			batch.Add(&spec.Fact{Op: spec.Propose}, w.config.Digest.Sum([]byte(w.newValue())))
		}
		w.give(h, log, &batch)
		w.finish(h)
	}
}

func (s *story) extend(value string) {
	s.log = append(s.log, spec.Fact{Op: spec.Decide, Slot: uint64(len(s.log) + 1), Value: value})
}

// catchUp has a node report all of the log that it has not.
func (w *world) catchUp(s *story, h *host) {
	if r := s.replicas[h.name]; s.isServing(h) && r.next < len(s.log) {
		w.report(s, h, s.log[r.next:]...)
		r.next = len(s.log)
	}
}

// misbehave has all decide what nobody proposed, or one node what the others do not.
func (w *world) misbehave(s *story, h *host) {
	if !s.mayPropose(h) {
		return
	}
	s.buggy = true
	w.catchUp(s, h)
	s.extend(w.newValue())
	if w.choose(2) == 1 {
		right := s.log[len(s.log)-1]
		wrong := spec.Fact{Op: spec.Decide, Slot: right.Slot, Value: w.newValue()}
		w.report(s, h, spec.Fact{Op: spec.Propose, Value: right.Value}, spec.Fact{Op: spec.Propose, Value: wrong.Value}, wrong)
		s.replicas[h.name].next++
	}
	w.catchUp(s, h)
}

// forget allows for an agent that may no longer hold its facts. The node will report its log again.
func (s *story) forget(h *host) *replica {
	r := s.replicas[h.name]
	r.next, r.held, s.run.Replaced, s.run.Gap = 0, nil, append(s.run.Replaced, h.name), true
	if s.listed && len(r.pending) == 0 && slices.Contains(s.members, h.name) {
		s.announce([]string{h.name})
	}
	return r
}

// retire has one agent let go of a log, and reports whether it would.
func (w *world) retire(s *story, h *host) bool {
	log := h.find(s.name)
	if log == nil || s.name == "" {
		return h.machine != nil && s.name != ""
	}
	if err := h.machine.Retire(w.clock(h), s.name); err != nil {
		if !errors.Is(err, logs.ErrViolated) {
			w.fail(err)
		}
		return false
	}
	w.note("Retire %s %q", h.name, s.name)
	h.store.Retire(log.Machine)
	w.fail(h.store.Secure())
	s.forget(h).given = nil
	w.finish(h)
	return true
}

// recast retires a log everywhere, and if that succeeds gives its name to another group.
func (w *world) recast(at int) {
	s := w.stories[at]
	if !slices.ContainsFunc(w.hosts, func(h *host) bool { return !w.retire(s, h) }) {
		w.note("Recast %q", s.name)
		w.stories[at] = w.newStory(s.name)
		w.stories[at].run.Gap = w.stories[at].run.Gap || s.run.Gap
	}
}
