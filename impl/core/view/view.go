// Package view gathers the agents that can reach each other into one view.
//
// Each agent follows the earliest member of the roster that will have it, and
// that coordinator makes a view of its followers. There is no vote and no
// quorum, so a view forms with any number of agents, down to one.
//
// Nothing here needs to be right for the checks to be safe. They ask only that
// a member enters a view at most once, which holds because epochs grow within a
// run and an invitation names the run that it is for. The rest is
// self-stabilising: followers repeat their state on a timer, and the
// coordinator forms a new view whenever that state does not match its own.
//
// An agent is given up when its link closes, or when its lease runs out. That is
// the failure detection behind the paper's Algorithm 4, line 7.
//
// The model is tla/Faults.tla.
package view

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
)

// View is a set of agents that certify together.
type View struct {
	// ID tags every message of the view. It is the coordinator's boot plus the epoch.
	ID    uint64
	Epoch uint64
	// Members is sorted. The first is the coordinator.
	Members []peer.Rank
	// Fallback says that the configured tree failed, and a star is to be used.
	Fallback bool
}

// Coordinator is the member that formed the view.
func (v View) Coordinator() peer.Rank { return v.Members[0] }

// Message is a Join, an invitation, or a Call.
type Message struct {
	Invitation, Call bool
	// RecordID identifies the sender's record of facts.
	RecordID uint64
	// Boot is the run of the one who joins or calls, or of the one who is invited.
	Boot uint64
	// View is the sender's. A Join leaves out the members, and sets Fallback to ask for one.
	View View
	// Met is, in a Join, the records of others that the sender has met.
	Met []Meeting
	// Heard is, in an invitation, the sum of those that came with the last Join.
	Heard uint64
}

// Config is the settings of one run of one agent.
type Config struct {
	Self peer.Rank
	// Size is the size of the roster.
	Size int
	// Boot is random, and new in every run. RecordID is new whenever the agent
	// starts without the facts of its last run.
	Boot, RecordID uint64
	// Beat is the time between two Joins in a settled view. Lease is how long a
	// coordinator and a follower go on without hearing from each other.
	Beat, Lease time.Duration
	// Met has the RecordID that each agent showed to an earlier run. It may be nil.
	Met map[peer.Rank]uint64
	// Quiet has a settled view send nothing: see quiet.go.
	Quiet bool
}

// Phase is an agent's part in its present view.
//
//	any           --Form-->                    Coordinating
//	any           --Install-->                 Following
//	Coordinating  --a follower comes or goes-->  Stale
type Phase uint8

// The phases.
const (
	// Coordinating: the agent formed the view, which holds just its followers.
	Coordinating Phase = iota
	// Stale: its followers have changed since, so it is to form another.
	Stale
	// Following: another agent formed the view.
	Following
)

// follower is what a coordinator last heard from an agent that wants to follow it.
type follower struct {
	boot, epoch uint64
	// calledUntil is when its last Call runs out.
	heard, calledUntil time.Duration
	// told is the sum of the records that it has told of.
	told uint64
	// installed says that it has confirmed the present view.
	installed bool
}

// Machine is one agent's membership.
type Machine struct {
	config Config
	phase  Phase
	now    time.Duration
	view   View
	// alive is the agents to which the host has a link, sorted.
	alive []peer.Rank

	// A coordinator has followers.
	followers map[peer.Rank]follower
	// A follower remembers when its coordinator last answered, and when that one's last Call runs out.
	heard, calledUntil time.Duration
	// troubled: this agent, or a follower, has given up on the view's tree.
	troubled bool

	// nextBeat paces Joins, and turn rotates them over the candidates.
	nextBeat time.Duration
	turn     int

	// records has the record that each agent last showed. replaced notes a change.
	records  map[peer.Rank]uint64
	replaced bool
	meetings uint64

	outbox peer.Outbox[Message]
}

// New returns an agent in a view of its own.
func New(config Config) *Machine {
	m := &Machine{config: config, followers: map[peer.Rank]follower{}, records: map[peer.Rank]uint64{}}
	maps.Copy(m.records, config.Met)
	m.Form()
	return m
}

// Detect is told to which agents the host has a link. The list is sorted, and the
// caller does not change it afterwards.
func (m *Machine) Detect(now time.Duration, alive []peer.Rank) {
	m.now, m.alive = now, alive
	m.expire()
	m.court()
	m.call(false)
}

