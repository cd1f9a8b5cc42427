package etcdraft_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/assent-go/assent/impl/etcdraft"
	"github.com/assent-go/assent/spec"
)

// later is a time after every one that has been read, however coarse the clock.
func later() time.Time {
	for now := time.Now(); ; {
		if next := time.Now(); next.After(now) {
			return next
		}
	}
}

func (r *recorder) terms() []uint64 { return slices.Compact(r.slots(spec.Lead)) }

func (r *recorder) rejected() (values []string) {
	for _, fact := range r.only(spec.Reject) {
		values = append(values, fact.Value)
	}
	return values
}

func TestOnlyTermsThatAreWonAreReported(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.isolate(3)
		c.elect(3) // It loses term 3, which 2 then wins.
		c.elect(2)
		c.heal(2)
		c.restart(2)
		c.elect(1)
		equal(c.T, "terms", [][]uint64{c.node(1).agent.terms(), c.node(2).agent.terms(), c.node(3).agent.terms()}, [][]uint64{{2, 4}, {3}, nil})
		c.expectCertified(6)
	})
}

func TestTermThatIsLostBeforeTheNextReadyIsReported(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.carry = func(m *raftpb.Message) []*raftpb.Message {
			if m.GetType() != raftpb.MsgVoteResp {
				return faithfully(m)
			}
			return []*raftpb.Message{m, {Type: raftpb.MsgHeartbeat.Enum(), From: m.From, To: m.To, Term: new(uint64(9))}}
		}
		c.elect(2)
		equal(c.T, "role", c.node(2).BasicStatus().RaftState, raft.StateFollower)
		equal(c.T, "terms", c.node(2).agent.terms(), []uint64{3})
	})
}

func TestVoterThatForgetsItsVoteMakesTwoLeaders(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.add(1, 2, 3)
		c.add(1, 2, 3)
		c.add(1, 2, 3)
		// Nodes 1 and 3 cannot reach each other, and no entry gets through.
		c.carry = func(m *raftpb.Message) []*raftpb.Message {
			if m.GetType() == raftpb.MsgApp || m.GetFrom()+m.GetTo() == 1+3 {
				return nil
			}
			return faithfully(m)
		}
		c.elect(1)
		check(c.node(2).storage.SetHardState(&raftpb.HardState{Term: new(uint64(1)), Commit: new(uint64(3))}))
		c.restart(2)
		c.elect(3)
		equal(c.T, "violations", c.judge(spec.Options{}).Violations, []spec.Violation{{Kind: spec.Leadership, Term: new(uint64(2)), Groups: [][]string{{"1"}, {"3"}}}})
	})
}

func TestLoneVoterReportsItsTerm(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.add(1)
		c.elect(1)
		equal(c.T, "terms", c.node(1).agent.terms(), []uint64{2})
	})
}

// A Node wins with another's vote, and with its own alone, which Raft counts in Advance.
func TestNodeReportsItsTerm(t *testing.T) {
	for _, peers := range [][]raft.Peer{{{ID: 1}}, {{ID: 1}, {ID: 2}}} {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		agent, storage := &recorder{name: "1"}, raft.NewMemoryStorage()
		node := etcdraft.Wrap(raft.StartNode(raftConfig(1, storage), peers), agent)
		applyThrough(ctx, node, storage, uint64(len(peers)))
		check(node.Campaign(ctx))
		if len(peers) == 1 {
			applyThrough(ctx, node, storage, 2)
		} else {
			<-node.Ready()
			node.Advance()
			check(node.Step(ctx, &raftpb.Message{Type: raftpb.MsgVoteResp.Enum(), From: new(uint64(2)), Term: new(uint64(2))}))
		}
		for len(agent.terms()) == 0 && ctx.Err() == nil {
			time.Sleep(time.Millisecond)
		}
		equal(t, "terms", agent.terms(), []uint64{2})
		node.Stop()
		cancel()
	}
}

