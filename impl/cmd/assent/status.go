package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/internal/present/page"
	"github.com/assent-go/assent/impl/internal/present/render"
)

func newStatusCommand() *cobra.Command {
	var access accessFlags
	var output outputFlags
	var log string
	command := &cobra.Command{
		Use:   "status [flags]",
		Short: "Ask a running agent for its verdict",
		Long: `Status asks a running agent for the verdict, and for who is being compared.
It reads the same variables and file of settings as "assent agent". It can also
ask a command that runs with --serve: give that address as --api.

` + exitCodesHelp,
		Example: `  assent status
  assent status --api 127.0.0.1:8001 --json
  assent status --config /etc/assent/assent.yaml --html status.html`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			agent, err := access.client(command.Flags())
			if err != nil {
				return usageError(command, err)
			}
			status, err := agent.Status(command.Context(), log)
			if err != nil {
				return err
			}
			if err := output.writePage(status, page.Options{Time: time.Now()}); err != nil {
				return err
			}
			warnOfUnreadObservations(command.ErrOrStderr(), status.Result)
			if output.json {
				err = json.NewEncoder(command.OutOrStdout()).Encode(status)
			} else {
				err = render.Status(command.OutOrStdout(), status)
			}
			return conclude(err, status.Verdict)
		},
	}
	access.register(command.Flags())
	output.register(command.Flags())
	command.Flags().StringVar(&log, "log", "", "show only the log with this `name`, and not the worst of all logs")
	return command
}

func newAcknowledgeCommand() *cobra.Command {
	var access accessFlags
	var log, through string
	command := &cobra.Command{
		Use:   "acknowledge --through SLOT [flags]",
		Short: "Clear the violations that you have dealt with",
		Long: `Acknowledge tells a running agent that every violation and doubt up to a slot has
been dealt with. All agents drop them, those that are away when they return.

It covers what the agent has found or doubted by now, and the count of what has
expired. Those slots are no longer checked, each in its own lane: the log, the
state digests or the observations. Repair the node first: if it goes on differing,
the alarm comes back at the next slot.`,
		Example: `  assent acknowledge --through 1207
  assent acknowledge --through all --config /etc/assent/assent.yaml`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			agent, err := access.client(command.Flags())
			if err == nil && through == "" {
				err = errors.New(`--through is required: a slot, or "all"`)
			}
			if err != nil {
				return usageError(command, err)
			}
			status, err := agent.Acknowledge(command.Context(), log, through)
			if err != nil {
				return err
			}
			context, outcome := render.Context{Unit: status.Unit}, "The agents now compare all other slots again."
			if status.ID == "" {
				outcome = "The members go on being compared."
			}
			fmt.Fprintln(command.OutOrStdout(), "Acknowledged.", context.Reword(outcome))
			if acknowledged := context.Acknowledged(status); acknowledged != "" {
				fmt.Fprintf(command.OutOrStdout(), "No longer checked: %s.\n", acknowledged)
			}
			return nil
		},
	}
	command.Flags().StringVar(&through, "through", "", "the last `slot` to acknowledge, or all")
	command.Flags().StringVar(&log, "log", "", "acknowledge in the log with this `name`. Without it, only \"all\" covers the named logs")
	access.register(command.Flags())
	return command
}
