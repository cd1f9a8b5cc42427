package replay

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
)

// constants is what a configuration sets with "=".
type constants value.Fields

var assignment = regexp.MustCompile(`(?m)^\s+(\w+) = (.*)$`)

// New returns the system for one of the modules in tla/, under a configuration of it.
func New(module, configuration string) (System, error) {
	c := constants{}
	for _, match := range assignment.FindAllStringSubmatch(configuration, -1) {
		var err error
		if c[match[1]], err = value.Parse(match[2]); err != nil {
			return nil, fmt.Errorf("the constant %s: %w", match[1], err)
		}
	}
	switch module {
	case "MCConvergecast":
		return &tokenCast{maxRound: uint64(c["MaxRound"].Number())}, nil
	case "Agreement", "Validity":
		return &oneSlot{validity: module == "Validity", roster: c.roster()}, nil
	case "MCTree":
		return &treeCheck{configs: map[[2]value.Value][]treeConfig{}}, nil
	case "MCSetEquality":
		return &idCheck{modulus: int64(c["Modulus"].Number())}, nil
	case "TreeBuilder":
		return &treeBuilder{roster: c.roster()}, nil
	case "MCSync":
		return &syncRung{agents: newAgents(c), maxViews: c["MaxViews"].Number()}, nil
	case "MCOnce":
		return newOnce(c), nil
	case "MCAccount":
		return newAccount(c), nil
	case "Arming":
		return &armingWait{bound: c.ticks("Bound"), delay: c.ticks("Delay"), slots: uint64(c["MaxSlot"].Number())}, nil
	case "MCPredicates":
		return newPredicates(c)
	case "MCService":
		return newService(c), nil
	case "Completeness":
		return newCompleteness(c), nil
	case "Readers":
		return newReaders(c), nil
	case "Logs":
		return newLinkedLogs(c), nil
	case "Catalog":
		return &catalogs{hosts: newHosts(c, c.roster())}, nil
	case "MCGaps":
		return newGapsWorld(c), nil
	case "MCAsync":
		return &asyncRung{agents: newAgents(c)}, nil
	case "MCFaults":
		return &faultsRung{asyncRung: asyncRung{agents: newAgents(c)}}, nil
	}
	return nil, fmt.Errorf("no machines are known for the module %s", module)
}

// roster names each node by its number. There are fewer than ten, so the order is kept.
func (c constants) roster() (roster peer.Roster) {
	for _, node := range c["Node"].Elements() {
		roster = append(roster, string(node))
	}
	return roster
}

func (c constants) values() (names []string) {
	for _, quoted := range c["Value"].Elements() {
		// A value that is no string stays unknown to the mapping, and matches nothing.
		name, _ := strconv.Unquote(string(quoted))
		names = append(names, name)
	}
	return names
}

// ticks reads a duration. A tick is the least that there is, so that rounding is the same in both.
func (c constants) ticks(name string) time.Duration { return time.Duration(c[name].Number()) }

// These read the models' input: they are the mapping's inverses.

func rankOf(node value.Value) peer.Rank { return peer.Rank(node.Number() - 1) }

func viewOf(id, tree value.Value) refinement.View {
	view := refinement.View{ID: id, Parents: map[peer.Rank]peer.Rank{}}
	for member, parent := range ranked(tree.Elements()) {
		view.Parents[member] = member
		if parent != refinement.None {
			view.Parents[member] = rankOf(parent)
		}
	}
	return view
}

// viewIn finds the tree in the variable links. Nodes in view 0 are outside it.
func viewIn(links value.Value) refinement.View {
	var parents []value.Value
	for _, own := range links.Elements() {
		if own.Field("view") != value.Int(0) {
			parents = append(parents, own.Field("parent"))
		}
	}
	return viewOf(value.Int(1), value.Tuple(parents...))
}

func holds(set value.Value, node peer.Rank) bool {
	return slices.Contains(set.Elements(), refinement.Node(node))
}

// ranked visits a list that has an element for each node.
func ranked[E any](elements []E) func(yield func(peer.Rank, E) bool) {
	return func(yield func(peer.Rank, E) bool) {
		for i, element := range elements {
			if !yield(peer.Rank(i), element) {
				return
			}
		}
	}
}

// each is [n \in Node |-> of(n)].
func each[E any](nodes []E, of func(E) value.Value) value.Value {
	values := make([]value.Value, len(nodes))
	for i, node := range nodes {
		values[i] = of(node)
	}
	return value.Tuple(values...)
}
