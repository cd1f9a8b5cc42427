package live

import (
	"sync"

	"github.com/assent-go/assent/impl/internal/record"
)

type factKind uint8

const (
	proposal factKind = iota
	decision
	state
)

// fact is a hashed fact on its way from the node to the machine.
type fact struct {
	record.Decision
	kind factKind
}

// inbox is all that a node's goroutines ever touch. Its lock is held for a few
// instructions and never across the machine's work, so a node cannot be held up.
type inbox struct {
	limit int
	// wake has room for one signal.
	wake chan struct{}

	mutex sync.Mutex
	facts []fact
	// lost says that facts were dropped since the last take, here or by the node.
	lost    bool
	dropped uint64
	// wakeAt is the length at which to wake the agent. While rounds are running
	// they empty the inbox anyway, and waking it for each fact would cost more
	// than all the rest.
	wakeAt int
}

func newInbox(limit int) *inbox {
	return &inbox{limit: limit, wake: make(chan struct{}, 1), wakeAt: 1}
}

func (in *inbox) put(f fact) {
	in.mutex.Lock()
	if len(in.facts) < in.limit {
		in.facts = append(in.facts, f)
	} else {
		in.lost = true
		in.dropped++
	}
	wake := len(in.facts) == in.wakeAt
	in.mutex.Unlock()
	if wake {
		in.signal()
	}
}

func (in *inbox) lose() {
	in.mutex.Lock()
	in.lost = true
	in.mutex.Unlock()
	in.signal()
}

// take empties the inbox, and keeps spare for the facts to come.
func (in *inbox) take(spare []fact) (facts []fact, lost bool) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	facts, lost = in.facts, in.lost
	in.facts, in.lost = spare[:0], false
	return facts, lost
}

// listen says whether the agent must be woken for the next fact, or only when the inbox fills up.
func (in *inbox) listen(eager bool) {
	in.mutex.Lock()
	in.wakeAt = max(in.limit/4, 1)
	if eager {
		in.wakeAt = 1
	}
	wake := len(in.facts) >= in.wakeAt
	in.mutex.Unlock()
	if wake {
		in.signal()
	}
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
