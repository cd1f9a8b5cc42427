package sim_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

var checkpointTiming = agent.Defaults().Timing.Checkpoints

// machines is three state machines that take a digest at each checkpoint, and nowhere else.
type machines struct {
	*meter
	replicas [3]replica
	// head is the last slot written, and stride the distance from one to the next.
	head, stride uint64
}

type replica struct {
	// sum is the state: the sum of the slots applied.
	applied, sum uint64
	// lag is how many slots it stays behind.
	lag     uint64
	digests []uint64
}

func newMachines(t *testing.T) *machines {
	m := &machines{meter: newMeter(t, 3, sim.Config{}), stride: 1}
	m.run(time.Second)
	return m
}

// write goes on for some time, at so many writes a second.
func (m *machines) write(rate int, duration time.Duration) {
	for end := m.Now() + duration; m.Now() < end; m.run(time.Second / time.Duration(rate)) {
		m.grow(1)
	}
}

// grow makes some writes with no time passing.
func (m *machines) grow(writes uint64) {
	m.head += writes * m.stride
	for i, name := range m.names {
		for r := &m.replicas[i]; r.applied+r.lag < m.head; {
			m.apply(name, r)
		}
	}
}

func (m *machines) apply(name string, r *replica) {
	prev, slot := r.applied, r.applied+m.stride
	r.applied, r.sum = slot, r.sum+slot
	m.Report(spec.Fact{Node: name, Op: spec.Decide, Slot: slot, Prev: prev, HasPrev: true, Internal: true})
	if m.Machine(name).Member().Checkpoints().Between(prev, slot) {
		r.digests = append(r.digests, slot)
		m.Report(spec.Fact{Node: name, Op: spec.State, Slot: slot, Value: fmt.Sprint(r.sum)})
	}
}

func (m *machines) resume(i int) {
	m.Report(spec.Fact{Node: m.names[i], Op: spec.Resume, Slot: m.replicas[i].applied})
}

// restart leaves the others a moment to notice the crash.
func (m *machines) restart(i int) {
	m.Crash(m.names[i])
	m.run(time.Millisecond)
	m.Restart(m.names[i], true)
}

var returns = map[string]func(m *machines, i int){"resume": (*machines).resume, "restart": (*machines).restart}

// expectCaught wants every agent to say that one replica's state differs.
func (m *machines) expectCaught(i int) {
	m.t.Helper()
	for _, name := range m.names {
		found := m.Result(name).Violations
		if len(found) == 0 || found[0].Kind != spec.StateDigest || !slices.ContainsFunc(found[0].Groups, func(group []string) bool { return slices.Equal(group, m.names[i:i+1]) }) {
			m.t.Fatalf("%s has found %+v, after digests %+v", name, found, m.replicas)
		}
	}
}

func TestCheckpointCatchesLostStateWithinASecond(t *testing.T) {
	for how, comeBack := range returns {
		for _, rate := range []int{3, 200, 20_000} {
			// The first replica is the root's. The second has a sparse log.
			for i, stride := range []uint64{1, 7} {
				t.Run(fmt.Sprint(how, " of ", i, " at ", rate), func(t *testing.T) {
					m := newMachines(t)
					m.stride = stride
					m.write(min(rate, 200), 2*time.Second)
					m.write(rate, 300*time.Millisecond)
					m.replicas[i].sum = 0
					comeBack(m, i)
					m.write(rate, time.Second)
					m.expectCaught(i)
				})
			}
		}
	}
}

func TestCheckpointsFollowThePeriodInAHealthyCluster(t *testing.T) {
	m := newMachines(t)
	m.write(20, 3*checkpointTiming.Period+5*time.Second)
	m.expect(spec.Certified, m.head)
	want := m.replicas[0].digests
	if len(want) != 2+3 {
		t.Fatalf("digests at %v, want two for the view and one for each period", want)
	}
	for i, name := range m.names {
		if got, compared := m.replicas[i].digests, m.Machine(name).Member().StateCompared(); !slices.Equal(got, want) || compared.Slot != want[4] {
			t.Errorf("%s has digests at %v, compared through %v, want %v", name, got, compared, want)
		}
	}
}

func TestCheckpointsKeepTheirSpacingWhateverTheMembersDo(t *testing.T) {
	for name, comeBack := range returns {
		m, spacings := newMachines(t), 20
		for range 5 * spacings {
			comeBack(m, 2)
			m.write(100, checkpointTiming.Spacing/5)
		}
		if got := len(m.replicas[0].digests); got < spacings/4 || got > spacings {
			t.Errorf("%s: %d digests in %d spacings", name, got, spacings)
		}
	}
}

func TestCheckpointWaitsInAnIdleClusterWithoutARound(t *testing.T) {
	m := newMachines(t)
	m.write(20, 2*time.Second)
	m.run(time.Second)
	m.replicas[2].sum = 0
	m.resume(2)
	if err := m.Settle(); err != nil {
		t.Fatal(err)
	}
	m.forget()
	if m.run(5 * checkpointTiming.Period); len(m.rounds) > 0 {
		t.Errorf("an idle cluster had %d rounds", len(m.rounds))
	}
	for _, name := range m.names {
		if got := m.Machine(name).Member().NextCheckpoint(); got.Slot != m.head+1 {
			t.Errorf("%s has the checkpoint %v, want %d", name, got, m.head+1)
		}
	}
	m.write(1, time.Second)
	m.expectCaught(2)
}

func TestCheckpointIsKeptForAMemberThatLags(t *testing.T) {
	m := newMachines(t)
	m.write(100, 2*time.Second)
	// It is three seconds behind, and all that time newer checkpoints are named.
	m.replicas[2].sum, m.replicas[2].lag = 0, 300
	for range 40 {
		m.resume(1)
		m.write(100, 100*time.Millisecond)
	}
	m.expectCaught(2)
}

func TestCheckpointComesNearerWhenTheLogSlowsDown(t *testing.T) {
	m := newMachines(t)
	m.write(200, 2*time.Second)
	m.write(20_000, 300*time.Millisecond)
	m.replicas[2].sum = 0
	m.resume(2)
	m.write(20_000, 20*time.Millisecond)
	if far := m.Machine(m.names[2]).Member().NextCheckpoint(); far.Slot < m.head+1000 {
		t.Fatalf("the checkpoint is %v, and the log at %d", far, m.head)
	}
	m.write(3, 4*time.Second/3)
	m.expectCaught(2)
}

// More checkpoints come late than follow a resume, so only the member's word can bring another before the period ends.
func TestCheckpointIsNamedAgainIfAMemberHadPassedIt(t *testing.T) {
	m := newMachines(t)
	m.write(5, 2*time.Second)
	root, late := m.Machine(m.names[0]).Member(), &m.replicas[2]
	late.sum, late.digests = 0, nil
	m.resume(2)
	for range 3 {
		// The log leaps past the checkpoint while the query that names it is on its way.
		for deadline := m.Now() + time.Second; !root.NextCheckpoint().Set; m.Step() {
			if m.Now() > deadline {
				t.Fatal("no checkpoint was named")
			}
		}
		m.grow(root.NextCheckpoint().Slot - m.head)
		m.run(2 * checkpointTiming.Spacing)
		m.grow(1)
	}
	if len(late.digests) > 0 {
		t.Fatalf("it was in time for %v", late.digests)
	}
	m.write(5, 2*time.Second)
	m.expectCaught(2)
}
