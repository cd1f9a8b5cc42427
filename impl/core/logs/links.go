package logs

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/view"
)

// To a log, a member is alive if the host has a link to it and it is not apart. A member is
// apart once it has refused this machine's Call or Join, because it lacks the log or lists other
// members. It stays so, at no cost, until it sends one of its own that fits, or the coordinator brings it in.
//
// A machine that ends says so with a Leave. That may be lost with the link, and a log that is asleep
// would never know. So when either end sees a link come up, all logs at both give it up for a moment.
//
// So all that this file can do to a log is to cut a link, restore it or lose a message,
// which the models of one log allow at any time.

// Kind says what an envelope holds.
type Kind uint8

// The kinds.
const (
	// Carry holds a message of the log's machine.
	Carry Kind = iota
	// Leave says that the sender's machine for the log has ended.
	Leave
	// Unknown and Unlike are refusals: the sender has no such log, or one with other members.
	Unknown
	Unlike
)

// Envelope is what agents send each other.
type Envelope struct {
	Log  string
	Kind Kind
	// Check is, with a message of the view layer, the fingerprint of the log's members. The other
	// layers need none, since they name a view. In a refusal it is the boot of the machine that is refused.
	Check   uint64
	Message *agent.Message
}

// link is a log's side of the links.
type link struct {
	// ranks has each member's rank in the agent's roster, or is nil if the log has all of that.
	ranks       []peer.Rank
	fingerprint uint64
	apart       []refusal
	// behind says that its machine has not been told of the present links, and that it is in the backlog.
	behind bool
	// renewals is the agent's count when it was last told.
	renewals uint64
	// settlingUntil is not zero while it takes up room in the window.
	settlingUntil time.Duration
}

// refusal is why a member of a log is apart.
type refusal struct {
	by   peer.Rank
	kind Kind
}

// When a link comes or goes, every log must form a view. They do so a window at a time,
// so that none runs into its time-outs, and those with work to do need not queue behind them all.
const (
	window   = 256
	settling = time.Second
)

// links is the agent's side.
type links struct {
	alive   []peer.Rank
	backlog []*Log
	// renewals counts the times that a link has come up, and renewed has that count as of each link's last.
	renewals uint64
	renewed  map[peer.Rank]uint64
	// settling counts the logs in the window.
	settling int
	envelope Envelope
}

func (l *links) hasRoom() bool { return len(l.backlog) > 0 && l.settling < window }

func (l *links) settle(log *Log) {
	if log.settlingUntil != 0 {
		log.settlingUntil = 0
		l.settling--
	}
}

func (l *links) enqueue(log *Log) {
	if !log.behind {
		log.behind, l.backlog = true, append(l.backlog, log)
	}
}

func (l *links) renew(rank peer.Rank) {
	if l.renewed == nil {
		l.renewed = map[peer.Rank]uint64{}
	}
	l.renewals++
	l.renewed[rank] = l.renewals
}

// connect prepares the link of a new machine.
func (m *Machine) connect(log *Log) {
	roster, members := m.config.Agent.Roster, log.Config().Roster
	if log.Name() == "" {
		return
	}
	sum := digest.XXH3.Sum(fmt.Appendf(nil, "%q", members))
	log.link = link{fingerprint: binary.LittleEndian.Uint64(sum[:]), renewals: m.links.renewals}
	for i := 0; i < len(members) && len(members) < len(roster); i++ {
		rank, _ := roster.Rank(members[i])
		log.ranks = append(log.ranks, rank)
	}
	m.links.enqueue(log)
}

// leave ends the link of a machine. Members that are asleep would otherwise go on counting it as present.
func (m *Machine) leave(log *Log) {
	for _, member := range log.View().Members {
		if member != log.Config().Self {
			m.send(log.rankOf(member), Envelope{Log: log.Name(), Kind: Leave})
		}
	}
	log.behind = false
	m.links.settle(log)
}

// rankOf gives a member's rank in the agent's roster.
func (l *link) rankOf(member peer.Rank) peer.Rank {
	if l.ranks == nil {
		return member
	}
	return l.ranks[member]
}

// Place gives the rank among the log's members of an agent of the roster, if it is one.
func (l *link) Place(rank peer.Rank) (peer.Rank, bool) {
	if l.ranks == nil {
		return rank, true
	}
	member, found := slices.BinarySearch(l.ranks, rank)
	return peer.Rank(member), found
}

// Detect is told to which agents the host has a link, as in [agent.Alive].
func (m *Machine) Detect(now time.Duration, alive []peer.Rank) {
	before := m.links.alive
	m.now, m.links.alive = now, alive
	m.step(m.logs[""], agent.Alive(alive))
	if slices.Equal(before, alive) {
		return
	}
	for _, rank := range alive {
		if rank != m.config.Agent.Self && !slices.Contains(before, rank) {
			// The log with no name sends no Call of its own, so one can serve for a greeting. It also shows this agent's record.
			m.links.renew(rank)
			m.send(rank, Envelope{Message: &agent.Message{Membership: view.Message{Call: true, RecordID: m.config.Agent.RecordID}}})
		}
	}
	m.enqueueAll()
}

func (m *Machine) enqueueAll() {
	for _, log := range m.inOrder()[1:] {
		m.links.enqueue(log)
	}
}

