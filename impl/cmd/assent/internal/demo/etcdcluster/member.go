package etcdcluster

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log"
	"sync"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/assent-go/assent/impl/cmd/assent/internal/demo/kv"
	"github.com/assent-go/assent/impl/etcdraft"
)

const heartbeat = 20 * time.Millisecond

// member is one node: Raft, and the application around it. All that it does for
// Assent is to call WrapRaw, Restored, Applied, State, Ack and Read.
type member struct {
	id      uint64
	agent   etcdraft.Agent
	network *network

	// mutex guards the rest. Whenever it is free, Raft has no work waiting.
	mutex      sync.Mutex
	node       *etcdraft.RawNode
	storage    storage
	store      kv.Store
	membership *raftpb.ConfState
	applied    uint64
	// installed is the index of the last snapshot that came from a leader.
	installed uint64
	// watchers are told the index at which their command is applied, or that their read must wait for.
	watchers map[string]chan<- uint64
}

func newMember(id uint64, agent etcdraft.Agent, network *network) *member {
	return &member{
		id: id, agent: agent, network: network, watchers: map[string]chan<- uint64{},
		storage: storage{MemoryStorage: raft.NewMemoryStorage(), damage: map[string]string{}},
	}
}

func (m *member) found(founders []raft.Peer) error {
	if err := m.start(); err != nil {
		return err
	}
	return m.node.Bootstrap(founders)
}

// start begins a run with nothing but what is in storage. Raft replays the log
// from the snapshot on.
func (m *member) start() error {
	node, err := raft.NewRawNode(&raft.Config{
		ID: m.id, Storage: m.storage, ElectionTick: 10, HeartbeatTick: 1, MaxSizePerMsg: 1 << 20, MaxInflightMsgs: 64,
		// Raft then applies only what it has read back from storage, so a bad
		// write shows however far behind the node is.
		AsyncStorageWrites: true,
		Logger:             &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)},
	})
	if err != nil {
		return err
	}
	m.node = etcdraft.WrapRaw(node, m.agent)
	snapshot, err := m.storage.Snapshot()
	if err == nil {
		m.load(snapshot)
	}
	return err
}

func (m *member) run(ctx context.Context) (err error) {
	clock := time.NewTicker(heartbeat)
	defer clock.Stop()
	for err == nil {
		select {
		case <-ctx.Done():
			err = context.Cause(ctx)
		case <-clock.C:
			err = m.do(m.tickIfLeader)
		case <-m.network.arrived[m.id-1]:
			err = m.network.receive(m.id, m.step)
		}
	}
	return err
}

func (m *member) tickIfLeader() error {
	if m.node.BasicStatus().RaftState == raft.StateLeader {
		m.node.Tick()
	}
	return nil
}

func (m *member) step(messages []*raftpb.Message) error {
	return m.do(func() error {
		for _, message := range messages {
			// Raft refuses a proposal while it has no leader, and a reply from a
			// node that it no longer knows. Either is just a lost message.
			_ = m.node.Step(message)
		}
		return nil
	})
}

// do runs an action under the lock, and then all the work that it gives Raft.
func (m *member) do(action func() error) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	err := action()
	for err == nil && m.node.HasReady() {
		ready := m.node.Ready()
		for _, read := range ready.ReadStates {
			m.tell(string(read.RequestCtx), read.Index)
		}
		err = m.dispatch(ready.Messages)
	}
	if err != nil {
		return fmt.Errorf("raft node %d: %w", m.id, err)
	}
	return nil
}

