package tree

import (
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/impl/core/tree/uniqueid"
	"github.com/assent-go/assent/spec"
)

// Options says where [Certify] evaluates the products that compare IDs.
type Options struct {
	// Seed is the randomness from which the root draws its points.
	Seed uint64
	// AllPoints takes all n+1 points instead. No chance of a miss is left, but
	// time and memory grow with the square of the number of tuples.
	AllPoints bool
}

// Certify runs one machine for each tuple, over a network in memory. Its
// verdict and kinds of violation are those of [spec.JudgeTree], and each
// violation's Detail says which nodes are at fault, and how.
//
// Tuples may share one member list, which is then read only once.
func Certify(tuples []spec.Tuple, options Options) spec.Result {
	if len(tuples) == 0 {
		return spec.NewResult(nil, []string{"no six-tuples were given"})
	}
	machines := startAll(tuples, options)
	runUntilQuiet(machines)
	switch {
	case slices.ContainsFunc(machines, func(m *Machine) bool { return m.phase == Broken }):
		return spec.NewResult(explain(tuples, machines), nil)
	case slices.ContainsFunc(machines, func(m *Machine) bool { return m.phase != Certified }):
		// The model says that this cannot be. If it is, it must not pass for success.
		return spec.NewResult(nil, []string{"the check fell silent without a verdict"})
	default:
		return spec.NewResult(nil, nil)
	}
}

// startAll gives each tuple a machine, whose address is the tuple's position.
func startAll(tuples []spec.Tuple, options Options) []*Machine {
	members, wires, lists := addresses(len(tuples)), newWiring(tuples), listCache{}
	machines := make([]*Machine, len(tuples))
	for _, self := range members {
		m := &Machine{
			view:      builder.View{Self: self, Members: members},
			idsConfig: uniqueid.Config{Nodes: len(tuples), AllPoints: options.AllPoints, Seed: options.Seed},
		}
		m.startTree(treecheck.Config{
			Tuple:   tuples[self],
			List:    lists.prepare(tuples[self].Members),
			Self:    self,
			Nodes:   len(tuples),
			Resolve: func(id string, isParent bool) (peer.Rank, bool) { return wires.resolve(self, id, isParent) },
		})
		m.advance()
		machines[self] = m
	}
	return machines
}

// runUntilQuiet lets the machines talk until none has more to say.
func runUntilQuiet(machines []*Machine) {
	var post peer.Post[Message]
	for _, m := range machines {
		post.Add(m.view.Self, m.Drain())
	}
	post.Deliver(func(from, to peer.Rank, message *Message) {
		machines[to].Receive(from, *message)
		post.Add(to, machines[to].Drain())
	})
}

func addresses(nodes int) []peer.Rank {
	all := make([]peer.Rank, nodes)
	for i := range all {
		all[i] = peer.Rank(i)
	}
	return all
}

// listCache knows a member list by where it lies in memory.
type listCache map[listIdentity]treecheck.List

type listIdentity struct {
	first  *string
	length int
}

func (c listCache) prepare(members []string) treecheck.List {
	identity := listIdentity{length: len(members)}
	if len(members) > 0 {
		identity.first = &members[0]
	}
	if _, known := c[identity]; !known {
		c[identity] = treecheck.NewList(members)
	}
	return c[identity]
}
