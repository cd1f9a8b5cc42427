package sim

import (
	"strings"
	"testing"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/spec"
)

// TestTheRefereeCanFail makes agents and referee disagree about the facts, which
// to the referee looks like a bug in the agents.
func TestTheRefereeCanFail(t *testing.T) {
	decision := func(node string, slot uint64, value string) spec.Fact {
		return spec.Fact{Node: node, Op: spec.Decide, Slot: slot, Value: value, Internal: true}
	}
	tellOnlyTheAgent := func(c *Cluster, rank peer.Rank, slot uint64, value string) {
		c.nodes[rank].agent.Member().Decide(record.Decision{Slot: slot, Digest: c.machine.Digest.Sum([]byte(value)), Internal: true})
	}
	for want, sabotage := range map[string]func(*Cluster){
		"false alarm": func(c *Cluster) { tellOnlyTheAgent(c, 1, 1, "y") },
		"miss":        func(c *Cluster) { c.nodes[1].held = append(c.nodes[1].held, decision("b", 1, "y")) },
		"false certificate": func(c *Cluster) {
			tellOnlyTheAgent(c, 0, 2, "z")
			tellOnlyTheAgent(c, 1, 2, "z")
		},
		"and the oracle": func(c *Cluster) {
			c.nodes[1].held = append(c.nodes[1].held, decision("b", 2, "z"))
		},
		"false no": func(c *Cluster) {
			c.Report(decision("a", 2, "z"))
			c.nodes[1].held = append(c.nodes[1].held, decision("b", 2, "z"))
		},
		"false yes": func(c *Cluster) {
			c.Report(decision("a", 2, "z"))
			tellOnlyTheAgent(c, 1, 2, "z")
			c.Report(decision("b", 3, "z"))
		},
		"taken back": func(c *Cluster) {
			c.Report(decision("b", 1, "y"))
			_ = c.Settle()
			c.drive(0, agent.Acknowledgement{Slots: [record.LaneCount][]slots.Range{{slots.One(1)}}})
		},
		"broken invariant": func(c *Cluster) {
			c.nodes[1].agent.Member().Record().Log = record.Lane{}
			c.drive(1, agent.Timer{})
		},
		"did not come to rest": func(c *Cluster) { c.Cut("a", "b") },
	} {
		c, err := New(Config{Options: spec.Options{Members: []string{"a", "b"}}})
		if err != nil {
			t.Fatal(err)
		}
		c.Report(decision("a", 1, "x"))
		c.Report(decision("b", 1, "x"))
		if err := c.Settle(); err != nil {
			t.Fatal(err)
		}
		sabotage(c)
		if err := c.Settle(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
