package register

import (
	"io"
	"log"
	"math"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/assent-go/assent/impl/examples/harness"
	"github.com/assent-go/assent/spec"
)

// node runs Raft. Its storage is all that survives a restart.
type node struct {
	cluster *cluster
	id      int
	storage *raft.MemoryStorage
	raft    *raft.RawNode
	service
	// heard is when it last heard from a leader, and stands when it will next stand for election.
	heard, stands int64
}

var silent = &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func newNode(c *cluster, id int) *node {
	n, members := &node{cluster: c, id: id, storage: raft.NewMemoryStorage()}, &raftpb.ConfState{}
	for member := range c.Members {
		members.Voters = append(members.Voters, uint64(member+1))
	}
	must(n.storage.ApplySnapshot(&raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{ConfState: members, Index: new(uint64(1)), Term: new(uint64(1))}}))
	n.boot()
	return n
}

// boot starts the node afresh, and it applies its whole log again.
func (n *node) boot() {
	n.raft = harness.Must(raft.NewRawNode(&raft.Config{
		ID: uint64(n.id + 1), Storage: n.storage, Logger: silent, PreVote: true, MaxSizePerMsg: 1 << 10, MaxInflightMsgs: 64,
		// Raft draws its time-outs from a source that has no seed, so tick calls the elections.
		HeartbeatTick: heartbeat, ElectionTick: math.MaxInt16,
	}))
	n.service, n.heard = newService(), n.cluster.now
	n.postpone()
}

func (n *node) postpone() { n.stands = n.cluster.now + silence + n.cluster.Int64N(silence) }

func (n *node) leads() bool { return n.raft.BasicStatus().RaftState == raft.StateLeader }

func (n *node) term() uint64 { return n.raft.BasicStatus().GetTerm() }

func (n *node) report(fact spec.Fact) {
	fact.Node = n.cluster.Members[n.id]
	n.cluster.Facts = append(n.cluster.Facts, fact)
}

func (n *node) tick() {
	if n.raft.Tick(); n.cluster.now >= n.stands {
		if n.postpone(); !n.leads() {
			must(n.raft.Campaign())
		}
	}
	for n.raft.HasReady() {
		ready := n.raft.Ready()
		n.handle(&ready)
		n.raft.Advance(ready)
	}
	n.serve()
}

func (n *node) handle(ready *raft.Ready) {
	if !raft.IsEmptyHardState(ready.HardState) {
		must(n.storage.SetHardState(ready.HardState))
	}
	must(n.storage.Append(ready.Entries))
	if ready.SoftState != nil && ready.RaftState == raft.StateLeader {
		n.report(spec.Fact{Op: spec.Lead, Slot: n.term()})
	}
	for _, message := range ready.Messages {
		if to := n.cluster.nodes[message.GetTo()-1]; n.cluster.connected(n.id, to.id) {
			n.cluster.send(func() { to.receive(message) })
		}
	}
	n.take(ready)
}

func (n *node) receive(message *raftpb.Message) {
	switch message.GetType() {
	case raftpb.MsgApp, raftpb.MsgHeartbeat:
		if message.GetTerm() >= n.term() {
			n.heard = n.cluster.now
			n.postpone()
		}
	case raftpb.MsgVote, raftpb.MsgPreVote:
		if n.cluster.now <= n.heard+lease {
			return
		}
	case raftpb.MsgProp, raftpb.MsgReadIndex:
		// Raft writes to these, and the network may deliver them again.
		message = proto.CloneOf(message)
	default:
	}
	_ = n.raft.Step(message) // It may drop a proposal, as the network may.
}
