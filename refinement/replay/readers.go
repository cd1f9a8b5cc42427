package replay

import (
	"slices"
	"strconv"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/sim/internals"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
	"github.com/assent-go/assent/spec"
)

// readers is Readers.tla. The model takes all rounds in one step, so these are whole
// machines, which choose their own actions. The transport's handshake says who may link.
type readers struct {
	constants constants
	config    agent.Config
	clusters  []string
	all       []*reader
	post      peer.Post[agent.Message]
	now       time.Duration
	boots     uint64
	settled   bool
}

// reader is an agent, and what its host keeps.
type reader struct {
	*agent.Machine
	started time.Duration
	journal journal
	reads   value.Value
	linked  []peer.Rank
}

func newReaders(c constants) *readers {
	r := &readers{constants: c, config: settings(c.roster(), false, 2)}
	for _, quoted := range c["Cluster"].Elements() {
		name, _ := strconv.Unquote(string(quoted))
		r.clusters = append(r.clusters, name)
	}
	return r
}

func (r *readers) Start(value.Fields) {
	r.all, r.post, r.now, r.boots, r.settled = nil, peer.Post[agent.Message]{}, 0, 0, false
	for n := range ranked(r.config.Roster) {
		r.all = append(r.all, &reader{linked: []peer.Rank{n}})
		r.run(n, record.New(record.Config{}), agent.Memory{})
	}
}

func (r *readers) run(n peer.Rank, facts *record.Record, memory agent.Memory) {
	r.boots++
	config, own := r.config, r.all[n]
	config.Self, config.Boot = n, r.boots<<32
	own.Machine, own.started, own.reads = agent.New(config, facts, memory), r.now, reading(value.Int(0), value.Set())
}

func reading(member, voters value.Value) value.Value {
	return value.Record(value.Fields{"member": member, "voters": voters})
}

func (r *readers) step(n peer.Rank, event agent.Event) {
	r.settled = false
	r.post.Add(n, r.all[n].Step(r.now-r.all[n].started, event).Sends)
}

func (r *readers) Moves() []Move {
	moves := []Move{guarded("Settle", 0, r.settle)}
	for n := range ranked(r.all) {
		for _, cluster := range r.clusters {
			for _, member := range r.constants["Member"].Elements() {
				for _, voters := range r.constants["Lists"].Elements() {
					moves = append(moves, guarded("Identify", n, func() bool { return r.identify(n, cluster, member, voters) }))
				}
			}
		}
		moves = append(moves, chosen("Decide", n, func() { r.decide(n) }), chosen("Ail", n, func() { r.ail(n) }), chosen("Restart", n, func() { r.restart(n) }))
	}
	for _, view := range subsets(everyone(len(r.all))) {
		moves = append(moves, guarded("Form", view[0], func() bool { return r.form(view) }))
	}
	return moves
}

func (r *readers) identify(n peer.Rank, cluster string, member, voters value.Value) bool {
	identity, own := spec.Identity{Cluster: cluster, Member: string(member)}, r.all[n]
	for _, voter := range voters.Elements() {
		identity.Voters = append(identity.Voters, string(voter))
	}
	if own.Admits(identity) != nil {
		return false
	}
	binds := own.Cluster() == ""
	if binds {
		r.regroup([]peer.Rank{n})
	}
	if r.step(n, agent.Identity(identity)); binds {
		own.journal.save(own.State)
	}
	own.reads = reading(member, voters)
	return true
}

func (r *readers) decide(n peer.Rank) {
	batch := &record.Batch{Facts: []record.Fact{{Kind: record.Decided, Decision: record.Decision{Slot: 1, Digest: refinement.Digest(r.all[n].Cluster())}}}}
	r.all[n].journal.add(batch)
	r.step(n, agent.Facts{Batch: batch})
}

func (r *readers) ail(n peer.Rank) {
	if r.all[n].Member().Ailment() == "" {
		r.step(n, agent.Health("cut off"))
	} else {
		r.step(n, agent.Health(""))
	}
}

func (r *readers) restart(n peer.Rank) {
	kept := r.all[n].journal.recover()
	r.run(n, kept.Facts, kept.Memory)
	r.regroup([]peer.Rank{n})
}

func (r *readers) form(view []peer.Rank) bool {
	end := func(n peer.Rank) internals.TransportConfig {
		return internals.TransportConfig{Roster: r.config.Roster, Self: n, Reads: r.all[n].Cluster()}
	}
	if slices.ContainsFunc(view[1:], func(n peer.Rank) bool { return end(view[0]).Objection(end(n)) != "" }) {
		return false
	}
	r.regroup(view)
	return true
}

func (r *readers) regroup(view []peer.Rank) {
	for n, own := range ranked(r.all) {
		if slices.Contains(view, n) {
			own.linked = view
		} else {
			own.linked = slices.DeleteFunc(slices.Clone(own.linked), func(m peer.Rank) bool { return slices.Contains(view, m) })
		}
		r.step(n, agent.Alive(own.linked))
	}
}

// settle gives the agents two seconds, which is enough to form a view and come to rest in it.
func (r *readers) settle() bool {
	if r.settled {
		return false
	}
	for end := r.now + 2*time.Second; r.now < end; r.now += r.config.Timing.Tick {
		for n := range ranked(r.all) {
			r.step(n, agent.Timer{})
		}
		r.post.Deliver(func(from, to peer.Rank, message *agent.Message) {
			if slices.Contains(r.all[to].linked, from) {
				r.step(to, agent.Delivery{From: from, Message: message})
			}
		})
	}
	r.settled = true
	return true
}

func (r *readers) State() value.Fields {
	return value.Fields{
		"bound":  each(r.all, func(own *reader) value.Value { return value.String(own.Cluster()) }),
		"reads":  each(r.all, func(own *reader) value.Value { return own.reads }),
		"ailing": each(r.all, func(own *reader) value.Value { return value.Bool(own.Member().Ailment() != "") }),
		"facts":  each(r.all, r.facts),
		"linked": each(r.all, func(own *reader) value.Value { return refinement.Nodes(own.linked) }),
		"says": each(r.all, func(own *reader) value.Value {
			if !r.settled {
				return value.Set(value.String("pending"))
			}
			return refinement.Says(own.Machine)
		}),
		"alarm": value.Bool(slices.ContainsFunc(r.all, func(own *reader) bool { return own.Result().Verdict == spec.Violated })),
	}
}

func (r *readers) facts(own *reader) value.Value {
	var held []string
	for entry := range own.Member().Record().Log.At(1) {
		name := "?"
		for _, cluster := range r.clusters {
			if entry.Digest == refinement.Digest(cluster) {
				name = cluster
			}
		}
		held = append(held, name)
	}
	return value.SetOf(held, value.String)
}
