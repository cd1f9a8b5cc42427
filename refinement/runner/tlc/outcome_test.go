package tlc

import (
	"strings"
	"testing"
)

// These lines are as the pinned TLC prints them.
const (
	counted    = "Progress(2) at noon: 2 states generated, 2 distinct states found\n9 states generated, 3 distinct states found, 0 states left on queue.\n"
	passed     = "Model checking completed. No error has been found.\n" + counted
	invariant  = "Error: Invariant Safe is violated.\n" + counted
	action     = "Error: Action property Grows is violated.\n" + counted
	refinement = "Error: Action property line 4, col 18 to line 4, col 31 of module B is violated.\n" + counted
	liveness   = "Error: Temporal properties were violated.\n" + counted
	walking    = "Progress: 11 states checked.\n"
	walked     = walking + "Finished in 04s at (noon)\n"
	deadlock   = "Error: Deadlock reached.\n" + counted

	oneProperty   = "\\* PROPERTY Commented\nSPECIFICATION Spec (* PROPERTY\nHidden *) PROPERTY Ends\nINVARIANT Safe"
	twoProperties = "PROPERTIES Ends Grows"
)

func TestJudge(t *testing.T) {
	pass := Expectation{States: 3}
	refutes := func(exit int, property string) Expectation {
		return Expectation{Exit: exit, Property: property, States: 3}
	}
	for name, c := range map[string]struct {
		want           Expectation
		exit           int
		output, config string
		complaint      string
	}{
		"a pass":                   {pass, 0, passed, oneProperty, ""},
		"an invariant":             {refutes(12, "Safe"), 12, invariant, oneProperty, ""},
		"an action property":       {refutes(13, "Grows"), 13, action, twoProperties, ""},
		"a refinement":             {refutes(13, "Ends"), 13, refinement, oneProperty, ""},
		"a liveness property":      {refutes(13, "Ends"), 13, liveness, oneProperty, ""},
		"a deadlock":               {refutes(11, "Deadlock"), 11, deadlock, oneProperty, ""},
		"a simulation":             {Expectation{Long: true}, 0, walked, "", ""},
		"an unfinished simulation": {Expectation{Long: true}, 0, walking, "", "did not search"},
		"a broken simulation":      {Expectation{Long: true}, 0, "Error: Evaluating failed.\n" + walked, "", "did not search"},
		"another count":            {Expectation{States: 4}, 0, passed, "", "expected 4 distinct states, found 3"},
		"an unexpected failure":    {pass, 12, invariant, "", "expected a pass, found a violation of Safe"},
		"an unexpected pass":       {refutes(12, "Safe"), 0, passed, "", "found a pass"},
		"another property":         {refutes(12, "TypeOK"), 12, invariant, "", "found a violation of Safe"},
		"another exit code":        {refutes(13, "Safe"), 12, invariant, "", "(exit 12)"},
		"an ambiguous property":    {refutes(13, "Ends"), 13, liveness, twoProperties, "no property named"},
		"a broken model":           {refutes(13, "Ends"), 150, "Error: Parsing failed.\n", oneProperty, "exit 150"},
		"an unfinished search":     {pass, 0, counted, "", "did not search"},
		"a model without a state":  {Expectation{}, 0, strings.ReplaceAll(passed, "3 distinct", "0 distinct"), "", "did not search"},
		"an error of another kind": {refutes(13, "Ends"), 13, "Error: Evaluating Ends failed.\n" + counted, oneProperty, "no property named"},
	} {
		t.Run(name, func(t *testing.T) {
			checkComplaint(t, c.want.Judge(parse(c.exit, c.output, c.config)), c.complaint)
		})
	}
}

// checkComplaint wants an error that contains complaint, or none if that is empty.
func checkComplaint(t *testing.T, err error, complaint string) {
	t.Helper()
	if (err == nil) != (complaint == "") || err != nil && !strings.Contains(err.Error(), complaint) {
		t.Errorf("got error %v, want %q", err, complaint)
	}
}
