package assent_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

// Stories in which a violation could be missed in silence.

func TestAcknowledgingTheLogSparesLaterRounds(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.allowOneLeader()
	s.up("a b c")
	s.write("a b c", 1, 20)
	s.post("a b", leads(true, 3, 3))
	s.post("c", leads(false, 3, 3))
	s.allSay(firstViolation(spec.Predicate, 3))
	s.check(s.agents["a"].Acknowledge(math.MaxUint64))
	s.allSay(certifiedThrough(20))

	// The log has a slot 4, which is nothing to do with round 4.
	s.post("a b c", leads(true, 4, 4))
	s.allSay(firstViolation(spec.Predicate, 4))
	if lanes := s.agents["b"].Status().AcknowledgedIn; len(lanes[spec.LogLane]) > 0 || !slices.Equal(lanes[spec.ObservationLane], []spec.Span{{From: 3, Through: 3}}) {
		t.Errorf("only round 3 was wrong, and %v is acknowledged", lanes)
	}
}

func TestAcknowledgingSparesSlotsThatNobodyReported(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.up("a b c")
	s.write("a b c", 1, 20)
	s.post("c", decided(10, "bad"), decided(1<<63, "junk"))
	s.allSay(firstViolation(spec.Irrevocability, 10))
	s.allSay(func(status assent.Status) bool { return status.Compared.Slots == 21 })
	s.check(s.agents["a"].Acknowledge(math.MaxUint64))
	s.allSay(func(status assent.Status) bool { return len(status.Violations) == 0 })

	s.post("a", proposed("x"), proposed("y"))
	s.post("a c", decided(21, "x"))
	s.post("b", decided(21, "y"))
	s.allSay(firstViolation(spec.Agreement, 21))
}

func TestAcknowledgingSomeViolationsKeepsTheRest(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.settings.Retention = 1000
	s.up("a b c")
	s.write("a b", 1, 500)
	s.post("c", each(spec.Propose, "x", 1, 500), each(spec.Decide, "x", 1, 500))
	s.allSay(func(status assent.Status) bool { return status.MoreViolations == 400 })
	for first := uint64(501); first < 2000; first += 100 {
		s.write("a b c", first, first+99)
		time.Sleep(20 * time.Millisecond)
	}
	s.allSay(func(status assent.Status) bool { return status.Coverage.RetainedFrom > 500 })

	// These are all the violations that a status lists. The others were only counted, and their slots are gone.
	s.check(s.agents["a"].Acknowledge(100))
	s.allSay(firstViolation(spec.Agreement, 101))
	s.allSay(func(status assent.Status) bool { return uint64(len(status.Violations))+status.MoreViolations == 400 })
	s.noneSays(spec.Certified)
}

func TestRoundsThatExpireUnjudgedLeaveATrace(t *testing.T) {
	s := newSidecars(t, "a b")
	s.settings.Retention = 1000
	s.allowOneLeader()
	s.up("a b")
	// By the time that b says it led in round 5 too, a has let go of that round.
	s.post("a", leads(true, 1, 2000))
	s.post("b", leads(false, 1, 4), leads(true, 5, 5), leads(false, 6, 2000))
	hasTrace := func(status assent.Status) bool { return status.Compared.Expired > 0 }
	s.allSay(hasTrace)

	// The trace outlasts later rounds, which are judged as ever.
	s.post("a b", leads(true, 2001, 2001))
	s.allSay(func(status assent.Status) bool {
		return firstViolation(spec.Predicate, 2001)(status) && hasTrace(status)
	})
}

func TestANewMemberDoesNotSwitchValidityOff(t *testing.T) {
	s := newSidecars(t, "a b c d")
	s.settings.Peers = s.roster("a b c")
	s.up("a b c")
	s.write("a b c", 1, 20)
	s.allSay(certifiedThrough(20))
	s.settings.Peers, s.settings.ValidityFrom = s.roster("a b c d"), nil
	for _, agent := range s.agents {
		s.check(agent.SetPeers(s.settings.Peers))
	}
	s.up("d")
	s.write("d", 1, 20)
	s.allSay(certifiedThrough(20))

	// Node d may have proposed this before its agent started.
	s.post("a b c d", decided(21, "invented"))
	s.allDoubt(21)
}

func TestAStraySlotDoesNotStopArming(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.settings.InFlight, s.settings.ValidityFrom = 100*time.Millisecond, nil
	s.up("a b c")
	s.post("c", []spec.Fact{{Op: spec.Decide, Slot: 1 << 62, Value: "junk", Internal: true}})
	next := uint64(1)
	s.allSay(func(status assent.Status) bool {
		s.write("a b c", next, next)
		next++
		time.Sleep(10 * time.Millisecond)
		return status.Coverage.ValidityFrom != nil && *status.Coverage.ValidityFrom <= next
	})
	s.post("a b c", decided(next, "invented"))
	// For all that an agent can tell, c did reach that slot, on proposals made before the agents ran.
	s.allDoubt(next)
}

// Stories about Wait.

