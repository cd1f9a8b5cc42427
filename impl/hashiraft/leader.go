package hashiraft

import (
	"runtime"
	"strconv"

	"github.com/hashicorp/raft"
)

// leadAgent is an [Agent] that takes the terms that are won, as [assent.Agent] does.
type leadAgent interface{ Lead(term uint64) }

// watchElections reports the term that the node leads now, if any, and each that it wins while r is in use.
func (r *Raft) watchElections() {
	agent, can := r.agent.(leadAgent)
	if !can || r.Raft == nil {
		return
	}
	// Raft calls a filter as it changes its state. A channel would bring the news too late for a short term.
	observer := raft.NewObserver(nil, false, func(seen *raft.Observation) bool {
		if state, changed := seen.Data.(raft.RaftState); changed && state == raft.Leader {
			reportIfLeading(agent, standingOf(seen.Raft))
		}
		return false
	})
	r.RegisterObserver(observer)
	// A program may wrap its node anew for each command.
	node := r.Raft
	runtime.AddCleanup(r, node.DeregisterObserver, observer)
	reportIfLeading(agent, standingOf(r.Raft))
}

// standing is a node's role and term, which cannot be read at one instant.
type standing interface {
	State() raft.RaftState
	CurrentTerm() uint64
}

// stater is a node of any version. It has CurrentTerm from v1.7.2 on.
type stater interface {
	State() raft.RaftState
	Stats() map[string]string
}

func standingOf(node stater) standing {
	if direct, can := node.(standing); can {
		return direct
	}
	return fromStats{node}
}

// fromStats finds the term among a node's statistics, which do not wait for Raft's loop.
type fromStats struct{ stater }

// CurrentTerm is 0, which nobody leads, if the statistics do not say.
func (n fromStats) CurrentTerm() uint64 {
	term, _ := strconv.ParseUint(n.Stats()["term"], 10, 64)
	return term
}

// reportIfLeading may be overtaken at any point, since heartbeats are handled on another goroutine. But
// terms only rise, and a node steps down before it takes a higher one. So if the term is the same before
// and after the node is seen to lead, it leads that term.
func reportIfLeading(agent leadAgent, node standing) {
	if term := node.CurrentTerm(); term > 0 && node.State() == raft.Leader && node.CurrentTerm() == term {
		agent.Lead(term)
	}
}
