// Package live runs an agent machine in the real world. It has everything that
// the machine may not: the clock, randomness, locks, goroutines, the network and the disk.
package live

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime/debug"
	"sync"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/store"
	"github.com/assent-go/assent/impl/internal/host/transport"
	"github.com/assent-go/assent/spec"
)

// Config is the settings of a live agent.
type Config struct {
	// Agent needs no Boot, RecordID or Circuit.
	Agent      agent.Config
	Predicates circuit.Program
	Keeping    record.Config
	// Transport needs no roster, rank, logger or callbacks.
	Transport transport.Config
	// Journal needs no Keeping or Logger. Without a Dir nothing is stored.
	Journal journal.Config
	// Inbox is how many facts may wait for the machine. More are dropped.
	Inbox  int
	Logger *slog.Logger
	// Health may be nil.
	Health func() error
}

// Host is a running agent. It is safe for concurrent use.
type Host struct {
	algorithm   digest.Algorithm
	predicates  circuit.Program
	fingerprint digest.Digest
	id          string
	health      func() error
	inbox       *inbox
	clock       clock
	checkpoints checkpoints
	port        *transport.Port
	logger      *slog.Logger
	stop        chan struct{}
	stopped     chan struct{}
	close       func() error
	watching    sync.WaitGroup
	// rewiring is held while the network is replaced or closed. It comes before mutex.
	rewiring sync.Mutex

	// mutex guards the rest.
	mutex   sync.Mutex
	config  Config
	machine *agent.Machine
	// started is the machine's time zero.
	started time.Time
	// output is the last step's, and sends is what this turn's steps have asked to send.
	output  agent.Output
	sends   []peer.Send[agent.Message]
	network *network
	store   *store.Store
	timer   *time.Timer
	// wakes is the time for which the timer is set.
	wakes time.Duration
	// halted is why the machine takes no more events, or nil.
	halted error
	// changed, if anyone waits on it, is closed after the next event.
	changed  chan struct{}
	told     told
	events   eventLog
	counters spec.Counters

	// batch is scratch space.
	batch record.Batch
}

// Start starts an agent. It owns the listener, even if it fails.
func Start(config Config) (*Host, error) {
	config.Agent.Circuit = config.Predicates.Circuit
	h := &Host{
		algorithm: config.Agent.Digest, predicates: config.Predicates, fingerprint: config.Predicates.Fingerprint(),
		id: config.Agent.Roster[config.Agent.Self], inbox: newInbox(config.Inbox), logger: config.Logger, health: config.Health,
		stop: make(chan struct{}), stopped: make(chan struct{}), config: config, events: eventLog{logger: config.Logger},
	}
	h.close = sync.OnceValue(h.shutDown)
	config.Journal.Keeping, config.Journal.Logger = config.Keeping, config.Logger
	opened, contents, err := store.Open(config.Journal, func() { h.step(agent.Facts{Batch: &record.Batch{Lost: true}}) })
	if err != nil {
		return nil, errors.Join(err, config.Transport.Listener.Close())
	}
	h.clock = newClock(config.Agent.OwnClocks, &contents)
	h.store, h.port, h.timer = opened, transport.NewPort(config.Transport.Listener), time.NewTimer(0)
	// The network's callbacks wait here until there is a machine to take them.
	h.mutex.Lock()
	err = h.boot(contents)
	h.mutex.Unlock()
	go h.run()
	if h.health != nil {
		h.watching.Go(h.watchHealth)
	}
	if err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

// boot starts a run of the machine on what an earlier run left, and a network for it.
func (h *Host) boot(earlier journal.Contents) (err error) {
	config := h.config.Agent
	config.Boot, config.RecordID = rand.Uint64(), earlier.RecordID
	h.machine, h.started, h.wakes = agent.New(config, earlier.Facts, earlier.Memory), time.Now(), -1
	h.output, h.sends = agent.Output{}, nil
	h.inbox.resize(len(config.Roster))
	h.retell()
	h.store.Follow(h.machine)
	if h.network, err = startNetwork(h); err != nil {
		h.halt(fmt.Errorf("%w: %w", ErrClosed, err))
	}
	return err
}

// Close stops the agent and waits for its goroutines. It may be called again.
func (h *Host) Close() error { return h.close() }

func (h *Host) shutDown() error {
	// Health may be waiting for a caller of Identify, who is waiting for rewiring.
	defer h.watching.Wait()
	h.rewiring.Lock()
	defer h.rewiring.Unlock()
	// What the node has reported goes into the journal first.
	h.turn(func() {})
	h.mutex.Lock()
	if h.halted == nil {
		h.store.Save(h.machine)
	}
	h.halt(ErrClosed)
	h.mutex.Unlock()
	close(h.stop)
	<-h.stopped
	h.network.close()
	return errors.Join(h.port.Close(), h.store.Close())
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
		h.turn(func() {
			h.wakes = -1
			h.step(agent.Timer{})
		})
	}
}

// turn lets event step the machine, unless it has halted, and then does what the steps
// ask for. The node's facts go in first: a query must see every proposal that was
// reported before the query was asked.
func (h *Host) turn(event func()) { h.turnFor(caller, event) }

// origin says where an event comes from.
type origin uint8

const (
	// caller is the node, an operator or a timer. All facts so far are stored before the turn ends.
	caller origin = iota
	// otherAgent sent a frame. The facts are stored only if this agent answers a
	// query from them, which saves most writes.
	otherAgent
)

func (h *Host) turnFor(from origin, event func()) {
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
	answered := h.counters.Rounds
	h.emptyInbox()
	event()
	now := time.Since(h.started)
	// A finding is on record before anyone here can see it, or hears of it from here.
	h.store.Keep(h.machine, now, from == otherAgent && answered == h.counters.Rounds)
	h.network.flush(h.machine, h.sends, now)
	if h.sends = h.sends[:0]; h.output.Wake != h.wakes {
		h.wakes = h.output.Wake
		h.timer.Reset(h.wakes - time.Since(h.started))
	}
	h.inbox.listen(h.output.Eager, h.output.Awaited)
	h.events.note(h.machine)
	h.announce()
}

// step gives the machine an event, within a turn.
func (h *Host) step(event agent.Event) {
	h.output = h.machine.Step(time.Since(h.started), event)
	h.checkpoints.publish(h.machine.Member().Checkpoints())
	h.sends = append(h.sends, h.output.Sends...)
	h.counters.Views += h.output.Views
	h.counters.Rounds += h.output.Answers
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
