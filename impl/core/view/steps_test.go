package view_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/view"
)

// stepper is one machine in a roster of five. The test plays the others, each with ten times its rank for a boot.
type stepper struct {
	*view.Machine
	*testing.T
	self peer.Rank
}

var five = []peer.Rank{0, 1, 2, 3, 4}

func newStepper(t *testing.T, self peer.Rank, met map[peer.Rank]uint64) stepper {
	m := view.New(view.Config{Self: self, Size: len(five), Boot: 10 * uint64(self), Beat: beat, Lease: lease, Met: met})
	m.Detect(0, five)
	m.Drain()
	return stepper{m, t, self}
}

// expect takes the phase, and all that was sent since the last call.
func (s stepper) expect(phase view.Phase, want string) {
	s.Helper()
	var sent []string
	for _, send := range s.Drain() {
		sent = append(sent, fmt.Sprint(map[bool]string{true: "invite ", false: "join "}[send.Message.Invitation], send.To))
	}
	if got := strings.Join(sent, ", "); got != want || s.Phase() != phase {
		s.Errorf("in phase %d it has sent %q; want phase %d and %q", s.Phase(), got, phase, want)
	}
}

func joining(from peer.Rank, in view.View) view.Message {
	return view.Message{Boot: 10 * uint64(from), View: view.View{ID: in.ID, Epoch: in.Epoch, Fallback: in.Fallback}}
}

func (s stepper) inviting(epoch uint64, members ...peer.Rank) view.Message {
	return view.Message{Invitation: true, Boot: 10 * uint64(s.self), View: view.View{ID: 100 + epoch, Epoch: epoch, Members: members}}
}

// leading is a coordinator whose followers have all confirmed its view.
func leading(t *testing.T, followers ...peer.Rank) stepper {
	s := newStepper(t, 0, nil)
	for _, follower := range followers {
		s.Receive(0, follower, joining(follower, view.View{Epoch: 5}))
	}
	s.Tick(0)
	for _, follower := range followers {
		s.Receive(0, follower, joining(follower, s.View()))
	}
	s.Drain()
	return s
}

func TestACoordinatorInvitesUntilItIsConfirmedAndThenOnlyAnswers(t *testing.T) {
	s := newStepper(t, 0, nil)
	for _, follower := range five[1:] {
		if s.Gathered() {
			t.Errorf("it has everyone before %d has joined", follower)
		}
		s.Receive(0, follower, joining(follower, view.View{}))
	}
	s.expect(view.Stale, "")
	gathered := s.Gathered()
	if s.Tick(0); !gathered || s.Gathered() {
		t.Errorf("gathered was %v, and is %v", gathered, s.Gathered())
	}
	s.expect(view.Coordinating, "invite 1, invite 2, invite 3, invite 4")
	s.Receive(0, 1, joining(1, s.View()))
	s.Receive(0, 2, joining(2, view.View{}))
	s.expect(view.Coordinating, "")
	s.Tick(0)
	s.expect(view.Coordinating, "invite 2, invite 3, invite 4")

	// A Join that was delayed changes nothing.
	s.Receive(0, 1, joining(1, view.View{}))
	s.Receive(0, 1, joining(1, s.View()))
	s.expect(view.Coordinating, "invite 1")
	s.Form()
	s.expect(view.Coordinating, "invite 1, invite 2, invite 3, invite 4")
}

func TestAFollowerThatHasMovedOnMakesTheViewStale(t *testing.T) {
	for name, change := range map[string]func(*view.Message){
		"another view of the same epoch": func(join *view.Message) { join.View.ID++ },
		"another run":                    func(join *view.Message) { join.Boot++ },
	} {
		s := leading(t, 1, 2)
		before, join := s.View(), joining(1, s.View())
		change(&join)
		s.Receive(0, 1, join)
		s.Receive(0, 2, joining(2, before))
		s.expect(view.Stale, "")
		if s.Tick(0); s.View().Epoch != before.Epoch+1 {
			t.Errorf("%s: the view was %+v, and is %+v", name, before, s.View())
		}
	}
}

func TestAnAgentIsGivenUpWithItsLinkOrJustAfterItsLease(t *testing.T) {
	s := leading(t, 1, 2)
	s.Detect(lease, five)
	s.expect(view.Coordinating, "")
	s.Receive(lease, 2, joining(2, s.View()))
	if s.Tick(lease + 1); !slices.Equal(s.View().Members, []peer.Rank{0, 2}) {
		t.Errorf("after the lease of 1 the view is %+v", s.View())
	}
	s.Drain()
	s.Detect(lease+1, five[:2])
	s.Receive(lease+1, 2, joining(2, s.View()))
	if s.Tick(lease + 1); len(s.View().Members) != 1 {
		t.Errorf("without a link to 2 the view is %+v", s.View())
	}

	for _, alive := range [][]peer.Rank{five, five[1:]} {
		s = newStepper(t, 1, nil)
		s.Receive(beat, 0, s.inviting(5, 0, 1))
		if s.Detect(beat+lease, alive); (s.Phase() == view.Following) != (alive[0] == 0) {
			t.Errorf("with links to %v a follower is in phase %d", alive, s.Phase())
		}
	}
}

