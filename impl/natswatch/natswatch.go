// Package natswatch certifies an unmodified NATS JetStream cluster from outside.
//
// Each stream is a log, and its members are the servers that hold its replicas. A slot is a
// sequence number, and its value is the message's subject, headers, time and payload.
// Validity is not checked, since requests cannot be seen from outside.
//
//	Audit    compares what the replicas store now
//	Monitor  goes on comparing, with one agent for each server in this process
//
// Both are made of scans. A scan reads all replicas of a stream side by side, a page at a time, and
// hands agents what each holds. That a replica lacks a message becomes a fact only once no lawful
// removal and no lag can account for it: gaps.go has the rule.
//
// docs/nats.md says what is found, what is created on the servers, and what it costs.
package natswatch

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"path"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/assent-go/assent/impl/internal/watch"
)

// Connection leads to the streams of one account.
type Connection struct {
	Conn *nats.Conn
	// APIPrefix starts the subjects of JetStream's API. The default is "$JS.API".
	APIPrefix string
}

// Config says how to read the replicas.
type Config struct {
	// Connect connects to any server of the cluster. The connection is closed after use.
	// A [Monitor] calls it again whenever it has failed, or the connection has closed.
	Connect func() (Connection, error)
	// Streams, if there are any, are the only ones to compare, and Skip is those to leave out.
	// Both are names, or patterns as for [path.Match].
	Streams, Skip []string
	// ReadRate bounds the reading of messages, in bytes a second from all replicas together.
	// The default is 50,000,000.
	ReadRate int64
	// Timeout bounds the wait for an answer. The default is 5 seconds.
	Timeout time.Duration
	// Settle is how long a replica must lack a message that another serves before that is reported.
	// It must exceed the difference between the servers' clocks. The default is 10 seconds, and the least 1 second.
	Settle time.Duration
	// StateEvery is how often a [Monitor] reads each stream again from its start. The default is 10 minutes.
	StateEvery time.Duration
	// Progress, if set, is told in a few words what is going on. Calls do not overlap.
	Progress func(doing string)
	// Logger is told of streams and replicas that come and go. The default discards.
	Logger *slog.Logger

	pacer *watch.Pacer
	// turns has a token for each stream that is being read.
	turns chan struct{}
}

// streamsAtOnce bounds the streams that are read at one time, and with them the pages in memory.
const streamsAtOnce = 8

func (c Config) resolve() (Config, error) {
	switch {
	case c.Connect == nil:
		return c, errors.New("there is no Connect to reach the servers with")
	case min(c.Timeout, c.StateEvery) < 0 || c.ReadRate < 0:
		return c, errors.New("a duration or the rate of reading is negative")
	case c.Settle != 0 && c.Settle < time.Second:
		return c, fmt.Errorf("the time to settle is %v, and must be at least 1s", c.Settle)
	}
	for _, pattern := range slices.Concat(c.Streams, c.Skip) {
		if _, err := path.Match(pattern, ""); err != nil || pattern == "" {
			return c, fmt.Errorf("%.100q is neither a stream's name nor a pattern such as KV_*", pattern)
		}
	}
	c.Timeout, c.Settle, c.StateEvery = cmp.Or(c.Timeout, 5*time.Second), cmp.Or(c.Settle, 10*time.Second), cmp.Or(c.StateEvery, 10*time.Minute)
	c.Logger, c.Progress = cmp.Or(c.Logger, slog.New(slog.DiscardHandler)), watch.Serialised(c.Progress)
	c.pacer, c.turns = watch.NewPacer(cmp.Or(c.ReadRate, 50_000_000)), make(chan struct{}, streamsAtOnce)
	return c, nil
}

func (c Config) wants(stream string) bool {
	isIn := func(patterns []string) bool {
		return slices.ContainsFunc(patterns, func(pattern string) bool { return matches(pattern, stream) })
	}
	return (len(c.Streams) == 0 || isIn(c.Streams)) && !isIn(c.Skip)
}

// matches takes a name for itself first, since one may have brackets in it.
func matches(pattern, stream string) bool {
	matched, _ := path.Match(pattern, stream) // The patterns have been checked.
	return pattern == stream || matched
}
