// Package render writes a [spec.Result] for people and for programs.
//
// [Text] is written for someone who has not read the manual: it opens with the
// verdict, says how much was compared, and explains each kind of violation where it
// first appears. It names the groups that differ and never a culprit, since
// the majority can be the wrong side. [JSON] holds the whole result.
//
// Names, values and reasons come from users. Everything here escapes them, so
// that they cannot move a terminal's cursor or pose as a line of the report.
package render

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/assent-go/assent/spec"
)

// Context is what a result does not say about itself. Any part may be left out.
type Context struct {
	// Subject says what was checked, such as "12 events from 3 nodes".
	Subject string
	// Predicates lists the user's own that were checked.
	Predicates []string
	// WhyNoValidity, if validity is not checked, says why.
	WhyNoValidity string
	// Unit is what a slot is called, if not "slot". With it, a node is called a member.
	Unit string
	// Hex shows slots in hexadecimal.
	Hex bool
	// Evidence holds what is known about each of [Claims], beyond its digest.
	Evidence map[Claim]Evidence
}

// JSON writes the result as one object on one line.
func JSON(w io.Writer, result spec.Result) error {
	return json.NewEncoder(w).Encode(result)
}

// Text writes the result for people.
func Text(w io.Writer, result spec.Result, context Context) error {
	p := page{result: result, context: context}
	p.line("%s", Headline(result, context))
	if context.Subject != "" {
		p.line("Checked %s.", context.Subject)
	}
	p.sentences(Logs(result), context.Share(result.Compared), context.Expired(result.Compared))
	switch result.Verdict {
	case spec.Certified:
		p.promises()
	case spec.Violated:
		p.violations()
	case spec.Inconclusive:
		p.reasons()
	}
	p.servers()
	p.scope()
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

// sentences gives a line to each that is not empty.
func (p *page) sentences(sentences ...string) {
	for _, sentence := range sentences {
		if sentence != "" {
			p.line("%s", sentence)
		}
	}
}

// Headline gives the verdict in one line.
func Headline(result spec.Result, context Context) string {
	switch through := result.CertifiedThrough; {
	case len(result.Violations) > 0:
		return "VIOLATION of " + context.Title(result.Violations[0])
	case result.Verdict != spec.Certified:
		return "INCONCLUSIVE: no violation was found, but not everything could be checked"
	case through != nil:
		return fmt.Sprintf("CERTIFIED through %s %s", context.unit(), context.Number(*through))
	case isOfMany(result):
		return "CERTIFIED in each of " + Count(result.Logs.Total(), "log")
	case result.Compared.Slots > 0:
		return context.Reword("CERTIFIED so far: no decided slot has been reached by every member")
	default:
		return "CERTIFIED"
	}
}

// Title gives a violation's kind and place.
func (c Context) Title(violation spec.Violation) string {
	if violation.Log != "" {
		return c.place(violation) + " of log " + Name(violation.Log)
	}
	return c.place(violation)
}

func (c Context) place(violation spec.Violation) string {
	switch {
	case violation.Term != nil:
		return fmt.Sprintf("%s in term %d", violation.Kind, *violation.Term)
	case !violation.Kind.HasSlot():
		return string(violation.Kind)
	case violation.Per != "":
		return fmt.Sprintf("%s per %s, in round %s", violation.Kind, violation.Per, c.Number(violation.Slot))
	case violation.Kind == spec.Predicate:
		return fmt.Sprintf("%s in round %s", violation.Kind, c.Number(violation.Slot))
	}
	return fmt.Sprintf("%s at %s %s", violation.Kind, c.unit(), c.Number(violation.Slot))
}

// Number writes a slot as the input did.
func (c Context) Number(slot uint64) string {
	if c.Hex {
		return "0x" + strconv.FormatUint(slot, 16)
	}
	return strconv.FormatUint(slot, 10)
}

// slotOrName matches a quoted name too, so that nothing in one is taken for a slot.
var slotOrName = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\bslot \d+`)

// Reason writes the slots in one of a result's reasons as the input did.
func (c Context) Reason(reason string) string {
	if !c.Hex {
		return reason
	}
	return slotOrName.ReplaceAllStringFunc(reason, func(match string) string {
		if slot, err := strconv.ParseUint(strings.TrimPrefix(match, "slot "), 10, 64); err == nil {
			return "slot " + c.Number(slot)
		}
		return match
	})
}

func (c Context) unit() string { return cmp.Or(c.Unit, "slot") }

// Reword puts one of our own phrases in a stock server's words. It is not for
// anything that holds a user's text, where "node" may be a name.
func (c Context) Reword(phrase string) string {
	if c.Unit == "" {
		return phrase
	}
	return strings.NewReplacer("slot of the log", c.Unit, "slot", c.Unit, "node", "member", "Node", "Member").Replace(phrase)
}

func (p *page) reasons() {
	p.line("")
	for _, reason := range p.result.Reasons {
		p.line("  - %s", p.context.Reason(reason))
	}
	if p.result.CertifiedThrough != nil {
		p.line("")
		p.line("Every member has reached %s %s.", p.context.unit(), p.context.Number(*p.result.CertifiedThrough))
	}
}
