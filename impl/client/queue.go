package client

import (
	"errors"
	"slices"
	"sync"
)

// The limits on a batch, well within the sidecar's. A longer fact goes alone.
const (
	maxBatchFacts = 4096
	maxBatchBytes = 1 << 20
)

var (
	errFull   = errors.New("a fact did not fit in the queue")
	errUnsure = errors.New("a reject is not sent again, since the sidecar may have taken it")
)

// kind says what may be done to a fact.
type kind uint8

const (
	// essential may be sent twice. If it is dropped, the sidecar must be told.
	essential kind = iota
	// counted is a reject. Sent twice, it would be held against the next proposal of its value.
	counted
	// sample is a read or an observation, whose absence proves nothing false. It gets only
	// the first half of the queue, so that a flood of them costs no decision.
	sample
)

type fact struct {
	line []byte
	log  string
	// ticket numbers the facts and losses in the order in which they were reported.
	ticket uint64
	kind   kind
	tagged bool
}

// batch is one request: some losses, and then the head of the queue.
type batch struct {
	// losses has the last ticket that each log's "lost" covers.
	losses map[string]uint64
	facts  []fact
	// size is how many parts it could be split into. A fact cannot part from the loss before it.
	size int
}

// queue is all that a node's goroutines touch. Its lock is never held across a request or a log message.
// A fact stays in it until the sidecar has answered, so the limits cover the batch that is on its way.
type queue struct {
	maxFacts, maxBytes int
	// wake says that there is something to send, and hurry that someone waits for it. Each has room for one signal.
	wake, hurry chan struct{}

	mutex  sync.Mutex
	facts  []fact
	losses losses
	ticket uint64
	// turn is 1 if the last batch of one part was for a fact, and 0 if it was for a loss.
	turn   int
	stats  Stats
	closed bool
	// complaint is the latest fault that has not been logged, and trouble why the last request failed.
	complaint, trouble error
	// changed, if anyone waits on it, is closed after the next request.
	changed chan struct{}
}

func newQueue(config Config) *queue {
	return &queue{
		maxFacts: config.MaxFacts, maxBytes: config.MaxBytes, wake: make(chan struct{}, 1), hurry: make(chan struct{}, 1),
		losses: losses{due: map[string]debt{}, whole: map[string]bool{}, firstRun: config.FirstRun},
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (q *queue) put(f fact) {
	defer signal(q.wake)
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.ticket++
	f.ticket = q.ticket
	share := 1
	if f.kind == sample {
		share = 2
	}
	switch {
	case q.closed:
		q.stats.Dropped++
	case len(q.facts)*share >= q.maxFacts || (q.stats.QueuedBytes+len(f.line))*share > q.maxBytes:
		q.drop(&f, errFull)
	default:
		q.facts = append(q.facts, f)
		q.stats.QueuedBytes += len(f.line)
	}
}

func (q *queue) drop(f *fact, cause error) {
	q.stats.Dropped++
	if q.complaint = cause; f.kind != sample {
		q.losses.add(f.log, f.ticket)
	}
}

func (q *queue) lose(log string) {
	defer signal(q.wake)
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.ticket++
	q.losses.add(log, q.ticket)
}

// discard counts a fact that is malformed, and that no log will miss.
func (q *queue) discard(cause error) {
	q.mutex.Lock()
	q.stats.Dropped++
	q.mutex.Unlock()
	q.complain(cause)
}

// complain leaves the logging to the sender, since a logger may block.
func (q *queue) complain(cause error) {
	defer signal(q.wake)
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.complaint = cause
}

func (q *queue) takeComplaint() (complaint error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	complaint, q.complaint = q.complaint, nil
	return complaint
}

// next gives a batch of up to so many parts, and leaves it in the queue.
func (q *queue) next(limit int) batch {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	b, count := batch{losses: map[string]uint64{}}, 0
	// The losses of idle logs go along, but leave the facts half of the room. With room for one
	// part they take turns, so that whichever the sidecar refuses is soon sent alone and found out.
	if limit == 1 {
		q.turn = 1 - q.turn
	}
	for log, owed := range q.losses.due {
		if b.size >= limit-min(len(q.facts), (limit+q.turn)/2) {
			break
		}
		b.losses[log] = owed.last
		b.size++
	}
	for bytes := 0; count < len(q.facts) && b.size < limit; count, b.size = count+1, b.size+1 {
		f := &q.facts[count]
		if bytes += len(f.line); bytes > maxBatchBytes && count > 0 {
			break
		}
		if last, owed := q.losses.before(f); owed {
			b.losses[f.log] = last
		}
	}
	b.facts = q.facts[:count]
	return b
}

// taken removes a batch that the sidecar has.
func (q *queue) taken(b batch) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.stats.Sent += uint64(len(b.facts))
	q.remove(len(b.facts))
	for log, last := range b.losses {
		q.losses.told(log, last, q.head())
	}
	q.announce(nil)
}

// refused gives up a batch of one part.
func (q *queue) refused(b batch, cause error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.complaint = cause; len(b.facts) > 0 {
		q.drop(&b.facts[0], cause)
		q.remove(1)
	} else {
		for log := range b.losses {
			q.losses.postpone(log)
		}
	}
	q.announce(nil)
}

// failed keeps a batch for the next try. If the sidecar may have taken it, its rejects are left out.
func (q *queue) failed(b batch, cause error, unsure bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.stats.Retries++
	// The rejects move to the front, and the rest keep their order.
	kept := len(b.facts)
	for i := kept - 1; i >= 0; i-- {
		if !unsure || q.facts[i].kind != counted {
			kept--
			q.facts[i], q.facts[kept] = q.facts[kept], q.facts[i]
		}
	}
	if q.remove(kept); kept > 0 {
		q.stats.Dropped += uint64(kept)
		q.complaint = errUnsure
	}
	q.announce(cause)
}

// head is the ticket of the oldest fact, or of the next to come.
func (q *queue) head() uint64 {
	if len(q.facts) == 0 {
		return q.ticket + 1
	}
	return q.facts[0].ticket
}

func (q *queue) remove(count int) {
	for i := range q.facts[:count] {
		q.stats.QueuedBytes -= len(q.facts[i].line)
	}
	clear(q.facts[:count])
	q.facts = q.facts[count:]
}

func (q *queue) announce(trouble error) {
	if q.trouble = trouble; q.changed != nil {
		close(q.changed)
		q.changed = nil
	}
}

// hurryUp gives the ticket of the last report.
func (q *queue) hurryUp() uint64 {
	defer signal(q.hurry)
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.ticket
}

// awaited gives a channel to wait on, or nil if all up to a ticket is settled.
func (q *queue) awaited(ticket uint64) (changed <-chan struct{}, trouble error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.head() > ticket && !q.losses.anyThrough(ticket) {
		return nil, nil
	}
	if q.changed == nil {
		q.changed = make(chan struct{})
	}
	return q.changed, q.trouble
}

func (q *queue) close() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.closed = true
}

func (q *queue) counts() Stats {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	stats := q.stats
	stats.Queued = len(q.facts)
	return stats
}

// request gives the route and the body. Only the route for many logs reads names and tags.
func (b batch) request() (path string, body []byte) {
	named := slices.ContainsFunc(b.facts, func(f fact) bool { return f.log != "" || f.tagged })
	for log := range b.losses {
		body, named = append(body, newEvent("lost", log).end()...), named || log != ""
	}
	for i := range b.facts {
		body = append(body, b.facts[i].line...)
	}
	if named {
		return logsPath, body
	}
	return "/v1/events", body
}
