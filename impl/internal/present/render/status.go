package render

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/assent-go/assent/spec"
)

// Status writes what a running agent or monitor knows, for people.
func Status(w io.Writer, status spec.Status) error {
	p := page{context: Context{Unit: status.Unit}}
	if err := Text(w, status.Result, p.context); err != nil {
		return err
	}
	if status.ID != "" {
		p.agent(status)
	}
	acknowledged := p.context.Acknowledged(status)
	p.row(acknowledged != "", "acknowledged", "%s", acknowledged)
	for _, problem := range status.Problems {
		p.row(!slices.Contains(status.Reasons, problem), "problem", "%s", problem)
	}
	if p.text.Len() == 0 {
		return nil
	}
	heading := "Monitor"
	if status.ID != "" {
		heading = "Agent " + Name(status.ID)
	}
	_, err := fmt.Fprintf(w, "\n%s:\n%s", heading, p.text.String())
	return err
}

func (p *page) row(applies bool, label, format string, arguments ...any) {
	if applies {
		p.line("  %-13s %s", label, fmt.Sprintf(format, arguments...))
	}
}

func (p *page) agent(status spec.Status) {
	covered := status.Coverage
	p.row(true, "present", "%d of %d (%s)", len(covered.Members), len(status.Members), Names(covered.Members))
	if covered.Through != nil && len(covered.Members) < len(status.Members) {
		p.row(true, "", "certified among themselves through %s %d", p.context.unit(), *covered.Through)
	}
	// Each log has these of its own.
	if status.Logs == nil && len(covered.Members) > 0 {
		p.row(len(status.Tree) > 0, "decided", "%s", progress(status.Tree))
		p.row(true, "validity", "%s", p.context.Validity(status))
		p.row(true, "state", "%s", p.context.StateCompared(covered))
	}
	p.row(len(status.Stalled) > 0, "stalled", "%s", Names(status.Stalled))
	p.row(len(status.Lossy) > 0, "dropped facts", "%s", Names(status.Lossy))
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
func (c Context) Validity(status spec.Status) string {
	switch from := status.Coverage.ValidityFrom; {
	case from == nil && c.Unit != "":
		return "not checked: " + cmp.Or(c.WhyNoValidity, "it is skipped")
	case from == nil:
		return "not checked: it is skipped, or the agents are still arming themselves"
	case slices.Contains(status.NotChecked, spec.Validity):
		return fmt.Sprintf("on from %s %d, but a proposal may be missing from the records, so a value without one is only a doubt", c.unit(), *from)
	default:
		return fmt.Sprintf("checked from %s %d", c.unit(), *from)
	}
}

// StateCompared says when a node's state was last compared.
func (c Context) StateCompared(covered spec.Coverage) string {
	if covered.StateCompared == nil {
		return c.Reword("not compared: no digest of this node has met another's")
	}
	return fmt.Sprintf("last compared at %s %d", c.unit(), *covered.StateCompared)
}

// Acknowledged lists, lane by lane, what is no longer checked. It is empty if there is nothing.
func (c Context) Acknowledged(status spec.Status) string {
	if len(status.AcknowledgedIn) == 0 {
		// An agent of an earlier release does not say in which lane.
		return spans(status.Acknowledged, c.unit())
	}
	var parts []string
	for _, lane := range []struct {
		spec.Lane
		lead, unit string
	}{
		{spec.LogLane, "", c.unit()}, {spec.StateLane, "state digests at ", c.unit()}, {spec.ObservationLane, "observations in ", "round"},
		{spec.ClientLane, "clients' operations at ", c.unit()}, {spec.TermLane, "leadership in ", "term"},
	} {
		if listed := status.AcknowledgedIn[lane.Lane]; len(listed) > 0 {
			parts = append(parts, lane.lead+spans(listed, lane.unit))
		}
	}
	for _, lane := range slices.Sorted(maps.Keys(status.AcknowledgedIn)) {
		if listed := status.AcknowledgedIn[lane]; len(listed) > 0 && strings.HasPrefix(string(lane), string(spec.LanePer(""))) {
			parts = append(parts, fmt.Sprintf("observations %s in %s", lane, spans(listed, "round")))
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
