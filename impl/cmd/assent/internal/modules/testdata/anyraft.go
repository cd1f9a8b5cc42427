package main

import (
	"fmt"
	"slices"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/etcdraft/anyraft"
)

// node is written for Raft v3.6. For v3.5 only the import path differs.
type node struct {
	*raft.RawNode
	storage  *raft.MemoryStorage
	reporter *anyraft.Reporter
}

// run elects the first node, writes at the second, removes a node that never was, and gives the last index.
func run(agents map[uint64]*assent.Agent, wire func([]byte) []byte) uint64 {
	cluster := map[uint64]node{}
	for id, agent := range agents {
		storage := raft.NewMemoryStorage()
		raw := must(raft.NewRawNode(&raft.Config{
			ID: id, Storage: storage, ElectionTick: 10, HeartbeatTick: 1, MaxSizePerMsg: 1 << 20, MaxInflightMsgs: 64,
			Logger: &raft.DefaultLogger{Logger: quiet},
		}))
		// Each founder lists itself first, so their logs begin differently.
		check(raw.Bootstrap([]raft.Peer{{ID: id}, {ID: id%nodes + 1}, {ID: (id+1)%nodes + 1}}))
		cluster[id] = node{raw, storage, anyraft.NewReporter(agent)}
	}
	settle(cluster, wire)
	check(cluster[1].Campaign())
	settle(cluster, wire)
	for i := range writes {
		data := fmt.Appendf(nil, "x=%d", i)
		cluster[2].reporter.Propose(data)
		check(cluster[2].Propose(data))
		settle(cluster, wire)
	}
	change := raftpb.ConfChange{Type: raftpb.ConfChangeRemoveNode, NodeID: 9}
	_, data, err := raftpb.MarshalConfChange(change)
	check(err)
	cluster[2].reporter.Propose(data)
	check(cluster[2].ProposeConfChange(change))
	settle(cluster, wire)
	return cluster[1].BasicStatus().Commit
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
			if status := n.BasicStatus(); ready.SoftState != nil && status.RaftState == raft.StateLeader {
				n.reporter.Lead(status.Term)
			}
			for _, entry := range ready.CommittedEntries {
				n.reporter.Applied(anyraft.Entry{Index: entry.Index, Term: entry.Term, Type: int32(entry.Type), Data: entry.Data})
			}
			n.Advance(ready)
			for _, message := range ready.Messages {
				if message.Entries = slices.Clone(message.Entries); message.To == nodes {
					for i, entry := range message.Entries {
						message.Entries[i].Data = wire(entry.Data)
					}
				}
				check(cluster[message.To].Step(message))
			}
		}
	}
}
