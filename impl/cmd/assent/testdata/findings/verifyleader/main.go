// Verifyleader shows a stale read through hashicorp/raft's VerifyLeader, with the library's
// default settings and nothing of Assent. It exits with 1 if the read is stale.
//
// The leader hands over and is cut off. Besides that, one reply to it is late; or with
// -nonvoter none is, and a member without a vote stays on its side.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"
)

var nonvoter = flag.Bool("nonvoter", false, "add a member without a vote, in place of the late reply")

// register is a state machine that holds the last command.
type register struct{ value atomic.Pointer[string] }

func (r *register) Apply(entry *raft.Log) any         { r.value.Store(new(string(entry.Data))); return nil }
func (*register) Snapshot() (raft.FSMSnapshot, error) { return nil, errors.ErrUnsupported }
func (*register) Restore(io.ReadCloser) error         { return errors.ErrUnsupported }

// network is a node's transport. Once armed, it holds back the reply to one heartbeat, and is cut: it loses all appends to voters.
type network struct {
	*raft.InmemTransport
	armed, cut     atomic.Bool
	held, released chan struct{}
}

func (n *network) AppendEntries(id raft.ServerID, to raft.ServerAddress, request *raft.AppendEntriesRequest, reply *raft.AppendEntriesResponse) error {
	if n.cut.Load() && id != "d" {
		return errors.New("lost")
	}
	err := n.InmemTransport.AppendEntries(id, to, request, reply)
	if heartbeat := request.PrevLogEntry == 0; heartbeat && n.armed.Load() && !n.cut.Swap(true) {
		close(n.held)
		<-n.released
	}
	return err
}

// AppendEntriesPipeline is refused so that all appends go through AppendEntries.
func (*network) AppendEntriesPipeline(raft.ServerID, raft.ServerAddress) (raft.AppendPipeline, error) {
	return nil, raft.ErrPipelineReplicationNotSupported
}

type node struct {
	*raft.Raft
	register register
	network  *network
}

func start() (nodes []*node) {
	var members raft.Configuration
	suffrage := map[string]raft.ServerSuffrage{"a": raft.Voter, "b": raft.Voter, "c": raft.Voter}
	if *nonvoter {
		suffrage["d"] = raft.Nonvoter
	}
	for name := range suffrage {
		address, transport := raft.NewInmemTransport(raft.ServerAddress(name))
		nodes = append(nodes, &node{network: &network{InmemTransport: transport, held: make(chan struct{}), released: make(chan struct{})}})
		members.Servers = append(members.Servers, raft.Server{ID: raft.ServerID(name), Address: address, Suffrage: suffrage[name]})
	}
	for i, n := range nodes {
		for _, peer := range nodes {
			n.network.Connect(peer.network.LocalAddr(), peer.network.InmemTransport)
		}
		config, store := raft.DefaultConfig(), raft.NewInmemStore()
		config.LocalID, config.LogOutput = members.Servers[i].ID, io.Discard
		var err error
		n.Raft, err = raft.NewRaft(config, &n.register, store, store, raft.NewInmemSnapshotStore(), n.network)
		check(err)
		if members.Servers[i].Suffrage == raft.Voter {
			check(n.BootstrapCluster(members).Error())
		}
	}
	return nodes
}

// leader waits for one other than the old.
func leader(nodes []*node, old *node) *node {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		for _, n := range nodes {
			if n != old && n.State() == raft.Leader {
				return n
			}
		}
	}
	panic("no leader was elected")
}

func main() {
	flag.Parse()
	nodes := start()
	old := leader(nodes, nil)
	check(old.Apply([]byte("x=1"), 0).Error())
	check(old.Barrier(0).Error())
	time.Sleep(200 * time.Millisecond)
	fmt.Println("The leader has committed x=1.")

	if *nonvoter {
		old.network.cut.Store(true)
	} else {
		old.network.armed.Store(true)
		<-old.network.held
		fmt.Println("The reply to one of its heartbeats is slow to arrive.")
	}
	for _, n := range nodes {
		if n != old {
			n.network.Disconnect(old.network.LocalAddr())
			n.network.Disconnect("d")
		}
	}
	old.LeadershipTransfer()
	fmt.Println("It hands over, and is cut off from the other voters.")

	check(leader(nodes, old).Apply([]byte("x=2"), 0).Error())
	fmt.Println("The new leader has committed x=2. Only now does a client ask the old one.")

	before := *old.register.value.Load()
	verified := old.VerifyLeader()
	time.Sleep(20 * time.Millisecond)
	close(old.network.released)
	if err := verified.Error(); err != nil {
		fmt.Println("VerifyLeader fails, as it should:", err)
		return
	}
	fmt.Printf("STALE: VerifyLeader succeeds. A read before it gives %s, and one after it %s.\n", before, *old.register.value.Load())
	os.Exit(1)
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}
