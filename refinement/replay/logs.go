package replay

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// linkedLogs is Logs.tla, on two whole agents. Their roster has a third that never runs, so that a log can have other members.
// The channels carry every Leave, refusal and greeting, and the Calls of a beat. All other messages are lost, except in Form.
type linkedLogs struct {
	hosts
	logs, lists []value.Value

	up       bool
	believes [2]bool
	channel  [2][]posted
	// boots has the model's number for each machine's, counts how many each log has had, and fingerprints the list for each.
	boots        map[uint64]int
	counts       [2]map[string]int
	fingerprints map[uint64]int
}

func newLinkedLogs(c constants) *linkedLogs {
	return &linkedLogs{hosts: newHosts(c, peer.Roster{"1", "2", "3"}), logs: c["Log"].Elements(), lists: c["List"].Elements()}
}

func (l *linkedLogs) Start(value.Fields) {
	l.reset(2)
	l.up, l.channel, l.boots, l.fingerprints = true, [2][]posted{}, map[uint64]int{}, map[uint64]int{}
	for n := range peer.Rank(2) {
		l.counts[n] = map[string]int{}
		l.run(n, l.names, uint64(n+1), logs.Catalog{}, []logs.Kept{{Facts: record.New(record.Config{})}})
		l.detect(n)
	}
	// The agents have greeted each other.
	for _, p := range l.sent {
		l.receive(&p)
	}
	l.sent = nil
}

func (l *linkedLogs) Moves() (moves []Move) {
	for n := range peer.Rank(2) {
		moves = append(moves,
			guarded("Detect", n, func() bool { return l.believes[n] != l.up && l.detect(n) }),
			guarded("Feed", n, func() bool { return l.isBehind(n) && l.feed(n) }),
			guarded("Call", n, func() bool { return l.call(n) }),
			guarded("Deliver", n, func() bool { return l.deliver(n) }))
	}
	for _, name := range l.logs {
		moves = append(moves, guarded("Form", 0, func() bool { return l.form(string(name)) }))
	}
	if moves = slices.Concat(moves, l.operatorMoves(0), l.operatorMoves(1)); l.up {
		moves = append(moves, l.event("Cut", 0, l.cut)...)
	} else {
		moves = append(moves, chosen("Heal", 0, func() { l.up = true }))
	}
	for i, move := range moves {
		moves[i].Do = func() bool { return move.Do() && l.finish() }
	}
	return moves
}

func (l *linkedLogs) operatorMoves(n peer.Rank) (moves []Move) {
	for _, name := range l.logs {
		log := l.machines[n].Find(string(name))
		for _, list := range l.lists {
			set := func() { must(l.machines[n].SetMembers(l.now, string(name), l.names[:list.Number()+1])) }
			if log == nil {
				moves = append(moves, chosen("Begin", n, set))
			} else if refinement.ListOf(log) != list.Number() {
				moves = append(moves, l.event("SetMembers", n, set)...)
			}
		}
		if log != nil {
			moves = append(moves, l.event("Retire", n, func() { must(l.machines[n].Retire(l.now, string(name))) })...)
		}
	}
	restart := func(kept []logs.Kept) {
		l.cut()
		l.believes[n] = false
		l.run(n, l.names, uint64(n+1), *l.machines[n].Catalog(), kept)
	}
	return slices.Concat(moves,
		l.event("Restart", n, func() { restart(l.machines[n].Kept()) }), l.event("Restart", n, func() { restart(l.machines[n].Kept()[:1]) }))
}

func (l *linkedLogs) cut() { l.up, l.channel = false, [2][]posted{} }

func (l *linkedLogs) detect(n peer.Rank) bool {
	alive := []peer.Rank{n}
	if l.believes[n] = l.up; l.up {
		alive = []peer.Rank{0, 1}
	}
	l.machines[n].Detect(l.now, alive)
	return true
}

// existing visits the logs that an agent has.
func (l *linkedLogs) existing(n peer.Rank) (found []*logs.Log) {
	for _, name := range l.logs {
		if log := l.machines[n].Find(string(name)); log != nil {
			found = append(found, log)
		}
	}
	return found
}

func (l *linkedLogs) isBehind(n peer.Rank) bool {
	return slices.ContainsFunc(l.existing(n), func(log *logs.Log) bool {
		_, behind, _ := l.machines[n].Link(log, 1-n)
		return behind
	})
}

