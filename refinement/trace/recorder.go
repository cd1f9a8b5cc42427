// Package trace takes the code to the models: it records what real agents do,
// and has TLC follow the same steps in tla/Faults.tla.
//
// A [Recorder] is told of each action just after an agent takes it, and maps that
// agent's state. [Validate] then finds the first step of each run, if there is
// one, that the model cannot take or after which it holds something else.
package trace

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"

	"github.com/assent-go/assent/refinement"
	"github.com/assent-go/assent/refinement/value"
	"github.com/assent-go/assent/spec"
)

// Step is an action of one agent, as Trace.tla reads it.
type Step struct {
	Action    string
	Node      peer.Rank
	Arguments value.Fields
	// State is what the agent held afterwards, by variable.
	State value.Fields

	// forms is the view that the step forms. Its tree is known only later.
	forms *view
}

// Recorder writes down one run, whose agents start in views of their own.
// It is not safe for concurrent use.
type Recorder struct {
	mapping *refinement.Mapping
	agents  []node
	// runs has the number of each run, by its boot, and views those that were entered, by their ID in Go.
	runs  map[uint64]int
	views map[uint64]*view
	steps []Step
}

// node is what the recorder remembers of one agent.
type node struct {
	runs   int
	view   *view
	latest refinement.Round
	// following is what it held of its followers, when it was last seen.
	following following
	// lost says that the model's record has a gap, and unaware that the agent has yet to be told.
	lost, unaware bool
	// span is what an operator has named, and acknowledged says that the agent has taken it in.
	span         slots.Range
	acknowledged bool
}

// NewRecorder returns a recorder for a roster whose nodes propose and decide these values.
func NewRecorder(roster peer.Roster, values []string) *Recorder {
	return &Recorder{mapping: refinement.New(roster, values), agents: make([]node, len(roster)), runs: map[uint64]int{}, views: map[uint64]*view{}}
}

// Started records the start of a run. A node's first is no step: in the model it is
// up from the start. An agent that restarts without a journal must be told of its loss
// before it answers a round, since in the model it knows at once. So must one that had a
// loss and checks no proposals: it has no use for that, and does not recall it.
func (r *Recorder) Started(n peer.Rank, machine *agent.State, journal bool) {
	a := &r.agents[n]
	a.runs++
	r.runs[machine.Config().Boot] = a.runs
	if r.enter(n, machine); a.runs > 1 {
		a.unaware = !journal || a.lost && !machine.Config().Checks.Proposals()
		a.lost = a.lost || !journal
		r.steps = append(r.steps, Step{Action: "Restart", Node: n, Arguments: value.Fields{"journal": value.Bool(journal)}, State: r.state(n, machine)})
	}
}

// Crashed records the end of one.
func (r *Recorder) Crashed(n peer.Rank) { r.steps = append(r.steps, Step{Action: "Crash", Node: n}) }

// Reported records a fact. The value of a loss, if it has one, is the proposal that
// was dropped. The machine is nil if it has taken other steps since.
func (r *Recorder) Reported(n peer.Rank, machine *agent.State, fact spec.Fact) {
	step := Step{Action: "Propose", Node: n, Arguments: value.Fields{"value": value.String(fact.Value)}}
	switch fact.Op {
	case spec.Decide:
		prev := refinement.None
		if fact.HasPrev {
			prev = value.Int(fact.Prev)
		}
		step.Action, step.Arguments = "Decide", value.Fields{"decision": value.Record(value.Fields{
			"slot": value.Int(fact.Slot), "value": value.String(fact.Value), "prev": prev, "internal": value.Bool(fact.Internal),
		})}
	case spec.Lost:
		step.Action, step.Arguments = "Lose", value.Fields{"values": value.Set()}
		if r.agents[n].lost, r.agents[n].unaware = true, false; fact.Value != "" {
			step.Arguments["values"] = value.Set(value.String(fact.Value))
		}
	default:
	}
	if machine != nil {
		r.noteDistrust(n, machine)
		r.noteFollowers(n, machine)
		step.State = r.state(n, machine)
	}
	r.steps = append(r.steps, step)
}

// Acknowledging notes what an operator is about to tell an agent.
func (r *Recorder) Acknowledging(n peer.Rank, span slots.Range) { r.agents[n].span = span }

