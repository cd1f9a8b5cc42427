package convergecast_test

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
)

type heads int

func (h heads) Combine(other heads) heads { return h + other }

func oneHead(struct{}) heads { return 1 }

type (
	counter  = convergecast.Machine[struct{}, heads]
	counting = convergecast.Message[struct{}, heads]
)

// Each state is offered every action, with every message from its own round and the next.
func TestJustTheActionsOfEachPhaseAreTaken(t *testing.T) {
	const parent, child, stranger = 0, 2, 1
	query, summary := counting{Round: 1}, counting{Round: 1, Up: true, Summary: 1}
	asked := func(m *counter) { _ = m.Begin(struct{}{}, oneHead) || m.Contribute(parent, query, oneHead) }
	folded := func(m *counter) { m.Fold(child, summary) }
	ended := func(m *counter) {
		m.Report()
		m.Conclude()
	}
	for name, c := range map[string]struct {
		isRoot bool
		steps  []func(*counter)
		want   []string
	}{
		"an idle root":       {true, nil, []string{"Begin"}},
		"a root that waits":  {true, []func(*counter){asked}, []string{"Resend", "Fold"}},
		"a complete root":    {true, []func(*counter){asked, folded}, []string{"Conclude"}},
		"a root that's done": {true, []func(*counter){asked, folded, ended}, []string{"Begin"}},
		"an idle node":       {false, nil, []string{"Contribute", "Contribute"}},
		"a node that waits":  {false, []func(*counter){asked}, []string{"Resend", "Fold", "Contribute"}},
		"a complete node":    {false, []func(*counter){asked, folded}, []string{"Report", "Contribute"}},
		"a node that's done": {false, []func(*counter){asked, folded, ended}, []string{"Repeat", "Contribute"}},
	} {
		var taken []string
		try := func(action string, take func(*counter) bool) {
			m := convergecast.New[struct{}, heads](peer.Links{IsRoot: c.isRoot, Parent: parent, Children: []peer.Rank{child}})
			for _, step := range c.steps {
				step(m)
			}
			m.Drain()
			took := take(m)
			if sends := took && action != "Fold" && action != "Conclude"; (len(m.Drain()) == 1) != sends {
				t.Errorf("%s: %s is %v, and sends the wrong messages", name, action, took)
			}
			if took {
				taken = append(taken, action)
			}
		}
		try("Begin", func(m *counter) bool { return m.Begin(struct{}{}, oneHead) })
		try("Report", (*counter).Report)
		try("Resend", (*counter).Resend)
		try("Conclude", func(m *counter) bool {
			_, ok := m.Conclude()
			return ok
		})
		for _, message := range []counting{query, summary, {Round: 2}, {Round: 2, Up: true}} {
			for _, from := range []peer.Rank{parent, child, stranger} {
				try("Contribute", func(m *counter) bool { return m.Contribute(from, message, oneHead) })
				try("Fold", func(m *counter) bool { return m.Fold(from, message) })
				try("Repeat", func(m *counter) bool { return m.Repeat(from, message) })
			}
		}
		if !slices.Equal(taken, c.want) {
			t.Errorf("%s takes %q, want %q", name, taken, c.want)
		}
	}
}

func TestPairwiseCopiesOnlyWhatItChanges(t *testing.T) {
	long, short := []heads{1, 2, 3}, []heads{10}
	if both := convergecast.Pairwise(short, long, heads.Combine); !slices.Equal(both, []heads{11, 2, 3}) || long[0] != 1 || &convergecast.Pairwise(nil, long, heads.Combine)[0] != &long[0] {
		t.Errorf("got %v, from %v and %v", both, short, long)
	}
}
