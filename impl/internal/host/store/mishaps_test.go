package store

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
	"github.com/assent-go/assent/spec"
)

// ordeal puts a host through random mishaps, and holds each restart to "What survives" in docs/journal.md.
type ordeal struct {
	*host
	random *rand.Rand
	// reached counts the kinds of restart, to show that the hard ones happen.
	reached map[string]int

	// taken is the slots that the agent must still have, and found is how many findings.
	taken []uint64
	found uint64
	// orphan is a decision whose proposal was refused. The node goes on, and sends it with its next batch.
	orphan []record.Fact
}

func (o *ordeal) act() {
	switch choice := o.random.IntN(100); {
	case choice < 55:
		o.send(1 + o.random.IntN(30))
	case choice < 58:
		o.send(200 + o.random.IntN(400))
	case choice < 70:
		o.wait(time.Duration(o.random.Int64N(int64(3 * time.Second))))
	case choice < 72 && len(o.taken) > 0:
		_ = o.tear() // The findings say whether it was taken.
	case choice < 79:
		o.disk.SetCapacity(o.disk.Used() + o.random.Int64N(3000) - 500)
	case choice < 85:
		o.disk.SetCapacity(bound)
	case choice < 87:
		o.overfill(bound + o.random.Int64N(bound))
		if o.orphan = nil; o.disk.Running() {
			o.taken = o.logged()
		}
	case choice < 96:
		o.disk.KillAfter(o.random.IntN(20))
	case choice < 98:
		o.disk.Kill()
	default:
		_ = o.stop() // On a full disk it cannot seal.
	}
}

func (o *ordeal) send(count int) {
	first := o.next
	facts := o.entries(count)
	err := o.report(slices.Concat(o.orphan, facts)...)
	switch {
	case !o.disk.Running():
		// The sender got no answer, so it has submitted nothing. The batch may have been stored all the same.
	case err != nil:
		o.orphan = facts[len(facts)-1:]
	default:
		o.orphan = nil
		for slot := first; slot < o.next; slot++ {
			o.taken = append(o.taken, slot)
		}
		o.taken = o.taken[max(len(o.taken)-retention, 0):]
	}
}

// restart may itself be killed, any number of times.
func (o *ordeal) restart() {
	powerCut, repeated := false, false
	for !o.disk.Running() {
		if o.random.IntN(3) == 0 {
			o.disk.PowerCut()
			powerCut = true
		}
		if o.disk.Start(); o.random.IntN(4) == 0 {
			o.disk.KillAfter(o.random.IntN(20))
		}
		contents, err := o.open()
		if o.disk.Running() {
			o.check(err)
			o.judge(contents, powerCut, repeated)
			o.boot(contents)
			o.taken, o.found = o.logged(), contents.Findings.Count
			powerCut, repeated = false, false
		} else {
			repeated = true
			o.reached["a kill while opening"]++
		}
	}
}

// judge wants a loss to show as Losing. It must show as damage too, unless the power
// was cut, or a start that was killed may have repaired the damage already.
func (o *ordeal) judge(contents journal.Contents, powerCut, repeated bool) {
	log := &contents.Facts.Log
	for slot, entry := range log.Within(slots.All) {
		if entry.Digest != valueAt(slot) {
			o.Fatalf("slot %d holds %v", slot, entry.Digest)
		}
	}
	missing := slices.ContainsFunc(o.taken, func(slot uint64) bool {
		// A proposal may leave retention just before its slot does.
		proposalLost := o.machine.Member().Record().Proposed(valueAt(slot)) && !contents.Facts.Proposed(valueAt(slot))
		return !log.Forgotten().Reaches(slot) && (len(log.Claims(slot)) == 0 || proposalLost)
	})
	if (missing || contents.Findings.Count < o.found) && (!contents.Losing || !powerCut && !repeated && contents.Damage == "") {
		o.Fatalf("facts are missing: %v. %d of %d findings are back. Losing is %v, and the damage %q", missing, contents.Findings.Count, o.found, contents.Losing, contents.Damage)
	}
	if o.orphan != nil && !contents.Losing && !contents.Doubtful.Reaches(o.orphan[0].Slot) {
		o.Fatalf("the proposal for slot %d was refused, and the journal admits to no loss", o.orphan[0].Slot)
	}
	wasCut := strings.Contains(contents.Damage, "make room")
	for kind, is := range map[string]bool{
		"nothing lost":               !contents.Losing,
		"facts lost in a power cut":  missing && powerCut,
		"facts lost in a cut":        missing && wasCut,
		"a snapshot cut short":       strings.Contains(contents.Damage, "lost its end"),
		"a repair that had no room":  contents.Damage != "" && o.store.journal.Bloated(),
		"findings that are all back": o.found > 0 && contents.Findings.Count >= o.found,
	} {
		if is {
			o.reached[kind]++
		}
	}
}

// observe looks for false alarms, and notes the findings that the agent has shown while it could write.
func (o *ordeal) observe() {
	findings := o.machine.Member().Findings()
	for _, finding := range findings.Lowest {
		if finding.Kind == spec.Validity {
			o.Fatalf("a false alarm at slot %d", finding.Slot)
		}
	}
	if o.disk.Running() && o.store.writeFailure == nil {
		o.found = findings.Count
	}
}

func TestFullDisksKillsAndPowerCuts(t *testing.T) {
	reached := map[string]int{}
	for seed := range uint64(300) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			o := &ordeal{host: newHost(t, seed), random: rand.New(rand.NewPCG(seed, 1)), reached: reached}
			for range 200 {
				o.act()
				o.observe()
				o.restart()
			}
			// In the calm that follows, the bound is all the room there is.
			o.disk.KillAfter(memdisk.Never)
			o.disk.SetCapacity(max(bound, o.disk.Used()))
			_ = o.report(o.entries(5)...) // It may not fit.
			o.wait(patience)
			o.disk.SetCapacity(bound)
			o.expectRecovery()
		})
	}
	if t.Log(reached); len(reached) < 7 {
		t.Errorf("the restarts were only of these kinds: %v", reached)
	}
}
