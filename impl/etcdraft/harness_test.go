package etcdraft_test

import (
	"fmt"
	"io"
	"log"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/etcdraft"
	"github.com/assent-go/assent/spec"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// recorder stands in for an agent, and keeps the facts for the oracle.
type recorder struct {
	name  string
	mutex sync.Mutex
	facts []spec.Fact
}

func (r *recorder) add(fact spec.Fact) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	fact.Node = r.name
	r.facts = append(r.facts, fact)
}

func (r *recorder) Propose(value []byte) { r.add(spec.Fact{Op: spec.Propose, Value: string(value)}) }

func (r *recorder) State(slot uint64, digest []byte) {
	r.add(spec.Fact{Op: spec.State, Slot: slot, Value: string(digest)})
}

func (r *recorder) Decide(d assent.Decision) {
	r.add(spec.Fact{
		Op: spec.Decide, Slot: d.Slot, Value: string(d.Value),
		Prev: d.Prev, HasPrev: d.HasPrev, Internal: d.Internal, Tag: d.Tag,
	})
}

func (r *recorder) Lead(term uint64)    { r.add(spec.Fact{Op: spec.Lead, Slot: term}) }
func (r *recorder) Reject(value []byte) { r.add(spec.Fact{Op: spec.Reject, Value: string(value)}) }

func (r *recorder) Ack(slot uint64, value []byte, start, end time.Time) {
	r.add(timed(spec.Fact{Op: spec.Ack, Slot: slot, Value: string(value)}, start, end))
}

func (r *recorder) Read(slot uint64, start, end time.Time) {
	r.add(timed(spec.Fact{Op: spec.Read, Slot: slot}, start, end))
}

var epoch = time.Now()

func timed(fact spec.Fact, start, end time.Time) spec.Fact {
	fact.Start, fact.End, fact.HasStart, fact.HasEnd = int64(start.Sub(epoch)), int64(end.Sub(epoch)), true, true
	return fact
}

func (r *recorder) only(op spec.Op) []spec.Fact {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(r.facts), func(fact spec.Fact) bool { return fact.Op != op })
}

func (r *recorder) decidedSlots() []uint64 { return r.slots(spec.Decide) }

func (r *recorder) slots(op spec.Op) (slots []uint64) {
	for _, fact := range r.only(op) {
		slots = append(slots, fact.Slot)
	}
	return slots
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func raftConfig(id uint64, storage raft.Storage) *raft.Config {
	return &raft.Config{
		ID: id, Storage: storage, ElectionTick: 10, HeartbeatTick: 1, MaxSizePerMsg: 1 << 20, MaxInflightMsgs: 64,
		Logger: &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)},
	}
}

// replica is a real RawNode with a small application around it.
type replica struct {
	*etcdraft.RawNode
	agent   *recorder
	storage *raft.MemoryStorage
	members *raftpb.ConfState
	index   uint64
	// state is every command applied, joined. It is its own digest.
	state string
	// log holds each entry that was applied, as it was.
	log []*raftpb.Entry
	// skip is an index that the application loses.
	skip uint64
	// live, if set, takes the place of the recorder, and says when to report the state.
	live *assent.Agent
}

// cluster runs replicas in one goroutine, with a network that tests can disturb.
type cluster struct {
	*testing.T
	async    bool
	replicas []*replica // by ID, less one
	// carry returns what arrives when a message is sent.
	carry func(*raftpb.Message) []*raftpb.Message
}

func faithfully(message *raftpb.Message) []*raftpb.Message { return []*raftpb.Message{message} }

// bothWays runs a story with synchronous and with asynchronous storage writes.
func bothWays(t *testing.T, story func(*cluster)) {
	for _, async := range []bool{false, true} {
		t.Run(fmt.Sprint("async=", async), func(t *testing.T) { story(&cluster{T: t, async: async, carry: faithfully}) })
	}
}

func (c *cluster) node(id uint64) *replica { return c.replicas[id-1] }

// add starts the next replica, and bootstraps it if it is given founders.
func (c *cluster) add(founders ...uint64) {
	id := uint64(len(c.replicas) + 1)
	c.replicas = append(c.replicas, &replica{agent: &recorder{name: fmt.Sprint(id)}, storage: raft.NewMemoryStorage()})
	c.restart(id)
	var peers []raft.Peer
	for _, founder := range founders {
		peers = append(peers, raft.Peer{ID: founder, Context: fmt.Append(nil, "as seen by ", id)})
	}
	if len(peers) > 0 {
		check(c.node(id).Bootstrap(peers))
	}
}

// found starts three replicas, each listing the others in its own order, and
// elects the first. Its empty entry is at index 4.
func (c *cluster) found() {
	c.add(1, 2, 3)
	c.add(2, 3, 1)
	c.add(3, 2, 1)
	c.elect(1)
}

