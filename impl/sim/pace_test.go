package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/sim"
	"github.com/assent-go/assent/spec"
)

var interval = agent.Defaults().Timing.Interval

// stream decides a slot in each tick, and each node does so some ticks after the first could have.
type stream struct {
	*meter
	lags []uint64
	tick uint64
	// At the bad slot the odd node decides something else.
	bad uint64
	odd int
}

const tick = 100 * time.Microsecond

func newStream(t *testing.T, tree sim.Shape, lags []uint64) *stream {
	s := &stream{meter: newMeter(t, len(lags), sim.Config{Tree: tree}), lags: lags}
	s.run(time.Second)
	s.advance(1000)
	return s
}

func (s *stream) advance(ticks int) {
	for range ticks {
		s.tick++
		for i, lag := range s.lags {
			if s.tick > lag {
				slot := s.tick - lag
				s.Report(spec.Fact{Node: s.names[i], Op: spec.Decide, Slot: slot, Value: fmt.Sprint(slot, slot == s.bad && i == s.odd), Internal: true})
			}
		}
		s.run(tick)
	}
}

func (s *stream) alarmed() bool {
	for _, name := range s.names {
		if s.Result(name).Verdict != spec.Violated {
			return false
		}
	}
	return true
}

// The first node is the root. Lags are in ticks, and an interval is 40.
var paces = []struct {
	name string
	lags []uint64
	// rounds is for each interval. alarm is in ticks, from the moment at which two nodes differ.
	rounds, alarm int
}{
	{"level", []uint64{0, 0, 0}, 1, 52},
	{"the others just behind", []uint64{0, 10, 15}, 1, 55},
	{"the root just behind", []uint64{15, 0, 10}, 1, 55},
	{"one too late to wait for", []uint64{0, 0, 30}, 2, 72},
	{"one far behind", []uint64{0, 0, 500}, 2, 52},
	{"the root far behind", []uint64{500, 0, 0}, 2, 52},
	{"all far apart", []uint64{0, 200, 500}, 2, 92},
}

func TestABusyClusterTakesOneScanAnIntervalOrTwoIfItLags(t *testing.T) {
	for _, pace := range paces {
		s := newStream(t, sim.Star, pace.lags)
		before := len(s.rounds)
		s.advance(50 * int(interval/tick))
		if got, want := len(s.rounds)-before, 50*pace.rounds; got < want-2 || got > want+2 {
			t.Errorf("%s: %d rounds, want %d", pace.name, got, want)
		}
		for _, round := range s.rounds[before:] {
			if !strings.HasPrefix(round.query, "Scan") {
				t.Fatalf("%s: a healthy cluster was asked %s", pace.name, round.query)
			}
		}
	}
}

func TestAnAlarmIsPromptWhoeverLags(t *testing.T) {
	for _, pace := range paces {
		slowest := 0
		for odd, lag := range pace.lags {
			witness := min(pace.lags[(odd+1)%3], pace.lags[(odd+2)%3])
			for phase := uint64(0); phase < 2*uint64(interval/tick); phase += 7 {
				s := newStream(t, sim.Star, pace.lags)
				s.bad, s.odd = s.tick+1+phase, odd
				s.advance(int(1 + phase + max(lag, witness)))
				took := 0
				for ; !s.alarmed() && took < 1000; took++ {
					s.advance(1)
				}
				slowest = max(slowest, took)
			}
		}
		if slowest > pace.alarm {
			t.Errorf("%s: an alarm took %d ticks, want at most %d", pace.name, slowest, pace.alarm)
		}
	}
}

// Such a node decides a slot only when the last one is certified, as it does if its client waits for each answer.
func TestANodeThatWaitsForEachSlotIsHeldUpForOneInterval(t *testing.T) {
	m := newMeter(t, 3, sim.Config{})
	m.decide(1, 1, 8, 0)
	m.run(time.Second)
	const slots = 50
	began := m.Now()
	for slot := uint64(2); slot < 2+slots; slot++ {
		m.decide(slot, slot, 8, 0)
		for *m.Result(m.names[1]).CertifiedThrough < slot {
			m.run(tick)
		}
		m.run(5 * tick)
	}
	if each := (m.Now() - began) / slots; each > interval+2*tick {
		t.Errorf("a slot took %v", each)
	}
}

// The root then always has new slots of its own, and a new interval is always due.
func TestALaggardIsComparedEvenIfRoundsOutlastTheInterval(t *testing.T) {
	s := newStream(t, sim.Chain, append(make([]uint64, interval/sim.Latency), 500))
	s.advance(2000)
	if through, want := s.Result(s.names[0]).CertifiedThrough, s.tick-1000; through == nil || *through < want {
		t.Errorf("certified through %+v, want at least %d", s.Result(s.names[0]), want)
	}
}
