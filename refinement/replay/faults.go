package replay

import (
	"maps"
	"math"
	"slices"

	"github.com/assent-go/assent/impl/sim/machines"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// faultsRung is MCFaults.tla: the views come from package view.
type faultsRung struct {
	asyncRung
	hosts []*host
	// side is the nodes on one side of the partition.
	side        []machines.Rank
	invitations network[machines.ViewMessage]
}

type host struct {
	*machines.Membership
	up  bool
	run int
}

func (f *faultsRung) Start(initial value.Fields) {
	f.asyncRung.Start(initial)
	f.hosts, f.side = nil, nil
	for n := range ranked(f.all) {
		f.hosts = append(f.hosts, &host{})
		f.boot(n)
	}
	// The model starts once all have gathered in one view, and know that they have.
	followers := everyone(len(f.all))[1:]
	for _, n := range followers {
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

// boot starts a run. The machine is told of one more member than there is, since
// with all of them there it would not wait between a Join and the Form.
func (f *faultsRung) boot(n machines.Rank) {
	h := f.hosts[n]
	h.up, h.run = true, h.run+1
	h.Membership = machines.NewMembership(machines.MembershipConfig{
		Self: n, Size: len(f.all) + 1, Boot: refinement.Boot(n, h.run), Lease: math.MaxInt64,
	})
	h.Detect(0, everyone(len(f.all)))
	h.Drain()
}

func (f *faultsRung) arrives(from, to machines.Rank) bool {
	return f.hosts[to].up && slices.Contains(f.side, from) == slices.Contains(f.side, to)
}

// chain is the tree that MCFaults gives a view.
func chain(view machines.View) refinement.View {
	parents := map[machines.Rank]machines.Rank{}
	for i, member := range view.Members {
		parents[member] = view.Members[max(i-1, 0)]
	}
	return refinement.View{ID: refinement.ViewID(view), Parents: parents}
}

// follow takes the agent into its membership's view, and sends the invitations to it.
func (f *faultsRung) follow(n machines.Rank) {
	f.all[n].install(chain(f.hosts[n].View()))
	for _, send := range f.hosts[n].Drain() {
		if invitation := send.Message; invitation.Invitation {
			f.invitations = append(f.invitations, packet[machines.ViewMessage]{from: n, to: send.To, message: invitation,
				mapped: func() value.Value { return refinement.Invitation(n, send.To, invitation.Boot, chain(invitation.View)) }})
		}
	}
}

// join delivers a Join at once. The answer to it only renews a lease.
func (f *faultsRung) join(n, coordinator machines.Rank) {
	f.hosts[n].Join(coordinator)
	f.hosts[coordinator].Receive(0, n, f.hosts[n].Drain()[0].Message)
	f.hosts[coordinator].Drain()
}

// form has the failure detector tell the truth for a moment. That alone makes a
// follower Form, if its coordinator is gone.
func (f *faultsRung) form(n machines.Rank) {
	h, all := f.hosts[n], everyone(len(f.all))
	epoch := h.View().Epoch
	h.Detect(0, slices.DeleteFunc(slices.Clone(all), func(peer machines.Rank) bool { return !f.arrives(n, peer) }))
	if h.View().Epoch == epoch {
		h.Form()
	}
	h.Detect(0, all)
	f.follow(n)
}

func (f *faultsRung) install(invitation packet[machines.ViewMessage]) bool {
	h := f.hosts[invitation.to]
	before := h.View().ID
	h.Receive(0, invitation.from, invitation.message)
	if h.View().ID == before {
		return false
	}
	f.follow(invitation.to)
	return true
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
			moves = append(moves, chosen("Restart", n, func() {
				f.boot(n)
				f.all[n].restart(journal)
				f.follow(n)
			}))
		}
	}
	moves = append(moves, chosen("Heal", 0, func() { f.side = nil }))
	for _, side := range subsets(everyone(len(f.all))[1:]) {
		moves = append(moves, chosen("Partition", side[0], func() { f.side = side }))
	}
	return moves
}

func (f *faultsRung) whileUp(n machines.Rank) (moves []Move) {
	for coordinator := range n {
		if f.arrives(n, coordinator) {
			moves = append(moves, chosen("Join", n, func() { f.join(n, coordinator) }))
		}
	}
	moves = append(moves, chosen("Form", n, func() { f.form(n) }), chosen("Crash", n, func() { f.hosts[n].up = false }))
	for _, span := range f.spans() {
		moves = append(moves, chosen("Acknowledge", n, func() {
			f.all[n].acknowledge(span)
			f.form(n)
		}))
	}
	return moves
}

func (f *faultsRung) State() value.Fields {
	state := f.asyncRung.State()
	maps.Copy(state, value.Fields{
		"up":          refinement.Nodes(slices.DeleteFunc(everyone(len(f.all)), func(n machines.Rank) bool { return !f.hosts[n].up })),
		"side":        refinement.Nodes(f.side),
		"boot":        each(f.hosts, func(h *host) value.Value { return value.Int(h.run) }),
		"followers":   each(f.hosts, func(h *host) value.Value { return refinement.Followers(h.Membership, len(f.all)) }),
		"stale":       each(f.hosts, func(h *host) value.Value { return value.Bool(h.Stale()) }),
		"invitations": f.invitations.value(),
	})
	return state
}
