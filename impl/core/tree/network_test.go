package tree

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/codec"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/builder"
	"github.com/assent-go/assent/spec"
)

// TestMain fixes rapid's seed and effort. Flags on the command line override both.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "1500", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// failer is what testing.T and rapid.T share.
type failer interface {
	Fatalf(format string, arguments ...any)
}

type packet struct {
	from, to peer.Rank
	bytes    []byte
}

// network carries encoded messages between machines, badly.
type network struct {
	t failer
	// machines is indexed by address, and nil outside the view.
	machines []*Machine
	flying   []packet
	random   *rand.Rand
}

// runFaulty loses, repeats and reorders messages for a while, then delivers
// them all, with timers, until nothing changes any more.
func runFaulty(t failer, machines []*Machine, seed uint64) {
	n := network{t: t, machines: machines, random: rand.New(rand.NewPCG(seed, 0))}
	for address := range machines {
		n.collect(peer.Rank(address))
	}
	for range n.random.IntN(80 * len(machines)) {
		n.misbehave()
	}
	// Each stage that a node misses the start of costs one timer.
	for timers := 0; timers < 4*len(machines)+4; timers++ {
		for address := range machines {
			n.resend(peer.Rank(address))
		}
		if len(n.flying) == 0 {
			return
		}
		for len(n.flying) > 0 {
			n.deliver(n.take())
		}
	}
	if count(machines, Broken)+count(machines, GaveUp) == 0 {
		t.Fatalf("the machines never fell silent: %v", phases(machines))
	}
}

func (n *network) misbehave() {
	switch dice := n.random.IntN(10); {
	case dice == 0 || len(n.flying) == 0:
		n.resend(peer.Rank(n.random.IntN(len(n.machines))))
	case dice == 1:
		n.take()
	case dice <= 3:
		n.deliver(n.flying[n.random.IntN(len(n.flying))])
	default:
		n.deliver(n.take())
	}
}

func (n *network) take() packet {
	i, last := n.random.IntN(len(n.flying)), len(n.flying)-1
	taken := n.flying[i]
	n.flying[i] = n.flying[last]
	n.flying = n.flying[:last]
	return taken
}

func (n *network) deliver(p packet) {
	var message Message
	decoder := codec.Decoder(p.bytes)
	message.Visit(&decoder)
	if err := decoder.Finish(); err != nil {
		n.t.Fatalf("decoding %x: %v", p.bytes, err)
	}
	before := n.machines[p.to].Phase()
	n.machines[p.to].Receive(p.from, message)
	if after := n.machines[p.to].Phase(); before >= Certified && after != before {
		n.t.Fatalf("node %d went from %v to %v", p.to, before, after)
	}
	n.collect(p.to)
}

func (n *network) resend(address peer.Rank) {
	if m := n.machines[address]; m != nil {
		m.Resend()
		n.collect(address)
	}
}

func (n *network) collect(from peer.Rank) {
	if n.machines[from] == nil {
		return
	}
	for _, send := range n.machines[from].Drain() {
		if send.To == from || n.machines[send.To] == nil {
			n.t.Fatalf("node %d sent to %d, which is not another member", from, send.To)
		}
		encoder := codec.Encoder(nil)
		send.Message.Visit(&encoder)
		n.flying = append(n.flying, packet{from, send.To, encoder.Encoded()})
	}
}

func phases(machines []*Machine) []Phase {
	var all []Phase
	for _, m := range machines {
		if m != nil {
			all = append(all, m.Phase())
		}
	}
	return all
}

func count(machines []*Machine, phase Phase) int {
	return len(slices.DeleteFunc(phases(machines), func(p Phase) bool { return p != phase }))
}

// requireOutcome demands that all are certified, or that some are broken and none certified.
func requireOutcome(t failer, machines []*Machine, good bool) {
	certified := count(machines, Certified)
	if good && certified != len(phases(machines)) || !good && (certified > 0 || count(machines, Broken) == 0) {
		t.Fatalf("the tree is good: %v, but the phases are %v", good, phases(machines))
	}
	for _, m := range machines {
		if m != nil && (m.Phase() == Broken) != (len(m.Violations()) == 1) {
			t.Fatalf("a node that is %v holds %v", m.Phase(), m.Violations())
		}
	}
}

func names(size int) peer.Roster {
	roster := make(peer.Roster, size)
	for i := range roster {
		roster[i] = fmt.Sprintf("n%06d", i)
	}
	return roster
}

func startView(roster peer.Roster, members []peer.Rank, b builder.Builder) []*Machine {
	machines := make([]*Machine, len(roster))
	for _, self := range members {
		machines[self] = New(Config{Roster: roster, Self: self, Members: members, Builder: b, AllPoints: len(members) == 3})
	}
	return machines
}

// treeOf describes the tree in which ids[i] has the parent ids[parent(i)], below i.
func treeOf(ids, members []string, parent func(i int) int) []spec.Tuple {
	tuples := make([]spec.Tuple, len(ids))
	for i, id := range ids {
		tuples[i] = spec.Tuple{ID: id, Members: members, Root: ids[0]}
		if i > 0 {
			above := &tuples[parent(i)]
			above.Children = append(above.Children, id)
			tuples[i].Parent, tuples[i].Distance = new(above.ID), above.Distance+1
		}
	}
	return tuples
}

func chainOf(ids, members []string) []spec.Tuple {
	return treeOf(ids, members, func(i int) int { return i - 1 })
}

func kinds(result spec.Result) []spec.Kind {
	var all []spec.Kind
	for _, violation := range result.Violations {
		all = append(all, violation.Kind)
	}
	return all
}
