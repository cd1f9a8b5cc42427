// Package live runs an agent's machines in the real world. It has everything that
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
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/core/logs"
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
	// Inbox is how many facts of one log may wait for its machine. More are dropped.
	Inbox  int
	Logger *slog.Logger
	// Health may be nil.
	Health func() error
}

// pile is how many facts may wait for the next round. Too many would leave retention before it.
func (c *Config) pile() int {
	if c.Keeping.Retention == 0 {
		return c.Inbox / 4
	}
	return min(c.Inbox, c.Keeping.Retention) / 4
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
	machine *logs.Machine
	// served has every log by its name, and nameless is the one that has none.
	served   map[string]*served
	nameless *served
	// started is the machine's time zero.
	started time.Time
	network *network
	store   *store.Store
	timer   *time.Timer
	// wakes is the time for which the timer is set.
	wakes time.Duration
	// halted is why the machine takes no more events, or nil.
	halted error
	// began, if anyone waits on it, is closed when a log does.
	began    chan struct{}
	events   eventLog
	counters spec.Counters
	// combine gives the result of the last verdicts that a status asked for.
	verdicts *logs.Verdicts
	combine  func() spec.Result

	// Scratch space.
	parcels  []parcel
	stepped  []*logs.Log
	machines []*agent.Machine
}

// Start starts an agent. It owns the listener, even if it fails.
func Start(config Config) (*Host, error) {
	config.Agent.Circuit = config.Predicates.Circuit
	h := &Host{
		algorithm: config.Agent.Digest, predicates: config.Predicates, fingerprint: config.Predicates.Fingerprint(),
		id: config.Agent.Roster[config.Agent.Self], inbox: newInbox(config.Inbox, config.pile()), logger: config.Logger, health: config.Health,
		stop: make(chan struct{}), stopped: make(chan struct{}), config: config, events: eventLog{logger: config.Logger},
		served: map[string]*served{},
	}
	h.close = sync.OnceValue(h.shutDown)
	config.Journal.Keeping, config.Journal.Logger = config.Keeping, config.Logger
	opened, contents, err := store.Open(config.Journal, h.lose)
	if err != nil {
		return nil, errors.Join(err, config.Transport.Listener.Close())
	}
	h.clock = newClock(config.Agent.OwnClocks, &contents)
	h.store, h.port, h.timer = opened, transport.NewPort(config.Transport.Listener), time.NewTimer(0)
	// The network's callbacks wait here until there is a machine to take them.
	h.mutex.Lock()
	err = h.boot(contents.RecordID, contents.Catalog, contents.Kept())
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
func (h *Host) boot(recordID uint64, catalog logs.Catalog, kept []logs.Kept) error {
	h.network = newNetwork(h)
	config := logs.Config{Agent: h.config.Agent, Keeping: h.config.Keeping, Send: h.network.send}
	config.Agent.Boot, config.Agent.RecordID = rand.Uint64(), recordID
	h.machine, h.started, h.wakes = logs.New(config, catalog, kept), time.Now(), -1
	var machines []*agent.Machine
	for _, earlier := range kept {
		machines = append(machines, h.adopt(h.machine.Find(earlier.Name)).Machine)
	}
	h.nameless = h.served[""]
	h.store.Follow(h.machine.Catalog(), machines...)
	err := h.network.start()
	if err != nil {
		h.halt(fmt.Errorf("%w: %w", ErrClosed, err))
	}
	return err
}

func (h *Host) now() time.Duration { return time.Since(h.started) }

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
		h.store.Save()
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
			h.machine.Tick(h.now())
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
	h.emptyInbox()
	event()
	h.trim()
	h.finish(from)
}

// finish does what the turn's steps ask for.
func (h *Host) finish(from origin) {
	now, output := h.now(), h.machine.Drain()
	h.counters.Views, h.counters.Rounds = h.counters.Views+output.Views, h.counters.Rounds+output.Answers
	h.stepped, h.machines = append(h.stepped[:0], output.Stepped...), h.machines[:0]
	for _, log := range h.stepped {
		h.machines = append(h.machines, log.Machine)
	}
	// A finding is on record before anyone here can see it, or hears of it from here.
	h.store.Keep(now, from == otherAgent && output.Answers == 0, h.machines...)
	for _, stepped := range h.stepped {
		log := h.served[stepped.Name()]
		h.network.show(log, now)
		log.tray.checkpoints.publish(log.Member().Checkpoints())
		h.inbox.listen(log.tray, log.Eager, log.Awaited)
		log.note(h.logger)
		announce(&log.changed)
	}
	if h.network.flush(); output.Wake != h.wakes {
		h.wakes = output.Wake
		h.timer.Reset(h.wakes - h.now())
	}
}

// give gives a log an event, within a turn.
func (h *Host) give(log *served, event agent.Event) { h.machine.Give(h.now(), log.Log, event) }

// lose tells a log that its facts could not be stored. That may be after a turn's steps, so it calls for another.
func (h *Host) lose(machine *agent.Machine) {
	h.give(h.served[machine.Config().Log.Name], agent.Facts{Batch: &record.Batch{Lost: true}})
	h.inbox.signal()
}

func (h *Host) halt(cause error) {
	if h.halted == nil {
		h.halted = cause
	}
	announce(&h.began)
	for _, log := range h.served {
		announce(&log.changed)
	}
}
