package hashiraft_test

import (
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/hashiraft"
	"github.com/assent-go/assent/spec"
)

// durable is a state machine that outlives its node, as one on a disk does. It
// passes over the commands that it has applied before.
type durable struct {
	*tape
	applied atomic.Uint64
}

func (d *durable) Apply(entry *raft.Log) any {
	if entry.Index > d.applied.Load() {
		d.tape.Apply(entry)
		d.applied.Store(entry.Index)
	}
	return entry.Index
}

// restart brings a replica back with a state machine to which no snapshot is restored.
func (c *cluster) restart(r *replica, inner raft.FSM, options hashiraft.Options) {
	c.check(r.Shutdown().Error())
	config := r.config()
	config.NoSnapshotRestoreOnStart, options.StateEvery = true, 1
	c.run(r, config, hashiraft.WrapFSM(inner, r.agent, options))
}

// commit has every replica apply each letter as a command.
func (c *cluster) commit(leader *replica, letters string) (result spec.Result) {
	for _, letter := range strings.Split(letters, "") {
		result = c.judge(leader.Apply([]byte(letter), 0))
	}
	return result
}

func (r *replica) states() (digests []string) {
	for _, fact := range r.agent.all() {
		if fact.Op == spec.State {
			digests = append(digests, fact.Value)
		}
	}
	return digests
}

func TestDurableStateMachineRaisesNoAlarmWhenTheLogIsReplayed(t *testing.T) {
	for _, name := range []string{"snapshot", "no snapshot", "batches", "its own index"} {
		t.Run(name, func(t *testing.T) {
			c, leader := newCluster(t)
			r, disk := c.replicas[1], &durable{tape: &tape{}}
			var inner raft.FSM = disk
			options := hashiraft.Options{State: disk.digest}
			switch name {
			case "batches":
				inner = batchingTape{disk}
			case "its own index":
				options.Applied = disk.applied.Load
			}
			c.restart(r, inner, options)
			if c.commit(leader, "ab"); name != "no snapshot" {
				c.check(r.Snapshot().Error())
			}
			c.commit(leader, "cdef")
			c.restart(r, inner, options)
			equal(t, c.commit(leader, "ghi").Verdict, spec.Certified)
			// The check goes on from the first new command.
			equal(t, slices.Compact(r.states())[5:8], []string{"abcdef", "abcdefg", "abcdefgh"})
		})
	}
}

func TestStateMachineThatLostItsSnapshotIsCaught(t *testing.T) {
	for _, name := range []string{"ordinary", "its own index"} {
		t.Run(name, func(t *testing.T) {
			c, leader := newCluster(t)
			r, empty := c.replicas[1], &durable{tape: &tape{}}
			c.commit(leader, "ab")
			c.check(r.Snapshot().Error())
			replayed := leader.Apply([]byte("c"), 0)
			c.judge(replayed)
			options := hashiraft.Options{State: empty.digest}
			if name == "its own index" {
				options.Applied = empty.applied.Load
			}
			c.restart(r, empty, options)
			violations := c.commit(leader, "def").Violations
			// The others take a digest at every second index.
			due := replayed.Index() + replayed.Index()%2
			if len(violations) == 0 || violations[0].Kind != spec.StateDigest || violations[0].Slot != due {
				t.Errorf("got %+v, want the states to differ at %d", violations, due)
			}
		})
	}
}

// register is a durable state machine that applies a replayed command again, since that does no harm in the end.
type register struct{ durable }

func (r *register) Apply(entry *raft.Log) any {
	r.text = string(entry.Data)
	r.applied.Store(max(r.applied.Load(), entry.Index))
	return nil
}

func TestNoDigestIsTakenBelowTheAppliedIndex(t *testing.T) {
	agent, disk := &recorder{}, &register{durable{tape: &tape{text: "c"}}}
	disk.applied.Store(3)
	fsm := hashiraft.WrapFSM(disk, agent, hashiraft.Options{State: disk.digest, StateEvery: 1, Applied: disk.applied.Load})
	for i, data := range []string{"a", "b", "c", "c"} {
		fsm.Apply(command(uint64(i+1), data))
	}
	equal(t, (&replica{agent: agent}).states(), []string{"c", "c"})
}

// stuck drops every command.
type stuck struct{ *tape }

func (stuck) Apply(*raft.Log) any { return nil }

func TestUnchangedStateIsReportedOnceNoReplayCanExplainIt(t *testing.T) {
	agent, inner := &recorder{}, stuck{&tape{text: "old"}}
	fsm := hashiraft.WrapFSM(inner, agent, hashiraft.Options{State: inner.digest, StateEvery: 1})
	for i, age := range []time.Duration{-time.Hour, time.Second, time.Hour, -time.Hour} {
		entry := command(uint64(i+1), "x")
		entry.AppendedAt = time.Now().Add(age)
		fsm.Apply(entry)
	}
	equal(t, agent.story(), []string{"decide 1 x", "decide 2 x after 1", "decide 3 x after 2", "state 3 old", "decide 4 x after 3", "state 4 old"})
}

func TestUnchangedStateIsReportedAfterARestore(t *testing.T) {
	agent, inner := &recorder{}, stuck{&tape{}}
	fsm := hashiraft.WrapFSM(inner, agent, hashiraft.Options{State: inner.digest, StateEvery: 1})
	if err := fsm.Restore(io.NopCloser(strings.NewReader("restored"))); err != nil {
		t.Fatal(err)
	}
	fsm.Apply(command(7, "x"))
	equal(t, agent.story(), []string{"decide 7 x", "state 7 restored"})
}
