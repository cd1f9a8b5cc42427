// Command assent checks that a consensus implementation keeps its safety
// promises. docs/commands.md describes each subcommand.
package main

import (
	"errors"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"
)

// version is set by the linker in release builds.
var version string

func main() {
	// A closed pipe is then a failed write like any other, with its exit code.
	signal.Ignore(syscall.SIGPIPE)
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
  assent agent --config assent.yaml      run the sidecar beside a node
  assent etcd --endpoints URL,URL,URL    certify an etcd cluster as it is
  assent nats --server URL --audit       compare the replicas of NATS JetStream`,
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
	root.AddCommand(newCheckCommand(), newTreeCommand(), newDemoCommand(), newEtcdCommand(), newNatsCommand())
	root.AddCommand(newAgentCommand(), newStatusCommand(), newAcknowledgeCommand())
	return root
}

// tightenBuiltIns makes cobra's own commands fail on a mistake, where they
// would print their help and succeed. The root's output must be set first.
func tightenBuiltIns(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, command := range root.Commands() {
		switch command.Name() {
		case "help":
			command.Args = func(_ *cobra.Command, topic []string) error {
				_, _, err := root.Find(topic)
				return err
			}
		case "completion":
			command.RunE = func(command *cobra.Command, _ []string) error {
				return usageError(command, errors.New("name a shell"))
			}
		}
	}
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
