package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/etcdwatch"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

func newEtcdCommand() *cobra.Command {
	var flags etcdFlags
	var audit, asJSON bool
	var requireCompared float64
	command := &cobra.Command{
		Use:   "etcd --endpoints URL,URL,URL [flags]",
		Short: "Certify an unmodified etcd cluster from outside",
		Long: `Etcd reads each member of a cluster over a connection of its own, and never writes.
It compares their histories revision by revision, and their stored keys at the
start and every so often. It goes on until it is interrupted, or finds a
violation. With --audit it compares what is stored now, and exits.

Validity is not checked: requests cannot be seen from outside. A member that is
unreachable, or is a learner, is reported as not covered.

The flags for TLS and authentication are etcdctl's, and so are the ETCDCTL_
variables that stand for them.

` + exitCodesHelp,
		Example: `  assent etcd --endpoints 10.0.0.1:2379,10.0.0.2:2379,10.0.0.3:2379 --audit
  assent etcd --endpoints https://e1:2379,https://e2:2379,https://e3:2379 --cacert ca.pem --cert me.pem --key me.key`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			config, err := flags.etcdConfig()
			if err == nil && len(config.Client.Endpoints) == 0 {
				err = errors.New("--endpoints is required: one for each member")
			}
			if err != nil {
				return usageError(command, err)
			}
			config.RequireCompared = requireCompared
			return runEtcd(command, config, audit, asJSON)
		},
	}
	set := command.Flags()
	set.SortFlags = false
	set.StringSliceVar(&flags.client.Endpoints, "endpoints", nil, "each member's own client `URL`, never a proxy's")
	set.BoolVar(&audit, "audit", false, "compare what is stored now, and exit")
	set.BoolVar(&asJSON, "json", false, "print the result as one JSON object")
	registerRequireCompared(set, &requireCompared)
	flags.register(set)
	flags.borrowed.AddFlag(set.Lookup("endpoints"))
	return command
}

func runEtcd(command *cobra.Command, config etcdwatch.Config, audit, asJSON bool) error {
	ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	meter := newProgress(command.ErrOrStderr(), nil)
	config.Progress = meter.tell
	config.Logger = slog.New(slog.NewTextHandler(command.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	compare := etcdwatch.Audit
	if !audit {
		compare = etcdwatch.Follow
		fmt.Fprintf(command.ErrOrStderr(), "Following %s until interrupted. Validity is not checked.\n", render.Count(len(config.Client.Endpoints), "etcd member"))
	}
	result, err := compare(ctx, config)
	meter.clear()
	switch {
	case err != nil:
		return err
	case asJSON:
		return report(command, result, true, render.Context{})
	}
	// Once one revision differs the later ones do too, and say nothing new.
	found := uint64(len(result.Violations)) + result.MoreViolations
	result.Violations = slices.DeleteFunc(result.Violations, func(v spec.Violation) bool { return v.Detail == "" && v.Slot > result.Violations[0].Slot })
	result.MoreViolations = found - uint64(len(result.Violations))
	return report(command, result, false, render.Context{
		Subject: render.Count(len(config.Client.Endpoints), "etcd member"), Unit: "revision",
		WhyNoValidity: "requests cannot be seen from outside etcd",
	})
}