// Tick runs the timers. Joins that arrive between two ticks make one new view.
func (m *Machine) Tick(now time.Duration) {
	m.now = now
	m.expire()
	if m.phase == Stale || m.phase == Coordinating && m.troubled && !m.view.Fallback {
		m.Form()
	} else if m.phase == Coordinating {
		m.invite()
	}
	m.court()
	if now >= m.nextBeat && !m.Settled() {
		m.nextBeat = now + m.config.Beat
		m.beat()
		m.call(true)
	}
}

// Complain says that the view's tree is bad, or does not carry its rounds.
func (m *Machine) Complain() {
	if !m.troubled {
		m.troubled, m.nextBeat = true, m.now
	}
}

// Receive takes a message from an agent that is alive.
func (m *Machine) Receive(now time.Duration, from peer.Rank, message Message) {
	m.now = now
	if !m.isAlive(from) {
		return
	}
	switch {
	case message.Call:
		m.called(from)
	case message.Invitation:
		m.invited(from, message)
	case m.phase != Following && from > m.config.Self:
		m.joined(from, message)
	}
}

// Join tells a coordinator, or a candidate, where this agent stands.
func (m *Machine) Join(to peer.Rank) {
	m.send(to, Message{Boot: m.config.Boot, View: View{ID: m.view.ID, Epoch: m.view.Epoch, Fallback: m.troubled}, Met: m.hearsay(to)})
}

// Form makes a view of this agent and its followers, and invites them.
func (m *Machine) Form() {
	next := View{Epoch: m.view.Epoch + 1}
	next.Members = append([]peer.Rank{m.config.Self}, slices.Sorted(maps.Keys(m.followers))...)
	for rank, follower := range m.followers {
		next.Epoch = max(next.Epoch, follower.epoch+1)
		follower.installed = false
		m.followers[rank] = follower
	}
	next.ID = m.config.Boot + next.Epoch
	// The configured tree gets another chance whenever the members change.
	next.Fallback = (m.troubled || m.view.Fallback) && slices.Equal(next.Members, m.view.Members)
	m.enter(Coordinating, next)
	m.invite()
}

// Install enters a view that another agent formed.
func (m *Machine) Install(next View) {
	clear(m.followers)
	m.enter(Following, next)
	m.Join(next.Coordinator())
	m.handOverRecords()
}

// Shed lets go of scratch space.
func (m *Machine) Shed() { m.outbox.Shed() }

// View returns the present view.
func (m *Machine) View() View { return m.view }

// Phase returns the agent's part in it.
func (m *Machine) Phase() Phase { return m.phase }

// Follower returns the boot and the epoch that an agent last gave this coordinator, if it follows it.
func (m *Machine) Follower(rank peer.Rank) (boot, epoch uint64, follows bool) {
	known, follows := m.followers[rank]
	return known.boot, known.epoch, follows
}

// Check returns the first of the machine's invariants that is broken, or nil.
func (m *Machine) Check() error {
	switch {
	case !slices.Contains(m.view.Members, m.config.Self):
		return errors.New("an agent must be a member of its view")
	case (m.phase == Following) == (m.view.Coordinator() == m.config.Self):
		return errors.New("an agent must be Following just when another is the coordinator")
	case m.phase == Following && len(m.followers) > 0:
		return errors.New("a follower must have no followers")
	case m.phase == Coordinating && !slices.Equal(m.view.Members[1:], slices.Sorted(maps.Keys(m.followers))):
		return errors.New("a view that is not stale must hold just the coordinator and its followers")
	}
	return nil
}

// Drain returns the messages to send. They are valid until the next action.
func (m *Machine) Drain() []peer.Send[Message] { return m.outbox.Drain() }

func (m *Machine) enter(phase Phase, next View) {
	m.phase, m.view, m.heard, m.troubled = phase, next, m.now, false
}

func (m *Machine) isAlive(rank peer.Rank) bool {
	_, alive := slices.BinarySearch(m.alive, rank)
	return alive
}

func (m *Machine) send(to peer.Rank, message Message) {
	message.RecordID = m.config.RecordID
	m.outbox.Send(to, message)
}

// expire lets go of the agents that have died or fallen silent.
func (m *Machine) expire() {
	gone := func(rank peer.Rank, heard time.Duration) bool {
		return !m.isAlive(rank) || m.now-heard > m.config.Lease
	}
	for rank, follower := range m.followers {
		if gone(rank, follower.heard) {
			delete(m.followers, rank)
			m.phase = Stale
		}
	}
	if m.phase == Following && gone(m.view.Coordinator(), m.heard) {
		m.Form()
	}
}
