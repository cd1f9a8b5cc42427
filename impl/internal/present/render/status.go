package render

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/assent-go/assent/spec"
)

// Status writes what a running agent knows, for people.
func Status(w io.Writer, status spec.Status) error {
	if err := Text(w, status.Result, Context{}); err != nil {
		return err
	}
	var p page
	row := func(applies bool, label, format string, arguments ...any) {
		if applies {
			p.line("  %-13s %s", label, fmt.Sprintf(format, arguments...))
		}
	}
	covered := status.Coverage
	p.line("")
	p.line("Agent %s:", Name(status.ID))
	row(true, "present", "%d of %d (%s)", len(covered.Members), len(status.Members), Names(covered.Members))
	if covered.Through != nil && len(covered.Members) < len(status.Members) {
		row(true, "", "certified among themselves through slot %d", *covered.Through)
	}
	row(len(status.Tree) > 0, "decided", "%s", progress(status.Tree))
	row(true, "validity", "%s", Validity(status))
	row(true, "state", "%s", StateCompared(covered))
	row(len(status.Stalled) > 0, "stalled", "%s", Names(status.Stalled))
	row(len(status.Lossy) > 0, "dropped facts", "%s", Names(status.Lossy))
	acknowledged := Acknowledged(status)
	row(acknowledged != "", "acknowledged", "%s", acknowledged)
	for _, problem := range status.Problems {
		row(!slices.Contains(status.Reasons, problem), "problem", "%s", problem)
	}
	_, err := io.WriteString(w, p.text.String())
	return err
}

func progress(members []spec.Member) string {
	var parts []string
	for _, member := range first(members, shownNames) {
		if member.Decided == nil {
			parts = append(parts, Name(member.ID)+" nothing")
		} else {
			parts = append(parts, fmt.Sprintf("%s %d", Name(member.ID), *member.Decided))
		}
	}
	if more := len(members) - len(parts); more > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(parts, ", ")
}

// Validity says from where it is checked, or why it is not.
func Validity(status spec.Status) string {
	switch from := status.Coverage.ValidityFrom; {
	case from == nil:
		return "not checked: it is skipped, or the agents are still arming themselves"
	case slices.Contains(status.NotChecked, spec.Validity):
		return fmt.Sprintf("on from slot %d, but a proposal may be missing from the records, so a value without one is only a doubt", *from)
	default:
		return fmt.Sprintf("checked from slot %d", *from)
	}
}

// StateCompared says when a node's state was last compared.
func StateCompared(covered spec.Coverage) string {
	if covered.StateCompared == nil {
		return "not compared: no digest of this node has met another's"
	}
	return fmt.Sprintf("last compared at slot %d", *covered.StateCompared)
}

// Acknowledged lists, lane by lane, what is no longer checked. It is empty if there is nothing.
func Acknowledged(status spec.Status) string {
	if len(status.AcknowledgedIn) == 0 {
		// An agent of an earlier release does not say in which lane.
		return spans(status.Acknowledged, "slot")
	}
	var parts []string
	for _, lane := range []struct {
		spec.Lane
		lead, unit string
	}{{spec.LogLane, "", "slot"}, {spec.StateLane, "state digests at ", "slot"}, {spec.ObservationLane, "observations in ", "round"}} {
		if listed := status.AcknowledgedIn[lane.Lane]; len(listed) > 0 {
			parts = append(parts, lane.lead+spans(listed, lane.unit))
		}
	}
	return strings.Join(parts, "; ")
}

func spans(listed []spec.Span, unit string) string {
	parts := make([]string, len(listed))
	for i, span := range listed {
		parts[i] = fmt.Sprintf("%ss %d to %d", unit, span.From, span.Through)
		if span.From == span.Through {
			parts[i] = fmt.Sprintf("%s %d", unit, span.From)
		}
	}
	return strings.Join(parts, ", ")
}
