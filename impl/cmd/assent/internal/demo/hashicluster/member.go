package hashicluster

import (
	"cmp"
	"errors"
	"math"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/kv"
	"github.com/assent-go/assent/impl/hashiraft"
)

// member is what outlives a node's restarts.
type member struct {
	index     int
	agent     Agent
	network   *network
	storage   *storage
	snapshots raft.SnapshotStore
	tuning    *Tuning
	run       atomic.Pointer[run]
}

// run is a node from its start to its stop.
type run struct {
	node      *hashiraft.Raft
	machine   *machine
	reader    hashiraft.Reader
	transport *raft.NetworkTransport
	// caughtUp is the last term in which it has led and committed a barrier.
	caughtUp atomic.Uint64
}

// answer gives a client a value from the store as it is now.
func (r *run) answer(key string, start time.Time) (value string) {
	r.reader.Read(start, func() { value = r.machine.read(key) })
	return value
}

func newMember(index int, agent Agent, network *network) *member {
	return &member{index: index, agent: agent, network: network, storage: &storage{InmemStore: raft.NewInmemStore(), gate: network.gates[index]}, snapshots: raft.NewInmemSnapshotStore()}
}

func (m *member) current() *run { return m.run.Load() }

func (m *member) config() *raft.Config {
	config := raft.DefaultConfig()
	config.LocalID, config.Logger, config.ShutdownOnRemove = serverID(m.index), hclog.NewNullLogger(), false
	config.HeartbeatTimeout, config.ElectionTimeout, config.LeaderLeaseTimeout = time.Hour, time.Hour, time.Hour
	config.CommitTimeout = 5 * time.Millisecond
	config.SnapshotThreshold, config.TrailingLogs = math.MaxUint64, 0
	m.tuning.adjust(config)
	return config
}

// restart stops the node if it runs, lets meanwhile at its storage, and starts it.
func (m *member) restart(meanwhile func(raft.Transport) error) error {
	if err := m.stop(); err != nil {
		return err
	}
	next := &run{machine: newMachine(), transport: raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: m.network.layer(m.index), Logger: hclog.NewNullLogger(), MaxPool: 2, Timeout: 10 * time.Second,
		MaxRPCsInFlight: m.tuning.inFlight(),
	})}
	if meanwhile != nil {
		if err := meanwhile(next.transport); err != nil {
			return errors.Join(err, next.transport.Close())
		}
	}
	fsm := hashiraft.WrapFSM(next.machine, m.agent, hashiraft.Options{State: next.machine.digest, StateEvery: kv.DigestEvery})
	node, err := raft.NewRaft(m.config(), fsm, m.storage, m.storage, hashiraft.WrapSnapshots(m.snapshots), next.transport)
	if err != nil {
		return errors.Join(err, next.transport.Close())
	}
	next.node, next.reader = hashiraft.Wrap(node, m.agent), fsm.(hashiraft.Reader)
	next.machine.installed.Store(0) // A snapshot of its own does not count.
	m.run.Store(next)
	return nil
}

// stop closes the transport first, so that the node does not wait for a peer that has stopped already.
func (m *member) stop() error {
	if last := m.current(); last != nil {
		return errors.Join(last.transport.Close(), last.node.Shutdown().Error())
	}
	return nil
}

// compareLog orders nodes as voters do.
func (m *member) compareLog(other *member) int {
	return cmp.Or(cmp.Compare(m.lastTerm(), other.lastTerm()), cmp.Compare(m.current().node.LastIndex(), other.current().node.LastIndex()))
}

func (m *member) lastTerm() (term uint64) {
	var last raft.Log
	if m.storage.GetLog(m.current().node.LastIndex(), &last) == nil {
		return last.Term
	}
	if snapshots, err := m.snapshots.List(); err == nil && len(snapshots) > 0 {
		term = snapshots[0].Term
	}
	return term
}
