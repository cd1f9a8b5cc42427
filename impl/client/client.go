// Package client reports a node's facts to the Assent sidecar beside it. It needs
// only the standard library. docs/sidecar-clients.md is its manual.
//
// The reporting methods put the fact in a queue and return. They never wait for the
// sidecar, never keep the caller's bytes, and are safe for concurrent use. One goroutine
// posts the queue in order, in batches, and tries again while the sidecar is away. If a
// fact has to be dropped, the sidecar hears of that before any later decision, so the
// gap raises no false alarm.
//
// A node keeps three rules: it has one Client, it reports a proposal before it submits
// the value, and it reports a reject only once.
package client

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"time"
)

// Config is the settings of a client. The zero value suits a sidecar with its defaults.
type Config struct {
	// Address is the sidecar's --api: host:port, https://host:port or unix:PATH.
	// The default is 127.0.0.1:7071. Beyond loopback, TLS is always used.
	Address string
	// Token is the text in the sidecar's --api-token-file, if it has one.
	Token string
	// TLS has the authority of the sidecar's certificate, and the client's own if it needs one.
	TLS *tls.Config
	// FirstRun promises that the node has never proposed anything before. Without it, an
	// earlier process may have died with proposals in its queue, so the client begins by
	// reporting a loss. Never set it on a restart.
	FirstRun bool
	// MaxFacts and MaxBytes bound the queue. The defaults are 262,144 facts and 64 MiB.
	MaxFacts, MaxBytes int
	// Timeout is how long the sidecar may take to answer. The default is 30 s.
	Timeout time.Duration
	// Logger hears of dropped facts and failed requests. The default is [slog.Default].
	Logger *slog.Logger
}

// The errors of a client's methods, to be tested with errors.Is.
var (
	// ErrViolation: there is a violation at or below the slot.
	ErrViolation = errors.New("violation")
	// ErrInconclusive: the slot will not be certified. Its proposal may have been
	// lost, it left retention uncompared, or it has been acknowledged.
	ErrInconclusive = errors.New("inconclusive")
	// ErrClosed: the client has been closed.
	ErrClosed = errors.New("the client is closed")
)

// Client is the link from one node to its sidecar. It has the methods of [Log], for the default log.
type Client struct {
	defaultLog
	sidecar *sidecar
	queue   *queue
	clock   clock
	stop    context.CancelFunc
	stopped chan struct{}
}

// defaultLog lets Client have both the methods of Log and a method of that name.
type defaultLog = Log

// Stats counts a client's work since it started.
type Stats struct {
	// Queued is the facts that wait now, and QueuedBytes their size.
	Queued, QueuedBytes int
	// Sent is the facts that the sidecar has taken.
	Sent uint64
	// Dropped is those that were given up: they did not fit in the queue, were malformed
	// or refused, came after Close, or were rejects in a request that got no answer.
	Dropped uint64
	// Retries is the requests that failed and were made again.
	Retries uint64
}

// New starts a client. It fails only for bad settings: the sidecar need not be running yet.
func New(config Config) (*Client, error) {
	if config.MaxFacts < 0 || config.MaxBytes < 0 || config.Timeout < 0 {
		return nil, errors.New("MaxFacts, MaxBytes and Timeout must not be negative")
	}
	config = config.withDefaults()
	sidecar, err := newSidecar(config)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	c := &Client{sidecar: sidecar, queue: newQueue(config), stop: stop, stopped: make(chan struct{})}
	c.defaultLog = Log{client: c}
	c.clock.advance(time.Now(), 0)
	go func() {
		defer close(c.stopped)
		(&sender{sidecar: sidecar, queue: c.queue, logger: config.Logger, limit: maxBatchFacts}).run(ctx)
	}()
	return c, nil
}

func (c Config) withDefaults() Config {
	if c.Address == "" {
		c.Address = "127.0.0.1:7071"
	}
	if c.MaxFacts == 0 {
		c.MaxFacts = 1 << 18
	}
	if c.MaxBytes == 0 {
		c.MaxBytes = 64 << 20
	}
	if c.Timeout == 0 {
		c.Timeout = 30 * time.Second
	}
	if c.Logger == nil {
		c.Logger = slog.Default()
	}
	return c
}

// Flush returns nil once the sidecar has every fact that was reported before the call,
// or has been told that it is lost.
func (c *Client) Flush(ctx context.Context) error {
	ticket := c.queue.hurryUp()
	for {
		changed, trouble := c.queue.awaited(ticket)
		if changed == nil {
			return nil
		}
		select {
		case <-changed:
		case <-c.stopped:
			if changed, _ = c.queue.awaited(ticket); changed != nil {
				return ErrClosed
			}
		case <-ctx.Done():
			return fmt.Errorf("%d facts wait for the sidecar: %w", c.Stats().Queued, errors.Join(ctx.Err(), trouble))
		}
	}
}

// Close flushes until ctx ends, and then stops the client, whether that succeeded or not.
// Facts that are reported afterwards are dropped.
func (c *Client) Close(ctx context.Context) error {
	c.queue.close()
	err := c.Flush(ctx)
	c.stop()
	<-c.stopped
	c.sidecar.close()
	return err
}

// Stats returns the counts as they are now.
func (c *Client) Stats() Stats { return c.queue.counts() }
