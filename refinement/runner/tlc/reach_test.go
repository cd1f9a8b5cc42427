//go:build refine

package tlc

import (
	"os"
	"testing"
	"testing/fstest"
)

const counter = `---- MODULE Counter ----
EXTENDS Naturals
VARIABLE count
Spec == count = 0 /\ [][count < 2 /\ count' = count + 1]_count
First == count = 0
Last == count = 2
Beyond == count = 3
====`

// counterJudged runs the real TLC on a model that counts to 2.
func counterJudged(t *testing.T, want Expectation, config string) error {
	t.Helper()
	tool, err := Find(t.Context(), "../../../.tools")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, fstest.MapFS{
		"Counter.tla":         {Data: []byte(counter)},
		"configs/Counter.cfg": {Data: []byte("SPECIFICATION Spec CHECK_DEADLOCK FALSE " + config)},
	}); err != nil {
		t.Fatal(err)
	}
	want.Config, want.Module = "Counter", "Counter"
	outcome, err := tool.Run(t.Context(), want.Job(dir))
	if err != nil {
		t.Fatal(err)
	}
	return want.Judge(outcome)
}

func TestTLCReportsWhatItReaches(t *testing.T) {
	for name, c := range map[string]struct {
		reaches           []string
		config, complaint string
	}{
		"the first state and the last": {[]string{"First", "Last"}, "", ""},
		"a state beyond the bounds":    {[]string{"First", "Beyond", "Last"}, "", "never reached Beyond, in 3 states"},
		"a name that is not defined":   {[]string{"Misspelt"}, "", "exit 150"},
		"an invariant still counts":    {[]string{"First"}, "INVARIANT First", "a violation of First"},
	} {
		t.Run(name, func(t *testing.T) {
			checkComplaint(t, counterJudged(t, Expectation{Reaches: c.reaches, States: 3}, c.config), c.complaint)
		})
	}
}

func TestSimulationIsJudgedAsASearchIs(t *testing.T) {
	want := Expectation{Long: true, Simulate: Simulation{Walks: 2, Steps: 5}, Reaches: []string{"Last"}}
	checkComplaint(t, counterJudged(t, want, ""), "")
	checkComplaint(t, counterJudged(t, want, "INVARIANT First"), "a violation of First")
	want.Simulate.Steps = 1
	checkComplaint(t, counterJudged(t, want, ""), "never reached Last")
}
