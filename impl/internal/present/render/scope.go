package render

import (
	"fmt"
	"slices"
	"strings"

	"github.com/assent-go/assent/spec"
)

// Share says in a sentence how much of the log was compared. It is empty if no slot was decided.
func (c Context) Share(compared spec.Compared) string {
	if compared.Slots == 0 {
		return ""
	}
	shared := compared.ByAll + compared.BySome
	share := fmt.Sprintf("Compared %d of %s (%s)", shared, Count(compared.Slots, c.unit()), percentage(shared, compared.Slots))
	if compared.ByAll == compared.Slots {
		return share + ", each known to every member."
	}
	var parts []string
	for _, part := range []struct {
		count uint64
		whom  string
	}{{compared.ByAll, "every member"}, {compared.BySome, "two or more but not all"}, {compared.Alone, "only one member"}} {
		if part.count > 0 {
			parts = append(parts, fmt.Sprintf("%d known to %s", part.count, part.whom))
		}
	}
	return share + ": " + strings.Join(parts, ", ") + "."
}

// Logs says in a sentence how many logs have each verdict. It is empty if there are not several, or all are certified.
func Logs(result spec.Result) string {
	if !isOfMany(result) || result.Verdict == spec.Certified {
		return ""
	}
	logs := result.Logs
	return fmt.Sprintf("Of %d logs: %d with a violation, %d inconclusive, %d certified.", logs.Total(), logs.Violated, logs.Inconclusive, logs.Certified)
}

func isOfMany(result spec.Result) bool { return result.Logs != nil && result.Logs.Total() > 1 }

// percentage rounds down, so that 100% means all. Only nothing is 0%.
func percentage(part, whole uint64) string {
	tenths := int(1000 * float64(part) / float64(whole))
	if part < whole {
		tenths = min(tenths, 999)
	}
	if tenths == 0 && part > 0 {
		return "under 0.1%"
	}
	return fmt.Sprintf("%g%%", float64(tenths)/10)
}

// Expired says in a sentence what will never be settled. It is empty if there is nothing.
func (c Context) Expired(compared spec.Compared) string {
	switch compared.Expired {
	case 0:
		return ""
	case 1:
		return fmt.Sprintf("1 %s, state digest or round left retention with a question open.", c.unit())
	}
	return fmt.Sprintf("%d %ss, state digests or rounds left retention with a question open.", compared.Expired, c.unit())
}

// Unchecked says, a sentence each, what a result does not speak for.
func (c Context) Unchecked(result spec.Result) (sentences []string) {
	for _, kind := range result.NotChecked {
		switch {
		case kind == spec.Predicate:
			sentences = append(sentences, "The observations are not checked: no predicate reads them.")
		case kind == spec.Validity && c.WhyNoValidity != "":
			sentences = append(sentences, "Validity is not checked: "+c.WhyNoValidity+".")
		case kind == spec.Rejected:
			sentences = append(sentences, "Rejected writes are not checked: that needs every proposal, as validity does.")
		default:
			sentences = append(sentences, fmt.Sprintf("The promise of %s is not checked.", kind))
		}
	}
	if result.OwnClocks {
		sentences = append(sentences, c.Reword("Times are compared only within each node: no clock skew is set (--clock-skew)."))
	}
	return sentences
}

// Kinds lists kinds of violation.
func Kinds(kinds []spec.Kind) string {
	words := make([]string, len(kinds))
	for i, kind := range kinds {
		words[i] = string(kind)
	}
	return strings.Join(words, ", ")
}

// promises spells out what a certificate speaks for.
func (p *page) promises() {
	if len(p.result.Checked) == 0 {
		return
	}
	p.line("")
	p.line("Nothing that was reported breaks these promises:")
	for _, kind := range p.result.Checked {
		promises := []string{p.context.Reword(meanings[kind].promise)}
		if kind == spec.Predicate && len(p.context.Predicates) > 0 {
			promises = p.context.Predicates
		}
		for _, promise := range promises {
			p.line("  %-14s  %s", kind, promise)
		}
	}
}

// scope closes a report with what was checked, unless a certificate has said that, and what was not.
func (p *page) scope() {
	sentences := p.context.Unchecked(p.result)
	if p.result.Verdict != spec.Certified && len(p.result.Checked) > 0 {
		sentences = slices.Insert(sentences, 0, "Promises checked: "+Kinds(p.result.Checked)+".")
	}
	if len(sentences) > 0 {
		p.line("")
		p.sentences(sentences...)
	}
}