// feed takes the next log of the backlog into the window.
func (m *Machine) feed() {
	log := m.links.backlog[0]
	if m.links.backlog = m.links.backlog[1:]; len(m.links.backlog) == 0 {
		m.links.backlog = nil
	}
	if log.behind && log.settlingUntil == 0 {
		log.settlingUntil = m.now + settling
		m.links.settling++
	}
	m.catchUp(log)
}

func (m *Machine) catchUp(log *Log) {
	if log.behind {
		m.relink(log)
	}
}

// relink tells a log whom it can reach. First it has it give up those in its view whose machines may have
// ended: the Call that follows finds out whether they have, or whether others have taken their places.
func (m *Machine) relink(log *Log, leavers ...peer.Rank) {
	var alive agent.Alive
	for _, rank := range m.links.alive {
		if member, found := log.Place(rank); found && log.refusalBy(rank) < 0 {
			alive = append(alive, member)
		}
	}
	mayHaveEnded := func(member peer.Rank) bool {
		rank := log.rankOf(member)
		return (m.links.renewed[rank] > log.renewals || slices.Contains(leavers, rank)) && slices.Contains(log.View().Members, member)
	}
	if slices.ContainsFunc(alive, mayHaveEnded) {
		m.step(log, slices.DeleteFunc(slices.Clone(alive), mayHaveEnded))
	}
	log.behind, log.renewals = false, m.links.renewals
	m.step(log, alive)
}

// Link gives a log's side of the link to an agent, for the refinement mapping.
func (m *Machine) Link(log *Log, rank peer.Rank) (apart, behind, renewed bool) {
	return log.refusalBy(rank) >= 0, log.behind, m.links.renewed[rank] > log.renewals
}

func (l *link) refusalBy(rank peer.Rank) int {
	return slices.IndexFunc(l.apart, func(r refusal) bool { return r.by == rank })
}

// Receive takes an envelope from another agent.
func (m *Machine) Receive(now time.Duration, from peer.Rank, envelope *Envelope) {
	m.now = now
	forView := envelope.Kind == Carry && envelope.Message.Layer == agent.ViewLayer
	if forView {
		m.meet(from, envelope.Message.Membership.RecordID)
	}
	if forView && envelope.Log == "" && envelope.Message.Membership.Call {
		m.links.renew(from)
		m.enqueueAll()
	}
	log := m.logs[envelope.Log]
	if forView && (log == nil || envelope.Check != log.fingerprint) {
		m.refuse(from, envelope, log != nil)
	} else if log == nil {
		return
	} else if member, found := log.Place(from); found && envelope.Kind == Carry {
		m.deliver(log, from, forView, agent.Delivery{From: member, Message: envelope.Message})
	} else if found && envelope.Log != "" {
		m.part(log, from, envelope)
	}
}

// refuse answers only what names the sender's boot, which an invitation does not.
func (m *Machine) refuse(to peer.Rank, envelope *Envelope, known bool) {
	answer := Envelope{Log: envelope.Log, Kind: Unknown, Check: envelope.Message.Membership.Boot}
	if known {
		answer.Kind = Unlike
	}
	if !envelope.Message.Membership.Invitation {
		m.send(to, answer)
	}
}

func (m *Machine) deliver(log *Log, from peer.Rank, forView bool, delivery agent.Delivery) {
	if at := log.refusalBy(from); at >= 0 && forView {
		log.apart = slices.Delete(log.apart, at, at+1)
		m.relink(log)
	}
	m.catchUp(log)
	m.step(log, delivery)
	if isBack := func(r refusal) bool { return log.isFellow(r.by) }; slices.ContainsFunc(log.apart, isBack) {
		log.apart = slices.DeleteFunc(log.apart, isBack)
		m.relink(log)
	}
}

// isFellow reports whether an agent follows the same coordinator. Whether it has the
// log is then for that one to find out: two followers have no reason to call each other.
func (l *Log) isFellow(rank peer.Rank) bool {
	member, found := l.Place(rank)
	return found && l.Membership().Phase() == view.Following && slices.Contains(l.View().Members[1:], member)
}

// part takes a Leave or a refusal.
func (m *Machine) part(log *Log, from peer.Rank, envelope *Envelope) {
	switch {
	case log.refusalBy(from) >= 0:
	case envelope.Kind == Leave:
		m.relink(log, from)
	case envelope.Check == log.Config().Boot && !log.isFellow(from):
		log.apart = append(log.apart, refusal{from, envelope.Kind})
		m.relink(log)
	}
}

// post sends what a log's step asks for.
func (m *Machine) post(log *Log, sends []peer.Send[agent.Message]) {
	for i := range sends {
		envelope := Envelope{Log: log.Name(), Message: &sends[i].Message}
		if envelope.Message.Layer == agent.ViewLayer {
			envelope.Check = log.fingerprint
		}
		m.send(log.rankOf(sends[i].To), envelope)
	}
}

func (m *Machine) send(to peer.Rank, envelope Envelope) {
	m.links.envelope = envelope
	m.config.Send(to, &m.links.envelope)
}

// Peers gives, for each other member of the log's view, its rank in the agent's roster.
func (l *Log) Peers() (ranks []peer.Rank) {
	for _, member := range l.View().Members {
		if member != l.Config().Self {
			ranks = append(ranks, l.rankOf(member))
		}
	}
	return ranks
}