func TestDroppedProposalsAreRejectedWhereTheyWereMade(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.isolate(2)
		c.elect(2)
		candidate := c.node(2)
		for _, err := range []error{
			candidate.Propose([]byte("again")),
			candidate.ProposeConfChange(addNode(4)),
			candidate.Step(&raftpb.Message{Type: raftpb.MsgProp.Enum(), Entries: []*raftpb.Entry{{Data: []byte("a")}, {Data: []byte("b")}}}),
			candidate.Step(&raftpb.Message{Type: raftpb.MsgProp.Enum(), From: new(uint64(3)), To: new(uint64(2)), Entries: []*raftpb.Entry{{Data: []byte("forwarded")}}}),
		} {
			equal(c.T, "dropped", errors.Is(err, raft.ErrProposalDropped), true)
		}
		_, change, err := raftpb.MarshalConfChange(addNode(4))
		check(err)
		equal(c.T, "rejects", candidate.agent.rejected(), []string{"again", string(change), "a", "b"})

		c.propose(1, "again")
		equal(c.T, "violations after a retry", c.judge(spec.Options{}).Violations, []spec.Violation{})
		check(c.node(1).RawNode.RawNode.Propose([]byte("a"))) // around the adapter
		c.run()
		c.expectFirst(spec.Options{}, spec.Rejected, 6, []string{"1", "3"})
	})
}

type failing struct {
	raft.Node
	err error
}

func (f failing) Propose(context.Context, []byte) error { return f.err }

func TestNoOtherErrorIsAReject(t *testing.T) {
	agent := &recorder{}
	for _, err := range []error{nil, context.DeadlineExceeded, context.Canceled, raft.ErrStopped, raft.ErrProposalDropped} {
		equal(t, "passed on", errors.Is(etcdraft.Wrap(failing{err: err}, agent).Propose(t.Context(), fmt.Append(nil, err)), err), true)
	}
	equal(t, "rejects", agent.rejected(), []string{raft.ErrProposalDropped.Error()})
}

func TestReadsNumberOneStateAlike(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.isolate(3)
		start := later()
		c.propose(1, "a")
		c.node(1).Ack(5, []byte("a"), start)
		c.elect(2)
		c.change(2, changes("v2"))
		c.node(2).compact()
		c.heal(2)
		// Node 3 knows only its snapshot's index, and the others count only commands.
		c.node(3).Read(7, later())
		c.node(1).Read(5, later())
		c.propose(2, "b")
		c.node(2).Read(8, later())
		equal(c.T, "slots", [][]uint64{c.node(3).agent.slots(spec.Read), c.node(1).agent.slots(spec.Read)}, [][]uint64{{7}, {7}})
		c.expectCertified(8)

		c.node(1).Read(5, later())
		c.expectFirst(spec.Options{}, spec.Stale, 7, []string{"1"}, []string{"2"})
	})
}

func TestReadThatCannotBeNumberedIsLeftOut(t *testing.T) {
	agent := &recorder{}
	node := etcdraft.WrapRaw(nil, agent)
	apply := func(index uint64, data string) { node.Applied(&raftpb.Entry{Index: &index, Data: []byte(data)}) }
	read := func(indexes ...uint64) {
		for _, index := range indexes {
			node.Read(index, later())
		}
	}
	read(0, 7)
	apply(10, "")
	read(7, 9)
	node.Restored(20)
	read(10, 19, 20)
	for index := uint64(21); index < 1000; index += 2 {
		apply(index, "command")
		apply(index+1, "")
	}
	apply(22, "") // a replay
	read(21, 997, 999, 1000)
	equal(t, "slots", agent.slots(spec.Read), []uint64{0, 10, 20, 998, 1000, 1000})
}

func TestAckBeforeTheCommitIsLost(t *testing.T) {
	bothWays(t, func(c *cluster) {
		c.found()
		c.isolate(1)
		start := later()
		c.propose(1, "a")
		c.node(1).Ack(5, []byte("a"), start)
		c.elect(2)
		c.expectFirst(spec.Options{}, spec.Durability, 5, []string{"1"}, []string{"2", "3"})
	})
}

func TestAgentWithOnlyTheThreeMethodsIsToldNothingElse(t *testing.T) {
	agent := &recorder{}
	node := etcdraft.Wrap(failing{err: raft.ErrProposalDropped}, struct{ etcdraft.Agent }{agent})
	_ = node.Propose(t.Context(), []byte("a"))
	node.Applied(&raftpb.Entry{Index: new(uint64(1)), Term: new(uint64(2))})
	node.Ack(1, nil, later())
	node.Read(1, later())
	equal(t, "facts", len(agent.facts), 2)
}
