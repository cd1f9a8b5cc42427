package rounds_test

import (
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds"
)

const inFlight = 40 * time.Second

// surveyed starts a member of a whole view, and tells it what the view's Survey found.
func surveyed(from slots.Mark, known rounds.Gaps, found rounds.Completeness) *rounds.Member {
	config := &rounds.Config{Checks: rounds.Checks{Validity: true}, InFlight: inFlight, ValidityFrom: from}
	m := rounds.NewMember(config, peer.Roster{"a", "b"}, 0, record.New(record.Config{}), rounds.Memory{Gaps: known})
	m.Install(true)
	tellSurvey(m, found)
	return m
}

func tellSurvey(m *rounds.Member, found rounds.Completeness) {
	m.Contribute(rounds.Query{Outcome: rounds.Outcome{News: &rounds.News{Survey: rounds.SurveySummary{Completeness: found}}}})
}

var stillArming = rounds.Completeness{Unchecked: slots.At(slots.All.Hi)}

func TestALossOutlastsARestartWhileArming(t *testing.T) {
	m := surveyed(slots.Mark{}, rounds.Gaps{}, stillArming)
	m.Lose()
	for second := uint64(1); m.Gaps().Losing && second < 100; second++ {
		m.Tick(time.Duration(second) * time.Second)
		m.Contribute(rounds.Query{Outcome: rounds.Outcome{High: slots.At(second), Latest: slots.At(second)}})
	}
	if kept := m.Gaps(); kept.Losing || kept.Armed {
		t.Fatalf("the wait for the loss should end before that for the start: %+v", kept)
	}
	// The operator is right that the agent was watching from the first slot.
	if got := surveyed(slots.At(0), m.Gaps(), rounds.Completeness{}).Completeness(); !got.Doubtful.Reaches(40) {
		t.Errorf("the lost proposal may be at slot 40, and the doubt reaches to %v", got.Doubtful)
	}
}

// One stray slot far ahead stops the wait that goes by the highest slot, and not the one that goes by the latest.
func TestAWaitThatAStraySlotHoldsUpOutlastsARestart(t *testing.T) {
	m := surveyed(slots.Mark{}, rounds.Gaps{}, stillArming)
	for second := uint64(1); second < 100; second++ {
		m.Tick(time.Duration(second) * time.Second)
		m.Contribute(rounds.Query{Outcome: rounds.Outcome{High: slots.At(1000), Latest: slots.At(second)}})
	}
	if got := surveyed(slots.Mark{}, m.Gaps(), rounds.Completeness{}).Completeness(); !m.Gaps().Armed || !got.Doubtful.Reaches(1000) {
		t.Errorf("it kept %+v, and then has %+v", m.Gaps(), got)
	}
}

func TestOnlyANewNumberMovesTheStartOfValidity(t *testing.T) {
	// It joined at slot 200, where the others had checked from slot 1.
	joined := surveyed(slots.At(200), rounds.Gaps{}, rounds.Completeness{Unchecked: slots.At(199), On: slots.At(1)})
	for from, want := range map[uint64]uint64{200: 1, 300: 300} {
		if got := surveyed(slots.At(from), joined.Gaps(), stillArming).Completeness().CheckedFrom(); got != slots.At(want) {
			t.Errorf("restarted with %d, it checks from %v and not %d", from, got, want)
		}
	}
}

func TestExemptSlotsStaySoWhenTheLastToArmLeaves(t *testing.T) {
	if got := (rounds.Completeness{Unchecked: slots.At(5), On: slots.At(11)}).CheckedFrom(); got != slots.At(11) {
		t.Errorf("validity was on from slot 11, and is now checked from %v", got)
	}
}

func TestAValueThatPassedWhileArmingIsCheckedAfterIt(t *testing.T) {
	m := surveyed(slots.Mark{}, rounds.Gaps{}, stillArming)
	for _, slot := range []uint64{3, 9} {
		m.Decide(record.Decision{Slot: slot, Digest: digest.XXH3.Sum([]byte("invented"))})
	}
	m.Contribute(rounds.Query{Kind: rounds.Scan, Range: slots.Range{Lo: 3, Hi: 9}})
	m.Contribute(rounds.Query{Outcome: rounds.Outcome{Clean: true}})
	tellSurvey(m, rounds.Completeness{Unchecked: slots.At(5)})
	if log := &m.Record().Log; log.First(9).Vouched || !log.Dirty.Contains(9) || log.Dirty.Contains(3) {
		t.Errorf("slot 9 is vouched for: %v. The dirty slots are %v", log.First(9).Vouched, log.Dirty.Ranges())
	}
}
