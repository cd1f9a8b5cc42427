package offline

import (
	"fmt"
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/circuit"
	"github.com/assent-go/assent/impl/internal/ingest/events"
	"github.com/assent-go/assent/spec"
)

// Logs is a [Check] for each log that the events name.
type Logs struct {
	options Options
	// roster, if not nil, is who must be seen in some log, and who may be.
	roster peer.Roster
	nodes  map[string]bool
	checks map[string]*Check

	result spec.Result
	// around is that of a status, for each log whose violations may be listed.
	around map[string][]spec.SlotClaims
	lonely []string
}

// NewLogs starts a check of many logs.
func NewLogs(options Options) (*Logs, error) {
	roster, err := peer.NewRoster(options.Members)
	if err != nil {
		return nil, err
	}
	options.Members = nil
	return &Logs{options: options, roster: roster, nodes: map[string]bool{}, checks: map[string]*Check{}, around: map[string][]spec.SlotClaims{}}, nil
}

// Open starts a log before its first event. Its members are these, or if there are none, the nodes seen in it.
func (l *Logs) Open(name string, members []string) error {
	if err := spec.CheckLogName(name); err != nil {
		return err
	}
	if len(l.checks) == spec.MaxLogs {
		return fmt.Errorf("log %q is one too many: the limit is %d logs", name, spec.MaxLogs)
	}
	options := l.options
	options.Members = members
	check, err := New(options)
	if err == nil {
		l.checks[name] = check
	}
	return err
}

// Add takes one event, and keeps no reference to it.
func (l *Logs) Add(event *events.Event) error {
	if err := l.admit(event); err != nil {
		return err
	}
	return l.checks[event.Log].Add(event)
}

// AddRow is [Check.AddRow] for the event's log.
func (l *Logs) AddRow(event *events.Event, row *circuit.Row) error {
	if err := l.admit(event); err != nil {
		return err
	}
	return l.checks[event.Log].AddRow(event, row)
}

// admit makes an event's node and log known.
func (l *Logs) admit(event *events.Event) error {
	if !l.nodes[event.Node] {
		if err := admit(event.Node, l.roster, len(l.nodes)); err != nil {
			return err
		}
		l.nodes[event.Node] = true
	}
	if l.checks[event.Log] == nil {
		return l.Open(event.Log, nil)
	}
	return nil
}

// Finish runs the agents of one log after another, and lets go of each.
func (l *Logs) Finish() (spec.Result, error) {
	results := make(map[string]spec.Result, len(l.checks))
	for _, name := range slices.Sorted(maps.Keys(l.checks)) {
		check := l.checks[name]
		result, err := check.Finish()
		if err != nil {
			return spec.Result{}, fmt.Errorf("log %q: %w", name, err)
		}
		if result.Verdict == spec.Violated && len(l.around) < spec.MaxViolations {
			l.around[name] = check.Status().Around
		}
		if len(check.nodes) == 1 {
			l.lonely = append(l.lonely, name)
			result = l.doubtLonely(result)
		}
		results[name] = result
		delete(l.checks, name)
	}
	l.result = spec.Combine(results)
	for _, member := range l.roster {
		if !l.nodes[member] {
			l.result = agent.Doubted(l.result, fmt.Sprintf("member %q is absent from every log", member))
		}
	}
	return l.result, nil
}

// doubtLonely holds a log of one node to Options.RequireCompared. Its slots are known to its every
// member, and yet compared with nobody, as when each node has a name of its own for one log.
func (l *Logs) doubtLonely(result spec.Result) spec.Result {
	alone := spec.Compared{Slots: result.Compared.Slots, Alone: result.Compared.Slots}
	if shortfall := alone.Shortfall(l.options.RequireCompared); shortfall != "" && len(l.nodes) > 1 && !slices.Contains(result.Reasons, shortfall) {
		return agent.Doubted(result, shortfall)
	}
	return result
}

// Lonely names, after Finish, the logs in which only one node was seen.
func (l *Logs) Lonely() []string { return l.lonely }

// Status has the result after Finish, and the slots around its first violation. Each log had a tree of its own, so it shows none.
func (l *Logs) Status() spec.Status {
	status := spec.Status{Result: l.result, Members: l.roster}
	if l.roster == nil {
		status.Members = slices.Sorted(maps.Keys(l.nodes))
	}
	if first := slices.IndexFunc(status.Violations, spec.Violation.HasSlot); first >= 0 {
		status.Around = l.around[status.Violations[first].Log]
	}
	return status
}
