package assenttest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// exhibit is the first fact that makes a claim.
type exhibit struct {
	render.Claim
	value string
	tag   uint64
	line  int
}

// evidence finds the values behind a result's digests, and their lines in the trace at a path.
// A report shows only so many claims, so a pass for each is still linear.
func (h history) evidence(result spec.Result, path string) map[render.Claim]render.Evidence {
	var exhibits []exhibit
	for _, claim := range render.Claims(result) {
		line := 0
		for entry := range h.traced {
			if line++; makes(&entry.Fact, claim, &result.Violations[claim.Violation]) {
				exhibits = append(exhibits, exhibit{claim, entry.Value, entry.Tag, line})
				break
			}
		}
	}
	evidence := map[render.Claim]render.Evidence{}
	for _, e := range exhibits {
		shown := render.Evidence{Value: render.Preview([]byte(e.value), e.focus(exhibits), false)}
		if e.tag != 0 {
			shown.Value += fmt.Sprintf(" with tag %d", e.tag)
		}
		if path != "" {
			shown.Source = fmt.Sprintf("%s:%d", path, e.line)
		}
		evidence[e.Claim] = shown
	}
	return evidence
}

func makes(fact *spec.Fact, claim render.Claim, violation *spec.Violation) bool {
	op, there := spec.Decide, fact.Slot == violation.Slot
	switch {
	case claim.Digest == render.Empty:
		there = fact.HasPrev && fact.Prev < violation.Slot && violation.Slot < fact.Slot
	case violation.Kind == spec.StateDigest:
		op = spec.State
	case strings.HasPrefix(claim.Digest, record.ToldPrefix):
		op = spec.Ack
	}
	if !there || fact.Op != op || !slices.Contains(violation.Groups[claim.Group], fact.Node) {
		return false
	}
	made := record.Claim{Empty: claim.Digest == render.Empty, Told: op == spec.Ack, Digest: algorithm.Sum([]byte(fact.Value))}
	// A claim that is about the value alone has no tag.
	if strings.Contains(claim.Digest, "/") || violation.Kind == spec.Agreement || violation.Kind == spec.Irrevocability {
		made.Tag = fact.Tag
	}
	return made.String() == claim.Digest
}

// focus is where a value parts from the rival that is most like it.
func (e exhibit) focus(all []exhibit) (offset int) {
	for _, rival := range all {
		if rival.Violation != e.Violation || rival.Digest == render.Empty || rival.value == e.value {
			continue
		}
		common := 0
		for common < min(len(e.value), len(rival.value)) && e.value[common] == rival.value[common] {
			common++
		}
		offset = max(offset, common)
	}
	return offset
}