func (l *linkedLogs) feed(n peer.Rank) bool {
	l.machines[n].Tick(l.now)
	return true
}

// call lets two beats pass. Which logs wake and call is for the machines to decide.
func (l *linkedLogs) call(n peer.Rank) bool {
	if l.isBehind(n) || slices.ContainsFunc(l.channel[n], func(p posted) bool { return p.isCall() && p.Log != "" }) ||
		slices.ContainsFunc(l.channel[1-n], func(p posted) bool { return p.Kind > logs.Leave }) {
		return false
	}
	l.now += 2 * agent.Defaults().Timing.Beat
	l.machines[n].Tick(l.now)
	slices.SortStableFunc(l.sent, func(a, b posted) int { return cmp.Compare(a.Log, b.Log) })
	for _, p := range l.sent {
		if p.isCall() && l.up {
			l.channel[n], l.fingerprints[p.Check] = append(l.channel[n], p), refinement.ListOf(l.machines[n].Find(p.Log))
		}
	}
	return true
}

func (l *linkedLogs) deliver(n peer.Rank) bool {
	if len(l.channel[1-n]) == 0 {
		return false
	}
	next := l.channel[1-n][0]
	l.channel[1-n] = l.channel[1-n][1:]
	l.receive(&next)
	return true
}

func (l *linkedLogs) form(name string) bool {
	for n := range peer.Rank(2) {
		log := l.machines[n].Find(name)
		if log == nil || !l.up || !l.believes[n] || len(l.channel[n]) > 0 || refinement.ListOf(log) != refinement.ListOf(l.machines[1-n].Find(name)) {
			return false
		}
		if apart, behind, _ := l.machines[n].Link(log, 1-n); apart || behind {
			return false
		}
	}
	l.converse(name, 3)
	return true
}

// finish ends every move. A coordinator that has given its follower up forms its next view, as it would at its next tick.
func (l *linkedLogs) finish() bool {
	for n := range peer.Rank(2) {
		for _, log := range l.existing(n) {
			if log.Membership().Phase() == view.Stale {
				l.now += agent.Defaults().Timing.Beat
				l.machines[n].Give(l.now, log, agent.Timer{})
			}
			if boot := log.Config().Boot; l.boots[boot] == 0 {
				l.counts[n][log.Name()]++
				l.boots[boot] = l.counts[n][log.Name()]
			}
		}
	}
	for _, p := range l.sent {
		if l.up && (p.Kind != logs.Carry || p.Log == "" && p.isCall()) {
			l.channel[p.from] = append(l.channel[p.from], p)
		}
	}
	l.sent = nil
	return true
}

func (l *linkedLogs) envelope(p posted) value.Value {
	kind, list, boot := [...]string{logs.Carry: "Call", logs.Leave: "Leave", logs.Unknown: "Unknown", logs.Unlike: "Unlike"}[p.Kind], 0, l.boots[p.Check]
	if p.Log == "" {
		kind = "Greeting"
	} else if p.isCall() {
		list, boot = l.fingerprints[p.Check], l.boots[p.Message.Membership.Boot]
	}
	// The log with no name is 0.
	log, _ := strconv.Atoi(p.Log)
	return value.Record(value.Fields{"kind": value.String(kind), "log": value.Int(log), "list": value.Int(list), "boot": value.Int(boot)})
}

func (l *linkedLogs) State() value.Fields {
	eachLog := func(of func(n peer.Rank, name string) value.Value) value.Value {
		return each(everyone(2), func(n peer.Rank) value.Value {
			return each(l.logs, func(name value.Value) value.Value { return of(n, string(name)) })
		})
	}
	return value.Fields{
		"machine": eachLog(func(n peer.Rank, name string) value.Value {
			return refinement.LinkedMachine(l.machines[n], l.machines[n].Find(name), 1-n)
		}),
		"boots":    eachLog(func(n peer.Rank, name string) value.Value { return value.Int(l.counts[n][name]) }),
		"up":       value.Bool(l.up),
		"believes": each(l.believes[:], value.Bool),
		"channel":  each(l.channel[:], func(sent []posted) value.Value { return each(sent, l.envelope) }),
		"events":   value.Int(l.events),
	}
}
