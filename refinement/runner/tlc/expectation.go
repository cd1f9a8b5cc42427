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
	States int `json:"states,omitempty"`
	// Long marks a configuration that is too slow for CI. It has no States,
	// since nothing would keep that number up to date.
	Long bool `json:"long,omitempty"`
	// Simulate, in a long configuration, has TLC take random walks in place of a full search.
	Simulate Simulation `json:"simulate,omitzero"`
}

// Simulation is a number of random walks, each of up to so many steps.
type Simulation struct {
	Walks int `json:"walks"`
	Steps int `json:"steps"`
}

// flags fixes the seed, so that a failure can be repeated.
func (s Simulation) flags() []string {
	if s == (Simulation{}) {
		return nil
	}
	return []string{"-simulate", fmt.Sprint("num=", s.Walks), "-depth", fmt.Sprint(s.Steps), "-seed", "1"}
}

// Job returns the run that the expectation is about, on the models in dir.
func (e Expectation) Job(dir string) Job {
	return Job{
		Dir: dir, Module: e.Module, Config: filepath.Join("configs", e.Config+".cfg"),
		Reaches: e.Reaches, Flags: e.Simulate.flags(), Short: !e.Long && e.States < shortRun,
	}
}

// Judge returns an error unless the verdict, the states reached and their number are as expected.
func (e Expectation) Judge(outcome Outcome) error {
	if err := e.JudgeVerdict(outcome); err != nil {
		return err
	}
	if !e.Long && outcome.States != e.States {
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
	case e.Long && e.States != 0:
		return errors.New("a long configuration records no number of states")
	case e.Simulate != (Simulation{}) && (!e.Long || e.Simulate.Walks < 1 || e.Simulate.Steps < 1):
		return errors.New("a simulation must be long, and have walks and steps")
	}
	return nil
}
