// Package render writes a [spec.Result] for people and for programs.
//
// [Text] is written for someone who has not read the manual: it opens with the
// verdict, says what was checked, and explains each kind of violation where it
// first appears. It names the groups that differ and never a culprit, since
// the majority can be the wrong side. [JSON] holds the whole result.
//
// Names, values and reasons come from users. Everything here escapes them, so
// that they cannot move a terminal's cursor or pose as a line of the report.
package render

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/assent-go/assent/spec"
)

// Context is what a result does not say about itself. Any part may be left out.
type Context struct {
	// Subject says what was checked, such as "12 events from 3 nodes".
	Subject string
	// Checks lists the promises that were checked.
	Checks []spec.Kind
	// Evidence holds what is known about each of [Claims], beyond its digest.
	Evidence map[Claim]Evidence
}

// LogChecks lists the promises that are checked on a log under these options.
func LogChecks(options spec.Options) []spec.Kind {
	checks := []spec.Kind{spec.Agreement, spec.Irrevocability}
	if !options.SkipValidity {
		checks = append(checks, spec.Validity)
	}
	if options.Once {
		checks = append(checks, spec.Once)
	}
	return append(checks, spec.StateDigest)
}

// JSON writes the result as one object on one line.
func JSON(w io.Writer, result spec.Result) error {
	return json.NewEncoder(w).Encode(result)
}

// Text writes the result for people.
func Text(w io.Writer, result spec.Result, context Context) error {
	p := page{result: result, context: context}
	p.line("%s", p.headline())
	if context.Subject != "" {
		p.line("Checked %s.", context.Subject)
	}
	switch result.Verdict {
	case spec.Certified:
		p.promises()
	case spec.Violated:
		p.violations()
	case spec.Inconclusive:
		p.reasons()
	}
	_, err := io.WriteString(w, p.text.String())
	return err
}

// page is a report being written.
type page struct {
	text    strings.Builder
	result  spec.Result
	context Context
}

// line is the only way onto the page, so nothing reaches it unescaped.
func (p *page) line(format string, arguments ...any) {
	p.text.WriteString(Escape(fmt.Sprintf(format, arguments...)))
	p.text.WriteByte('\n')
}

func (p *page) headline() string {
	switch through := p.result.CertifiedThrough; {
	case len(p.result.Violations) > 0:
		lowest := p.result.Violations[0]
		return fmt.Sprintf("VIOLATION of %s%s", lowest.Kind, place(lowest))
	case p.result.Verdict != spec.Certified:
		return "INCONCLUSIVE: no violation was found, but not everything could be checked"
	case through != nil:
		return fmt.Sprintf("CERTIFIED through slot %d", *through)
	case p.concernsLog():
		return "CERTIFIED so far: no decided slot has been reached by every member"
	default:
		return "CERTIFIED"
	}
}

func place(violation spec.Violation) string {
	if !violation.Kind.HasSlot() {
		return ""
	}
	return fmt.Sprintf(" at slot %d", violation.Slot)
}

// concernsLog reports whether slots were checked, and not a tree alone.
func (p *page) concernsLog() bool {
	return slices.ContainsFunc(p.context.Checks, spec.Kind.HasSlot)
}

func (p *page) promises() {
	if len(p.context.Checks) == 0 {
		return
	}
	p.line("")
	p.line("Nothing that was reported breaks these promises:")
	for _, kind := range p.context.Checks {
		p.line("  %-14s  %s", kind, meanings[kind].promise)
	}
}

func (p *page) reasons() {
	p.line("")
	for _, reason := range p.result.Reasons {
		p.line("  - %s", reason)
	}
	if p.result.CertifiedThrough != nil {
		p.line("")
		p.line("Every member has reached slot %d.", *p.result.CertifiedThrough)
	}
}
