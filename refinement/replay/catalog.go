package replay

import (
	"log/slog"
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/sim/internals"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
	"github.com/assent-go/assent/spec"
)

// cataloged is the name of the one log of Catalog.tla.
const cataloged = "x"

// catalogs is Catalog.tla, on whole agents with the real store and journal.
type catalogs struct {
	hosts
	roster []peer.Rank
	disks  []*internals.Disk
	stores []*internals.Store
	// ids has the model's number for each record, and records counts each node's.
	ids      map[uint64]int
	records  []int
	proposed bool
	// judged is the state once the story has ended. The view changes much that the model no longer follows.
	judged value.Fields
}

func (c *catalogs) Start(value.Fields) {
	size := len(c.names)
	c.reset(size)
	c.roster, c.disks, c.stores = everyone(size), make([]*internals.Disk, size), make([]*internals.Store, size)
	c.ids, c.records, c.proposed, c.judged = map[uint64]int{}, make([]int, size), false, nil
	for _, n := range c.roster {
		c.replace(n)
	}
}

// replace starts an agent on an empty disk.
func (c *catalogs) replace(n peer.Rank) {
	c.disks[n] = internals.NewDisk(c.runs)
	c.restart(n)
	c.records[n]++
	c.ids[c.machines[n].Find("").Config().RecordID] = c.records[n]
}

func (c *catalogs) restart(n peer.Rank) {
	c.disks[n].Kill()
	store, contents, err := internals.OpenStore(internals.JournalConfig{Dir: "data", Synchronous: true, Disk: c.disks[n].Start(), Logger: slog.New(slog.DiscardHandler)}, nil)
	must(err)
	c.run(n, c.names.Names(c.roster), contents.RecordID, contents.Catalog, contents.Kept())
	c.stores[n] = store
	store.Follow(c.machines[n].Catalog(), c.stepped(n)...)
}

func (c *catalogs) stepped(n peer.Rank) (machines []*agent.Machine) {
	for _, log := range c.machines[n].Drain().Stepped {
		machines = append(machines, log.Machine)
	}
	return machines
}

func (c *catalogs) Moves() (moves []Move) {
	if c.judged != nil {
		return nil
	}
	moves = append(moves, guarded("Judge", 0, c.judge))
	for _, n := range c.roster {
		moves = slices.Concat(moves, c.nodeMoves(n), c.operatorMoves(n))
	}
	for i, move := range moves {
		moves[i].Do = func() bool {
			done := move.Do()
			for _, n := range c.roster {
				c.stores[n].Keep(c.now, false, c.stepped(n)...)
			}
			c.sent = nil
			return done
		}
	}
	return moves
}

func (c *catalogs) nodeMoves(n peer.Rank) (moves []Move) {
	cutPower := func() { c.stores[n].Flush(); c.disks[n].PowerCut(); c.restart(n) }
	if !c.proposed {
		moves = slices.Concat([]Move{chosen("Propose", n, func() { c.propose(n) })},
			c.event("Refuse", n, func() { c.proposed = true; c.machines[n].Refuse() }),
			c.event("PowerCut", n, func() { c.proposed = true; cutPower() }))
	}
	for _, other := range c.roster {
		if other != n {
			moves = append(moves, c.event("Meet", n, func() { c.greet(other, n) })...)
		}
	}
	return slices.Concat(moves, c.event("Begin", n, func() { c.begin(n) }), c.event("PowerCut", n, cutPower), c.event("Restart", n, func() { c.restart(n) }))
}

func (c *catalogs) operatorMoves(n peer.Rank) (moves []Move) {
	if c.machines[n].Find(cataloged) != nil {
		moves = c.event("Retire", n, func() {
			c.stores[n].Retire(c.machines[n].Find(cataloged).Machine)
			must(c.machines[n].Retire(c.now, cataloged))
			must(c.stores[n].Secure())
		})
	}
	if len(c.roster) > 1 {
		moves = append(moves, c.event("Dismiss", n, func() {
			c.roster, c.machines[n] = slices.DeleteFunc(slices.Clone(c.roster), func(other peer.Rank) bool { return other == n }), nil
			for _, other := range c.roster {
				c.restart(other)
			}
		})...)
	}
	return append(moves, c.event("LoseDirectory", n, func() { c.replace(n) })...)
}

func (c *catalogs) begin(n peer.Rank) *logs.Log {
	log, err := c.machines[n].Open(c.now, cataloged)
	must(err)
	return log
}

func (c *catalogs) report(n peer.Rank, fact spec.Fact) {
	var batch record.Batch
	batch.Add(&fact, refinement.Digest(subject))
	log := c.begin(n)
	must(c.stores[n].Append(internals.StoreReport{Machine: log.Machine, Batch: &batch}))
	c.machines[n].Give(c.now, log, agent.Facts{Batch: &batch})
}

func (c *catalogs) propose(n peer.Rank) {
	c.proposed = true
	c.report(n, spec.Fact{Op: spec.Propose})
}

// link tells an agent that it can reach just some others.
func (c *catalogs) link(n peer.Rank, others ...peer.Rank) {
	alive := []peer.Rank{c.rankAt(n, n)}
	for _, other := range others {
		alive = append(alive, c.rankAt(n, other))
	}
	c.machines[n].Detect(c.now, slices.Sorted(slices.Values(alive)))
}

// greet has a link come up at one end, for just long enough to carry the greeting.
func (c *catalogs) greet(from, to peer.Rank) {
	c.link(from, to)
	c.link(from)
	for _, p := range c.sent {
		if p.Log == "" && p.isCall() {
			c.receive(&p)
		}
	}
}

// judge has every node decide the value, and reads the verdict that a user sees. No greeting gets through.
func (c *catalogs) judge() bool {
	state, first := c.State(), c.roster[0]
	c.link(first, c.roster[1:]...)
	for _, n := range c.roster {
		if n != first {
			c.link(n, first)
		}
		c.report(n, spec.Fact{Op: spec.Decide, Slot: 1})
	}
	c.converse(cataloged, 6)
	log := c.machines[first].Find(cataloged)
	verdict := map[spec.Verdict]string{spec.Certified: "Passed", spec.Violated: "Violation"}[log.Verdict().Verdict]
	if log.Member().News().Doubted && len(log.View().Members) == len(c.roster) {
		verdict = "Doubt"
	}
	c.judged, state["verdict"] = state, value.String(verdict)
	return true
}

func (c *catalogs) State() value.Fields {
	if c.judged != nil {
		return maps.Clone(c.judged)
	}
	return value.Fields{
		"roster": refinement.Nodes(c.roster), "ids": each(c.records, value.Int), "proposed": value.Bool(c.proposed),
		"verdict": value.String("None"), "events": value.Int(c.events),
		"catalog": each(c.machines, func(machine *logs.Machine) value.Value {
			if machine == nil {
				return refinement.Catalog(&logs.Catalog{}, cataloged, c.names, c.ids)
			}
			return refinement.Catalog(machine.Catalog(), cataloged, c.names, c.ids)
		}),
		"log": each(c.machines, func(machine *logs.Machine) value.Value {
			if machine == nil {
				return refinement.CatalogedLog(nil, subject)
			}
			return refinement.CatalogedLog(machine.Find(cataloged), subject)
		}),
	}
}
