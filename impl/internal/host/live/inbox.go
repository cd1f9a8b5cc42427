package live

import (
	"slices"
	"sync"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
)

// rowWeight is how many facts an observation counts as, for the limit.
const rowWeight = 16

// inbox is all that a node's goroutines ever touch. Its lock is held for a few
// instructions and never across the machine's work, so a node cannot be held up.
type inbox struct {
	limit int
	// wake has room for one signal.
	wake chan struct{}

	mutex sync.Mutex
	// waiting is Lost if facts were dropped since the last swap, here or by the node.
	waiting record.Batch
	dropped uint64
	discard record.Fact
	// size is the size of the roster, on which a row may depend.
	size int
	// wakeAt is the length at which to wake the agent. While rounds are running
	// they empty the inbox anyway, and waking it for each fact would cost more
	// than all the rest.
	wakeAt int
	// awaited is a slot whose decision wakes the agent, whatever the length.
	awaited slots.Mark
}

func newInbox(limit int) *inbox {
	return &inbox{limit: limit, wake: make(chan struct{}, 1), wakeAt: 1}
}

// claim locks the inbox, and returns the place for one fact, which the caller must
// fill in whole before it calls release. Building a fact elsewhere and copying it
// here would cost more than hashing its value.
func (in *inbox) claim() *record.Fact {
	in.mutex.Lock()
	length := len(in.waiting.Facts)
	if length == in.limit {
		in.waiting.Lost = true
		in.dropped++
		return &in.discard
	}
	if length == cap(in.waiting.Facts) {
		in.waiting.Facts = slices.Grow(in.waiting.Facts, 1)
	}
	in.waiting.Facts = in.waiting.Facts[:length+1]
	return &in.waiting.Facts[length]
}

func (in *inbox) release() {
	facts := in.waiting.Facts
	wake := len(facts) == in.wakeAt
	if in.awaited.Set && in.isAwaited(&facts[len(facts)-1]) {
		wake, in.awaited = true, slots.Mark{}
	}
	in.mutex.Unlock()
	if wake {
		in.signal()
	}
}

// putOperation has a limit of its own, so that a flood of reads costs no decision.
func (in *inbox) putOperation(operation record.Operation) {
	in.mutex.Lock()
	if len(in.waiting.Operations) < in.limit {
		in.waiting.Operations = append(in.waiting.Operations, operation)
	} else {
		// A missing ack can make a retry look stale. A missing read proves nothing false.
		in.waiting.Lost = in.waiting.Lost || !operation.Read
		in.dropped++
	}
	wake := len(in.waiting.Operations) == in.wakeAt
	in.mutex.Unlock()
	if wake {
		in.signal()
	}
}

// drop counts a fact that cannot be used.
func (in *inbox) drop() {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.dropped++
}

// putRow takes a row that was worked out for a roster of some size.
func (in *inbox) putRow(row circuit.Row, size int) {
	in.mutex.Lock()
	if len(in.waiting.Rows)*rowWeight < in.limit && size == in.size {
		in.waiting.Rows = append(in.waiting.Rows, row)
	} else {
		in.dropped++
	}
	in.mutex.Unlock()
	in.signal()
}

func (in *inbox) members() int {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	return in.size
}

func (in *inbox) resize(size int) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.size, in.waiting.Rows = size, nil
}

func (in *inbox) lose() {
	in.mutex.Lock()
	in.waiting.Lost = true
	in.mutex.Unlock()
	in.signal()
}

// swap empties the inbox into a batch, and keeps the batch's space for the facts to come.
func (in *inbox) swap(batch *record.Batch) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	*batch, in.waiting = in.waiting, record.Batch{Facts: batch.Facts[:0], Operations: batch.Operations[:0]}
}

// listen says whether the agent must be woken for the next fact, or only for an
// awaited slot and when the inbox fills up.
func (in *inbox) listen(eager bool, awaited slots.Mark) {
	in.mutex.Lock()
	in.wakeAt, in.awaited = max(in.limit/4, 1), awaited
	if eager {
		in.wakeAt = 1
	}
	wake := max(len(in.waiting.Facts), len(in.waiting.Operations)) >= in.wakeAt
	for i := 0; awaited.Set && !wake && i < len(in.waiting.Facts); i++ {
		wake = in.isAwaited(&in.waiting.Facts[i])
	}
	in.mutex.Unlock()
	if wake {
		in.signal()
	}
}

func (in *inbox) isAwaited(fact *record.Fact) bool {
	return fact.Kind == record.Decided && fact.Slot >= in.awaited.Slot
}

func (in *inbox) droppedCount() uint64 {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	return in.dropped
}

func (in *inbox) signal() {
	select {
	case in.wake <- struct{}{}:
	default:
	}
}
