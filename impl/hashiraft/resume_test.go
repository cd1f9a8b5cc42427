package hashiraft_test

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/hashiraft"
	"github.com/assent-go/assent/spec"
)

// resumer is a recorder with the method that an agent may lack.
type resumer struct{ *recorder }

func (r resumer) Resume(slot uint64) { r.add(spec.Resume, nil, assent.Decision{Slot: slot}) }

func TestFirstCommandAfterAStartOrARestoreResumes(t *testing.T) {
	agent := resumer{&recorder{}}
	fsm := hashiraft.WrapFSM(&tape{}, agent, hashiraft.Options{})
	fsm.Apply(command(3, "a"))
	fsm.Apply(command(6, "b"))
	if err := fsm.Restore(io.NopCloser(strings.NewReader(""))); err != nil {
		t.Fatal(err)
	}
	fsm.Apply(command(9, "c"))
	equal(t, agent.story(), []string{"resume 2 ", "decide 3 a", "decide 6 b after 3", "resume 8 ", "decide 9 c"})
}

// No command follows the snapshot, so only the store can say where it ends.
func TestSnapshotFromAWrappedStoreResumesAtOnce(t *testing.T) {
	c, leader := newCluster(t)
	c.expectCertified(leader, "a")
	follower, agent := c.replicas[1], resumer{&recorder{}}
	c.check(follower.Snapshot().Error())
	c.check(follower.Shutdown().Error())
	c.run(follower, follower.config(), hashiraft.WrapFSM(&tape{}, agent, hashiraft.Options{}))
	equal(t, agent.all(), []spec.Fact{{Op: spec.Resume, Slot: leader.LastIndex()}})
}

type unrestorable struct{ *tape }

func (unrestorable) Restore(io.ReadCloser) error { return io.ErrUnexpectedEOF }

func TestSnapshotThatFailsToLoadResumesNothing(t *testing.T) {
	c, agent, store := &cluster{T: t}, resumer{&recorder{}}, hashiraft.WrapSnapshots(raft.NewInmemSnapshotStore())
	sink, err := store.Create(raft.SnapshotVersionMax, 50, 1, raft.Configuration{}, 1, nil)
	c.check(err)
	c.check(sink.Close())
	_, snapshot, err := store.Open(sink.ID())
	c.check(err)
	if err := hashiraft.WrapFSM(unrestorable{}, agent, hashiraft.Options{}).Restore(snapshot); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
	equal(t, agent.story(), nil)
	c.check(hashiraft.WrapFSM(&tape{}, agent, hashiraft.Options{}).Restore(snapshot))
	equal(t, agent.story(), []string{"resume 50 "})
}
