package journal

import (
	"errors"
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/impl/internal/host/wire"
)

// saveOld writes a memo as format 1 did.
func (w *writer) saveOld(k Memo) {
	c := new(codec.Encoder(append(beginBlock(nil), oldMemoItem)))
	c.Fixed(&k.RecordID)
	codec.List(c, &k.Roster, (*codec.Codec).String)
	c.Raw(k.Circuit[:])
	c.Flags(&k.Armed, &k.Losing)
	wire.VisitMarks(c, &k.Unchecked, &k.Doubtful, &k.Overrun, &k.Closed[record.Log])
	wire.VisitListed(c, &k.Findings)
	w.buffer = c.Encoded()
	check(w, w.Commit())
}

// afterOldMemos reads a journal that has a state digest at slot 5 and an observation at 2, and ends with some memos.
func afterOldMemos(t *testing.T, end func(*writer)) Contents {
	b := newBench(t)
	w := open(t, b.config)
	check(t, w.add(&record.Batch{Facts: []record.Fact{{Kind: record.Stated, Decision: record.Decision{Slot: 5}}}, Rows: []circuit.Row{{Slot: 2}}}))
	end(w)
	closing := w.Close()
	_, contents, err := Open(b.config)
	check(t, errors.Join(closing, err))
	return contents
}

func TestWhatFormat1DidNotRecordIsTakenInTheWayThatRaisesNoAlarm(t *testing.T) {
	var armed, overrun, moved Memo
	armed.Armed, armed.Unchecked, overrun.Overrun, moved.Roster = true, slots.At(3), slots.At(9), []string{"b"}
	for name, c := range map[string]struct {
		memos    []Memo
		given    slots.Mark
		expired  uint64
		observed int
	}{
		"nothing":              {[]Memo{{}}, slots.Mark{}, 0, 1},
		"armed":                {[]Memo{armed}, slots.At(4), 0, 1},
		"an overrun":           {[]Memo{overrun}, slots.Mark{}, 1, 1},
		"one that had cleared": {[]Memo{overrun, {}}, slots.Mark{}, 0, 1},
		"another roster":       {[]Memo{moved}, slots.Mark{}, 0, 0},
	} {
		got := afterOldMemos(t, func(w *writer) {
			for _, memo := range c.memos {
				w.saveOld(memo)
			}
		})
		if got.Given != c.given || got.Findings.Expired[record.Log].Count != c.expired || got.Facts.Observations.Len() != c.observed || got.Damage != "" {
			t.Errorf("%s: got %+v, with %d observations", name, got, got.Facts.Observations.Len())
		}
	}
}

func TestAnAcknowledgementOfFormat1HoldsInEveryLaneForWhatWasThere(t *testing.T) {
	var old, moved Memo
	moved.Roster = []string{"b"}
	old.Findings = finding.Set{}.Acknowledge(finding.Acknowledgement{Slots: [record.LaneCount][]slots.Range{{{Hi: 9}}}})
	dealt := afterOldMemos(t, func(w *writer) { w.saveOld(old) }).Findings.Acknowledged.Slots
	if !slices.Equal(slices.Concat(dealt[:]...), []slots.Range{{Hi: 9}, {Hi: 5}, {Hi: 2}}) {
		t.Errorf("got %v", dealt)
	}
	// A later memo of today's format has said all that is needed, and a lane with nothing in it needs nothing.
	for _, end := range []func(*writer){(*writer).save, func(w *writer) { w.saveOld(moved) }} {
		got := afterOldMemos(t, func(w *writer) {
			w.saveOld(old)
			end(w)
		})
		if got.Findings.IsAcknowledged(record.Observations, 0) {
			t.Errorf("got %v", got.Findings.Acknowledged)
		}
	}
}
