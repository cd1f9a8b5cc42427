// Package demo puts a real consensus cluster through a short story, with a live
// agent beside each node, and tells a newcomer what happens.
//
// The cluster takes load, loses its leader and repairs it from a snapshot. Then
// a fault may be planted. The agents hear only what the nodes report in the
// ordinary way, and everything said of them is read from their Status.
//
// Each step waits for a condition, never for a length of time. To add a system,
// implement [Cluster] and list it in systems.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/assent-go/assent/spec"
)

// MaxNodes bounds the cluster. All of it runs in one process, and each pair of
// agents takes two file descriptors.
const MaxNodes = 25

// Options chooses a demo.
type Options struct {
	// System is one of [Systems], and Fault one of [FaultNames].
	System, Fault string
	Nodes         int
}

// Outcome is how a demo ended.
type Outcome struct {
	// Result is the one that every agent holds. It is inconclusive if the story
	// could not be played to its end.
	spec.Result
	// Planted is what the fault should cause. The agents never see it.
	Planted *spec.Violation
	// Commands lists the values that the fault involved, to put words to digests.
	Commands []string
}

// Telling is how many of the violations tell the story: those up to the one that was planted, and at least
// the first. The others follow from them. In a split brain, the leaders' empty entries may differ before their writes do.
func (o Outcome) Telling() int {
	return min(max(indexOf(o.Planted, o.Result), 0)+1, len(o.Violations))
}

// Systems names the consensus libraries on offer.
func Systems() (names []string) {
	for _, system := range systems {
		names = append(names, system.name)
	}
	return names
}

// FaultNames names the faults on offer, "none" first.
func FaultNames() (names []string) {
	for _, fault := range faults {
		names = append(names, fault.name)
	}
	return names
}

// Run plays a demo and narrates it as it goes. An error means that the options
// are wrong, and that nothing was run.
func Run(ctx context.Context, options Options, narration io.Writer) (Outcome, error) {
	system, fault, err := options.resolve()
	if err != nil {
		return Outcome{}, err
	}
	s := newStory(options.Nodes, narration)
	result, err := s.run(ctx, system, fault)
	// A violation is proved whatever else went wrong. A certificate is not.
	if err != nil && result.Verdict != spec.Violated {
		unfinished := spec.NewResult(nil, append([]string{"the demo did not finish: " + err.Error()}, result.Reasons...))
		unfinished.Compared = result.Compared
		unfinished.Checked, unfinished.NotChecked = append(unfinished.Checked, result.Checked...), append(unfinished.NotChecked, result.NotChecked...)
		result = unfinished
	} else if err != nil {
		s.say("The demo did not finish: %v.", err)
	}
	return Outcome{Result: result, Planted: s.planted, Commands: s.commands}, nil
}

func (o Options) resolve() (system, fault, error) {
	i, j := slices.Index(Systems(), o.System), slices.Index(FaultNames(), o.Fault)
	var err error
	switch {
	case i < 0:
		err = fmt.Errorf("unknown system %q: choose from %s", o.System, strings.Join(Systems(), ", "))
	case j < 0:
		err = fmt.Errorf("unknown fault %q: choose from %s", o.Fault, strings.Join(FaultNames(), ", "))
	case o.Nodes < 1 || o.Nodes > MaxNodes:
		err = fmt.Errorf("the demo runs 1 to %d nodes, not %d", MaxNodes, o.Nodes)
	case o.Nodes < faults[j].minNodes:
		err = fmt.Errorf("the fault %s needs at least %d nodes, not %d", o.Fault, faults[j].minNodes, o.Nodes)
	default:
		return systems[i], faults[j], nil
	}
	return system{}, fault{}, err
}

// run starts the agents and the cluster, plays the story, and stops them again.
func (s *story) run(ctx context.Context, system system, fault fault) (result spec.Result, err error) {
	if s.agents, err = startAgents(s.names); err != nil {
		return result, err
	}
	defer func() { err = errors.Join(err, s.agents.close()) }()
	if s.cluster, err = system.start(s.agents); err != nil {
		return result, err
	}
	defer func() { err = errors.Join(err, s.cluster.Close()) }()

	s.introduce(system)
	if err = s.beHealthy(ctx); err != nil {
		return s.agents.worst(), err
	}
	if result, err = s.certify(ctx); err != nil || result.Verdict != spec.Certified || fault.plant == nil {
		return result, err
	}
	s.heading("The fault: %s (the agents are not told)", fault.name)
	if err = fault.plant(s, ctx); err != nil {
		return s.agents.worst(), err
	}
	return s.detect(ctx)
}
