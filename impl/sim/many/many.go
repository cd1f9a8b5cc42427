// Package many runs agents that serve several logs each, in a simulated world.
//
// Package sim tries one log's machine in every way. This one tries what the logs share: the
// real [logs.Machine], store and journal, over links that keep order as TCP does. Logs begin in any
// order, change members, and are retired. Each is held to package account by itself: at
// each step for false alarms and false certificates, and once all is calm for misses.
package many

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
	"github.com/assent-go/assent/impl/internal/host/store"
	"github.com/assent-go/assent/impl/sim"
)

// world is the agents, their links, and all that is true of each log.
type world struct {
	choose  sim.Chooser
	trace   func(string)
	config  agent.Config
	keeping record.Config
	now     time.Duration
	// hosts is in the order of the roster, and names has everyone who was ever in that.
	hosts []*host
	names []string
	network
	stories []*story
	referee
}

// host is one agent's process, and its disk.
type host struct {
	name string
	disk *memdisk.Disk
	// machine is nil while the agent is down. met is then what its catalog last held.
	machine  *logs.Machine
	met      []logs.Meeting
	recordID uint64
	store    *store.Store
	// booted is the machine's time zero. wakes and detects are when it is next given the time, and its links.
	booted, wakes, detects time.Duration
}

func (w *world) note(format string, arguments ...any) {
	if w.trace != nil {
		w.trace(fmt.Sprintf("%v ", w.now) + fmt.Sprintf(format, arguments...))
	}
}

func (w *world) random() uint64 { return uint64(w.choose(1<<30))<<32 | uint64(w.choose(1<<30)) }

func (w *world) rank(h *host) peer.Rank { return peer.Rank(slices.Index(w.hosts, h)) }

// start runs an agent that is down, on whatever its disk holds.
func (w *world) start(h *host) {
	if h.machine != nil {
		return
	}
	w.note("Start %s", h.name)
	// The disk never fills, so the store has no loss to tell of.
	opened, contents, err := store.Open(journal.Config{
		Dir: h.name, Identity: journal.Identity{ID: h.name}, Keeping: w.keeping, Synchronous: true,
		Disk: h.disk.Start(), Logger: slog.New(slog.DiscardHandler), Slack: 2048,
	}, nil)
	if err != nil {
		panic(fmt.Sprintf("many: a journal in memory does not open: %v", err))
	}
	config := logs.Config{Agent: w.config, Keeping: w.keeping, Send: func(to peer.Rank, e *logs.Envelope) { w.send(h, w.hosts[to], e) }}
	config.Agent.Self, config.Agent.Boot, config.Agent.RecordID = w.rank(h), w.random(), contents.RecordID
	h.machine, h.store, h.booted, h.recordID = logs.New(config, contents.Catalog, contents.Kept()), opened, w.now, contents.RecordID
	var machines []*agent.Machine
	for _, kept := range contents.Kept() {
		machines = append(machines, h.machine.Find(kept.Name).Machine)
	}
	h.store.Follow(h.machine.Catalog(), machines...)
	w.finish(h)
	w.redetect()
}

// kill ends an agent's process.
func (w *world) kill(h *host) {
	if h.machine == nil {
		return
	}
	w.note("Kill %s", h.name)
	h.disk.Kill()
	h.machine, h.met = nil, h.machine.Catalog().Met
	for _, other := range w.hosts {
		w.sever(h, other)
	}
	w.redetect()
}

// remembers reports whether an agent's catalog holds the record that another now has.
func (h *host) remembers(other *host) bool {
	if h.machine != nil {
		h.met = h.machine.Catalog().Met
	}
	return slices.Contains(h.met, logs.Meeting{Name: other.name, RecordID: other.recordID})
}

// find returns a log of a running agent, or nil.
func (h *host) find(name string) *logs.Log {
	if h.machine == nil {
		return nil
	}
	return h.machine.Find(name)
}

func (w *world) clock(h *host) time.Duration { return w.now - h.booted }

// give stores a batch, and gives it to a log.
func (w *world) give(h *host, log *logs.Log, batch *record.Batch) {
	w.fail(h.store.Append(store.Report{Machine: log.Machine, Batch: batch}))
	h.machine.Give(w.clock(h), log, agent.Facts{Batch: batch})
}

// finish ends a turn as a live host does, and has the referee look at what changed.
func (w *world) finish(h *host) {
	for _, trim := range h.machine.Trims() {
		w.note("Trim %s %q %+v", h.name, trim.Log.Name(), trim.Batch.Trim)
		w.give(h, trim.Log, trim.Batch)
	}
	output := h.machine.Drain()
	machines := make([]*agent.Machine, len(output.Stepped))
	for i, log := range output.Stepped {
		machines[i] = log.Machine
		w.judgeStep(h, log)
	}
	h.store.Keep(w.clock(h), false, machines...)
	// The log with no name is never asleep.
	h.wakes = max(h.booted+output.Wake, w.now)
}

// run lets time pass.
func (w *world) run(duration time.Duration) {
	for end := w.now + duration; w.err == nil; {
		at, next := end, func() {}
		consider := func(due time.Duration, do func()) {
			if due < at {
				at, next = due, do
			}
		}
		for _, h := range w.hosts {
			if h.machine != nil {
				consider(h.detects, func() { w.detect(h) })
				consider(h.wakes, func() { h.machine.Tick(w.clock(h)); w.finish(h) })
			}
		}
		if len(w.flying) > 0 {
			consider(w.flying[0].at, w.deliver)
		}
		if w.now = at; at == end {
			return
		}
		next()
	}
}
