package hashiraft

import (
	"io"
	"testing"

	"github.com/hashicorp/raft"
)

type moment struct {
	state raft.RaftState
	term  uint64
}

// overtaken is a node that is at the next of some moments each time that it is asked.
type overtaken struct{ moments []moment }

func (o *overtaken) next() (now moment) {
	now, o.moments = o.moments[0], o.moments[1:]
	return now
}

func (o *overtaken) State() raft.RaftState { return o.next().state }
func (o *overtaken) CurrentTerm() uint64   { return o.next().term }

type wins map[uint64]bool

func (w wins) Lead(term uint64) { w[term] = true }

func TestNoInterleavingReportsATermThatWasNotWon(t *testing.T) {
	life := []moment{
		{raft.Follower, 1}, {raft.Candidate, 1}, {raft.Candidate, 2}, {raft.Leader, 2}, {raft.Follower, 2},
		{raft.Follower, 3}, {raft.Candidate, 3}, {raft.Candidate, 4}, {raft.Leader, 4}, {raft.Follower, 4}, {raft.Follower, 5},
	}
	reported := wins{}
	for i := range life {
		for j := i; j < len(life); j++ {
			for k := j; k < len(life); k++ {
				reportIfLeading(reported, &overtaken{[]moment{life[i], life[j], life[k]}})
			}
		}
	}
	if len(reported) != 2 || !reported[2] || !reported[4] {
		t.Errorf("got %v, want 2 and 4", reported)
	}
}

// older hides CurrentTerm, which a node lacks before v1.7.2.
type older struct{ stater }

func TestAnOlderNodeGivesItsTermToo(t *testing.T) {
	config, store := raft.DefaultConfig(), raft.NewInmemStore()
	config.LocalID, config.LogOutput = "a", io.Discard
	if err := store.SetUint64([]byte("CurrentTerm"), 7); err != nil {
		t.Fatal(err)
	}
	_, transport := raft.NewInmemTransport("a")
	node, err := raft.NewRaft(config, &raft.MockFSM{}, store, store, raft.NewDiscardSnapshotStore(), transport)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = node.Shutdown().Error() }()
	if term := standingOf(older{node}).CurrentTerm(); term != 7 {
		t.Errorf("got %d, want 7", term)
	}
}
