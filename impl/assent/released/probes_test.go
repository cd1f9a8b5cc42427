package released

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

// A probe shows by an agent's behaviour that one part of its directory is there.
type probe func(reopened) error

// probes has those for each story. Each gets a copy of the directory to itself.
var probes = map[string]map[string]probe{
	"sound": {
		"status":       reopened.showsWhatItShowed,
		"same log":     reopened.certifiesTheSameLog,
		"decisions":    reopened.holdsEveryDecision,
		"states":       reopened.holdsEveryState,
		"observations": reopened.holdsEveryObservation,
		"proposals":    reopened.holdsEveryProposal,
	},
	"violated": {
		"status":     reopened.showsWhatItShowed,
		"torn slots": reopened.holdsTheTornSlots,
	},
	"doubtful": {
		"status":     reopened.showsWhatItShowed,
		"torn round": reopened.holdsTheTornRound,
		"loss":       reopened.remembersTheLoss,
	},
	"served": {
		"status":  reopened.showsWhatItShowed,
		"acks":    reopened.holdsEveryAck,
		"times":   reopened.holdsEveryTime,
		"terms":   reopened.holdsEveryTerm,
		"rejects": reopened.holdsEveryReject,
		"logs":    reopened.holdsEveryLog,
	},
	"bound": {"cluster": reopened.remembersItsCluster},
}

// reopened is agent a, just started on a release's directory. Agent b has not joined yet.
type reopened struct {
	*cluster
	// before is the last status that the release showed.
	before assent.Status
	// rebooted says that the agent was killed, and that the machine has started again since.
	rebooted bool
}

// isFormat1 reports whether the journal knows nothing of b's record, and has acknowledgements that hold in every lane.
func (r reopened) isFormat1() bool { return r.before.AcknowledgedIn == nil }

func (r reopened) showsWhatItShowed() error {
	kept := func(status assent.Status) assent.Status {
		return assent.Status{
			Result: spec.Result{Violations: status.Violations}, Acknowledged: status.Acknowledged, Problems: status.Problems,
			Coverage: spec.Coverage{RetainedFrom: status.Coverage.RetainedFrom},
		}
	}
	wording := cmpopts.IgnoreFields(spec.Violation{}, "Detail")
	if diff := cmp.Diff(kept(r.before), kept(r.a.Status()), wording, cmpopts.EquateEmpty()); diff != "" {
		return fmt.Errorf("the status has changed (-before +now):\n%s", diff)
	}
	return nil
}

// sameLog is what a still retains, as a peer that agrees would report it. That peer
// proposes nothing and marks nothing as internal, so validity rests on a's journal alone.
func (r reopened) sameLog() []spec.Fact {
	facts := history(r.before.Coverage.RetainedFrom, lastSlot)
	for i := range facts {
		facts[i].Internal = false
	}
	return append(facts, observation(1, false), observation(2, false))
}

func (r reopened) certifiesTheSameLog() error {
	r.join(r.sameLog()...)
	return r.untilCertified(lastSlot)
}

// holdsEveryDecision has a peer contradict each slot, the empty ones too. A slot that a had lost would raise no alarm.
func (r reopened) holdsEveryDecision() error {
	var facts []spec.Fact
	for slot := r.before.Coverage.RetainedFrom; slot <= lastSlot; slot++ {
		facts = append(facts, spec.Fact{Op: spec.Decide, Slot: slot, Value: "a no-op", Internal: true})
	}
	return r.contradict(spec.Agreement, facts)
}

func (r reopened) holdsEveryState() error {
	facts := slices.DeleteFunc(r.sameLog(), func(fact spec.Fact) bool { return fact.Op != spec.State })
	for i := range facts {
		facts[i].Value = "another state"
	}
	return r.contradict(spec.StateDigest, facts)
}

func (r reopened) holdsEveryObservation() error {
	return r.contradict(spec.Predicate, []spec.Fact{observation(1, true), observation(2, true)})
}

// contradict gives a peer some facts, and expects a violation at each that is not acknowledged.
func (r reopened) contradict(kind spec.Kind, facts []spec.Fact) error {
	var want []place
	for _, fact := range facts {
		if !slices.Contains(disputed, fact.Slot) || kind != spec.Agreement && !r.isFormat1() {
			want = append(want, place{kind, fact.Slot})
		}
	}
	r.join(facts...)
	return r.untilFound(want...)
}

// holdsEveryProposal decides each waiting value as often as it was proposed, and one of them once more.
func (r reopened) holdsEveryProposal() error {
	if err := r.certifiesTheSameLog(); err != nil {
		return err
	}
	slot := uint64(lastSlot)
	for _, value := range slices.Repeat(undecided, 2) {
		slot++
		r.both(decision(slot, value))
	}
	if err := r.untilCertified(slot); err != nil {
		return err
	}
	slot++
	r.both(decision(slot, undecided[0]))
	if r.rebooted || !r.isFormat1() {
		// A third proposal may not have reached the disk, or may have been in the record that b has lost.
		return r.untilDoubted(slot)
	}
	return r.untilFound(place{spec.Once, slot})
}

// holdsTheTornSlots looks at the claims around the violation, which come from the facts and not from the findings.
func (r reopened) holdsTheTornSlots() error {
	r.join(history(r.before.Coverage.RetainedFrom, lastSlot-1)...)
	return r.until(fmt.Sprint("the claims ", r.before.Around), func(status assent.Status) bool {
		return len(status.Around) > 0 && cmp.Equal(status.Around, r.before.Around)
	})
}

// holdsTheTornRound expects a to count as missing in round 3. With either of its two observations the round would be certified.
func (r reopened) holdsTheTornRound() error {
	r.join(append(r.sameLog(), observation(3, false))...)
	return r.until("a round that was reported twice", func(status assent.Status) bool {
		return status.Verdict == spec.Inconclusive && strings.Contains(strings.Join(status.Reasons, "\n"), "twice")
	})
}

func (r reopened) remembersTheLoss() error {
	r.join(r.sameLog()...)
	r.both(decision(lastSlot+1, "proposed by nobody"))
	return r.untilDoubted(lastSlot + 1)
}
