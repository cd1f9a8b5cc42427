package store

import (
	"encoding/binary"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/host/journal"
	"github.com/assent-go/assent/impl/internal/host/journal/memdisk"
)

// The journals here are small: the slack is a 1,024th of the real one.
const (
	retention = 40
	slack     = 4 << 10
	// bound is that of docs/journal.md.
	bound = 200*retention + 3*slack
	// patience is longer than any wait before a retry.
	patience = 10 * time.Second
	inFlight = time.Second
)

// host runs the only agent of a cluster on a disk in memory, as package live would.
type host struct {
	testing.TB
	disk   *memdisk.Disk
	config journal.Config

	store   *Store
	machine *agent.Machine
	now     time.Duration
	// next is the lowest slot that has not been used.
	next uint64
}

func newHost(t testing.TB, seed uint64) *host {
	h := &host{TB: t, disk: memdisk.New(seed), next: 1, config: journal.Config{
		Dir: "data", Identity: journal.Identity{ID: "a"}, Keeping: record.Config{Retention: retention},
		Synchronous: true, Slack: slack, Logger: slog.New(slog.DiscardHandler),
	}}
	h.start()
	return h
}

// open starts the store alone.
func (h *host) open() (contents journal.Contents, err error) {
	h.config.Disk = h.disk.Start()
	h.store, contents, err = Open(h.config, func(*agent.Machine) { h.machine.Step(h.now, agent.Facts{Batch: &record.Batch{Lost: true}}) })
	return contents, err
}

func (h *host) boot(contents journal.Contents) {
	config := agent.Defaults()
	config.Roster, config.RecordID, config.ValidityFrom, config.InFlight = peer.Roster{"a"}, contents.RecordID, slots.At(0), inFlight
	h.machine, h.now = agent.New(config, contents.Facts, contents.Memory), 0
	h.store.Follow(nil, h.machine)
}

func (h *host) start() journal.Contents {
	h.Helper()
	contents, err := h.open()
	h.check(err)
	h.boot(contents)
	return contents
}

func (h *host) stop() error {
	h.store.Save()
	defer h.disk.Kill()
	return h.store.Close()
}

func (h *host) check(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

// wait lets time pass, and the background catch up.
func (h *host) wait(duration time.Duration) {
	for end := h.now + duration; h.now < end; {
		h.now += 250 * time.Millisecond
		h.machine.Step(h.now, agent.Timer{})
		h.store.Keep(h.now, false, h.machine)
		h.disk.Settle()
	}
}

// report is what the live agent does with the body of a request.
func (h *host) report(facts ...record.Fact) error {
	batch := &record.Batch{Facts: facts}
	err := h.store.Append(Report{h.machine, batch})
	if err == nil {
		h.machine.Step(h.now, agent.Facts{Batch: batch})
	}
	h.store.Keep(h.now, false, h.machine)
	return err
}

func valueAt(slot uint64) (value digest.Digest) {
	binary.LittleEndian.PutUint64(value[:], slot)
	return value
}

// entries proposes and decides the next slots.
func (h *host) entries(count int) (facts []record.Fact) {
	for range count {
		decision := record.Decision{Slot: h.next, Digest: valueAt(h.next)}
		facts = append(facts, record.Fact{Kind: record.Proposed, Decision: decision}, record.Fact{Kind: record.Decided, Decision: decision})
		h.next++
	}
	return facts
}

// work reports batches of five entries, all of which must be taken.
func (h *host) work(batches int) {
	h.Helper()
	for range batches {
		h.check(h.report(h.entries(5)...))
	}
}

// tear decides the highest slot in a second way, and gives the agent time to find that.
func (h *host) tear() error {
	slot := h.machine.Member().Record().Log.High().Slot
	err := h.report(record.Fact{Kind: record.Decided, Decision: record.Decision{Slot: slot, Digest: valueAt(slot), Tag: 1}})
	h.wait(time.Second / 2)
	return err
}

// overfill leaves the directory as a release without a ceiling could: one file takes the whole disk.
func (h *host) overfill(capacity int64) {
	h.disk.Settle()
	h.disk.SetCapacity(capacity)
	for size := 5; size > 0; {
		batch := &record.Batch{Facts: h.entries(size)}
		if h.store.Append(Report{h.machine, batch}) != nil {
			size--
			continue
		}
		// The agent compares, and saves memos, but never compacts.
		h.now += 10 * time.Millisecond
		h.machine.Step(h.now, agent.Facts{Batch: batch})
	}
	for range 10 {
		h.store.Save()
	}
}

func (h *host) logged() (held []uint64) {
	for slot := range h.machine.Member().Record().Log.Within(slots.All) {
		held = append(held, slot)
	}
	return held
}

// expectRecovery gives the agent a little time. It must then take facts for good, and keep them through a kill.
func (h *host) expectRecovery() {
	h.Helper()
	h.wait(patience)
	h.work(100)
	if h.store.writeFailure != nil || h.store.compactFailure != nil {
		h.Fatalf("the problems are still %q", h.store.Problems())
	}
	held := h.logged()
	h.disk.Kill()
	if contents := h.start(); contents.Damage != "" || !slices.Equal(h.logged(), held) {
		h.Fatalf("after a kill the damage is %q, and the log has %v of %v", contents.Damage, h.logged(), held)
	}
}
