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
	if covered.ValidityFrom != nil {
		row(true, "validity", "checked from slot %d", *covered.ValidityFrom)
	} else {
		row(true, "validity", "not checked: it is skipped, or the agents are still arming themselves")
	}
	row(len(status.Stalled) > 0, "stalled", "%s", Names(status.Stalled))
	row(len(status.Lossy) > 0, "dropped facts", "%s", Names(status.Lossy))
	row(len(status.Acknowledged) > 0, "acknowledged", "%s", Spans(status.Acknowledged))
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

// Spans lists spans of slots.
func Spans(spans []spec.Span) string {
	parts := make([]string, len(spans))
	for i, span := range spans {
		parts[i] = fmt.Sprintf("slots %d to %d", span.From, span.Through)
		if span.From == span.Through {
			parts[i] = fmt.Sprintf("slot %d", span.From)
		}
	}
	return strings.Join(parts, ", ")
}
