package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/impl/internal/present/page"
	"github.com/assent-go/assent/impl/internal/present/render"
	"github.com/assent-go/assent/spec"
)

// stockFlags are those of every command that reads a stock server.
type stockFlags struct {
	output outputFlags
	serve  serveFlags
}

// stockMonitor reads a stock server until ctx ends, or with Follow up to the first violation.
type stockMonitor interface {
	httpapi.Monitor
	Run(ctx context.Context) (spec.Result, error)
	Follow(ctx context.Context) (spec.Result, error)
}

// read runs an audit or a monitor until it ends or is interrupted. Under --serve it shows no progress.
func (f *stockFlags) read(command *cobra.Command, run func(ctx context.Context, logger *slog.Logger, progress func(string)) (spec.Result, error)) (spec.Result, error) {
	ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if f.serve.serving() {
		return run(ctx, f.logger(command), nil)
	}
	meter := newProgress(command.ErrOrStderr(), nil)
	defer meter.clear()
	return run(ctx, f.logger(command), meter.tell)
}

// follow runs a monitor, with the API and the webhook if they were asked for.
func (f *serveFlags) follow(ctx context.Context, monitor stockMonitor, words render.Context, logger *slog.Logger) (result spec.Result, err error) {
	follow := monitor.Follow
	if f.serving() {
		follow = monitor.Run
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return f.run(ctx, monitor, words, logger) })
	group.Go(func() (err error) {
		defer stop()
		result, err = follow(ctx)
		return err
	})
	err = group.Wait()
	return result, err
}

// conclude prints the result first, so that it is not lost if the page or the webhook fails.
func (f *stockFlags) conclude(command *cobra.Command, result spec.Result, words render.Context) error {
	status, options := signed(spec.Status{Result: result}), page.Options{Context: words}
	if evidence := status.Evidence; evidence != nil && len(evidence.Servers) > 0 {
		for _, server := range evidence.Servers {
			status.Members = append(status.Members, server.Source)
		}
		options.Time = evidence.Time
	}
	verdict := report(command, status.Result, f.output.json, words)
	failure := f.output.writePage(status, options)
	if !f.serve.serving() {
		failure = errors.Join(failure, f.serve.notify(command.Context(), status.Result))
	}
	if failure != nil && status.Verdict == spec.Violated {
		warn(command.ErrOrStderr(), failure.Error())
	} else if failure != nil {
		return failure
	}
	return verdict
}

// signed adds this program's version to the evidence.
func signed(status spec.Status) spec.Status {
	if status.Evidence != nil {
		evidence := *status.Evidence
		evidence.Assent, status.Evidence = buildVersion(), &evidence
	}
	return status
}

// logger tells only of trouble, unless the command is serving and so has no progress to show.
func (f *stockFlags) logger(command *cobra.Command) *slog.Logger {
	level := slog.LevelWarn
	if f.serve.serving() {
		level = slog.LevelInfo
	}
	return slog.New(slog.NewTextHandler(command.ErrOrStderr(), &slog.HandlerOptions{Level: level}))
}
