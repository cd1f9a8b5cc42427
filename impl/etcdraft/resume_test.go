package etcdraft_test

import (
	"context"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/etcdraft"
)

// resumer is an agent that keeps only the slots given to Resume.
type resumer struct {
	deaf
	slots []uint64
}

func (r *resumer) Resume(slot uint64) { r.slots = append(r.slots, slot) }

func TestEveryEntryIsReportedOrResumedPast(t *testing.T) {
	for name, run := range map[string]struct {
		play func(*etcdraft.Reporter)
		want []uint64
	}{
		"a whole log": {func(r *etcdraft.Reporter) {
			r.Restored(0)
			r.Applied(founding(1, 1), founding(2, 2), command(3), command(4))
		}, nil},
		"a snapshot": {func(r *etcdraft.Reporter) {
			r.Applied(command(1))
			r.Restored(20)
			r.Applied(command(21))
		}, []uint64{20}},
		"a start that is not announced": {func(r *etcdraft.Reporter) { r.Applied(command(7), command(8)) }, []uint64{6}},
		"a start among the founders":    {func(r *etcdraft.Reporter) { r.Applied(founding(2, 3), founding(3, 1)) }, []uint64{1, 2, 3}},
		"founders that are cut short":   {func(r *etcdraft.Reporter) { r.Applied(founding(1, 3), command(3), command(4)) }, []uint64{1}},
		// This gap is a fault, and must stay a claim that the slots are empty.
		"entries that are missed": {func(r *etcdraft.Reporter) { r.Applied(command(1), command(5)) }, nil},
	} {
		agent := &resumer{}
		run.play(etcdraft.Wrap(nil, agent).Reporter)
		equal(t, name, agent.slots, run.want)
	}
}

func TestWaitEndsForAnEntryInASnapshot(t *testing.T) {
	agent := must(assent.Start(assent.Config{ID: "a", Listen: "127.0.0.1:0", SkipValidity: true}))
	defer func() { check(agent.Close()) }()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	node := etcdraft.Wrap(nil, agent)
	node.Applied(command(1))
	node.Restored(20)
	node.Applied(command(21))
	if err := agent.Wait(ctx, 10); err != nil {
		t.Error(err)
	}
}
