package treecheck

import (
	"slices"
	"testing"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/spec"
)

// first is a, the root of the chain a, b, c, before any action.
func first() *Machine {
	config := middle().config
	config.Tuple, config.Self = spec.Tuple{ID: "a", Root: "a", Children: []string{"b"}}, 0
	return New(config)
}

func TestJustTheActionsOfEachPhaseAreTaken(t *testing.T) {
	count, verdict, counted := Counting{Round: countRound}, Counting{Round: verdictRound}, Counting{Round: countRound, Up: true, Summary: 1}
	wrong := Greeting{ID: "z"}
	fromB := middle().greeting(true)
	actions := []struct {
		name string
		take func(*Machine) bool
	}{
		{"Inspect", (*Machine).Inspect},
		{"Confirm", func(m *Machine) bool {
			return m.Confirm(0, answerOf(0).Greeting) && m.Confirm(2, answerOf(2).Greeting) || m.Confirm(1, fromB)
		}},
		{"Reject", func(m *Machine) bool { return m.Reject(0, wrong) }},
		{"Begin", (*Machine).Begin},
		{"Contribute", func(m *Machine) bool { return m.Contribute(0, count) || m.Contribute(0, verdict) }},
		{"Fold", func(m *Machine) bool {
			return m.Fold(2, counted) || m.Fold(1, Counting{Round: countRound, Up: true, Summary: 2})
		}},
		{"Report", (*Machine).Report},
		{"Conclude", (*Machine).Conclude},
		{"Resend", (*Machine).Resend},
		{"Repeat", func(m *Machine) bool { return m.Repeat(0, count) }},
	}
	possible := func(start func() *Machine, path []string) (names []string) {
		for _, action := range actions {
			m := start()
			for _, name := range path {
				for _, earlier := range actions {
					if earlier.name == name {
						earlier.take(m)
					}
				}
			}
			if action.take(m) {
				names = append(names, action.name)
			}
		}
		return names
	}
	// Each step is the action taken, and then those that are possible after it.
	for _, story := range []struct {
		start func() *Machine
		steps [][]string
	}{
		{first, [][]string{
			{"", "Inspect"}, {"Inspect", "Confirm", "Reject", "Resend"}, {"Confirm", "Confirm", "Reject", "Begin"}, {"Begin", "Confirm", "Reject", "Fold", "Resend"},
			{"Fold", "Confirm", "Reject", "Conclude"}, {"Conclude", "Confirm", "Begin"}, {"Begin", "Confirm", "Resend"},
		}},
		{middle, [][]string{
			{"", "Confirm", "Reject", "Resend"}, {"Confirm", "Confirm", "Reject", "Contribute"}, {"Contribute", "Confirm", "Reject", "Contribute", "Fold", "Resend"},
			{"Fold", "Confirm", "Reject", "Contribute", "Report"}, {"Report", "Confirm", "Reject", "Contribute", "Repeat"}, {"Contribute", "Confirm", "Resend"},
		}},
	} {
		var path []string
		for _, step := range story.steps {
			if path = append(path, step[0]); !slices.Equal(possible(story.start, path), step[1:]) {
				t.Errorf("after %q these are possible: %q", path, possible(story.start, path))
			}
			if silent := possible(story.start, append(slices.Clone(path), "Reject")); slices.Contains(step, "Reject") && silent != nil {
				t.Errorf("after %q a broken node goes on with %q", path, silent)
			}
		}
	}
}

func TestOnlyTheParentsQueryForTheCountIsKeptForLater(t *testing.T) {
	for _, early := range []peer.Send[Counting]{{To: 2, Message: Counting{Round: countRound}}, {To: 0, Message: Counting{Round: verdictRound}}} {
		m := middle()
		m.Receive(early.To, Message{Counting: early.Message})
		m.Receive(0, answerOf(0))
		m.Resend()
		greeted := m.Drain()
		if len(greeted) != 1 || greeted[0].To != 2 || m.Reject(2, answerOf(2).Greeting) || m.Confirmed(1, true) {
			t.Errorf("with one edge confirmed it sends %+v", greeted)
		}
		if m.Receive(2, answerOf(2)); m.Convergecast().Round() > 0 {
			t.Errorf("%+v starts the count", early)
		}
	}
}
