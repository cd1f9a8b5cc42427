package ivy

import (
	"reflect"
	"slices"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
)

// cast maps the convergecast to convergecast.ivy, and keeps that file's ghost history.
type cast[Q any, S convergecast.Summary[S]] struct {
	*run
	// describeQuery and describeSummary give a new element its fields.
	describeQuery   func(element int, at round, query Q)
	describeSummary func(element int, at round, summary S, sources int)

	queries   []known[Q]
	summaries []known[S]
	// latest is each view's highest round.
	latest map[int]int
}

type round struct{ view, number int }

// known is a Go value that has been given an element: its position in the list.
type known[V any] struct {
	round
	value V
}

var castPhases = map[convergecast.Phase]string{convergecast.Idle: "idle", convergecast.Collecting: "collecting", convergecast.Reported: "reported"}

func (c *cast[Q, S]) open(n, v int) {
	c.Set("cast.active", true, n)
	c.Put("cast.tag", v, n)
	c.Set("cast.served", true, v, n)
}

func (c *cast[Q, S]) close(n int) {
	c.Set("cast.active", false, n)
	c.Put("cast.phase", c.Constant("idle"), n)
	for _, child := range c.nodes {
		c.Set("cast.awaited", false, n, child)
	}
}

func (c *cast[Q, S]) roundOf(n int, machine *convergecast.Machine[Q, S]) round {
	return round{c.Get("cast.tag", n), int(machine.Round())}
}

// look reads a machine's state.
func (c *cast[Q, S]) look(n int, machine *convergecast.Machine[Q, S]) {
	at, awaited := c.roundOf(n, machine), machine.Awaited()
	c.Put("cast.phase", c.Constant(castPhases[machine.Phase()]), n)
	c.Put("cast.round", at.number, n)
	for _, child := range c.nodes {
		c.Set("cast.awaited", slices.Contains(awaited, peer.Rank(child)), n, child)
	}
	if at.number > 0 {
		c.Put("cast.query_of", c.query(at, machine.Query()), n)
		c.Put("cast.summary_of", c.summary(at, n, machine.Summary()), n)
	}
}

// entered follows Begin and Contribute. It returns the query and the node's own answer.
func (c *cast[Q, S]) entered(n int, machine *convergecast.Machine[Q, S]) (query, own int) {
	at := c.roundOf(n, machine)
	c.latest[at.view] = max(c.latest[at.view], at.number)
	c.Set("cast.covers", true, at.view, at.number, n, n)
	query, own = c.query(at, machine.Query()), c.newSummary(at, n, machine.Summary())
	c.Put("cast.partial", own, at.view, at.number, n)
	return query, own
}

func (c *cast[Q, S]) folded(n, child int, machine *convergecast.Machine[Q, S]) {
	at := c.roundOf(n, machine)
	for _, m := range c.nodes {
		c.Add("cast.covers", c.Holds("cast.covers", at.view, at.number, child, m), at.view, at.number, n, m)
	}
	c.Set("cast.folded", true, at.view, at.number, child)
	c.Put("cast.partial", c.newSummary(at, n, machine.Summary()), at.view, at.number, n)
}

func (c *cast[Q, S]) sent(v, from, to int, message convergecast.Message[Q, S]) {
	if at := (round{v, int(message.Round)}); message.Up {
		c.Set("cast.report_sent", true, v, at.number, from, to, c.summary(at, from, message.Summary))
	} else {
		c.Set("cast.query_sent", true, v, at.number, from, to, c.query(at, message.Query))
	}
}

func (c *cast[Q, S]) query(at round, query Q) int {
	element := slices.IndexFunc(c.queries, func(k known[Q]) bool { return k.round == at && reflect.DeepEqual(k.value, query) })
	if element < 0 {
		element, c.queries = len(c.queries), append(c.queries, known[Q]{at, query})
		c.describeQuery(element, at, query)
	}
	return element
}

// summary gives the element of a node's latest summary only to a value that equals it.
func (c *cast[Q, S]) summary(at round, n int, summary S) int {
	if element := c.Get("cast.partial", at.view, at.number, n); reflect.DeepEqual(c.summaries[element].value, summary) {
		return element
	}
	return c.newSummary(at, n, summary)
}

func (c *cast[Q, S]) newSummary(at round, n int, summary S) int {
	sources := 0
	for _, m := range c.nodes {
		sources |= element(c.Holds("cast.covers", at.view, at.number, n, m)) << m
	}
	c.summaries = append(c.summaries, known[S]{at, summary})
	c.describeSummary(len(c.summaries)-1, at, summary, sources)
	return len(c.summaries) - 1
}

// check evaluates the invariants for one view and its last two rounds. No
// invariant relates two views, and no action changes an earlier round.
func (c *cast[Q, S]) check(v int) {
	rounds := []round{{v, max(c.latest[v]-1, 0)}, {v, c.latest[v]}}
	c.Range("view", v)
	c.Range("number", rounds[0].number, rounds[1].number)
	c.Range("query", within(c.queries, rounds)...)
	c.Range("summary", within(c.summaries, rounds)...)
	c.states++
	c.note(c.Check())
}

func within[V any](list []known[V], rounds []round) (elements []int) {
	for i, k := range list {
		if slices.Contains(rounds, k.round) {
			elements = append(elements, i)
		}
	}
	return elements
}

// The next three keep the state of lockstep.ivy and rounds.ivy.

func (c *cast[Q, S]) began(v, query int) {
	c.Put("async.current", c.latest[v], v)
	c.Set("lockstep.running", true, v)
	c.Put("lockstep.asked", query, v)
	for _, n := range c.nodes {
		c.Set("lockstep.answered", false, v, n)
	}
}

func (c *cast[Q, S]) answered(v, n int) { c.Set("lockstep.answered", true, v, n) }

func (c *cast[Q, S]) concluded(v int) { c.Set("lockstep.running", false, v) }
