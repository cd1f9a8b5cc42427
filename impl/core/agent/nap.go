package agent

import (
	"reflect"
	"time"

	"github.com/assent-go/assent/impl/core/convergecast"
	"github.com/assent-go/assent/impl/core/rounds"
)

// This file is for memory alone. An agent that has been asleep for a while keeps its
// two largest machines in short forms, and its next step begins by restoring them.

// napAfter is how long that is.
const napAfter = time.Second

// napping is a convergecast whose last round was a Poll, and the root's auditor if it too has a short form.
type napping struct {
	place    convergecast.Place
	outcome  rounds.Outcome
	progress rounds.Progress
	auditor  *rounds.Napping
}

func (n *napping) cast() *Cast {
	return convergecast.Resume(n.place, rounds.Query{Outcome: n.outcome}, rounds.Summary{Progress: n.progress})
}

func (s *State) nap() {
	s.membership.Shed()
	s.member.Nap(&s.config.Shared.news)
	short := &napping{place: s.cast.Place(), outcome: s.cast.Query().Outcome, progress: s.cast.Summary().Progress}
	restored := short.cast()
	if restored.Share(&s.config.Shared.rounds); !reflect.DeepEqual(restored, s.cast) {
		return
	}
	if s.napping, s.cast = short, nil; s.auditor == nil {
		return
	}
	if auditor, fits := s.auditor.Nap(s.member.News()); fits {
		short.auditor, s.auditor = auditor, nil
	}
}

func (s *State) rouse() {
	if s.napping != nil {
		s.cast, s.auditor, s.napping = s.Cast(), s.Auditor(), nil
		s.cast.Share(&s.config.Shared.rounds)
	}
}
