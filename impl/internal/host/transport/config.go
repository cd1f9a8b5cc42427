package transport

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"time"

	"github.com/assent-go/assent/impl/core/base/peer"
)

const (
	// MaxFrame is the size of the largest frame. A larger one is not sent, and a
	// peer that announces one loses its link.
	MaxFrame = 16 << 20
	// MaxQueued is how many bytes may wait for one peer, besides those being
	// written. An empty queue takes a frame of any size.
	MaxQueued = 4 << 20

	// DefaultHeartbeat stands in for a zero [Config.Heartbeat].
	DefaultHeartbeat = 500 * time.Millisecond

	minHeartbeat     = time.Millisecond
	defaultPatience  = 6 // heartbeats
	handshakeTimeout = 5 * time.Second
	maxHello         = 1 << 20
	spareStrangers   = 64
	minBackoff       = 10 * time.Millisecond
	maxBackoff       = 500 * time.Millisecond
	// refusalLifetime spans several attempts, so a standing refusal does not flicker.
	refusalLifetime = 6 * maxBackoff
	// bindingTime is how long an agent may take to learn its cluster before those that refuse it say so.
	bindingTime = time.Second
)

// Setting is something that two agents must have alike to work together.
type Setting struct {
	Name, Value string
}

// Config describes one agent's place in the network.
type Config struct {
	Roster peer.Roster
	Self   peer.Rank
	// Addresses gives each member's host:port, by rank. The agent's own is not used.
	Addresses []string
	Listener  net.Listener
	// Dial opens a connection. The default is plain TCP.
	Dial func(ctx context.Context, address string) (net.Conn, error)
	// TLS, if set, secures every connection: see package certs.
	TLS *tls.Config
	// Settings may come in any order.
	Settings []Setting
	// Reads is the stock server's cluster that the agent is bound to, or is empty.
	// Two agents must have it alike, or one that read none could join two clusters.
	Reads string

	// Heartbeat is how long a link may be idle. It uses the shorter of its two
	// ends' values, so agents need not agree on it.
	Heartbeat time.Duration
	// Timeout is how long a peer may be silent and still count as alive.
	// The default is six heartbeats.
	Timeout time.Duration
	// Logger may be nil.
	Logger *slog.Logger

	// Deliver is called with each frame, which is valid only during the call.
	// Calls for one peer come one at a time; calls for different peers overlap.
	Deliver func(from peer.Rank, frame []byte)
	// Changed, if set, is called after Alive or Refusals has changed, with no
	// lock held. One call may stand for several changes.
	Changed func()
}

func (c Config) withDefaults() Config {
	c.Roster, c.Addresses, c.Settings = slices.Clone(c.Roster), slices.Clone(c.Addresses), slices.Clone(c.Settings)
	c.Heartbeat = cmp.Or(c.Heartbeat, DefaultHeartbeat)
	c.Timeout = cmp.Or(c.Timeout, defaultPatience*c.Heartbeat)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Changed == nil {
		c.Changed = func() {}
	}
	if c.Dial == nil {
		c.Dial = func(ctx context.Context, address string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp", address)
		}
	}
	return c
}

func (c Config) check() error {
	switch {
	case int(c.Self) >= len(c.Roster):
		return fmt.Errorf("rank %d is not in a roster of %d", c.Self, len(c.Roster))
	case len(c.Addresses) != len(c.Roster):
		return fmt.Errorf("%d addresses were given for %d members", len(c.Addresses), len(c.Roster))
	case c.Listener == nil:
		return errors.New("a listener is required")
	case c.Deliver == nil:
		return errors.New("a Deliver function is required")
	case c.Heartbeat < minHeartbeat:
		return fmt.Errorf("the heartbeat interval is %v, and must be at least %v", c.Heartbeat, minHeartbeat)
	case c.Timeout <= c.Heartbeat:
		return fmt.Errorf("the timeout (%v) must be longer than the heartbeat interval (%v)", c.Timeout, c.Heartbeat)
	}
	return cmp.Or(c.checkAddresses(), c.checkHello())
}

func (c Config) checkAddresses() error {
	for rank, address := range c.Addresses {
		if _, port, err := net.SplitHostPort(address); peer.Rank(rank) != c.Self && (err != nil || port == "") {
			return fmt.Errorf("the address of %q is %q, which is not host:port", c.Roster[rank], address)
		}
	}
	return nil
}

func (c Config) checkHello() error {
	seen := map[string]bool{}
	for _, setting := range c.Settings {
		if seen[setting.Name] {
			return fmt.Errorf("setting %q is given twice", setting.Name)
		}
		seen[setting.Name] = true
	}
	longestName := slices.MaxFunc(c.Roster, func(a, b string) int { return len(a) - len(b) })
	if size := len(c.hello(longestName, 0).encode()); size > maxHello {
		return fmt.Errorf("the roster and settings take %d bytes, and the limit is %d", size, maxHello)
	}
	return nil
}

// Objection says why a handshake between agents with these two configs would fail, or returns "".
func (c Config) Objection(other Config) string {
	return objection(c.hello(other.Roster[other.Self], 0), other.hello(c.Roster[c.Self], 0))
}

func (c Config) hello(to string, boot uint64) hello {
	return hello{
		version: wireVersion, from: c.Roster[c.Self], to: to, boot: boot,
		heartbeat: uint64(c.Heartbeat), roster: c.Roster, settings: c.Settings, reads: c.Reads,
	}
}
