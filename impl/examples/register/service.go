package register

import (
	"cmp"
	"fmt"
	"slices"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/assent-go/assent/spec"
)

// service is the register as one node holds it, and the requests that wait there.
type service struct {
	// value is the state just after the slot applied.
	value   string
	applied uint64
	// committed is the entries that have yet to be applied.
	committed []*raftpb.Entry
	// written has the slot at which each write took effect.
	written map[string]uint64

	writes map[string]*request
	// unconfirmed is the reads that have asked Raft for an index, and confirmed those that have one.
	unconfirmed map[string]read
	confirmed   []read
	// The node need not ask for an index before leaseEnds, if it still leads in leaseTerm.
	leaseEnds int64
	leaseTerm uint64
}

type read struct {
	*request
	asked       int64
	term, index uint64
}

func newService() service {
	return service{written: map[string]uint64{}, writes: map[string]*request{}, unconfirmed: map[string]read{}}
}

func (n *node) write(r *request) {
	if err := n.raft.Propose([]byte(r.Value)); err == nil {
		n.writes[r.Value] = r
	} else if r.attempts == 1 {
		// Raft has dropped it, and no other copy is under way.
		n.cluster.fail(r)
	}
}

func (n *node) read(r *request) {
	switch c, leads := n.cluster, n.leads(); {
	case leads && c.bug == LeaderReads, !leads && c.bug == FollowerReads:
		c.answer(r, n, n.applied, n.value)
	case leads && c.leases && n.leaseTerm == n.term() && c.now < n.leaseEnds:
		n.confirmed = append(n.confirmed, read{request: r, index: n.raft.BasicStatus().GetCommit()})
	default:
		context := fmt.Sprint(c.Uint64())
		n.unconfirmed[context] = read{request: r, asked: c.now, term: n.term()}
		n.raft.ReadIndex([]byte(context))
	}
}

// take notes what Raft has for the service.
func (n *node) take(ready *raft.Ready) {
	if n.cluster.bug == EarlyAck && n.leads() {
		for _, entry := range ready.Entries {
			value := string(entry.GetData())
			n.acknowledge(cmp.Or(n.written[value], entry.GetIndex()), value)
		}
	}
	n.committed = append(n.committed, ready.CommittedEntries...)
	for _, state := range ready.ReadStates {
		n.confirm(state)
	}
}

// serve applies what is committed, though not always at once, and answers whom it can.
func (n *node) serve() {
	if n.cluster.chance(0.2) || n.cluster.now >= busy {
		for _, entry := range n.committed {
			n.apply(entry)
		}
		n.committed = nil
	}
	n.confirmed = slices.DeleteFunc(n.confirmed, func(r read) bool {
		if r.index > n.applied && n.cluster.bug != HastyRead {
			return false
		}
		n.cluster.answer(r.request, n, n.applied, n.value)
		return true
	})
}

// apply reports an entry that changes nothing as an internal one: a new leader's, or a second copy of a write.
func (n *node) apply(entry *raftpb.Entry) {
	value, slot := string(entry.GetData()), entry.GetIndex()
	decision := spec.Fact{Op: spec.Decide, Slot: slot, Internal: true}
	if n.applied = slot; value != "" && (n.written[value] == 0 || n.cluster.bug == Replay) {
		n.value, n.written[value] = value, slot
		decision.Value, decision.Internal = value, false
	}
	n.report(decision)
	n.acknowledge(n.written[value], value)
}

func (n *node) acknowledge(slot uint64, value string) {
	if r := n.writes[value]; r != nil {
		delete(n.writes, value)
		n.cluster.answer(r, n, slot, value)
	}
}

// confirm takes a read's index. At a leader it also renews the lease: a majority
// has heard from it since the read was asked for, and will not vote so soon after.
func (n *node) confirm(state raft.ReadState) {
	r, waits := n.unconfirmed[string(state.RequestCtx)]
	if !waits {
		return
	}
	delete(n.unconfirmed, string(state.RequestCtx))
	r.index = state.Index
	if n.confirmed = append(n.confirmed, r); n.leads() && r.term == n.term() {
		n.leaseTerm, n.leaseEnds = r.term, r.asked+lease
		if n.cluster.bug == SlowClock {
			n.leaseEnds += 7 * lease
		}
	}
}
