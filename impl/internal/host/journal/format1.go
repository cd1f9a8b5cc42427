package journal

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/internal/host/wire"
)

// oldMemo reads a memo of format 1, and says the same in today's terms.
// Whatever that format did not record is taken in the way that can raise no alarm.
func (r *replay) oldMemo(c *codec.Codec) (k Memo) {
	c.Fixed(&k.RecordID)
	codec.List(c, &k.Roster, (*codec.Codec).String)
	c.Raw(k.Circuit[:])
	c.Flags(&k.Armed, &k.Losing)
	wire.VisitMarks(c, &k.Unchecked, &k.Doubtful, &k.Overrun, &k.Closed[record.Log])
	wire.VisitListed(c, &k.Findings)
	if k.Armed {
		k.Given = k.Unchecked.Next()
	}
	// It said that slots had expired, and not how many.
	if k.Overrun.Set {
		k.Findings.Expired[record.Log] = finding.Expiry{Count: 1, Last: slots.At(r.Facts.Log.Forgotten().Slot)}
	}
	if !slices.Equal(k.Roster, r.Roster) {
		r.Facts.DropObservations()
	}
	// Its retention is not known, so no proposal is evicted. Nor is anything carried
	// over from the memo before but its findings.
	r.Findings.Expired, r.old = k.Findings.Expired, true
	return k
}

// finishOld ends the replay of format 1. Its acknowledgements held in every lane.
// They go on doing so, but not for state digests and observations that are yet to come.
func (r *replay) finishOld() {
	for _, id := range []record.LaneID{record.States, record.Observations} {
		if high := r.Facts.Lanes()[id].High(); high.Set {
			var dealt finding.Acknowledgement
			dealt.Slots[id] = slices.Collect(slots.SetOf(r.Findings.Acknowledged.Slots[record.Log]).Within(slots.Range{Hi: high.Slot}))
			r.Findings = r.Findings.Combine(finding.Set{Acknowledged: dealt, Generation: r.Findings.Generation})
		}
		// The earlier run has let the surplus go already, and kept no account of it.
		r.Closed[id] = r.Facts.Surplus(id)
	}
}
