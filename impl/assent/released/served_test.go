package released

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/spec"
)

// The stories for what came with journal format 2, and their probes.

// sides has a slot of the sound story for each side of one more compaction. It is also a term, and names a value and some logs.
var sides = []uint64{111, 113}

// tellServed goes on from the sound story with clients, terms and logs that have names.
func (c *cluster) tellServed() {
	c.tellSound()
	c.serve(sides[0])
	c.compact()
	c.serve(sides[1])
}

func (c *cluster) serve(side uint64) {
	refused := fmt.Sprint("refused ", side)
	must(c.t, c.a.Report(
		timed(spec.Ack, side, fmt.Sprint("value ", side), 100*side), timed(spec.Read, side+1, "", 100*side+100), spec.Fact{Op: spec.Lead, Slot: side},
		proposal(refused), spec.Fact{Op: spec.Reject, Value: refused},
	))
	own, retired := c.a.Log(fmt.Sprint("own ", side)), c.a.Log(fmt.Sprint("retired ", side))
	for _, log := range []*assent.Log{own, retired} {
		must(c.t, log.SetMembers([]string{"a"}))
		must(c.t, log.Report(proposal("x"), decision(1, "x"), observation(1, true)))
		must(c.t, log.Wait(c.t.Context(), 1))
	}
	must(c.t, retired.Retire())
	must(c.t, c.a.Log(fmt.Sprint("resumed ", side)).Report(spec.Fact{Op: spec.Resume, Slot: 50}))
}

// timed is an operation that takes ten nanoseconds.
func timed(op spec.Op, slot uint64, value string, start uint64) spec.Fact {
	return spec.Fact{Op: op, Slot: slot, Value: value, Start: int64(start), End: int64(start) + 10, HasStart: true, HasEnd: true}
}

func (c *cluster) tellBound() {
	must(c.t, c.a.Identify(spec.Identity{Cluster: "red", Member: "x", Voters: []string{"x"}}))
}

// each gives the places of some kinds of violation, so far above each side.
func each(above uint64, kinds ...spec.Kind) (places []place) {
	for _, side := range sides {
		for _, kind := range kinds {
			places = append(places, place{kind, side + above})
		}
	}
	return places
}

func (r reopened) holdsEveryAck() error {
	r.join()
	for _, side := range sides {
		must(r.t, r.b.Report(spec.Fact{Op: spec.Decide, Slot: side, Value: "a no-op", Internal: true}))
	}
	return r.untilFound(each(0, spec.Agreement, spec.Durability)...)
}

// holdsEveryTime reports a read of the last slot that ended before any operation began, which makes them all stale.
func (r reopened) holdsEveryTime() error {
	r.join(r.sameLog()...)
	must(r.t, r.a.Report(timed(spec.Read, lastSlot, "", 1)))
	return r.until("two stale reads", func(status assent.Status) bool {
		return !slices.ContainsFunc(each(1, spec.Stale), func(want place) bool {
			return !slices.ContainsFunc(status.Violations, func(v spec.Violation) bool { return place{v.Kind, v.Slot} == want })
		})
	})
}

func (r reopened) holdsEveryTerm() error {
	r.join(spec.Fact{Op: spec.Lead, Slot: sides[0]}, spec.Fact{Op: spec.Lead, Slot: sides[1]})
	return r.untilFound(place{kind: spec.Leadership}, place{kind: spec.Leadership})
}

func (r reopened) holdsEveryReject() error {
	r.join(r.sameLog()...)
	if err := r.until("a certificate", func(status assent.Status) bool { return status.Verdict == spec.Certified }); err != nil {
		return err
	}
	r.both(decision(lastSlot+1, fmt.Sprint("refused ", sides[0])), decision(lastSlot+2, fmt.Sprint("refused ", sides[1])))
	// Without the rejects these would be certified. They are no violation, since b has lost its record.
	return errors.Join(r.untilDoubted(lastSlot+1), r.untilDoubted(lastSlot+2))
}

// holdsEveryLog waits for a slot of a log that has a alone for its member, and for one that a has resumed beyond.
func (r reopened) holdsEveryLog() (err error) {
	if logs, want := r.a.Logs(), []string{"own 111", "own 113", "resumed 111", "resumed 113"}; !slices.Equal(logs, want) {
		return fmt.Errorf("the logs are %q, want %q", logs, want)
	}
	r.join()
	ctx, cancel := context.WithTimeout(r.t.Context(), r.patience)
	defer cancel()
	for _, side := range sides {
		resumed := fmt.Sprint("resumed ", side)
		must(r.t, r.b.Log(resumed).Report(proposal("y"), decision(40, "y")))
		err = errors.Join(err, r.a.Log(fmt.Sprint("own ", side)).Wait(ctx, 1), r.a.Log(resumed).Wait(ctx, 40))
	}
	return err
}

func (r reopened) remembersItsCluster() error {
	if err := r.a.Identify(spec.Identity{Cluster: "blue", Member: "x"}); !errors.Is(err, assent.ErrOtherCluster) {
		return errors.Join(errors.New("the agent does not refuse another cluster"), err)
	}
	return nil
}
