package main

import (
	"fmt"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/etcdraft"
)

// node is written for Raft v3.7.
type node struct {
	*etcdraft.RawNode
	storage *raft.MemoryStorage
}

// run does as that in anyraft.go.
func run(agents map[uint64]*assent.Agent, wire func([]byte) []byte) uint64 {
	cluster := map[uint64]node{}
	for id, agent := range agents {
		storage := raft.NewMemoryStorage()
		raw := must(raft.NewRawNode(&raft.Config{
			ID: id, Storage: storage, ElectionTick: 10, HeartbeatTick: 1, MaxSizePerMsg: 1 << 20, MaxInflightMsgs: 64,
			Logger: &raft.DefaultLogger{Logger: quiet},
		}))
		check(raw.Bootstrap([]raft.Peer{{ID: id}, {ID: id%nodes + 1}, {ID: (id+1)%nodes + 1}}))
		cluster[id] = node{etcdraft.WrapRaw(raw, agent), storage}
	}
	settle(cluster, wire)
	check(cluster[1].Campaign())
	settle(cluster, wire)
	for i := range writes {
		check(cluster[2].Propose(fmt.Appendf(nil, "x=%d", i)))
		settle(cluster, wire)
	}
	check(cluster[2].ProposeConfChange(&raftpb.ConfChange{Type: raftpb.ConfChangeRemoveNode.Enum(), NodeId: new(uint64(9))}))
	settle(cluster, wire)
	return cluster[1].BasicStatus().GetCommit()
}

func settle(cluster map[uint64]node, wire func([]byte) []byte) {
	for busy := true; busy; {
		busy = false
		for _, n := range cluster {
			if !n.HasReady() {
				continue
			}
			busy = true
			ready := n.Ready()
			check(n.storage.Append(ready.Entries))
			n.Applied(ready.CommittedEntries...)
			n.Advance(ready)
			for _, message := range ready.Messages {
				if message = proto.CloneOf(message); message.GetTo() == nodes {
					for _, entry := range message.GetEntries() {
						entry.Data = wire(entry.GetData())
					}
				}
				check(cluster[message.GetTo()].Step(message))
			}
		}
	}
}
