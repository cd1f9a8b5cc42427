package etcdwatch

import (
	"bytes"
	"cmp"
	"slices"
	"sync/atomic"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"

	"github.com/assent-go/assent/spec"
)

// firstRevision is that of the first write. An empty store is at 1.
const firstRevision = 2

// revision is what one transaction changed.
type revision struct {
	number int64
	// events is in the order of the keys.
	events []*mvccpb.Event
	// opening says that it was the first of an answer.
	opening bool
}

func (r revision) fact() spec.Fact {
	var value []byte
	for _, event := range r.events {
		value = appendEvent(value, event)
	}
	return spec.Fact{Op: spec.Decide, Slot: uint64(r.number), Value: string(value)}
}

// pairOf is never nil. This package builds with etcd's client from 3.5 on, and before 3.7 an event has no getters.
func pairOf(event *mvccpb.Event) *mvccpb.KeyValue {
	if event == nil || event.Kv == nil {
		return new(mvccpb.KeyValue)
	}
	return event.Kv
}

// appendEvent leaves out the previous value, which a member may fail to look up.
func appendEvent(form []byte, event *mvccpb.Event) []byte {
	return appendPair(append(form, byte(event.Type)), pairOf(event))
}

func byRevision(a, b *mvccpb.Event) int {
	return cmp.Compare(pairOf(a).ModRevision, pairOf(b).ModRevision)
}

func byRevisionAndKey(a, b *mvccpb.Event) int {
	return cmp.Or(byRevision(a, b), bytes.Compare(pairOf(a).Key, pairOf(b).Key))
}

// faults counts the answers in which a member's watches broke their promises.
type faults struct{ repeated, wentBack, skipped atomic.Uint64 }

func (f *faults) load() spec.WatchFaults {
	return spec.WatchFaults{Repeated: f.repeated.Load(), WentBack: f.wentBack.Load(), Skipped: f.skipped.Load()}
}

// split adds an answer's revisions to a batch. Older servers repeat events and go
// back in time, so whatever is not new is dropped, and counted.
func split(batch []revision, answer *pb.WatchResponse, next int64, faults *faults) []revision {
	if len(batch) > 0 {
		next = batch[len(batch)-1].number + 1
	}
	before, events := len(batch), slices.Clone(answer.GetEvents())
	repeated, wentBack := false, !slices.IsSortedFunc(events, byRevision)
	slices.SortStableFunc(events, byRevisionAndKey)
	for i, event := range events {
		number, last := pairOf(event).ModRevision, len(batch)-1
		switch {
		case number == next-1:
			repeated = true
		case number < next || number > answer.GetHeader().GetRevision():
			wentBack = true
		case last < 0 || batch[last].number < number:
			batch = append(batch, revision{number: number, events: []*mvccpb.Event{event}, opening: len(batch) == before})
		case byRevisionAndKey(event, events[i-1]) == 0 && bytes.Equal(appendEvent(nil, event), appendEvent(nil, events[i-1])):
			repeated = true
		default:
			batch[last].events = append(batch[last].events, event)
		}
	}
	if wentBack {
		faults.wentBack.Add(1)
	} else if repeated {
		faults.repeated.Add(1)
	}
	return batch
}

// account gives the facts about the revisions above told and up to through: a
// decision for each in the batch, and a resumption after the last that is not.
// Without that, a wait for a revision that the watch passed over would never end.
func account(told int64, batch []revision, through int64) []spec.Fact {
	facts := make([]spec.Fact, 0, len(batch)+1)
	missing := through
	for _, r := range slices.Backward(batch) {
		if r.number == missing {
			missing--
		}
	}
	if missing > told {
		facts = append(facts, spec.Fact{Op: spec.Resume, Slot: uint64(missing)})
	}
	for _, r := range batch {
		facts = append(facts, r.fact())
	}
	return facts
}

// sizeOf is about how much memory some events take.
func sizeOf(events []*mvccpb.Event) (size int) {
	const overhead = 200
	for _, event := range events {
		size += overhead + len(pairOf(event).Key) + len(pairOf(event).Value)
	}
	return size
}