func TestWaitRefusesASlotThatExpiredUncompared(t *testing.T) {
	s := newSidecars(t, "a b")
	s.settings.Retention = 1000
	s.up("a")
	s.write("a", 1, 3000)
	s.up("b")
	s.post("b", each(spec.Decide, "v", 1, 4), decided(5, "v6"), each(spec.Decide, "v", 6, 3000))
	for id := range s.agents {
		s.wait(id, 3000, nil)
		s.wait(id, 5, assent.ErrInconclusive)
	}
	s.allSay(func(status assent.Status) bool { return status.Compared.Expired > 0 })
}

func TestWaitRefusesASlotThatOthersMayStillDecide(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.up("a b c")
	s.write("a b c", 6, 6)
	s.write("a", 5, 5)
	s.wait("a", 6, nil)
	stillWaits := func(why string) {
		brief, cancel := context.WithTimeout(t.Context(), linger)
		defer cancel()
		if err := s.agents["a"].Wait(brief, 5); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("%s, and Wait gave %v", why, err)
		}
	}
	stillWaits("only a has decided slot 5")
	s.post("b", decided(5, "v5"))
	stillWaits("c has said nothing of slot 5")
	s.agents["c"].Resume(5)
	s.wait("a", 5, nil)
}

func TestWaitTellsDoubtedSlotsFromTheirNeighbours(t *testing.T) {
	s := newSidecars(t, "a b")
	s.up("a b")
	s.post("a", lost(), each(spec.Propose, "v", 1, 2), each(spec.Propose, "v", 4, 6), each(spec.Propose, "v", 8, 9))
	s.post("a b", each(spec.Decide, "v", 1, 9))
	for id := range s.agents {
		s.wait(id, 3, assent.ErrInconclusive)
		s.wait(id, 5, nil)
		s.wait(id, 7, assent.ErrInconclusive)
		s.wait(id, 9, nil)
	}
}

// Stories in which a healthy cluster could raise a false alarm.

// healthy starts three agents, and has them certify slots 1 to 10.
func healthy(s *sidecars) {
	s.t.Helper()
	s.up("a b c")
	s.write("a b c", 1, 10)
	s.allSay(certifiedThrough(10))
}

func TestANewIncarnationMayReplayItsLog(t *testing.T) {
	s := newSidecars(t, "a b c")
	healthy(s)
	s.down("a b c")
	s.settings.Incarnation = 1
	s.up("a b c")
	// The proposals of these went with the old journals.
	s.post("a b c", each(spec.Decide, "v", 5, 8))
	s.allSay(func(status assent.Status) bool {
		return certifiedThrough(8)(status) && slices.Contains(status.NotChecked, spec.Validity)
	})
	s.noneSays(spec.Violated)
}

func TestALowerRetentionLosesProposalsKnowingly(t *testing.T) {
	s := newSidecars(t, "a b c")
	healthy(s)
	s.post("a", each(spec.Propose, "v", 11, 3010))
	s.down("a")
	s.settings.Retention = 1000
	s.up("a")
	s.post("a b c", each(spec.Decide, "v", 11, 20))
	s.allSay(certifiedThrough(20))

	// The journal gave all of those back. Newer proposals now push them out.
	s.post("a", each(spec.Propose, "w", 1, 2100))
	s.post("a b c", decided(21, "v21"))
	s.allDoubt(21)
}

func TestAnOutageDoesNotUseUpTheInFlightBound(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.settings.InFlight = 500 * time.Millisecond
	healthy(s)
	s.post("a", lost())
	time.Sleep(s.settings.InFlight / 2)
	s.write("a b c", 11, 11)
	// The cluster decides nothing for a while, and the lost proposal is still in flight.
	time.Sleep(3 * s.settings.InFlight)
	s.post("a b c", decided(12, "v12"))
	s.allDoubt(12)
}

func TestLostBeforeTheNodesOwnNextDecisionIsInTime(t *testing.T) {
	s := newSidecars(t, "a b c")
	healthy(s)
	s.post("b c", decided(11, "real"))
	s.allSay(func(status assent.Status) bool { return status.Compared.Slots == 11 })
	s.noneSays(spec.Violated)
	s.post("a", lost(), decided(11, "real"))
	s.allDoubt(11)
}

func TestALostDirectoryIsNoticedAcrossRestarts(t *testing.T) {
	s := newSidecars(t, "a b c")
	healthy(s)
	s.post("c", proposed("real"))
	s.down("a b c")
	s.check(os.RemoveAll(filepath.Join(s.dir, "c")))
	s.up("a b c")
	s.post("a b c", decided(11, "real"))
	s.allDoubt(11)
}

// A story in which the verdict could be stuck.

func TestARollingRosterChangeLeavesNoRoundOpen(t *testing.T) {
	s := newSidecars(t, "a b c")
	s.allowOneLeader()
	s.up("a b")
	s.check(s.agents["a"].SetPeers(s.roster("a b")))
	// Agent b still counts three members when it takes round 1.
	s.post("a", leads(true, 1, 1))
	s.post("b", leads(false, 1, 1))
	s.check(s.agents["b"].SetPeers(s.roster("a b")))
	s.post("a", leads(true, 2, 9))
	s.post("b", leads(false, 2, 9))
	s.allSay(func(status assent.Status) bool {
		return certified(status) && slices.Contains(status.Checked, spec.Predicate)
	})
}
