package main

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/cmd/assent/internal/demo"
	"github.com/assent-go/assent/impl/core/base/digest"
	"github.com/assent-go/assent/impl/core/record"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// demoPatience ends a demo that is stuck. One that is not takes a few seconds at most.
const demoPatience = time.Minute

func newDemoCommand() *cobra.Command {
	var options demo.Options
	var asJSON bool
	command := &cobra.Command{
		Use:   "demo [flags]",
		Short: "Watch the agents certify a real Raft cluster, or catch a fault in it",
		Long: `Demo runs a real Raft cluster in this process, with an agent beside each node.
The agents talk over TCP on loopback. Under load, the cluster loses its leader
and brings it back with a snapshot; with fewer than three nodes it only takes
load. Then a fault may go into the cluster, and the agents are not told.

  fault        what goes wrong                                 violation
  diverge      one node's disk alters an entry                 agreement
  invent       all nodes commit a write that nobody proposed   validity
  rewrite      a node restarts and replays an altered log      irrevocability
  split-brain  two leaders commit different writes at a slot   agreement
  stale-read   a deposed leader answers from its own state     stale
  lost-write   a leader answers a write before it commits      durability

Diverge and split-brain need two nodes, and stale-read and lost-write three.
A demo that cannot finish within a minute is inconclusive.

` + exitCodesHelp,
		Example: `  assent demo
  assent demo --fault split-brain
  assent demo --nodes 9 --fault diverge --json`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error { return runDemo(command, options, asJSON) },
	}
	flags := command.Flags()
	flags.StringVar(&options.System, "system", demo.Systems()[0], "the consensus `library`: "+strings.Join(demo.Systems(), ", "))
	flags.IntVar(&options.Nodes, "nodes", 5, fmt.Sprintf("run `N` nodes, from 1 to %d", demo.MaxNodes))
	flags.StringVar(&options.Fault, "fault", "none", "the `fault` to plant: "+strings.Join(demo.FaultNames(), ", "))
	flags.BoolVar(&asJSON, "json", false, "print only the result, as one JSON object")
	return command
}

func runDemo(command *cobra.Command, options demo.Options, asJSON bool) error {
	ctx, cancel := context.WithTimeoutCause(command.Context(), demoPatience, fmt.Errorf("%v have passed", demoPatience))
	defer cancel()
	narration := command.OutOrStdout()
	if asJSON {
		narration = io.Discard
	}
	outcome, err := demo.Run(ctx, options, narration)
	if err != nil {
		return usageError(command, err)
	}
	if asJSON {
		return report(command, outcome.Result, true, render.Context{})
	}
	return concludeDemo(command, outcome)
}

// concludeDemo shows only the violations that tell the story.
func concludeDemo(command *cobra.Command, outcome demo.Outcome) error {
	w, result := command.OutOrStdout(), outcome.Result
	later := result.Violations[outcome.Telling():]
	result.Violations, result.MoreViolations = result.Violations[:outcome.Telling()], 0
	fmt.Fprintln(w)
	err := report(command, result, false, render.Context{Evidence: demoEvidence(result, outcome.Commands)})
	switch {
	case len(later) > 0:
		fmt.Fprintf(w, "The fault also led to %s, which --json lists.\n", render.Count(len(later), "further violation"))
	case result.Verdict == spec.Certified:
		fmt.Fprintln(w, "\nTo see a fault caught, add --fault and one of:", strings.Join(demo.FaultNames()[1:], ", "))
	}
	return err
}

// demoEvidence puts words to the digests that the agents reported.
func demoEvidence(result spec.Result, commands []string) map[render.Claim]render.Evidence {
	evidence := map[render.Claim]render.Evidence{}
	for _, claim := range render.Claims(result) {
		sum, tag, _ := strings.Cut(strings.TrimPrefix(claim.Digest, record.ToldPrefix), "/")
		if sum == digest.XXH3.Sum(nil).String() {
			evidence[claim] = render.Evidence{Value: emptyEntry(tag)}
		}
		for _, command := range commands {
			if sum == digest.XXH3.Sum([]byte(command)).String() {
				evidence[claim] = render.Evidence{Value: render.Preview([]byte(command), 0, false)}
			}
		}
	}
	return evidence
}

// emptyEntry describes one of etcd-io/raft, whose tag is 256 times its term. A claim may have no tag.
func emptyEntry(tag string) string {
	if number, err := strconv.ParseUint(tag, 10, 64); err == nil {
		return fmt.Sprint("the empty entry that opens term ", number/256)
	}
	return "a new leader's empty entry"
}
