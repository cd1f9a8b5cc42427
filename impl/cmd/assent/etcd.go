package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/cmd/assent/internal/dbfile"
	"github.com/assent-go/assent/impl/etcdwatch"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/internal/watch/etcdfile"
	"github.com/assent-go/assent/spec"
)

// etcdWords is how results about etcd are put.
var etcdWords = render.Context{Unit: "revision", WhyNoValidity: "requests cannot be seen from outside etcd"}

// etcdCommand is the flags of "assent etcd".
type etcdCommand struct {
	etcdFlags
	stockFlags
	audit, cluster  bool
	files           []string
	requireCompared float64
}

func newEtcdCommand() *cobra.Command {
	var e etcdCommand
	command := &cobra.Command{
		Use:   "etcd (--endpoints URL,URL,URL | --endpoints URL --cluster | --files A,B) [flags]",
		Short: "Certify an unmodified etcd cluster from outside",
		Long: `Etcd reads each member of a cluster over a connection of its own, and never writes.
It compares their histories revision by revision, and their stored keys at the
start, when a member returns, and every so often. It probes each with
linearizable reads, of which none may be stale. It goes on until it is
interrupted, or finds a violation. With --serve it goes on after that too.
With --audit it compares what is stored now, and exits. With --files it does
that for snapshots, and for the data directories of stopped members.

Validity is not checked: requests cannot be seen from outside. A voter that is
not read makes the result inconclusive.

The flags for TLS and authentication are etcdctl's, and so are the ETCDCTL_
variables that stand for them.

` + exitCodesHelp,
		Example: `  assent etcd --endpoints 10.0.0.1:2379 --cluster --audit --html report.html
  assent etcd --endpoints https://e1:2379 --cluster --cacert ca.pem --cert me.pem --key me.key --serve 127.0.0.1:7071
  assent etcd --files /var/lib/etcd,other-member.db,backup.db`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			config, err := e.config(command)
			if err != nil {
				return usageError(command, err)
			}
			return e.run(command, config)
		},
	}
	set := command.Flags()
	set.SortFlags = false
	set.StringSliceVar(&e.client.Endpoints, "endpoints", nil, "each member's own client `URL`, never a proxy's")
	set.BoolVar(&e.cluster, "cluster", false, "find the members through the endpoints, and follow changes of membership")
	set.BoolVar(&e.audit, "audit", false, "compare what is stored now, and exit")
	set.StringSliceVar(&e.files, "files", nil, "audit these snapshots or data directories, against each other and any --endpoints: `A,B`")
	e.output.register(set)
	registerRequireCompared(set, &e.requireCompared)
	e.serve.register(set)
	e.register(set)
	e.borrowed.AddFlag(set.Lookup("endpoints"))
	return command
}

func (e *etcdCommand) config(command *cobra.Command) (etcdwatch.Config, error) {
	endpointsGiven := command.Flags().Changed("endpoints")
	config, err := e.etcdConfig()
	// Files are often looked at when the cluster of ETCDCTL_ENDPOINTS is down.
	if e.audit = e.audit || len(e.files) > 0; len(e.files) > 0 && !endpointsGiven && !e.cluster {
		config.Client.Endpoints = nil
	}
	config.Cluster, config.RequireCompared = e.cluster, e.requireCompared
	open := func(ctx context.Context, path string) (etcdfile.File, error) { return dbfile.Open(ctx, path) }
	*etcdfile.In(&config) = etcdfile.Set{Paths: e.files, Open: open}
	e.serve.fallBackOn(e.secure.Cert, e.secure.Key, e.secure.Cacert)
	switch {
	case err != nil:
		return config, err
	case len(config.Client.Endpoints) == 0 && (len(e.files) == 0 || e.cluster):
		return config, errors.New("--endpoints is required: one for each member, or any one with --cluster")
	case e.audit && e.serve.serving():
		return config, errors.New("--serve goes on, while --audit and --files end: give one or the other")
	}
	return config, errors.Join(e.output.spare(e.files), e.serve.check())
}

func (e *etcdCommand) run(command *cobra.Command, config etcdwatch.Config) error {
	result, err := e.read(command, func(ctx context.Context, logger *slog.Logger, progress func(string)) (spec.Result, error) {
		if config.Logger, config.Progress = logger, progress; e.audit {
			return etcdwatch.Audit(ctx, config)
		}
		return e.follow(ctx, command, config)
	})
	if err != nil {
		return err
	}
	words := etcdWords
	if evidence := result.Evidence; evidence != nil && len(evidence.Servers) > 0 {
		words.Subject = subjectOf(len(evidence.Servers)-len(e.files), len(e.files))
	}
	return e.conclude(command, result, words)
}

func (e *etcdCommand) follow(ctx context.Context, command *cobra.Command, config etcdwatch.Config) (spec.Result, error) {
	whom := render.Count(len(config.Client.Endpoints), "etcd member")
	if e.cluster {
		whom = "the cluster's members"
	}
	fmt.Fprintf(command.ErrOrStderr(), "Following %s until interrupted. Validity is not checked.\n", whom)
	monitor, err := etcdwatch.NewMonitor(config)
	if err != nil {
		return spec.Result{}, err
	}
	return e.serve.follow(ctx, signedMonitor{monitor}, etcdWords, config.Logger)
}

func subjectOf(members, files int) string {
	switch {
	case files == 0:
		return render.Count(members, "etcd member")
	case members == 0:
		return render.Count(files, "etcd file")
	}
	return render.Count(members, "etcd member") + " and " + render.Count(files, "file")
}

type signedMonitor struct{ *etcdwatch.Monitor }

func (m signedMonitor) Status() spec.Status { return signed(m.Monitor.Status()) }
