package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/impl/natswatch"
	"github.com/assent-go/assent/spec"
)

// natsWords is how results about NATS are put.
var natsWords = render.Context{Unit: "sequence", WhyNoValidity: "requests cannot be seen from outside NATS"}

// natsCommand is the flags of "assent nats".
type natsCommand struct {
	stockFlags
	client   natsFlags
	config   natswatch.Config
	audit    bool
	readRate float64
}

func newNatsCommand() *cobra.Command {
	var n natsCommand
	command := &cobra.Command{
		Use:   "nats (--server URL | --context NAME) [flags]",
		Short: "Certify the replicas of an unmodified NATS JetStream from outside",
		Long: `Nats finds the streams of an account, with its key-value buckets and object
stores, and compares their replicas message by message: subject, headers, time
and payload. It goes on until it is interrupted, or finds a violation. With
--serve it goes on after that too. With --audit it compares what is stored now,
and exits.

It never publishes to a stream, and changes nothing that a stream keeps. It
creates short-lived consumers named assent-*. A replica that cannot be read
makes the result inconclusive. Validity is not checked: requests cannot be seen
from outside.

The flags for the connection are those of the nats command, and so are the
NATS_ variables and the contexts that stand for them.

` + exitCodesHelp,
		Example: `  assent nats --server nats://10.0.0.1:4222 --audit --html report.html
  assent nats --context production --stream ORDERS --stream 'KV_*' --serve 127.0.0.1:7071`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := n.check(); err != nil {
				return usageError(command, err)
			}
			return n.run(command)
		},
	}
	set := command.Flags()
	set.SortFlags = false
	set.BoolVar(&n.audit, "audit", false, "compare what is stored now, and exit")
	set.StringArrayVar(&n.config.Streams, "stream", nil, "compare only this stream: a `name`, or a pattern such as 'KV_*'; may be repeated")
	set.StringArrayVar(&n.config.Skip, "skip-stream", nil, "leave this stream out: a `name` or a pattern; may be repeated")
	n.output.register(set)
	n.serve.register(set)
	n.client.register(set)
	set.DurationVar(&n.config.Settle, "settle", 10*time.Second, "how long a replica must lack a message that another serves before that is a violation")
	set.DurationVar(&n.config.StateEvery, "state-every", 10*time.Minute, "the time between readings of each stream from its start")
	set.Float64Var(&n.readRate, "read-rate", 50, "the most `megabytes` a second to read, from all replicas together")
	return command
}

func (n *natsCommand) check() (err error) {
	if n.config.Connect, err = n.client.connector(); err != nil {
		return err
	}
	n.config.Timeout, n.config.ReadRate = n.client.timeout, int64(n.readRate*1e6)
	n.serve.fallBackOn(n.client.tls.cert, n.client.tls.key, n.client.tls.authority)
	switch {
	case n.audit && n.serve.serving():
		return errors.New("--serve goes on, while --audit ends: give one or the other")
	case n.config.Settle < time.Second:
		return errors.New("--settle must be at least 1s")
	case n.config.StateEvery < time.Second:
		return errors.New("--state-every must be at least 1s")
	case !(0.01 <= n.readRate && n.readRate <= 1e6):
		return errors.New("--read-rate must be from 0.01 to 1000000 megabytes a second")
	}
	return n.serve.check()
}

func (n *natsCommand) run(command *cobra.Command) error {
	result, err := n.read(command, func(ctx context.Context, logger *slog.Logger, progress func(string)) (spec.Result, error) {
		if n.config.Logger, n.config.Progress = logger, progress; n.audit {
			return natswatch.Audit(ctx, n.config)
		}
		return n.follow(ctx, command, n.config)
	})
	if err != nil {
		return err
	}
	words := natsWords
	if result.Logs != nil && result.Evidence != nil {
		words.Subject = render.Count(result.Logs.Total(), "stream") + " on " + render.Count(len(result.Evidence.Servers), "NATS server")
	}
	return n.conclude(command, result, words)
}

func (n *natsCommand) follow(ctx context.Context, command *cobra.Command, config natswatch.Config) (spec.Result, error) {
	monitor, err := natswatch.NewMonitor(config)
	if err != nil {
		return spec.Result{}, err
	}
	fmt.Fprintln(command.ErrOrStderr(), "Following the streams until interrupted. Validity is not checked.")
	return n.serve.follow(ctx, natsMonitor{monitor}, natsWords, config.Logger)
}

// natsMonitor is an [httpapi.LogsMonitor].
type natsMonitor struct{ *natswatch.Monitor }

func (m natsMonitor) Status() spec.Status             { return signed(m.Monitor.Status()) }
func (m natsMonitor) Log(name string) httpapi.Monitor { return natsStream{m.Monitor, name} }

// natsStream is one stream's part of a monitor.
type natsStream struct {
	*natswatch.Monitor
	name string
}

func (s natsStream) Status() spec.Status              { return s.LogStatus(s.name) }
func (s natsStream) Acknowledge(through uint64) error { return s.AcknowledgeLog(s.name, through) }