func TestOnlyALaterMemberCanFollowAndOnlyACoordinator(t *testing.T) {
	s := newStepper(t, 2, nil)
	s.Receive(0, 1, joining(1, view.View{}))
	s.Receive(0, 2, joining(2, view.View{}))
	s.Receive(0, 2, s.inviting(5, 2, 3))
	s.expect(view.Coordinating, "")
	s.Receive(0, 3, joining(3, view.View{}))
	s.Receive(0, 1, s.inviting(5, 1, 2))
	s.Receive(0, 4, joining(4, view.View{}))
	if s.expect(view.Following, "join 1"); s.Check() != nil {
		t.Error(s.Check())
	}
}

func TestTheBestCandidateIsAskedAtEachTickAndTheOthersInTurn(t *testing.T) {
	s := newStepper(t, 4, nil)
	s.Detect(0, five)
	s.expect(view.Coordinating, "join 0")
	s.Receive(0, 3, s.inviting(5, 3, 4))
	s.expect(view.Following, "join 3")
	s.Tick(0)
	s.expect(view.Following, "join 0, join 3")
	s.Tick(beat - 1)
	s.expect(view.Following, "join 0")
	s.Tick(beat)
	s.expect(view.Following, "join 0, join 3, join 2")
	s.Tick(2 * beat)
	s.expect(view.Following, "join 0, join 3, join 1")
}

func TestAComplaintGoesOutAtTheNextTickAndChangesTheViewOnce(t *testing.T) {
	s := newStepper(t, 1, nil)
	s.Receive(0, 0, s.inviting(5, 0, 1))
	s.Tick(0)
	s.Drain()
	for _, want := range []string{"join 0", ""} {
		s.Complain()
		s.Tick(1)
		s.expect(view.Following, want)
	}

	s = leading(t, 1)
	s.Complain()
	s.Receive(0, 1, joining(1, s.View()))
	s.Tick(0)
	fallback := s.View()
	s.Complain()
	if s.Tick(0); !fallback.Fallback || s.View().ID != fallback.ID {
		t.Errorf("one complaint gives %+v, and another %+v", fallback, s.View())
	}
	s.Form()
	if s.Form(); !s.View().Fallback {
		t.Error("the same members go back to the tree that failed them")
	}
}

func TestRecordsAreMetOnceAndHearsayOnlyFillsGaps(t *testing.T) {
	s := newStepper(t, 0, map[peer.Rank]uint64{1: 11})
	for _, step := range []struct {
		from     peer.Rank
		record   uint64
		met      []view.Meeting
		meetings uint64
		replaced bool
	}{
		{1, 11, nil, 0, false},
		{2, 0, nil, 1, false},
		{1, 11, []view.Meeting{{3, 33}, {5, 55}}, 2, false},
		{1, 11, []view.Meeting{{3, 34}, {2, 0}}, 2, true},
		{1, 12, []view.Meeting{{4, 44}}, 4, true},
	} {
		s.Receive(0, step.from, view.Message{RecordID: step.record, Met: step.met})
		if replaced := s.Replaced(); s.Meetings() != step.meetings || replaced != step.replaced || s.RecordID(step.from) != step.record {
			t.Errorf("%+v: %d meetings, and replaced is %v", step, s.Meetings(), replaced)
		}
	}
}

func TestAFollowerTellsOfTheRecordsThatItHasMetUntilAllAreTogether(t *testing.T) {
	s := newStepper(t, 1, map[peer.Rank]uint64{0: 0, 2: 22, 3: 33, 4: 44})
	others := []view.Meeting{{2, 22}, {3, 33}, {4, 44}}
	for i, step := range []struct {
		members  []peer.Rank
		told     []view.Meeting
		meetings uint64
	}{{five[:4], others, 0}, {five, others, 1}, {five, nil, 1}} {
		invitation := s.inviting(uint64(5+i), step.members...)
		invitation.Heard = 22 + 33 + 44
		s.Receive(0, 0, invitation)
		if told := s.Drain()[0].Message.Met; !slices.Equal(told, step.told) || s.Meetings() != step.meetings {
			t.Errorf("%+v: it tells of %v, after %d meetings", step, told, s.Meetings())
		}
	}
	invitation := s.inviting(9, 0, 1)
	invitation.RecordID = 1
	if s.Receive(0, 0, invitation); !s.Replaced() {
		t.Error("its coordinator has another record, unnoticed")
	}
}

// Agent 1 meets the record of 2 after its Join to 0 has left. Then 2 loses that record, and shows 0 another.
func TestAFollowerEntersAWholeViewOnlyOnceItsHearsayHasArrived(t *testing.T) {
	coordinator, follower := newStepper(t, 0, nil), newStepper(t, 1, nil)
	pass := func(from, to stepper) {
		for _, send := range from.Drain() {
			if send.To == to.self {
				to.Receive(0, from.self, send.Message)
			}
		}
	}
	follower.Join(0)
	pass(follower, coordinator)
	follower.Receive(0, 2, view.Message{RecordID: 22})
	for _, other := range five[2:] {
		coordinator.Receive(0, other, view.Message{RecordID: 100 + uint64(other)})
	}
	coordinator.Tick(0)
	if pass(coordinator, follower); follower.Phase() == view.Following {
		t.Fatal("it has entered a view that does not know of the lost record")
	}
	follower.Join(0)
	pass(follower, coordinator)
	coordinator.Tick(0)
	if pass(coordinator, follower); follower.Phase() != view.Following || !coordinator.Replaced() {
		t.Errorf("after its next Join it is in phase %d, or the loss is not noticed", follower.Phase())
	}
}
