package tlc

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// shortRun is the number of states below which a run is short: see [Job].
const shortRun = 60_000

// Expectation is what TLC must find for one configuration.
type Expectation struct {
	// Config names configs/<Config>.cfg, and Module names <Module>.tla.
	Config string `json:"config"`
	Module string `json:"module"`
	// Purpose says in one line what the configuration shows.
	Purpose string `json:"purpose"`
	// Exit is ExitPassed, or the code of the counterexample that TLC must find.
	Exit int `json:"exit"`
	// Property is what that counterexample must violate: see [Outcome].
	Property string `json:"property,omitempty"`
	// Reaches names state predicates of the module, each of which must hold in some state.
	// A pass must have one: a property holds trivially in a model that never meets its premise.
	Reaches []string `json:"reaches,omitempty"`
	// States is the number of distinct states.
	States int `json:"states"`
}

// Job returns the run that the expectation is about, on the models in dir.
func (e Expectation) Job(dir string) Job {
	return Job{
		Dir: dir, Module: e.Module, Config: filepath.Join("configs", e.Config+".cfg"),
		Reaches: e.Reaches, Short: e.States < shortRun,
	}
}

// Judge returns an error unless the verdict, the states reached and their number are as expected.
func (e Expectation) Judge(outcome Outcome) error {
	if err := e.JudgeVerdict(outcome); err != nil {
		return err
	}
	if outcome.States != e.States {
		return fmt.Errorf("expected %d distinct states, found %d", e.States, outcome.States)
	}
	return nil
}

// JudgeVerdict is like Judge, but accepts any number of states.
func (e Expectation) JudgeVerdict(outcome Outcome) error {
	if outcome.Exit != e.Exit || outcome.Property != e.Property {
		return fmt.Errorf("expected %s, found %s", describe(e.Exit, e.Property), describe(outcome.Exit, outcome.Property))
	}
	if e.Exit == ExitPassed && (!outcome.Completed || outcome.States == 0) {
		return errors.New("TLC exited with 0, but did not search any states to the end")
	}
	missed := slices.DeleteFunc(slices.Clone(e.Reaches), func(name string) bool { return slices.Contains(outcome.Reached, name) })
	if len(missed) > 0 {
		return fmt.Errorf("never reached %s, in %d states", strings.Join(missed, ", "), outcome.States)
	}
	return nil
}

func (e Expectation) validate() error {
	switch {
	case e.Config == "" || e.Module == "" || e.Purpose == "":
		return errors.New("config, module and purpose are required")
	case !slices.Contains([]int{ExitPassed, ExitDeadlock, ExitInvariant, ExitProperty}, e.Exit):
		return fmt.Errorf("exit %d is neither a pass nor a counterexample", e.Exit)
	case (e.Exit == ExitPassed) != (e.Property == ""):
		return errors.New("a counterexample must name its property, and a pass must not")
	case e.Exit == ExitPassed && len(e.Reaches) == 0:
		return fmt.Errorf(`%s passes, so it must list under "reaches" the states that it must reach`, e.Config)
	case slices.ContainsFunc(e.Reaches, func(name string) bool { return !predicateName.MatchString(name) }):
		return errors.New(`"reaches" takes only the names of state predicates`)
	}
	return nil
}
