// Package live runs an agent machine in the real world. It has everything that
// the machine may not: the clock, randomness, locks, goroutines and the network.
package live

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime/debug"
	"sync"
	"time"

	"github.com/assent-go/assent/impl/internal/agent"
	"github.com/assent-go/assent/impl/internal/digest"
	"github.com/assent-go/assent/impl/internal/peer"
	"github.com/assent-go/assent/impl/internal/record"
	"github.com/assent-go/assent/impl/internal/slots"
	"github.com/assent-go/assent/impl/internal/transport"
	"github.com/assent-go/assent/impl/internal/wire"
)

// Config is the settings of a live agent.
type Config struct {
	// Agent needs no Boot or Record.
	Agent  agent.Config
	Record record.Config
	// Transport needs no roster, rank, logger or callbacks.
	Transport transport.Config
	// Inbox is how many facts may wait for the machine. More are dropped.
	Inbox  int
	Logger *slog.Logger
}

// Host is a running agent. It is safe for concurrent use.
type Host struct {
	algorithm digest.Algorithm
	inbox     *inbox
	logger    *slog.Logger
	started   time.Time
	stop      chan struct{}
	stopped   chan struct{}
	stopOnce  sync.Once

	// mutex guards the rest.
	mutex     sync.Mutex
	machine   *agent.Machine
	transport *transport.Transport
	timer     *time.Timer
	// wakes is the time for which the timer is set.
	wakes time.Duration
	// halted is why the machine takes no more events, or nil.
	halted error
	// changed, if anyone waits on it, is closed after the next event.
	changed chan struct{}
	events  eventLog

	// Scratch space.
	facts   []fact
	frame   []byte
	message agent.Message
}

// Start starts an agent. If it succeeds, it owns the listener.
func Start(config Config) (*Host, error) {
	config.Agent.Boot = rand.Uint64()
	config.Agent.Record = config.Agent.Boot
	h := &Host{
		algorithm: config.Agent.Digest, inbox: newInbox(config.Inbox), logger: config.Logger,
		started: time.Now(), stop: make(chan struct{}), stopped: make(chan struct{}),
		machine: agent.New(config.Agent, record.New(config.Record)),
		timer:   time.NewTimer(0),
		events:  eventLog{logger: config.Logger, roster: config.Agent.Roster},
	}
	network := config.Transport
	network.Roster, network.Self, network.Logger = config.Agent.Roster, config.Agent.Self, config.Logger
	network.Deliver, network.Changed = h.deliver, h.detect

	// The callbacks wait here until there is a transport to answer on.
	h.mutex.Lock()
	defer h.mutex.Unlock()
	var err error
	if h.transport, err = transport.Start(network); err != nil {
		return nil, err
	}
	go h.run()
	return h, nil
}

// Propose reports a proposal.
func (h *Host) Propose(value []byte) {
	h.inbox.put(fact{record.Decision{Digest: h.algorithm.Sum(value)}, proposal})
}

// Decide reports a decision, and works out its digest.
func (h *Host) Decide(decided record.Decision, value []byte) {
	decided.Digest = h.algorithm.Sum(value)
	h.inbox.put(fact{decided, decision})
}

// State reports a state digest.
func (h *Host) State(slot uint64, value []byte) {
	h.inbox.put(fact{record.Decision{Slot: slot, Digest: h.algorithm.Sum(value)}, state})
}

// Lose reports that the node dropped facts.
func (h *Host) Lose() { h.inbox.lose() }

// Close stops the agent and waits for its goroutines. It may be called again.
func (h *Host) Close() error {
	h.stopOnce.Do(func() {
		close(h.stop)
		h.mutex.Lock()
		defer h.mutex.Unlock()
		h.halt(ErrClosed)
	})
	<-h.stopped
	return h.transport.Close()
}

func (h *Host) run() {
	defer close(h.stopped)
	defer h.timer.Stop()
	for {
		select {
		case <-h.stop:
			return
		case <-h.timer.C:
		case <-h.inbox.wake:
		}
		h.step(func() { h.wakes = -1 })
	}
}

func (h *Host) detect() {
	h.step(func() { h.machine.Detect(h.transport.Alive()) })
}

func (h *Host) deliver(from peer.Rank, frame []byte) {
	h.step(func() {
		if err := wire.Decode(frame, &h.message); err != nil {
			h.events.malformed(from, err)
			return
		}
		h.machine.Receive(from, &h.message)
	})
}

// step gives the machine one event. The node's facts go in first: a query must
// see every proposal that was reported before the query was asked.
func (h *Host) step(event func()) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.halted != nil {
		return
	}
	// The agent may share a process with its node, and must not take it down.
	defer func() {
		if cause := recover(); cause != nil {
			h.logger.Error("the agent has failed", "cause", cause, "stack", string(debug.Stack()))
			h.halt(fmt.Errorf("%w: it failed: %v", ErrClosed, cause))
		}
	}()
	now := time.Since(h.started)
	h.machine.Clock(now)
	h.takeFacts()
	event()
	h.machine.Tick(now)
	for _, send := range h.machine.Drain() {
		h.message = send.Message
		h.frame = wire.Append(h.frame[:0], &h.message)
		h.transport.Send(send.To, h.frame)
	}
	if deadline := h.machine.Deadline(); deadline != h.wakes {
		h.wakes = deadline
		h.timer.Reset(deadline - time.Since(h.started))
	}
	h.inbox.listen(!h.machine.RoundComing())
	h.events.note(h.machine)
	h.announce()
}

func (h *Host) takeFacts() {
	member := h.machine.Member()
	var lost bool
	if h.facts, lost = h.inbox.take(h.facts); lost {
		member.Lose()
		h.events.lost(time.Since(h.started))
	}
	for i := range h.facts {
		switch f := &h.facts[i]; f.kind {
		case proposal:
			member.Propose(f.Digest)
		case decision:
			if f.Prev.Reaches(f.Slot) {
				h.events.badPrev(f.Decision)
				f.Prev = slots.Mark{}
			}
			member.Decide(f.Decision)
		case state:
			member.State(f.Slot, f.Digest)
		}
	}
}

func (h *Host) halt(cause error) {
	if h.halted == nil {
		h.halted = cause
	}
	h.announce()
}

func (h *Host) announce() {
	if h.changed != nil {
		close(h.changed)
		h.changed = nil
	}
}