func (m *member) dispatch(messages []*raftpb.Message) error {
	for _, message := range messages {
		var err error
		switch message.GetTo() {
		case raft.LocalAppendThread:
			err = m.save(message)
		case raft.LocalApplyThread:
			err = m.apply(message.GetEntries())
		case m.id:
			err = m.node.Step(message)
		default:
			m.send(message)
		}
		if err == nil {
			err = m.dispatch(message.GetResponses())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *member) send(message *raftpb.Message) {
	status := raft.SnapshotFailure
	if m.network.send(m.id, message) {
		status = raft.SnapshotFinish
	}
	if message.GetType() == raftpb.MsgSnap {
		m.node.ReportSnapshot(message.GetTo(), status)
	}
}

func (m *member) save(message *raftpb.Message) error {
	if snapshot := message.GetSnapshot(); !raft.IsEmptySnap(snapshot) {
		if err := m.storage.ApplySnapshot(snapshot); err != nil {
			return err
		}
		m.load(snapshot)
		m.installed = m.applied
	}
	if state := (&raftpb.HardState{Term: message.Term, Vote: message.Vote, Commit: message.Commit}); !raft.IsEmptyHardState(state) {
		if err := m.storage.SetHardState(state); err != nil {
			return err
		}
	}
	return m.storage.append(message.GetEntries())
}

func (m *member) load(snapshot *raftpb.Snapshot) {
	m.store = kv.Restore(snapshot.GetData())
	m.applied, m.membership = snapshot.GetMetadata().GetIndex(), snapshot.GetMetadata().GetConfState()
	m.node.Restored(m.applied)
}

func (m *member) apply(entries []*raftpb.Entry) error {
	for _, entry := range entries {
		m.applied = entry.GetIndex()
		m.node.Applied(entry)
		if entry.GetType() == raftpb.EntryNormal {
			m.execute(string(entry.GetData()))
		} else if err := m.reconfigure(entry.GetData()); err != nil {
			return err
		}
		if m.applied%kv.DigestEvery == 0 {
			m.node.State(m.applied, m.store.Digest())
		}
	}
	return nil
}

func (m *member) execute(command string) {
	m.store.Apply(command)
	m.tell(command, m.applied)
}

func (m *member) tell(request string, index uint64) {
	if watcher, found := m.watchers[request]; found {
		watcher <- index
		delete(m.watchers, request)
	}
}

// acknowledge tells a client where its command is.
func (m *member) acknowledge(index uint64, command string, start time.Time) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.node.Ack(index, []byte(command), start)
}

// answer gives a client a value from the store as it is now.
func (m *member) answer(key string, start time.Time) string {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.node.Read(m.applied, start)
	return m.store[key]
}

// reconfigure applies a change of one node. The demo makes no joint ones.
func (m *member) reconfigure(data []byte) error {
	var change raftpb.ConfChange
	err := proto.Unmarshal(data, &change)
	if err == nil {
		m.membership = m.node.ApplyConfChange(&change)
	}
	return err
}

func (m *member) compact(membership *raftpb.ConfState) error {
	if _, err := m.storage.CreateSnapshot(m.applied, membership, m.store.Snapshot()); err != nil {
		return err
	}
	return m.storage.Compact(m.applied)
}

func (m *member) watch(request string) (index <-chan uint64, forget func()) {
	watcher := make(chan uint64, 1)
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.watchers[request] = watcher
	return watcher, func() {
		m.mutex.Lock()
		defer m.mutex.Unlock()
		delete(m.watchers, request)
	}
}

// position is where a node stands at one moment.
type position struct {
	leads                                   bool
	lastTerm, lastIndex, applied, installed uint64
}

func (m *member) look() position {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	// Storage in memory cannot fail to know its own last entry.
	lastIndex, _ := m.storage.LastIndex()
	lastTerm, _ := m.storage.Term(lastIndex)
	return position{
		leads:    m.node.BasicStatus().RaftState == raft.StateLeader,
		lastTerm: lastTerm, lastIndex: lastIndex, applied: m.applied, installed: m.installed,
	}
}

// compareLog orders logs as Raft's voters do.
func (p position) compareLog(other position) int {
	return cmp.Or(cmp.Compare(p.lastTerm, other.lastTerm), cmp.Compare(p.lastIndex, other.lastIndex))
}
