// Package trace takes the code to the models: it records what real agents do,
// and has TLC follow the same steps in tla/Async.tla.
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

	// enters is the view that the step enters. Its tree is known only later.
	enters *view
}

// Recorder writes down one run, whose agents start in views of their own.
// It is not safe for concurrent use.
type Recorder struct {
	mapping *refinement.Mapping
	agents  []node
	// views has those that were entered, by their ID in Go.
	views map[uint64]*view
	steps []Step
}

// node is what the recorder remembers of one agent.
type node struct {
	view   *view
	latest refinement.Round
	lost   bool
	// span is what an operator has named, and acknowledged says that the agent has taken it in.
	span         slots.Range
	acknowledged bool
}

// NewRecorder returns a recorder for a roster whose nodes propose and decide these values.
func NewRecorder(roster peer.Roster, values []string) *Recorder {
	r := &Recorder{mapping: refinement.New(roster, values), views: map[uint64]*view{}}
	for n := range peer.Rank(len(roster)) {
		r.agents = append(r.agents, node{view: newView(refinement.Node(n), []peer.Rank{n})})
	}
	return r
}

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
		if r.agents[n].lost = true; fact.Value != "" {
			step.Arguments["values"] = value.Set(value.String(fact.Value))
		}
	default:
	}
	if machine != nil {
		r.noteDistrust(n, machine)
		step.State = r.state(n, machine)
	}
	r.steps = append(r.steps, step)
}

// Acknowledging notes what an operator is about to tell an agent.
func (r *Recorder) Acknowledging(n peer.Rank, span slots.Range) { r.agents[n].span = span }

// Restarted records the start of a later run. An agent without a journal must be
// told of its loss before it answers a round: in the model it knows at once.
func (r *Recorder) Restarted(n peer.Rank, machine *agent.State, journal bool) {
	step := Step{Action: "Restart", Node: n, Arguments: value.Fields{"journal": value.Bool(journal)}, enters: r.enter(n, machine)}
	if step.State = r.state(n, machine); !journal {
		delete(step.State, "facts")
	}
	r.steps = append(r.steps, step)
}

// Acted records what agent.Config.Trace tells of.
func (r *Recorder) Acted(n peer.Rank, machine *agent.State, action string, other peer.Rank) {
	r.noteDistrust(n, machine)
	a, cast := &r.agents[n], machine.Cast()
	step := Step{Action: action, Node: n, Arguments: value.Fields{}}
	switch action {
	case "Acknowledge":
		// In the model this and the Install that follows at once are one step.
		a.acknowledged = true
		return
	case "Install":
		if step.enters = r.enter(n, machine); a.acknowledged {
			step.Action, step.Arguments["slots"], a.acknowledged = "Acknowledge", refinement.Slots(a.span), false
		}
	case "Open":
		a.view.links[n] = cast.Links()
	case "Begin", "Contribute":
		a.latest = r.mapping.Answered(machine.Member(), a.latest, cast.Query(), cast.Summary())
	}
	step.State = r.state(n, machine)

	// The scheduler's choices are the model's parameters.
	switch action {
	case "Open":
		delete(step.State, "facts")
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

// Steps returns the run so far.
func (r *Recorder) Steps() []Step {
	steps := slices.Clone(r.steps)
	for i, step := range steps {
		if step.enters != nil {
			steps[i].Arguments = maps.Clone(step.Arguments)
			steps[i].Arguments["view"] = step.enters.withTree().Value()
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

func (r *Recorder) enter(n peer.Rank, machine *agent.State) *view {
	entered := machine.View()
	if r.views[entered.ID] == nil {
		r.views[entered.ID] = newView(value.Int(len(r.agents)+len(r.views)+1), entered.Members)
	}
	r.agents[n].view, r.agents[n].latest = r.views[entered.ID], refinement.Round{}
	return r.agents[n].view
}

// state has the convergecast and the auditor only once the tree is certified.
func (r *Recorder) state(n peer.Rank, machine *agent.State) value.Fields {
	state := value.Fields{
		"facts":   r.mapping.Facts(machine.Member()),
		"members": refinement.Nodes(machine.View().Members),
		"member":  r.mapping.Member(machine.Member()),
	}
	if a, cast := r.agents[n], machine.Cast(); cast != nil {
		state["auditor"] = r.mapping.Auditor(machine.Auditor(), a.latest)
		state["links"] = refinement.Links(a.view.id, cast.Links())
		state["cast"] = r.mapping.Content(a.latest).Cast(cast)
	}
	return state
}
