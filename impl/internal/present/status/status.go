package status

import (
	"maps"
	"slices"

	"github.com/assent-go/assent/impl/core/agent"
	"github.com/assent-go/assent/impl/core/base/peer"
	"github.com/assent-go/assent/impl/core/base/slots"
	"github.com/assent-go/assent/impl/core/rounds"
	"github.com/assent-go/assent/impl/core/rounds/finding"
	"github.com/assent-go/assent/spec"
)

// Of gives all that a machine and the other members' notes, by rank, can say. No list in it is nil.
func Of(machine *agent.Machine, notes []Note) spec.Status {
	config, member := machine.Config(), machine.Member()
	status := empty(config.Roster)
	status.Result, status.Coverage = machine.Result(), coverage(machine)
	status.Stalled = append(status.Stalled, member.News().Survey.Stalled.Names...)
	status.Lossy = append(status.Lossy, member.News().Survey.Lossy.Names...)
	acknowledged := member.Findings().Acknowledged.Slots
	// A term is no slot.
	status.Acknowledged = spans(slots.SetOf(acknowledged[:rounds.Terms]...).Ranges())
	for id, lane := range config.LaneNames() {
		status.AcknowledgedIn[lane] = spans(acknowledged[id])
	}
	own := NoteOf(machine)
	near := map[uint64]finding.Groups{}
	for _, rank := range machine.View().Members {
		note, name := Note{}, config.Roster[rank]
		if rank == config.Self {
			note = own
		} else if int(rank) < len(notes) {
			note = notes[rank]
			// A certificate is often newer than the note, and every member has reached it.
			note.Decided = note.Decided.Max(member.Through())
		}
		if !note.Placed || note.View != own.View || int(note.Parent) >= len(config.Roster) {
			continue
		}
		status.Tree = append(status.Tree, place(note, name, config.Roster))
		for _, pair := range note.Near {
			if note.Focus == own.Focus {
				near[pair.Slot] = near[pair.Slot].Combine(finding.Groups{{Claim: pair.Claim, Nodes: []string{name}}})
			}
		}
	}
	for _, slot := range slices.Sorted(maps.Keys(near)) {
		shown := finding.Finding{Groups: near[slot]}.Violation()
		status.Around = append(status.Around, spec.SlotClaims{Slot: slot, Groups: shown.Groups, Claims: shown.Claims})
	}
	return status
}

// OfNothing is the status of a log that has not begun.
func OfNothing(roster peer.Roster, reason string) spec.Status {
	status := empty(roster)
	status.Result, status.Coverage.Members = spec.NewResult(nil, []string{reason}), []string{}
	return status
}

func empty(roster peer.Roster) spec.Status {
	return spec.Status{
		Members: slices.Clone([]string(roster)), Tree: []spec.Member{}, Stalled: []string{}, Lossy: []string{}, Around: []spec.SlotClaims{},
		Acknowledged: []spec.Span{}, AcknowledgedIn: map[spec.Lane][]spec.Span{}, Problems: []string{},
	}
}

func place(note Note, name string, roster peer.Roster) spec.Member {
	member := spec.Member{ID: name, Decided: note.Decided.Pointer()}
	if !note.IsRoot {
		member.Parent = new(roster[note.Parent])
	}
	return member
}

func coverage(machine *agent.Machine) spec.Coverage {
	member := machine.Member()
	covered := spec.Coverage{Members: machine.Config().Roster.Names(machine.View().Members), Through: member.Through().Pointer()}
	covered.RetainedFrom, covered.StateCompared = member.Record().Log.Forgotten().Next().Slot, member.StateCompared().Pointer()
	covered.Checkpoint, covered.StateAsked = member.NextCheckpoint().Pointer(), member.News().Survey.StateAsked.Pointer()
	if member.Phase() != rounds.Uninformed && machine.Config().Checks.Validity {
		covered.ValidityFrom = member.News().Survey.Completeness.CheckedFrom().Pointer()
	}
	return covered
}

func spans(ranges []slots.Range) []spec.Span {
	shown := []spec.Span{}
	for _, r := range ranges {
		shown = append(shown, spec.Span{From: r.Lo, Through: r.Hi})
	}
	return shown
}
