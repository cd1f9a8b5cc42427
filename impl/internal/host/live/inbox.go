package live

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

const (
	// rowWeight is how many facts an observation counts as, for the limit.
	rowWeight = 16
	// All trays together hold crowd times the limit of one. Beyond that each still takes a few
	// facts, so that a flood in some logs costs the others nothing.
	crowd, few = 4, 16
	// maxSpare bounds the batches whose space is kept for the facts to come.
	maxSpare = 256
	// warmAhead is how many facts' space is brought into the cache at a time.
	warmAhead = 32
)

// inbox is all that a node's goroutines ever touch. Its lock is held for a few
// instructions and never across the machine's work, so a node cannot be held up.
type inbox struct {
	// limit is how many facts one tray holds. pile is how many wake an agent that has not asked for each:
	// while rounds are running they empty the inbox anyway, and waking it for each fact would cost more than all the rest.
	limit, pile int
	// wake has room for one signal.
	wake chan struct{}

	mutex sync.Mutex
	trays map[string]*tray
	// filled is the trays that have been used since the last swap, and total counts their facts.
	filled []*tray
	total  int
	spare  []record.Batch
	// size is the size of the roster, and so of a log that has yet to begin.
	size    int
	dropped uint64
	// void takes the facts of a log that cannot begin, and discard those that do not fit.
	void    tray
	discard record.Fact
}

// tray is one log's part of the inbox.
type tray struct {
	name string
	// These two are read without the lock. gone says that the log has been retired.
	checkpoints checkpoints
	gone        atomic.Bool

	// waiting is Lost if facts were dropped since the last swap, here or by the node.
	waiting record.Batch
	filled  bool
	// size is how many members the log has, on which a row may depend.
	size int
	// wakeAt is the length at which to wake the agent.
	wakeAt int
	// awaited is a slot whose decision wakes the agent, whatever the length.
	awaited slots.Mark
}

// parcel is what was in a tray.
type parcel struct {
	*tray
	batch record.Batch
}

func newInbox(limit, pile int) *inbox {
	return &inbox{limit: limit, pile: max(pile, 1), wake: make(chan struct{}, 1), trays: map[string]*tray{}, void: tray{wakeAt: 1}}
}

// address names a tray, and remembers where it is.
type address struct {
	name string
	last atomic.Pointer[tray]
}

// find returns a log's tray, which it makes if need be. The caller holds the lock.
func (in *inbox) find(to *address) *tray {
	t := to.last.Load()
	if t != nil && !t.gone.Load() {
		return t
	}
	if t = in.trays[to.name]; t == nil {
		if len(in.trays) > spec.MaxLogs || spec.CheckLogName(to.name) != nil {
			return &in.void
		}
		t = in.add(to.name)
	}
	to.last.Store(t)
	return t
}

func (in *inbox) add(name string) *tray {
	in.trays[name] = &tray{name: name, size: in.size, wakeAt: 1}
	return in.trays[name]
}

// open locks the inbox, and returns a tray that the next swap will empty.
func (in *inbox) open(to *address) *tray {
	in.mutex.Lock()
	t := in.find(to)
	if !t.filled {
		t.filled, in.filled = true, append(in.filled, t)
		if last := len(in.spare) - 1; last >= 0 {
			t.waiting, in.spare[last], in.spare = in.spare[last], record.Batch{}, in.spare[:last]
		}
	}
	return t
}

// close unlocks it.
func (in *inbox) close(wake bool) {
	wake = wake || in.total == in.limit
	in.mutex.Unlock()
	if wake {
		in.signal()
	}
}

// takes counts one more fact for a tray that has so many, as held or as dropped.
func (in *inbox) takes(t *tray, length int) bool {
	if length >= in.limit || in.total >= crowd*in.limit && length >= few || t == &in.void {
		in.dropped++
		return false
	}
	in.total++
	return true
}

// claim locks the inbox, and returns the place for one fact, which the caller must
// fill in whole before it calls release. Building a fact elsewhere and copying it
// here would cost more than hashing its value.
func (in *inbox) claim(to *address) (*tray, *record.Fact) {
	t := in.open(to)
	length := len(t.waiting.Facts)
	if !in.takes(t, length) {
		t.waiting.Lost = true
		return t, &in.discard
	}
	if length == cap(t.waiting.Facts) {
		t.waiting.Facts = slices.Grow(t.waiting.Facts, 1)
	}
	if length%warmAhead == 0 {
		// The agent's core has read this space. Claiming it back line by line would stall every unlock.
		clear(t.waiting.Facts[length:min(length+warmAhead, cap(t.waiting.Facts))])
	}
	t.waiting.Facts = t.waiting.Facts[:length+1]
	return t, &t.waiting.Facts[length]
}

