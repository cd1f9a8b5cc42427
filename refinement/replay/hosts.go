package replay

import (
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/logs"
	"github.com/assent-go/assent/refinement/value"
)

// hosts is some agents with many logs each, and what they have sent. It is the part that Logs.tla and Catalog.tla share.
type hosts struct {
	names peer.Roster
	// machines has nil for an agent that is not running.
	machines []*logs.Machine
	now      time.Duration
	runs     uint64
	sent     []posted

	// kinds and maxEvents are the configuration's.
	kinds             []value.Value
	events, maxEvents int
}

// posted is an envelope between two nodes.
type posted struct {
	from, to peer.Rank
	logs.Envelope
}

func newHosts(c constants, names peer.Roster) hosts {
	return hosts{names: names, kinds: c["Events"].Elements(), maxEvents: c["MaxEvents"].Number()}
}

func (h *hosts) reset(running int) {
	h.machines, h.now, h.runs, h.sent, h.events = make([]*logs.Machine, running), 0, 0, nil, 0
}

// event gives a move that counts as a disturbance, if the configuration allows one more of its kind.
func (h *hosts) event(kind string, n peer.Rank, do func()) []Move {
	if h.events == h.maxEvents || !slices.Contains(h.kinds, value.String(kind)) {
		return nil
	}
	return []Move{chosen(kind, n, func() { h.events++; do() })}
}

// run starts a node's agent. No lease ever runs out in it, and no wait.
func (h *hosts) run(n peer.Rank, roster peer.Roster, recordID uint64, catalog logs.Catalog, kept []logs.Kept) {
	config := settings(roster, true, 2)
	config.Timing.Lease, config.Timing.Stuck, config.InFlight = time.Hour, time.Hour, time.Hour
	h.runs++
	config.Self, _ = roster.Rank(h.names[n])
	config.Boot, config.RecordID = h.runs<<32, recordID
	h.machines[n] = logs.New(logs.Config{Agent: config, Send: func(to peer.Rank, envelope *logs.Envelope) {
		next := posted{from: n, Envelope: *envelope}
		if next.to, _ = h.names.Rank(roster[to]); next.Message != nil {
			next.Message = new(*next.Message)
		}
		h.sent = append(h.sent, next)
	}}, catalog, kept)
}

// rankAt gives a node's rank in the roster of another's agent.
func (h *hosts) rankAt(n, other peer.Rank) peer.Rank {
	rank, _ := h.machines[n].Find("").Config().Roster.Rank(h.names[other])
	return rank
}

func (h *hosts) receive(p *posted) {
	h.machines[p.to].Receive(h.now, h.rankAt(p.to, p.from), &p.Envelope)
}

// converse lets some beats pass for one log, and delivers all that it sends, at once. Nothing else moves.
func (h *hosts) converse(name string, beats int) {
	for range beats {
		h.now += agent.Defaults().Timing.Beat
		for _, machine := range h.machines {
			if machine != nil {
				machine.Give(h.now, machine.Find(name), agent.Timer{})
			}
		}
		for i := 0; i < len(h.sent); i++ {
			if p := h.sent[i]; p.Log == name {
				h.receive(&p)
			}
		}
		h.sent = nil
	}
}

func (p *posted) isCall() bool { return p.Kind == logs.Carry && p.Message.Membership.Call }

func must(err error) {
	if err != nil {
		panic(err)
	}
}
