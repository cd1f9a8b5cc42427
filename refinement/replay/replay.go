// Package replay takes the models to the code: it walks the whole of a state
// graph that TLC has found, on the real machines.
//
// A [System] wires some machines together as one module does. In each state of
// the graph, [Check] demands two things of it:
//
//   - for every step of the model, some move of the system leads to the same state;
//   - every move that the machines' own guards allow is a step of the model.
//
// The first shows that the code can do all that the model does, and the second
// that it does no more. TLC's graph does not give an action's arguments, so
// moves are matched with steps by the states that they lead to.
package replay

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/runner/tlc"
	"github.com/assent-go/assent/refinement/value"
)

// System is some real machines, and the world that one model puts them in.
type System interface {
	// Start makes the machines anew, for an initial state of the model.
	Start(initial value.Fields)
	// Moves lists what may be tried now. A move stays good after a Start, once
	// the same moves have been made again.
	Moves() []Move
	// State maps the machines to the model's variables.
	State() value.Fields
}

// Move is one action, with its arguments.
type Move struct {
	Action string
	Node   peer.Rank
	// Chosen says that the world decides whether this happens, as with a fact or a
	// crash, so the model's bounds may rule it out. Otherwise the machines decide.
	Chosen bool
	// Do takes the action. If its guard is false, Do does nothing and says so.
	Do func() bool
}

func (m Move) String() string { return fmt.Sprintf("%s(%s)", m.Action, refinement.Node(m.Node)) }

// unmapped lists the variables that no machine holds or changes: what the models
// remember for their properties and their bounds, and the input that Start reads.
var unmapped = strings.Fields(`history entered decisions spent story crashes partitions
	trees tuple wire id members points graph decision deciders proposers losers cluster round`)

// Check replays a graph, and counts the steps that each action accounted for.
// It does not compare the variables in ghosts.
func Check(graph []*tlc.State, system System, ghosts ...string) (map[string]int, error) {
	c := checker{system: system, ignored: slices.Concat(unmapped, ghosts), routes: map[*tlc.State]route{}, steps: map[string]int{}}
	// TLC searches breadth first, so each state comes after one that leads to it.
	for _, state := range graph {
		if err := c.visit(state); err != nil {
			return nil, fmt.Errorf("after %v: %w", c.routes[state].moves, err)
		}
	}
	return c.steps, nil
}

// route is a way to a state. Machines cannot be copied, so it is taken anew for each move.
type route struct {
	initial *tlc.State
	moves   []Move
}

type checker struct {
	system  System
	ignored []string
	routes  map[*tlc.State]route
	steps   map[string]int
}

func (c *checker) visit(state *tlc.State) error {
	if state.Initial {
		c.routes[state] = route{initial: state}
	}
	here, reached := c.routes[state]
	if !reached {
		return fmt.Errorf("no step leads to the state %v", state.Variables)
	}
	c.follow(here)
	if got := c.system.State(); !c.agrees(state, got) {
		return fmt.Errorf("the states differ:%s", c.differences(state, got))
	}

	owed := slices.Clone(state.Successors)
	var results []result
	for _, move := range c.system.Moves() {
		if move.Chosen && len(owed) == 0 || !move.Do() {
			continue
		}
		got := c.system.State()
		matches := func(next *tlc.State) bool { return c.agrees(next, got) }
		if !move.Chosen && !matches(state) && !slices.ContainsFunc(state.Successors, matches) {
			return fmt.Errorf("the code can take %v, and the model has no such step. The nearest:%s",
				move, c.nearest(append(slices.Clip(state.Successors), state), []result{{move, got}}))
		}
		owed = slices.DeleteFunc(owed, func(next *tlc.State) bool {
			if !matches(next) {
				return false
			}
			c.steps[move.Action]++
			if _, known := c.routes[next]; !known {
				c.routes[next] = route{here.initial, append(slices.Clip(here.moves), move)}
			}
			return true
		})
		results = append(results, result{move, got})
		c.follow(here)
	}
	if len(owed) > 0 {
		return fmt.Errorf("the model has a step that the code cannot take. The nearest:%s", c.nearest(owed[:1], results))
	}
	return nil
}

func (c *checker) follow(way route) {
	c.system.Start(way.initial.Variables)
	for _, move := range way.moves {
		move.Do()
	}
}

func (c *checker) agrees(state *tlc.State, got value.Fields) bool {
	for name, want := range state.Variables {
		if got[name] != want && !slices.Contains(c.ignored, name) {
			return false
		}
	}
	return true
}

// result is where a move led.
type result struct {
	move  Move
	state value.Fields
}

// nearest describes the state and the result that differ least.
func (c *checker) nearest(states []*tlc.State, results []result) string {
	best := " none"
	for i, state := range states {
		for j, result := range results {
			if text := fmt.Sprintf(" %v%s", result.move, c.differences(state, result.state)); i+j == 0 || len(text) < len(best) {
				best = text
			}
		}
	}
	return best
}

func (c *checker) differences(state *tlc.State, got value.Fields) (text string) {
	for _, name := range slices.Sorted(maps.Keys(state.Variables)) {
		if !slices.Contains(c.ignored, name) {
			text += refinement.Differences(name, state.Variables[name], got[name])
		}
	}
	return text
}

func guarded(action string, node peer.Rank, do func() bool) Move {
	return Move{Action: action, Node: node, Do: do}
}

func chosen(action string, node peer.Rank, do func()) Move {
	return Move{Action: action, Node: node, Chosen: true, Do: func() bool { do(); return true }}
}