func (in *inbox) release(t *tray, fact *record.Fact) {
	wake := len(t.waiting.Facts) == t.wakeAt
	if t.isAwaited(fact) {
		wake, t.awaited = true, slots.Mark{}
	}
	in.close(wake)
}

// putOperation has a limit of its own, so that a flood of reads costs no decision.
func (in *inbox) putOperation(to *address, operation record.Operation) {
	t := in.open(to)
	if in.takes(t, len(t.waiting.Operations)) {
		t.waiting.Operations = append(t.waiting.Operations, operation)
	} else {
		// A missing ack can make a retry look stale. A missing read proves nothing false.
		t.waiting.Lost = t.waiting.Lost || !operation.Read
	}
	in.close(len(t.waiting.Operations) == t.wakeAt)
}

// drop counts a fact that cannot be used.
func (in *inbox) drop() {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.dropped++
}

// putRow takes a row that was worked out for so many members.
func (in *inbox) putRow(to *address, row circuit.Row, size int) {
	if t := in.open(to); size != t.size {
		in.dropped++
	} else if in.takes(t, len(t.waiting.Rows)*rowWeight) {
		t.waiting.Rows = append(t.waiting.Rows, row)
	}
	in.close(true)
}

func (in *inbox) lose(to *address) {
	in.open(to).waiting.Lost = true
	in.close(true)
}

// peek returns a log's tray, or nil. It takes the lock only if it has not met that tray before.
func (in *inbox) peek(to *address) *tray {
	if t := to.last.Load(); t != nil && !t.gone.Load() {
		return t
	}
	in.mutex.Lock()
	defer in.mutex.Unlock()
	to.last.Store(in.trays[to.name])
	return in.trays[to.name]
}

// members says how many a log has.
func (in *inbox) members(name string) int {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	if t := in.trays[name]; t != nil {
		return t.size
	}
	return in.size
}

// resize says that a log has a new machine, with so many members, and returns its tray.
func (in *inbox) resize(name string, size int) *tray {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	t := in.trays[name]
	if t == nil {
		t = in.add(name)
	}
	if t.size != size {
		t.size, t.waiting.Rows = size, nil
	}
	if name == "" {
		in.size = size
	}
	return t
}

// retire lets go of a tray, unless it has facts already that will begin the log again.
func (in *inbox) retire(t *tray) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	if !t.filled {
		t.gone.Store(true)
		delete(in.trays, t.name)
	}
}

// swap empties the trays into parcels. It is given the last ones back, and keeps their space for the facts to come.
func (in *inbox) swap(parcels []parcel) []parcel {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for _, used := range parcels {
		// Only the first few may be large.
		if len(in.spare) < crowd || len(in.spare) < maxSpare && cap(used.batch.Facts)+cap(used.batch.Operations) <= few {
			in.spare = append(in.spare, record.Batch{Facts: used.batch.Facts[:0], Operations: used.batch.Operations[:0]})
		}
	}
	clear(parcels)
	parcels = parcels[:0]
	for _, t := range in.filled {
		parcels = append(parcels, parcel{t, t.waiting})
		t.waiting, t.filled = record.Batch{}, false
	}
	in.filled, in.total = in.filled[:0], 0
	return parcels
}

// listen says whether the agent must be woken for a log's next fact, or only for an
// awaited slot and when the facts pile up.
func (in *inbox) listen(t *tray, eager bool, awaited slots.Mark) {
	in.mutex.Lock()
	if t.wakeAt, t.awaited = in.pile, awaited; eager {
		t.wakeAt = 1
	}
	wake := max(len(t.waiting.Facts), len(t.waiting.Operations)) >= t.wakeAt
	for i := 0; awaited.Set && !wake && i < len(t.waiting.Facts); i++ {
		wake = t.isAwaited(&t.waiting.Facts[i])
	}
	in.close(wake)
}

func (t *tray) isAwaited(fact *record.Fact) bool {
	return t.awaited.Set && fact.Kind == record.Decided && fact.Slot >= t.awaited.Slot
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
