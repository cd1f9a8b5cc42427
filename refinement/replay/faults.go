package replay

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/view"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// faultsRung is MCFaults.tla: the views come from the agents' own memberships.
type faultsRung struct {
	asyncRung
	hosts []host
	// side is the nodes on one side of the partition.
	side        []peer.Rank
	invitations network[view.Message]
}

type host struct {
	up  bool
	run int
}

func (f *faultsRung) Start(value.Fields) {
	f.reset()
	f.stations, f.net, f.side, f.hosts = f.all, nil, nil, make([]host, len(f.all))
	for n := range ranked(f.all) {
		f.boot(n)
	}
	// The model starts once all have gathered in one view, and know that they have.
	for _, n := range everyone(len(f.all))[1:] {
		f.join(n, 0)
	}
	f.invitations = nil
	f.form(0)
	for _, invitation := range f.invitations {
		f.install(invitation)
		f.join(invitation.to, 0)
	}
	f.invitations = nil
}

// boot brings a new run into a view of its own.
func (f *faultsRung) boot(n peer.Rank) {
	f.hosts[n] = host{up: true, run: f.hosts[n].run + 1}
	f.all[n].Membership().Detect(0, everyone(len(f.all)))
	f.follow(n)
}

func (f *faultsRung) restart(n peer.Rank, journal bool) {
	if last := f.all[n].State; journal {
		f.run(n, f.hosts[n].run+1, last.Member().Record(), last.Memory())
	} else {
		f.run(n, f.hosts[n].run+1, record.New(record.Config{}), agent.Memory{})
		f.all[n].lose()
	}
	f.boot(n)
}

func (f *faultsRung) arrives(from, to peer.Rank) bool {
	return f.hosts[to].up && slices.Contains(f.side, from) == slices.Contains(f.side, to)
}

// chain is the tree that MCFaults gives a view.
func chain(view view.View) refinement.View {
	parents := map[peer.Rank]peer.Rank{}
	for i, member := range view.Members {
		parents[member] = view.Members[max(i-1, 0)]
	}
	return refinement.View{ID: refinement.Counted.ViewID(view), Parents: parents}
}

// follow has the agent act on its membership, and reports whether it entered a
// view. That view gets its tree at once, and its invitations are sent.
func (f *faultsRung) follow(n peer.Rank) bool {
	entered := f.all[n].Follow()
	if entered {
		f.all[n].open(chain(f.all[n].View()))
	}
	for _, send := range f.all[n].Drain() {
		if invitation := send.Message.Membership; invitation.Invitation {
			f.invitations = append(f.invitations, packet[view.Message]{from: n, to: send.To, message: invitation,
				mapped: func() value.Value {
					return refinement.Counted.Invitation(n, send.To, invitation.Boot, chain(invitation.View))
				}})
		}
	}
	return entered
}

// join delivers a Join at once. The answer to it only renews a lease.
func (f *faultsRung) join(n, coordinator peer.Rank) {
	joiner, joined := f.all[n].Membership(), f.all[coordinator].Membership()
	joiner.Join(coordinator)
	joined.Receive(0, n, joiner.Drain()[0].Message)
	joined.Drain()
}

// form has the failure detector tell the truth for a moment. That alone makes a
// follower Form, if its coordinator is gone.
func (f *faultsRung) form(n peer.Rank) {
	membership, all := f.all[n].Membership(), everyone(len(f.all))
	membership.Detect(0, slices.DeleteFunc(slices.Clone(all), func(other peer.Rank) bool { return !f.arrives(n, other) }))
	if membership.View().Epoch == f.all[n].View().Epoch {
		membership.Form()
	}
	membership.Detect(0, all)
	f.follow(n)
}

// acknowledge keeps every follower: only Form consults the failure detector.
func (f *faultsRung) acknowledge(n peer.Rank, span slots.Range) {
	f.all[n].Acknowledge(inTheLog(span))
	f.follow(n)
}

func (f *faultsRung) install(invitation packet[view.Message]) bool {
	f.all[invitation.to].Membership().Receive(0, invitation.from, invitation.message)
	return f.follow(invitation.to)
}

func (f *faultsRung) Moves() (moves []Move) {
	for _, invitation := range f.invitations {
		if f.arrives(invitation.from, invitation.to) {
			moves = append(moves, guarded("Install", invitation.to, func() bool { return f.install(invitation) }))
		}
	}
	moves = append(moves, f.work(f.arrives)...)
	for n, h := range ranked(f.hosts) {
		if h.up {
			moves = append(moves, f.whileUp(n)...)
			continue
		}
		for _, journal := range []bool{true, false} {
			moves = append(moves, chosen("Restart", n, func() { f.restart(n, journal) }))
		}
	}
	moves = append(moves, chosen("Heal", 0, func() { f.side = nil }))
	for _, side := range subsets(everyone(len(f.all))[1:]) {
		moves = append(moves, chosen("Partition", side[0], func() { f.side = side }))
	}
	return moves
}

func (f *faultsRung) whileUp(n peer.Rank) (moves []Move) {
	for coordinator := range n {
		if f.arrives(n, coordinator) {
			moves = append(moves, chosen("Join", n, func() { f.join(n, coordinator) }))
		}
	}
	moves = append(moves, chosen("Form", n, func() { f.form(n) }), chosen("Crash", n, func() { f.hosts[n].up = false }))
	for _, span := range f.spans() {
		moves = append(moves, chosen("Acknowledge", n, func() { f.acknowledge(n, span) }))
	}
	return moves
}

func (f *faultsRung) State() value.Fields {
	state := f.asyncRung.State()
	maps.Copy(state, value.Fields{
		"up":          refinement.Nodes(slices.DeleteFunc(everyone(len(f.all)), func(n peer.Rank) bool { return !f.hosts[n].up })),
		"side":        refinement.Nodes(f.side),
		"boot":        each(f.hosts, func(h host) value.Value { return value.Int(h.run) }),
		"followers":   each(f.all, func(n *node) value.Value { return refinement.Counted.Followers(n.Membership(), len(f.all)) }),
		"stale":       each(f.all, func(n *node) value.Value { return refinement.Stale(n.Membership()) }),
		"invitations": f.invitations.value(),
	})
	return state
}
