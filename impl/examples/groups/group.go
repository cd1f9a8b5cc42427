package main

import (
	"io"
	"log"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/etcdraft"
)

// group is one Raft group, with a replica on each node. Its messages are function
// calls and its clock never ticks, so every run is the same.
type group struct {
	name     string
	replicas []*replica
	leader   *replica
}

type replica struct {
	*etcdraft.RawNode
	storage *raft.MemoryStorage
	// badDisk flips a bit in each entry that is stored.
	badDisk bool
}

var silent = &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)}

func newGroup(name string, agents []*assent.Agent, leader int) *group {
	g := &group{name: name}
	for i, agent := range agents {
		storage := raft.NewMemoryStorage()
		node, err := raft.NewRawNode(&raft.Config{
			ID: uint64(i + 1), Storage: storage, Logger: silent, HeartbeatTick: 1, ElectionTick: 10, MaxSizePerMsg: 1 << 20, MaxInflightMsgs: 64,
		})
		check(err)
		check(node.Bootstrap([]raft.Peer{{ID: 1}, {ID: 2}, {ID: 3}}))
		// This is all that many groups take: the adapter gets the group's log in place of the agent.
		g.replicas = append(g.replicas, &replica{RawNode: etcdraft.WrapRaw(node, agent.Log(name)), storage: storage})
	}
	g.settle()
	g.leader = g.replicas[leader]
	check(g.leader.Campaign())
	g.settle()
	return g
}

func (g *group) write(command string) {
	check(g.leader.Propose([]byte(command)))
	g.settle()
}

// last is the index of the last committed entry.
func (g *group) last() uint64 { return g.leader.BasicStatus().GetCommit() }

// settle runs the replicas until none has work left.
func (g *group) settle() {
	for busy := true; busy; {
		busy = false
		for _, r := range g.replicas {
			for r.HasReady() {
				busy = true
				for _, message := range r.handleReady() {
					check(g.replicas[message.GetTo()-1].Step(message))
				}
			}
		}
	}
}

// handleReady is one turn of an application's Ready loop. It returns the messages to send.
func (r *replica) handleReady() []*raftpb.Message {
	ready := r.Ready()
	if !raft.IsEmptyHardState(ready.HardState) {
		check(r.storage.SetHardState(ready.HardState))
	}
	for _, entry := range ready.Entries {
		stored := proto.CloneOf(entry)
		if r.badDisk {
			stored.Data[0] ^= 1
		}
		check(r.storage.Append([]*raftpb.Entry{stored}))
	}
	r.Applied(ready.CommittedEntries...)
	r.Advance(ready)
	return ready.Messages
}
