package agent

import (
	"cmp"
	"errors"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/view"
)

// Phase is how far an agent has come in its present view.
//
//	any       --Install-->  Building
//	Building  --Open-->     Auditing at the root, and Answering elsewhere
//	Building  --Abandon-->  Abandoned
type Phase uint8

// The phases.
const (
	// Building: the view's tree is being built and certified.
	Building Phase = iota
	// Auditing: the agent is the root, and leads the rounds.
	Auditing
	// Answering: it takes part in the rounds, below the root.
	Answering
	// Abandoned: the view has no good tree, and the agent waits for the next.
	Abandoned
)

// Cast is the convergecast that carries the rounds.
type Cast = convergecast.Machine[rounds.Query, rounds.Summary]

// State is what the models know of an agent. Its methods only read.
type State struct {
	config Config
	now    time.Duration
	// These outlive views.
	membership *view.Machine
	member     *rounds.Member
	// cluster is empty until the agent is bound, and then never changes.
	cluster string

	phase Phase
	view  view.View
	// cast is nil until the tree is certified, and auditor is nil but while Auditing.
	cast    *Cast
	auditor *rounds.Auditor
	// napping, between two steps, may stand for them: see nap.go.
	napping *napping
}

// Config returns the agent's settings.
func (s *State) Config() *Config { return &s.config }

// Phase returns how far the agent has come in its view.
func (s *State) Phase() Phase { return s.phase }

// View returns the view that the agent is in.
func (s *State) View() view.View { return s.view }

// Membership returns the machine that forms the agent's views.
func (s *State) Membership() *view.Machine { return s.membership }

// Member returns the machine that holds the node's facts.
func (s *State) Member() *rounds.Member { return s.member }

// Cast returns the view's convergecast, or nil until the tree is certified.
func (s *State) Cast() *Cast {
	if s.napping != nil {
		return s.napping.cast()
	}
	return s.cast
}

// Auditor returns the view's auditor, or nil but at the root.
func (s *State) Auditor() *rounds.Auditor {
	if s.napping != nil && s.napping.auditor != nil {
		return s.napping.auditor.Auditor()
	}
	return s.auditor
}

// Check returns an invariant of the agent or of one of its machines that is
// broken, or nil. They hold between any two steps.
func (s *State) Check() error {
	cast, auditor := s.Cast(), s.Auditor()
	switch open := s.phase == Auditing || s.phase == Answering; {
	case s.view.ID != s.membership.View().ID:
		return errors.New("an agent must be in its membership's view")
	case open != (cast != nil) || (s.phase == Auditing) != (auditor != nil):
		return errors.New("an agent must have just the machines that its phase calls for")
	case !open && s.member.Phase() != rounds.Uninformed:
		return errors.New("a member must learn nothing over a tree that is not certified")
	case !open:
		return cmp.Or(s.membership.Check(), s.member.Check())
	case s.phase == Answering:
		return cmp.Or(s.membership.Check(), s.member.Check(), cast.Check())
	case (auditor.Phase() == rounds.Asking) != (cast.Phase() == convergecast.Collecting):
		return errors.New("an auditor must be Asking just while its round runs")
	}
	return cmp.Or(s.membership.Check(), s.member.Check(), cast.Check(), auditor.Check())
}

func (s *State) whole() bool { return len(s.view.Members) == len(s.config.Roster) }

// isCurrent reports whether a message is for this view's rounds. One that comes
// before the tree is certified here is not: its sender will try again.
func (s *State) isCurrent(message *Message) bool { return s.cast != nil && message.View == s.view.ID }

func (s *State) send(to peer.Rank, message Message) {
	if message.Layer != ViewLayer {
		message.View = s.view.ID
	}
	s.config.Shared.outbox.Send(to, message)
}
