package ivy

import (
	"math/bits"
	"slices"
	"strconv"
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/tree/treecheck"
	"github.com/assent-go/assent/spec"
)

func TestTreeInvariantsHoldInGo(t *testing.T) {
	explore(t, "tree", 100, func(r *run) { newTreeRun(r).play() })
}

// treeRun maps package treecheck to tree.ivy. A node's name, card and address are one number.
type treeRun struct {
	cast[struct{}, treecheck.Count]
	tuples []spec.Tuple
	// checks holds nil for a node that has crashed.
	checks  []*treecheck.Machine
	network network[treecheck.Message]
}

var treePhases = map[treecheck.Phase]string{
	treecheck.Fresh: "unread", treecheck.Checking: "checking", treecheck.Certified: "certified", treecheck.Broken: "broken",
}

func newTreeRun(r *run) *treeRun {
	t := &treeRun{cast: cast[struct{}, treecheck.Count]{run: r, latest: map[int]int{}}, tuples: randomTuples(r)}
	t.describeQuery = func(q int, at round, _ struct{}) { r.Set("is_verdict", at.number == 2, q) }
	t.describeSummary = func(s int, _ round, count treecheck.Count, sources int) {
		r.Put("amount_of", int(count), s)
		r.Put("sources", sources, s)
		r.Put("over", bits.OnesCount(uint(sources)), 0, sources)
	}
	r.gather()
	r.Put("ones", 0)
	r.Range("card", Count(len(r.nodes)+1)...)
	r.Set("spanning", len(spec.JudgeTree(t.tuples).Violations) == 0, theView)
	for n, tuple := range t.tuples {
		config := treecheck.Config{
			Tuple: tuple, List: treecheck.NewList(tuple.Members), Self: peer.Rank(n), Nodes: len(r.nodes),
			Resolve: func(id string, _ bool) (peer.Rank, bool) { return peer.Rank(number(id)), true },
		}
		t.checks = append(t.checks, treecheck.New(config))
		t.describeTuple(n, tuple)
		// The model leaves these rules to proofs/Tree.v.
		trial := treecheck.New(config)
		r.Set("sensible", trial.Inspect() && trial.Fault() == nil, theView, n)
	}
	return t
}

func number(name string) int { return int(name[0] - '0') }

// randomTuples makes a tree, and half the time damages a field of it.
func randomTuples(r *run) (tuples []spec.Tuple) {
	var names []string
	for _, n := range r.nodes {
		names = append(names, strconv.Itoa(n))
	}
	for n, name := range names {
		tuples = append(tuples, spec.Tuple{ID: name, Members: names, Root: names[0]})
		if n > 0 {
			parent := &tuples[r.random.IntN(n)]
			parent.Children = append(parent.Children, name)
			tuples[n].Parent, tuples[n].Distance = new(parent.ID), parent.Distance+1
		}
	}
	switch tuple, other := &tuples[pick(r, r.nodes...)], pick(r, names...); r.random.IntN(12) {
	case 0:
		tuple.Parent = &other
	case 1:
		tuple.Children = append(tuple.Children, other)
	case 2:
		tuple.Distance++
	case 3:
		tuple.Root = other
	case 4:
		tuple.Members = append(slices.Clone(names), "9")
	case 5:
		// The last node, a leaf, splits off as a tree of its own.
		last := names[len(names)-1]
		for n := range tuples {
			tuples[n].Children = slices.DeleteFunc(tuples[n].Children, func(child string) bool { return child == last })
		}
		tuples[len(names)-1] = spec.Tuple{ID: last, Members: names, Root: last}
	}
	return tuples
}

func (t *treeRun) describeTuple(n int, tuple spec.Tuple) {
	t.Put("card_of", n, theView, n)
	t.Put("id", number(tuple.ID), n)
	t.Put("root", number(tuple.Root), n)
	t.Put("distance", int(tuple.Distance), n)
	t.Set("follows", true, int(tuple.Distance), int(tuple.Distance)+1)
	// The lists of a run differ only in length.
	t.Put("members", len(tuple.Members), n)
	if t.Set("is_root", tuple.Parent == nil, theView, n); tuple.Parent != nil {
		t.Set("parent", true, theView, n, number(*tuple.Parent))
		t.Put("parent_name", number(*tuple.Parent), theView, n)
	}
	for _, child := range tuple.Children {
		t.Set("child", true, theView, n, number(child))
		t.Put("child_name", number(child), theView, n, number(child))
	}
}

func (t *treeRun) play() {
	for step := 0; step < 300 && t.err == nil; step++ {
		n := pick(t.run, t.nodes...)
		switch {
		case t.oneIn(600):
			t.checks[n] = nil
			t.crash(n)
			t.close(n)
			t.look(n)
		case t.oneIn(2):
			if l, arrives := t.network.take(t.run); arrives && t.checks[l.to] != nil && t.receive(l) {
				t.look(l.to)
			}
		case t.checks[n] != nil && t.act(n):
			t.look(n)
		}
	}
}

func (t *treeRun) act(n int) bool {
	switch check := t.checks[n]; {
	case check.Inspect():
		if check.Fault() == nil {
			t.open(n, theView)
		}
	case check.Begin():
		t.count(n)
	case check.Conclude():
		t.Add("spec.certified", check.Phase() == treecheck.Certified, theView)
	default:
		return check.Report() || t.oneIn(4) && check.Resend()
	}
	return true
}

func (t *treeRun) receive(l letter[treecheck.Message]) bool {
	switch check, from := t.checks[l.to], peer.Rank(l.from); {
	case l.message.IsGreeting:
		return check.Confirm(from, l.message.Greeting) || check.Reject(from, l.message.Greeting)
	case check.Contribute(from, l.message.Counting):
		t.count(l.to)
	case check.Fold(from, l.message.Counting):
		t.folded(l.to, l.from, check.Convergecast())
	default:
		return check.Repeat(from, l.message.Counting)
	}
	return true
}

func (t *treeRun) count(n int) {
	t.entered(n, t.checks[n].Convergecast())
	t.Set("sync.counted", true, theView, n)
}

// look reads a node's state and its messages, and checks the whole.
func (t *treeRun) look(n int) {
	check, phase := t.checks[n], treecheck.Fresh
	if check != nil {
		phase = check.Phase()
		t.cast.look(n, check.Convergecast())
		for _, send := range check.Drain() {
			t.post(n, int(send.To), send.Message)
		}
	}
	t.Put("async.phase", t.Constant(treePhases[phase]), n)
	t.Add("spec.alarmed", phase == treecheck.Broken, theView)
	for _, m := range t.nodes {
		for _, up := range []bool{false, true} {
			t.Set("async.confirmed", check != nil && check.Confirmed(peer.Rank(m), up), n, m, element(up))
		}
	}
	t.check(theView)
}

func (t *treeRun) post(from, to int, message treecheck.Message) {
	t.network = append(t.network, letter[treecheck.Message]{from, to, message})
	if !message.IsGreeting {
		t.sent(theView, from, to, message.Counting)
		return
	}
	card, greeting, tuple := from, message.Greeting, t.tuples[from]
	if greeting.ID != tuple.ID || greeting.Root != tuple.Root || greeting.Distance != uint64(tuple.Distance) {
		card = len(t.nodes) // nobody's
	}
	t.Set("async.greeting_sent", true, theView, from, to, element(greeting.Up), card)
}
