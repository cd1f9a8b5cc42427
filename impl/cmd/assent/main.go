// Command assent checks that a consensus implementation keeps its safety
// promises. docs/commands.md describes each subcommand.
package main

import (
	"errors"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the linker in release builds.
var version string

func main() {
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "assent",
		Short: "Certify that a consensus implementation keeps its safety promises",
		Long: `Assent checks that a consensus implementation keeps its safety promises: nodes
agree on each slot of the log, decide only what was proposed, and never change
a decision. It reports the first slot at which something is wrong.

` + exitCodesHelp,
		Example: `  assent demo --fault diverge            watch a fault in a Raft cluster get caught
  assent check a.jsonl b.jsonl c.jsonl   check what three nodes recorded
  assent tree tuples.jsonl               certify a spanning tree`,
		Version: buildVersion(),
		// Without a command nothing was checked, and that must not exit as a success.
		RunE: func(command *cobra.Command, _ []string) error {
			command.PrintErr(command.UsageString(), "\n")
			return errors.New("name a command")
		},
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(usageError)
	return root
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
