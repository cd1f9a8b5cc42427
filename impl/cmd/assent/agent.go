package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"github.com/assent-go/assent/impl/assent"
	"github.com/assent-go/assent/impl/cmd/assent/internal/settings"
	"github.com/assent-go/assent/impl/etcdwatch"
	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

func newAgentCommand() *cobra.Command {
	var flags agentFlags
	command := &cobra.Command{
		Use:   "agent [flags]",
		Short: "Run the sidecar beside one node",
		Long: `Agent runs beside one node, in any language. The node posts its events to
/v1/events, and the agents compare them. The verdict is at /v1/status, at
/metrics, on the page at /, and in "assent status".

Each flag is also a variable, such as ASSENT_DATA_DIR, and a key in the file given
by --config. A flag overrides a variable, and a variable the file.

SIGTERM or SIGINT stops the agent cleanly, with exit code 0. SIGHUP makes it read
the roster from the file again. A violation does not stop it.`,
		Example: `  assent agent --id a --peers a=127.0.0.1:7001,b=127.0.0.1:7002 --data-dir a.data --validity-from 0 --insecure
  assent agent --config /etc/assent/assent.yaml
  assent agent --config /etc/assent/assent.yaml --etcd http://127.0.0.1:2379`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			car, err := newSidecar(command, &flags)
			if err != nil {
				return usageError(command, err)
			}
			return car.run(ctx)
		},
	}
	flags.register(command.Flags())
	return command
}

// sidecar is an agent and all that runs around it.
type sidecar struct {
	config assent.Config
	access httpapi.Access
	logger *slog.Logger
	// webhook is nil without --webhook.
	webhook *watch.Webhook
	// rosterFile is the file of settings, if that is where the roster came from.
	rosterFile string
	// etcd is nil without --etcd.
	etcd *etcdwatch.Source
}

func newSidecar(command *cobra.Command, flags *agentFlags) (car *sidecar, err error) {
	car = &sidecar{}
	rosterGiven := command.Flags().Changed("peers") || os.Getenv(environmentPrefix+"_PEERS") != ""
	if err := flags.complete(command.Flags()); err != nil {
		return nil, err
	}
	if !rosterGiven {
		car.rosterFile = flags.config
	}
	if car.config, err = flags.agentConfig(); err != nil {
		return nil, err
	}
	if car.access, err = flags.access(); err != nil {
		return nil, err
	}
	if car.webhook, err = flags.webhook.open(); err != nil {
		return nil, err
	}
	if car.config.Logger, err = flags.logger(command.ErrOrStderr()); err != nil {
		return nil, err
	}
	car.access.TLS, car.logger = car.config.TLS, car.config.Logger.With("agent", flags.id)
	if flags.etcd == "" {
		return car, nil
	}
	flags.etcdFlags.client.Endpoints = []string{flags.etcd}
	member, err := flags.etcdConfig()
	if err != nil {
		return nil, err
	}
	member.Logger = car.logger
	if car.etcd, err = etcdwatch.NewSource(member); err == nil {
		car.config.Health = car.etcd.Health
	}
	return car, err
}

func (s *sidecar) run(ctx context.Context) error {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	server, err := httpapi.Listen(s.access)
	if err != nil {
		return err
	}
	agent, err := assent.Start(s.config)
	if err != nil {
		return errors.Join(err, server.Close())
	}
	s.logger.Info("started", "version", buildVersion(), "api", server.Addr().String(), "data_dir", s.config.DataDir, "tls", s.config.TLS != nil)
	group, ctx := errgroup.WithContext(ctx)
	service := watch.Service{Server: server, Routes: httpapi.Routes(agent), Webhook: s.webhook, Status: agent.Status, Logger: s.logger}
	if s.etcd != nil {
		service.Status = func() spec.Status { return signed(s.etcd.Explain(agent.Status())) }
		service.Routes = httpapi.RoutesShowing(agent, service.Status, etcdWords)
		group.Go(func() error { return s.etcd.Run(ctx, agent) })
	}
	group.Go(func() error { tuneCollector(ctx); return nil })
	group.Go(func() error { return service.Run(ctx) })
	group.Go(func() error { return s.supervise(ctx, agent, hangUps) })
	err = errors.Join(group.Wait(), agent.Close())
	s.logger.Info("stopped")
	return err
}

// supervise ends the process if the agent fails, so that it is started again.
func (s *sidecar) supervise(ctx context.Context, agent *assent.Agent, hangUps <-chan os.Signal) error {
	for agent.Err() == nil {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Second):
		case <-hangUps:
			if err := s.reloadRoster(agent); err != nil {
				s.logger.Error("the roster is unchanged", "error", err)
			}
		}
	}
	return agent.Err()
}

func (s *sidecar) reloadRoster(agent *assent.Agent) error {
	if s.rosterFile == "" {
		return errors.New("it did not come from a file of settings: use PUT /v1/peers")
	}
	var fresh agentFlags
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	fresh.register(set)
	if err := settings.FromFile(set, s.rosterFile, set); err != nil {
		return err
	}
	peers, err := parsePeers(fresh.peers)
	if err != nil {
		return err
	}
	if len(peers) == 0 {
		return fmt.Errorf("%s lists no peers", s.rosterFile)
	}
	return agent.SetPeers(peers)
}