// Acted records what agent.Config.Trace tells of.
func (r *Recorder) Acted(n peer.Rank, machine *agent.State, action string, other peer.Rank) {
	r.noteDistrust(n, machine)
	r.noteFollowers(n, machine)
	a, cast := &r.agents[n], machine.Cast()
	step := Step{Action: action, Node: n, Arguments: value.Fields{}}
	switch action {
	case "Acknowledge":
		// In the model this and the Install that follows at once are one step.
		a.acknowledged = true
		return
	case "Install":
		step = r.entering(n, machine)
	case "Open":
		a.view.links[n] = cast.Links()
	case "Begin", "Contribute":
		a.latest = r.mapping.Answered(machine.Member(), a.latest, cast.Query(), cast.Summary())
	}
	step.State = r.state(n, machine)

	// The scheduler's choices are the model's parameters.
	switch action {
	case "Take":
		step.Arguments["task"] = step.State["auditor"].Field("agenda").At(value.Int(1))
	case "Conclude":
		agenda := machine.Auditor().Agenda()
		step.Arguments["resurvey"] = value.Bool(len(agenda) > 0 && agenda[0].Kind == rounds.Survey)
	case "Contribute", "Fold", "Repeat":
		step.Arguments["other"], step.Arguments["round"] = refinement.Node(other), value.Int(cast.Round())
	}
	r.steps = append(r.steps, step)
}

// entering is the step for a view that an agent has entered. In Go that is an Install, whoever formed the view.
func (r *Recorder) entering(n peer.Rank, machine *agent.State) Step {
	a, entered := &r.agents[n], r.enter(n, machine)
	switch {
	case machine.View().Coordinator() != n:
		return Step{Action: "Install", Node: n, Arguments: value.Fields{"id": entered.id}}
	case a.acknowledged:
		a.acknowledged = false
		return Step{Action: "Acknowledge", Node: n, Arguments: value.Fields{"slots": refinement.Slots(a.span)}, forms: entered}
	}
	return Step{Action: "Form", Node: n, Arguments: value.Fields{}, forms: entered}
}

// Steps returns the run so far.
func (r *Recorder) Steps() []Step {
	steps := slices.Clone(r.steps)
	for i, step := range steps {
		if step.forms != nil {
			steps[i].Arguments = maps.Clone(step.Arguments)
			steps[i].Arguments["tree"] = step.forms.withTree().Value().Field("tree")
		}
	}
	return steps
}

// noteDistrust records a Lose for an agent that has taken another's loss on itself.
func (r *Recorder) noteDistrust(n peer.Rank, machine *agent.State) {
	if !r.agents[n].lost && machine.Member().Completeness().Doubtful.Set && r.anyLost() {
		r.Reported(n, nil, spec.Fact{Op: spec.Lost})
	}
}

func (r *Recorder) anyLost() bool {
	return slices.ContainsFunc(r.agents, func(a node) bool { return a.lost })
}

// run is a [refinement.Runs]. A boot that was never drawn has the run 0, which no model holds.
func (r *Recorder) run(boot uint64) int { return r.runs[boot] }

func (r *Recorder) enter(n peer.Rank, machine *agent.State) *view {
	a, entered := &r.agents[n], machine.View()
	if r.views[entered.ID] == nil {
		r.views[entered.ID] = newView(refinement.Runs(r.run).ViewID(entered), entered.Members)
	}
	a.view, a.latest, a.following = r.views[entered.ID], refinement.Round{}, followingOf(machine)
	return a.view
}

// state has the convergecast and the auditor only once the tree is certified.
func (r *Recorder) state(n peer.Rank, machine *agent.State) value.Fields {
	runs, membership := refinement.Runs(r.run), machine.Membership()
	state := value.Fields{
		"member":    r.mapping.Member(machine.Member()),
		"view":      value.Record(value.Fields{"id": runs.ViewID(membership.View()), "members": refinement.Nodes(membership.View().Members)}),
		"followers": runs.Followers(membership, len(r.agents)),
		"stale":     refinement.Stale(membership),
	}
	if !r.agents[n].unaware {
		state["facts"] = r.mapping.Facts(machine.Member())
	}
	if a, cast := r.agents[n], machine.Cast(); cast != nil {
		state["auditor"] = r.mapping.Auditor(machine.Auditor(), a.latest)
		state["links"] = refinement.Links(a.view.id, cast.Links())
		state["cast"] = r.mapping.Content(a.latest).Cast(cast)
	}
	return state
}