// restart begins a new run from the stored snapshot, and replays the log after it.
func (c *cluster) restart(id uint64) {
	r := c.node(id)
	config := raftConfig(id, r.storage)
	config.AsyncStorageWrites = c.async
	config.MaxCommittedSizePerReady = 40 * id // Every replica batches differently.
	var agent etcdraft.Agent = r.agent
	if r.live != nil {
		agent = r.live
	}
	r.RawNode = etcdraft.WrapRaw(must(raft.NewRawNode(config)), agent)
	r.load(must(r.storage.Snapshot()))
}

func (c *cluster) elect(id uint64) {
	c.run()
	check(c.node(id).Campaign())
	c.run()
}

func (c *cluster) propose(id uint64, commands ...string) {
	for _, command := range commands {
		check(c.node(id).Propose([]byte(command)))
	}
	c.run()
}

func (c *cluster) change(id uint64, change raftpb.ConfChangeI) {
	check(c.node(id).ProposeConfChange(change))
	c.run()
}

func (c *cluster) isolate(id uint64) {
	c.carry = func(message *raftpb.Message) []*raftpb.Message {
		if message.GetFrom() == id || message.GetTo() == id {
			return nil
		}
		return faithfully(message)
	}
}

func (c *cluster) heal(leader uint64) {
	c.carry = faithfully
	c.node(leader).Tick()
	c.run()
}

// run works until no replica has anything left to do.
func (c *cluster) run() {
	for busy := true; busy; {
		busy = false
		for _, r := range c.replicas {
			if r.HasReady() {
				busy = true
				c.handle(r, r.Ready())
			}
		}
	}
}

func (c *cluster) handle(r *replica, ready raft.Ready) {
	r.save(ready)
	if !c.async {
		r.apply(ready.CommittedEntries)
		r.Advance(ready)
	}
	for _, message := range ready.Messages {
		if message.GetType() == raftpb.MsgStorageApply {
			r.apply(message.GetEntries())
		}
		if raft.IsLocalMsgTarget(message.GetTo()) {
			c.send(r, message.GetResponses()...)
		} else {
			c.send(r, message)
		}
	}
}

func (c *cluster) send(from *replica, messages ...*raftpb.Message) {
	for _, message := range messages {
		to, carry := c.node(message.GetTo()), c.carry
		if to == from {
			carry = faithfully
		}
		for _, arrived := range carry(proto.CloneOf(message)) {
			_ = to.Step(arrived) // Raft may refuse a message, as the network may lose one.
		}
	}
}

func (r *replica) save(ready raft.Ready) {
	if !raft.IsEmptySnap(ready.Snapshot) {
		check(r.storage.ApplySnapshot(ready.Snapshot))
		r.load(ready.Snapshot)
	}
	check(r.storage.Append(ready.Entries))
	if !raft.IsEmptyHardState(ready.HardState) {
		check(r.storage.SetHardState(ready.HardState))
	}
}

func (r *replica) load(snapshot *raftpb.Snapshot) {
	r.state, r.index, r.members = string(snapshot.GetData()), snapshot.GetMetadata().GetIndex(), snapshot.GetMetadata().GetConfState()
	r.Restored(r.index)
}

func (r *replica) apply(entries []*raftpb.Entry) {
	for _, entry := range entries {
		if entry.GetIndex() == r.skip {
			continue
		}
		switch entry.GetType() {
		case raftpb.EntryNormal:
			r.state += string(entry.GetData())
		case raftpb.EntryConfChange:
			r.members = r.ApplyConfChange(decode(entry, &raftpb.ConfChange{}))
		case raftpb.EntryConfChangeV2:
			r.members = r.ApplyConfChange(decode(entry, &raftpb.ConfChangeV2{}))
		}
		r.index, r.log = entry.GetIndex(), append(r.log, entry)
		if r.Applied(entry); r.live == nil || r.WantsState(r.index) {
			r.State(r.index, fmt.Append(nil, r.state, r.members.GetVoters()))
		}
	}
}

func decode[M proto.Message](entry *raftpb.Entry, into M) M {
	check(proto.Unmarshal(entry.GetData(), into))
	return into
}

func (r *replica) compact() {
	must(r.storage.CreateSnapshot(r.index, r.members, []byte(r.state)))
	check(r.storage.Compact(r.index))
}

func (c *cluster) judge(options spec.Options) spec.Result {
	var facts []spec.Fact
	for _, r := range c.replicas {
		facts = append(facts, r.agent.facts...)
	}
	return spec.Judge(facts, options)
}

func (c *cluster) expectCertified(through uint64) {
	c.Helper()
	result, want := c.judge(spec.Options{}), spec.NewResult(nil, nil)
	want.CertifiedThrough, want.Compared, want.Checked = &through, result.Compared, result.Checked
	equal(c.T, "result", result, want)
}

func (c *cluster) expectFirst(options spec.Options, kind spec.Kind, slot uint64, groups ...[]string) {
	c.Helper()
	violations := c.judge(options).Violations
	for i := range violations {
		violations[i].Operations = nil // Their times vary.
	}
	equal(c.T, "first violation", violations[:min(1, len(violations))], []spec.Violation{{Kind: kind, Slot: slot, Groups: groups}})
}
