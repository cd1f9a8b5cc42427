package view_test

import (
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/view"
)

const beat, lease = time.Second, 4 * time.Second

var everyone = []peer.Rank{0, 1, 2}

func start(self peer.Rank, boot, record uint64) *view.Machine {
	m := view.New(view.Config{Self: self, Size: len(everyone), Boot: boot, RecordID: record, Beat: beat, Lease: lease})
	m.Detect(0, everyone)
	return m
}

type cluster []*view.Machine

// run ticks every machine, and delivers all that they send, until some time.
func (c cluster) run(from, until time.Duration) {
	for now := from; now < until; now += beat / 10 {
		for self, m := range c {
			if m == nil {
				continue
			}
			m.Tick(now)
			for _, send := range m.Drain() {
				if c[send.To] != nil {
					c[send.To].Receive(now, peer.Rank(self), send.Message)
				}
			}
		}
	}
}

// requireView fails unless these members are in one view, of just themselves.
func (c cluster) requireView(t *testing.T, members ...peer.Rank) view.View {
	t.Helper()
	want := c[members[0]].View()
	for _, member := range members {
		if got := c[member].View(); got.ID != want.ID || !slices.Equal(got.Members, members) {
			t.Fatalf("%d is in %+v, and not with %v in %+v", member, got, members, want)
		}
	}
	return want
}

func gathered(t *testing.T) cluster {
	t.Helper()
	c := cluster{start(0, 1000, 1), start(1, 2000, 2), start(2, 3000, 3)}
	c.run(0, beat)
	c.requireView(t, everyone...)
	return c
}

func TestAViewLastsWhileItsLeasesAreRenewed(t *testing.T) {
	c := gathered(t)
	before := c[0].View()
	if c.run(beat, 5*lease); c.requireView(t, everyone...).ID != before.ID {
		t.Error("an undisturbed cluster changed its view")
	}
}

// The failure detector believes in everyone throughout, so only the lease can tell.
func TestASilentAgentIsLeftBehind(t *testing.T) {
	for _, silent := range everyone {
		c := gathered(t)
		c[silent] = nil
		c.run(beat, 3*lease)
		c.requireView(t, slices.Delete(slices.Clone(everyone), int(silent), int(silent)+1)...)
	}
}

func TestOnlyAFittingInvitationIsTaken(t *testing.T) {
	const boot = 3000
	invitation := func(boot, epoch uint64, members ...peer.Rank) view.Message {
		return view.Message{Invitation: true, Boot: boot, View: view.View{ID: 77 + epoch, Epoch: epoch, Members: members}}
	}
	for name, c := range map[string]struct {
		from    peer.Rank
		message view.Message
		taken   bool
	}{
		"a later epoch":              {0, invitation(boot, 6, 0, 2), true},
		"an earlier epoch":           {0, invitation(boot, 4, 0, 2), false},
		"for another run":            {0, invitation(boot+1, 6, 0, 2), false},
		"from a worse coordinator":   {1, invitation(boot, 6, 1, 2), false},
		"to a view without it":       {0, invitation(boot, 6, 0, 1), false},
		"to a view of no one":        {0, invitation(boot, 6), false},
		"to a view with a stranger":  {0, invitation(boot, 6, 0, 2, 3), false},
		"not from its coordinator":   {0, invitation(boot, 6, 1, 2), false},
		"another view of this epoch": {0, view.Message{Invitation: true, Boot: boot, View: view.View{ID: 1, Epoch: 5, Members: everyone}}, false},
	} {
		m := start(2, boot, 3)
		m.Receive(0, 0, invitation(boot, 5, 0, 1, 2))
		if m.Receive(0, c.from, c.message); (m.View().ID == c.message.View.ID) != c.taken {
			t.Errorf("%s: the agent is in %+v", name, m.View())
		}
	}
}

func TestARestartMakesANewViewAndALostRecordIsNoticed(t *testing.T) {
	for record, lost := range map[uint64]bool{3: false, 4: true} {
		c := gathered(t)
		before := c[0].View()
		c[2] = start(2, 4000, record)
		c.run(beat, 2*beat)
		if c.requireView(t, everyone...).Epoch <= before.Epoch {
			t.Error("the new run is in the old run's view")
		}
		if first, second := c[0].Replaced(), c[0].Replaced(); first != lost || second {
			t.Errorf("with record %d, Replaced says %v and then %v", record, first, second)
		}
	}
}

func TestAComplaintFallsBackUntilTheMembersChange(t *testing.T) {
	c := gathered(t)
	c[2].Complain()
	if c.run(beat, 2*beat); !c.requireView(t, everyone...).Fallback {
		t.Error("the view keeps the tree that failed")
	}
	c[2] = nil
	if c.run(2*beat, 3*lease); c.requireView(t, 0, 1).Fallback {
		t.Error("the configured tree gets no second chance")
	}
}
