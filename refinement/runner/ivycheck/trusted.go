package ivycheck

import (
	"fmt"
	"slices"
	"strings"

	"github.com/assent-go/assent/refinement/ivy/source"
)

const axiomsHeading = "The following properties are assumed as axioms:"

// unread lists what Ivy says it has assumed, and the reader did not find in the source.
// Coq proves only what the reader finds, so this is a check on the reader.
func unread(model *source.Model, ran transcript) (lines []string) {
	amongAxioms := false
	for _, line := range ran.lines {
		if strings.HasSuffix(line, ":") {
			amongAxioms = line == axiomsHeading
			continue
		}
		// Ivy gives an axiom the line of its formula, and so it is known by its name.
		isKnown := func(c source.Clause) bool {
			if amongAxioms {
				return c.Keyword == "axiom" && strings.HasPrefix(line, c.File) && strings.HasSuffix(line, ": "+c.Qualify(c.Name))
			}
			return line == fmt.Sprint(c.Place, ": assumption")
		}
		if (amongAxioms || strings.HasSuffix(line, " assumption")) && !slices.ContainsFunc(model.Clauses, isKnown) {
			lines = append(lines, line)
		}
	}
	return lines
}
