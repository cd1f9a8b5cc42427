package assent

import (
	"github.com/assent-go/assent/impl/internal/slots"
	"github.com/assent-go/assent/spec"
)

// Status is what an agent knows. Agents that can reach each other soon agree on it.
type Status struct {
	// Result is the verdict for the whole roster. A violation stays in it for as
	// long as any agent that has heard of it runs.
	spec.Result
	// ID is this agent's own.
	ID string `json:"id"`
	// Members is the roster.
	Members  []string `json:"members"`
	Coverage Coverage `json:"coverage"`
	// Stalled names the members, up to 16, that have stopped deciding while others
	// went on. That is never a violation.
	Stalled []string `json:"stalled"`
	// Lossy names the members, up to 16, that have lately dropped facts.
	Lossy []string `json:"lossy"`
	// Dropped counts the facts that this agent could not keep up with.
	Dropped uint64 `json:"dropped"`
	// Refusals says which agents this one will not work with, and why.
	Refusals []string `json:"refusals"`
}

// Coverage says who is being compared, and how far they have come.
type Coverage struct {
	// Members is those who are present.
	Members []string `json:"members"`
	// Through is CertifiedThrough for those members alone.
	Through *uint64 `json:"through"`
	// ValidityFrom is the first slot whose validity is checked. It is nil while
	// the agents are arming themselves, or if validity is skipped.
	ValidityFrom *uint64 `json:"validity_from"`
}

// Status returns what the agent knows now.
func (a *Agent) Status() Status {
	now := a.host.Snapshot()
	status := Status{
		Result: now.Result, ID: a.id, Members: append([]string{}, a.roster...),
		Coverage: Coverage{Members: a.roster.Names(now.Present), Through: now.Through.Pointer()},
		Stalled:  []string{}, Lossy: []string{}, Dropped: now.Dropped, Refusals: append([]string{}, now.Refusals...),
	}
	if now.Standing == nil {
		return status
	}
	status.Stalled = append(status.Stalled, now.Standing.Stalled.Names...)
	status.Lossy = append(status.Lossy, now.Standing.Lossy.Names...)
	if unchecked := now.Standing.Record.Unchecked; a.validity && !unchecked.Reaches(slots.All.Hi) {
		status.Coverage.ValidityFrom = new(uint64)
		if unchecked.Set {
			*status.Coverage.ValidityFrom = unchecked.Slot + 1
		}
	}
	return status
}
