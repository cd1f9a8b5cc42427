package tlc

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// TLC's exit codes. Any other means that the model or the run is broken.
const (
	ExitPassed    = 0
	ExitDeadlock  = 11
	ExitInvariant = 12
	// ExitProperty covers action properties, refinement and liveness.
	ExitProperty = 13
)

// Outcome is what one run of TLC found.
type Outcome struct {
	Exit int
	// Property is what was violated: a name from the configuration, or "Deadlock".
	// TLC does not name a liveness property or a refinement, so those have a name
	// here only if the configuration lists a single PROPERTY.
	Property string
	// States counts the distinct states visited, or all those that a simulation checked.
	States int
	// Reached lists those of the job's Reaches that held in some state.
	Reached []string
	// Completed says that TLC reported a full search, or the end of a simulation, without an error.
	Completed bool
	CPU       time.Duration
	// Output is all that TLC printed, with the counterexample if there is one.
	Output string
}

var (
	namedViolation   = regexp.MustCompile(`(?m)^Error: (?:Invariant|Action property|Property) (\w+) is violated`)
	unnamedViolation = regexp.MustCompile(`(?m)^Error: (?:Temporal properties were|(?:Action property|Property) line .* is) violated`)
	stateCount       = regexp.MustCompile(`(?m)^\d+ states generated, (\d+) distinct states found`)
	simulationEnd    = regexp.MustCompile(`(?m)^Progress: (\d+) states checked.*\nFinished in `)
	comment          = regexp.MustCompile(`(?s:\(\*.*?\*\))|\\\*.*`)
)

var configKeywords = strings.Fields(`CONSTANT CONSTANTS CONSTRAINT CONSTRAINTS ACTION_CONSTRAINT ACTION_CONSTRAINTS
	INVARIANT INVARIANTS PROPERTY PROPERTIES INIT NEXT SPECIFICATION SYMMETRY VIEW CHECK_DEADLOCK`)

func parse(exit int, output, config string) Outcome {
	outcome := Outcome{
		Exit:      exit,
		Output:    output,
		Property:  violated(output, config),
		Reached:   reached(output),
		Completed: strings.Contains(output, "Model checking completed. No error has been found."),
	}
	match := stateCount.FindStringSubmatch(output)
	if end := simulationEnd.FindStringSubmatch(output); end != nil {
		match, outcome.Completed = end, !strings.Contains(output, "Error:")
	}
	if match != nil {
		// Only a count beyond the range of int fails, and that matches no expectation.
		outcome.States, _ = strconv.Atoi(match[1])
	}
	return outcome
}

func violated(output, config string) string {
	if match := namedViolation.FindStringSubmatch(output); match != nil {
		return match[1]
	}
	if strings.Contains(output, "Error: Deadlock reached") {
		return "Deadlock"
	}
	if listed := properties(config); len(listed) == 1 && unnamedViolation.MatchString(output) {
		return listed[0]
	}
	return ""
}

// properties returns the names that a configuration lists under PROPERTY.
func properties(config string) []string {
	var names []string
	listing := false
	for _, word := range strings.Fields(comment.ReplaceAllString(config, " ")) {
		if slices.Contains(configKeywords, word) {
			listing = strings.HasPrefix(word, "PROPERT")
		} else if listing {
			names = append(names, word)
		}
	}
	return names
}

func describe(exit int, property string) string {
	switch {
	case exit == ExitPassed:
		return "a pass"
	case property == "":
		return fmt.Sprintf("exit %d with no property named", exit)
	default:
		return fmt.Sprintf("a violation of %s (exit %d)", property, exit)
	}
}
